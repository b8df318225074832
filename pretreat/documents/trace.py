"""A trace upstream, in words."""

from pretreat.model.numbers import count, percent
from pretreat.site.monitoring.upstream import Arrival, Sender

CAUTION = "This is evidence for an inspector to follow up. It does not prove who sent anything, and it clears nobody."
COLUMNS = ("point", "account", "name", "travel_minutes", "qualifier", "value", "gallons", "pounds", "share", "working")


def share_in_words(sender: Sender) -> str:
    return "not known" if sender.share is None else f"{sender.qualifier or ''}{percent(sender.share)}"


def in_words(arrival: Arrival) -> list[str]:
    received = arrival.received
    said = [f"{arrival.parameter.name} at {received.point}: {received.working}"]
    if (rest := arrival.unexplained) is not None:
        more = f"The points upstream show {percent(-rest)} more than arrived."
        said.append(f"{percent(rest)} of what arrived is not explained by any point upstream." if rest >= 0 else more)
    elif not arrival.parameter.never_averaged:
        said.append("No share can be worked out. That takes the same day's result and flow, both here and upstream.")
    if silent := sum(not each.has_data for each in arrival.senders):
        said.append(f"There is no data for {count(silent, 'point')} upstream.")
    return said
