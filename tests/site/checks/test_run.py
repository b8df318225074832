"""Who does the checks that are waiting."""

import json

import pytest

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.site import operations
from pretreat.site.checks import run
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.monitoring.messages import Recorder
from pretreat.store import stale
from pretreat.store.stale import Window
from tests.support import RULE_16, account


@pytest.mark.parametrize(
    ("cause", "seconds_since_heartbeat", "left"), [("live:A", 1, True), ("backlog:A", 1, False), ("live:A", 60, False)]
)
def test_a_reader_leaves_only_live_checks_and_only_to_a_running_service(
    make_site, clock, monkeypatch, cause, seconds_since_heartbeat, left
):
    site = make_site(account())
    run.check(site)
    operations.remember(site, "worker 1", [clock(), True])
    clock.advance(seconds=seconds_since_heartbeat)
    with site.database.write() as db:
        stale.mark(db, [Window("A", "series", "A", "ph", clock(), clock(), cause)], clock())
    monkeypatch.setattr(run, "SLICE_SECONDS", 0)
    catch_up_with_rules(site)
    assert operations.status(site).checks_waiting == left


def test_a_live_reading_is_checked_at_once_if_it_may_tell_something_new(make_site, clock):
    site = make_site(account(point=RULE_16))
    decoder, recorder = Decoder(site, Sparkplug()), Recorder(site)

    def at_once(value, seconds=1):
        clock.advance(seconds=seconds)
        payload = json.dumps({"timestamp": clock(), "value": value, "unit": "SU"}).encode()
        recorder.store(delivered := decoder.decode([Message("pretreat/A/ph", payload, clock())]))
        recorder.check_urgent(delivered)
        return not operations.status(site).checks_waiting

    assert [at_once(value) for value in (7, 5, 4, 4, 4.5, 3, 11)] == [False, True, True, False, False, True, True]
    assert [at_once(4), at_once(4, seconds=10), at_once(7), at_once(7)] == [False, True, True, False]
