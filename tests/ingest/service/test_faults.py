"""Under load, something fails. No reading is lost or doubled, and every alert is delivered."""

import json
import threading
import time
from contextlib import contextmanager

import psutil
import pytest

from pretreat.model.errors import Refused
from pretreat.site.compliance import findings
from pretreat.site.monitoring import readings
from tests.rig import kill
from tests.support import RULE_16, account, eventually

POINTS = [f"P{number}" for number in range(8)]
ACCOUNTS = "".join(account(point, point=RULE_16, start="2020-01-01") for point in POINTS)


class Load:
    """A gateway that keeps publishing pH. Each point goes acid in turn and stays so, which is one finding each."""

    def __init__(self, rig):
        self.client, self.sent, self.acid, self._stop = rig.gateway(), [], 0, threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        first = int(time.time() * 1000)
        while not self._stop.wait(0.02):
            for place, point in enumerate(POINTS):
                at, value = first + len(self.sent), 3 if place < self.acid else 7
                self.client.publish(
                    f"pretreat/{point}/ph", json.dumps({"timestamp": at, "value": value, "unit": "SU"}), 1
                )
                self.sent.append((point, at, value))

    def go_on(self, acid):
        self.acid, enough = acid, len(self.sent) + 200
        eventually(lambda: len(self.sent) > enough)

    def stop(self):
        self._stop.set()
        self._thread.join()


@contextmanager
def under_load(site, rig):
    load = Load(rig)
    try:
        load.go_on(acid=0)
        yield load
        load.go_on(acid=len(POINTS))
    finally:
        load.stop()

    def stored():
        try:
            return [(each.point, each.at, each.value) for each in readings.in_force(site)]
        except Refused:
            return []

    eventually(lambda: time.sleep(0.3) or len(stored()) >= len(load.sent))
    assert stored() == load.sent
    eventually(lambda: all(told(rig, point) for point in POINTS))
    assert sorted(each.point for each in findings.search(site, findings.Filter(kinds=["limit"]))) == POINTS


def told(rig, point):
    return sum(f"({point}): pH was" in alert["message"] for alert in rig.receiver.received)


def test_the_service_is_killed(live_site):
    site, rig = live_site(ACCOUNTS)
    rig.start_broker()
    service = rig.serve()
    with under_load(site, rig) as load:
        for acid in (2, 4):
            kill(service)
            load.go_on(acid)
            service = rig.serve()
            eventually(lambda acid=acid: told(rig, POINTS[acid - 1]))
            load.go_on(acid)


def test_the_embedded_broker_is_killed(live_site):
    site, rig = live_site(ACCOUNTS)
    service = rig.serve()
    with under_load(site, rig) as load:
        [broker] = psutil.Process(service.pid).children()
        broker.kill()
        load.go_on(acid=3)
        eventually(lambda: told(rig, "P2"))
    assert [told(rig, point) for point in POINTS] == [1] * len(POINTS)


@pytest.mark.parametrize("backend", ["postgres"])
def test_postgres_restarts(live_site, postgres):
    site, rig = live_site(ACCOUNTS)
    rig.start_broker()
    rig.serve()
    with under_load(site, rig) as load:
        postgres.stop()
        try:
            load.go_on(acid=3)
            assert rig.get("/healthz") == (503, "The database is unreachable.\n")
        finally:
            postgres.start()
    assert rig.get("/healthz")[0] == 200


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs a limit on file size")
def test_writes_fail_as_on_a_full_disk(live_site):
    site, rig = live_site(ACCOUNTS)
    rig.start_broker()
    service = psutil.Process(rig.serve().pid)
    with under_load(site, rig) as load:
        service.rlimit(psutil.RLIMIT_FSIZE, (1, psutil.RLIM_INFINITY))
        eventually(lambda: "cannot be stored" in rig.get("/healthz")[1] or "unreachable" in rig.get("/healthz")[1])
        load.go_on(acid=3)
        assert not rig.receiver.received
        service.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    assert [told(rig, point) for point in POINTS] == [1] * len(POINTS)


def test_the_receiver_is_down(live_site):
    site, rig = live_site(ACCOUNTS)
    rig.start_broker("mosquitto")
    rig.serve()
    with under_load(site, rig) as load:
        rig.receiver.up = False
        load.go_on(acid=3)
        eventually(lambda: rig.receiver.refused >= 4)
        rig.receiver.up = True
    assert [told(rig, point) for point in POINTS] == [1] * len(POINTS)


@pytest.mark.parametrize("backend", ["postgres"])
@pytest.mark.parametrize("broker", ["mosquitto", "nats"])
def test_one_of_two_workers_dies(live_site, broker):
    site, rig = live_site(ACCOUNTS)
    rig.start_broker(broker)
    first, second = rig.serve("--worker", "1/2"), rig.serve("--worker", "2/2")
    assert any("sharing the load" in line for line in first.log) == (broker == "mosquitto")
    with under_load(site, rig) as load:
        kill(second)
        load.go_on(acid=4)
        rig.serve("--worker", "2/2")
    assert [told(rig, point) for point in POINTS] == [1] * len(POINTS)
    metrics = dict(line.split() for line in rig.get("/metrics")[1].splitlines() if line.startswith("pretreat_"))
    assert 0 < float(metrics["pretreat_readings_stored_total"]) < len(load.sent)
