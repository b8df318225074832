"""10,000 points on PostgreSQL, with two workers and Mosquitto. Each sends flow and pH every minute."""

import re
import time
from contextlib import closing
from itertools import count, takewhile
from statistics import median
from threading import Thread

import numpy as np
import psutil

from pretreat.model.localtime import DAY, Month
from pretreat.site import operations
from pretreat.site.admin.backup import copy_database
from pretreat.site.opening import open_site
from tests.benchmarks import city, pretreat, row
from tests.benchmarks.mqtt import LeanGateway
from tests.benchmarks.pages import page_seconds
from tests.postgres import Postgres
from tests.rig import Rig
from tests.support import eventually

POINTS = 10_000
TICKS_A_MINUTE = 1000


def large_city(folder):
    site, _ = city(folder, POINTS, 1, violations=1000, hours_by_the_minute=6)
    server = Postgres(durable=True)
    try:
        copy_database(site, url := server.new_database())
        site.close()
        # The nightly backup is not part of an ordinary ten minutes.
        settings = f'database_url = "{url}"\ntimezone = "{site.settings.timezone}"\n[service]\nbackup_hours = 0\n'
        (folder / "pretreat.toml").write_text(settings)
        with closing(open_site(folder, environment={})) as site:
            measure(site)
    finally:
        server.remove()


def measure(site, minutes=10):
    """The page and the bills are timed after so many minutes, while the readings keep coming."""
    last_month = Month.of(site.today).plus(-1)
    operations.remember(site, "last-draft-export", last_month)
    with site.database.write() as db:
        db.sql("ANALYZE")
        # Going acid again would only lengthen their episodes.
        lately = db.sql("SELECT point FROM finding WHERE parameter = 'ph' AND start > ?", site.clock() - DAY)
        spared = {int(point[1:]) for (point,) in lately}
    loose_before = _size(site, "reading")
    with Rig(site.path) as rig:
        rig.start_broker("mosquitto")
        workers = [psutil.Process(rig.serve("--worker", f"{number}/2").pid) for number in (1, 2)]
        with Meters(rig, minutes, spared) as meters:
            _watch(site, workers, minutes)
            times = page_seconds(site, [""])[""]
            seconds, memory = pretreat(site, "bill", last_month, "--format", "csv")
        eventually(lambda: _stored(rig) == meters.sent, 300)
        drained = time.time() - meters.ended
        eventually(lambda: len(meters.delays) == len(meters.went_acid))
    held = f"{meters.sent / (meters.ended - meters.started):.0f} a second; the last was stored within {drained:.1f} s"
    row("The rate held", held, "no backlog", drained < 2)
    middle, p99 = np.percentile(list(meters.delays.values()), [50, 99])
    delays = f"p99 {p99:.2f} s, median {middle:.2f} s, of {len(meters.delays)} alerts"
    row("Reading to alert", delays, "under 2 s", p99 < 2)
    row("The Today page", f"{median(times):.2f} s; the first visit {times[0]:.2f} s", "under 2 s", median(times) < 2)
    row("A month's bills", f"{seconds:.1f} s; {memory:.0f} MB", "under 30 s", seconds < 30)
    with site.database.read() as db:
        in_blocks = db.one("SELECT sum(readings) FROM day_extremes") - db.one("SELECT count(*) FROM reading")
    loose = (_size(site, "reading") - loose_before) / meters.sent
    packed = _size(site, "block") / in_blocks
    row("Disk for a reading", f"{loose:.0f} bytes as it arrives, and {packed:.1f} once it is packed")


def _size(site, table):
    with site.database.read() as db:
        return db.one("SELECT pg_total_relation_size(?)", table)


def _watch(site, workers, minutes):
    behind = []
    memory = []
    for _ in range(minutes):
        time.sleep(60)
        behind.append(_seconds_behind(site))
        memory += [worker.memory_info().rss / 1e6 for worker in workers]
    waits = f"{', '.join(f'{each:.0f}' for each in behind)} s in each minute"
    row("10,000 points: the longest wait of a routine check", waits, "under 10 minutes", max(behind) < 600)
    row("A worker's memory", f"at most {max(memory):.0f} MB", "under 1 GB", max(memory) < 1000)


class Meters(Thread):
    """In each of so many minutes, another hundredth of the points go acid for one reading."""

    def __init__(self, rig, minutes, spared):
        super().__init__()
        self.gateway = LeanGateway(rig.port)
        self.minutes = minutes
        self.spared = spared
        self.went_acid = {}
        self.delays = {}
        self.sent = 0
        self.ended = None
        rig.receiver.on_receive = self.note

    def __enter__(self):
        self.started = time.time()
        self.start()
        return self

    def __exit__(self, *_):
        self.ended = time.time()
        self.join()

    def note(self, alert):
        for point in map(int, re.findall(r"\(P(\d+)\): pH was 3", alert["message"])):
            self.delays.setdefault(point, time.time() - self.went_acid[point])

    def run(self):
        each = POINTS // TICKS_A_MINUTE
        for tick in takewhile(lambda _: not self.ended, count()):
            time.sleep(max(0, self.started + 60 * tick / TICKS_A_MINUTE - time.time()))
            minute, place = divmod(tick, TICKS_A_MINUTE)
            points = range(place * each, (place + 1) * each)
            acid = {n for n in points if minute < self.minutes and n % 100 == minute} - self.spared
            self.went_acid |= dict.fromkeys(acid, time.time())
            self.gateway.publish(message for n in points for message in _messages(n, minute, n in acid))
            self.sent += 2 * each


def _messages(point, minute, is_acid):
    ph = 3 if is_acid else 6.5 + (point + minute * 7) % 97 / 100
    for name, value, unit in (("ph", ph, "SU"), ("flow", 40 + (point + minute * 7) % 23, "gpm")):
        yield f"pretreat/P{point}/{name}", f'{{"timestamp":{time.time():.3f},"value":{value:.2f},"unit":"{unit}"}}'


def _seconds_behind(site):
    with site.database.read() as db:
        since = db.one("SELECT min(NULLIF(since, 0)) FROM stale")
    return (site.clock() - since) / 1000 if since else 0


def _stored(rig):
    pages = (rig.get("/metrics", worker)[1] for worker in (1, 2))
    return sum(float(re.search(r"(?m)^pretreat_readings_stored_total (\S+)", page)[1]) for page in pages)
