"""Who sent it?"""

from datetime import datetime, time

import streamlit as st

from dashboards.parts.charts import thinned
from dashboards.parts.navigation import address, begin, choose, choose_day, link
from dashboards.parts.overlay import Mark, overlay_chart
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, sentences
from pretreat.documents.trace import CAUTION, in_words, share_in_words
from pretreat.model.localtime import DAY, HOUR, MINUTE, Instant, time_in_words
from pretreat.model.numbers import figure
from pretreat.model.readings import qualifier_of
from pretreat.site.monitoring import readings, upstream
from pretreat.site.monitoring.upstream import Arrival, Sender

MOST_DRAWN = 8
QUARTER_HOURS = [time(hour, minute) for hour in range(24) for minute in range(0, 60, 15)]

site = begin("trace")


def marks_of(sender: Sender, arrival: Arrival, first: Instant, last: Instant) -> list[Mark]:
    """Each at the time when its water would have arrived."""
    travel = sender.travel_minutes * MINUTE
    unit = arrival.parameter.unit
    trace = readings.trace(site, sender.point, arrival.parameter.id, first - travel, last - travel)
    series, stretches = thinned(trace.series, first - travel, last - travel, trace.max_gap)
    columns = (each.tolist() for each in (series.at, series.value, series.flags, stretches))
    return [
        Mark(at + travel, value, f"{figure(value)} {unit}", qualifier_of(flags), stretch=stretch)
        for at, value, flags, stretch in zip(*columns, strict=True)
    ] + [Mark(each.at + travel, each.value or 0, each.in_words(unit), each.qualifier) for each in trace.samples]


def show(arrival: Arrival) -> None:
    headline, *rest = in_words(arrival)
    answer("info", headline)
    sentences(rest)
    margin = 3 * HOUR if arrival.parameter.never_averaged else 7 * DAY
    first, last = arrival.span[0] - margin, arrival.span[1] + margin
    drawn = [arrival.received, *arrival.senders[: MOST_DRAWN - 1]]
    marks = {each.point: marks_of(each, arrival, first, last) for each in drawn}
    overlay_chart(site, marks, arrival.parameter.unit, first, last)
    caption(f"Each point's readings are drawn at the time when its water would have reached {arrival.received.point}.")
    rows = [
        {"Industry": each.name, "Outfall": each.point, "Minutes away": each.travel_minutes}
        | ({} if arrival.parameter.never_averaged else {"Share": share_in_words(each)})
        | {"What it shows": each.working}
        for each in arrival.senders
    ]
    table("trace", rows, links=[address("account", account=each.account) for each in arrival.senders])


caption(CAUTION)
if not (points := upstream.receiving_points(site)):
    st.info("No point drains to another yet. Make an account for the plant or a trunk, and say which drain to it.")
    link("setup", "Set up the accounts")
    st.stop()
with st.container(horizontal=True):
    point = choose("point", "It arrived at", {each: each for each in points})
    measured = readings.parameters_at(site, point) or ["ph"]
    parameter = choose("parameter", "What", {each: site.packs.parameters[each].name for each in measured})
    day = choose_day("day", "On", site.today)
    times = {f"{each:%H:%M}": time_in_words(datetime.combine(day, each)) for each in QUARTER_HOURS}
    clock = choose("time", "At about", {"": "Any time that day"} | times)
show(upstream.who_sent(site, point, parameter, site.calendar.parse(f"{day}T{clock or '12:00'}"), not clock))
