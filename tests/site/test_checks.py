"""Who does the checks that are waiting."""

import pytest

from pretreat.site import operations
from pretreat.site.checks import run
from pretreat.store import stale
from pretreat.store.stale import Window
from tests.support import account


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
    run.catch_up_with_rules(site)
    assert operations.status(site).checks_waiting == left
