"""Reads set-aside messages again."""

from collections.abc import Sequence

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.site.checks.run import catch_up
from pretreat.site.monitoring import messages
from pretreat.site.site import Site


def replay(site: Site, ids: Sequence[int] | None = None) -> tuple[int, int]:
    """As of the time that each arrived. Says how many could be read now, and how many still cannot."""
    recorder = messages.Recorder(site)

    decoder = Decoder(site, Sparkplug())
    decoder.any_size = True
    waiting = messages.set_aside(site, ids)
    read = []
    for each in reversed(waiting):
        # Each stands alone, or it might be read by a Sparkplug birth that it does not belong to.
        decoder.sparkplug = Sparkplug()
        # Of one that came several times only the first arrival is known, so none can be dated by it.
        delivered = decoder.decode(
            [Message(each.topic, each.payload, each.at, waited=not each.datable or each.times > 1)]
        )
        if not delivered.unread and each.digest != "overflow":
            delivered.waited = True
            delivered.alive = {}
            recorder.store(delivered)
            read.append(each.id)
    if read:
        messages.close_set_aside(site, read, "replayed")
        catch_up(site)
    return len(read), len(waiting) - len(read)
