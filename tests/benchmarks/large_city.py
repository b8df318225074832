"""10,000 points on PostgreSQL, with two workers and Mosquitto. Each sends flow and pH every minute."""

import re
import time
from contextlib import closing
from statistics import median

import numpy as np
import psutil

from pretreat.model.localtime import Month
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
    last_month = Month.of(site.today).plus(-1)
    operations.remember(site, "last-draft-export", last_month)
    with site.database.write() as db:
        db.sql("ANALYZE")
    loose_before = _size(site, "reading")
    _under_load(site, minutes)
    loose = (_size(site, "reading") - loose_before) / (2 * POINTS * minutes)
    with site.database.read() as db:
        in_blocks = db.one("SELECT sum(readings) FROM day_extremes") - db.one("SELECT count(*) FROM reading")
    packed = _size(site, "block") / in_blocks
    row("Disk for a reading", f"{loose:.0f} bytes as it arrives, and {packed:.1f} once it is packed")
    times = page_seconds(site, [""])[""]
    row("The Today page", f"{median(times):.2f} s; the first visit {times[0]:.2f} s", "under 2 s", median(times) < 2)
    seconds, memory = pretreat(site, "bill", last_month, "--format", "csv")
    row("A month's bills", f"{seconds:.1f} s; {memory:.0f} MB", "under 30 s", seconds < 30)


def _size(site, table):
    with site.database.read() as db:
        return db.one("SELECT pg_total_relation_size(?)", table)


def _under_load(site, minutes):
    """Each minute after the first, another hundredth of the points go acid for one reading."""
    published = {}
    delays = {}
    behind = []
    memory = []

    def note(alert):
        for point in re.findall(r"\(P(\d+)\): pH was 3", alert["message"]):
            delays.setdefault(int(point), time.time() - published[int(point)])

    with Rig(site.path) as rig:
        rig.receiver.on_receive = note
        rig.start_broker("mosquitto")
        workers = [psutil.Process(rig.serve("--worker", f"{number}/2").pid) for number in (1, 2)]
        gateway = LeanGateway(rig.port)
        each = POINTS // TICKS_A_MINUTE
        started = time.time()
        for tick in range(minutes * TICKS_A_MINUTE):
            time.sleep(max(0, started + 60 * tick / TICKS_A_MINUTE - time.time()))
            minute, place = divmod(tick, TICKS_A_MINUTE)
            points = range(place * each, (place + 1) * each)
            acid = {n for n in points if minute and n % 100 == minute}
            published |= dict.fromkeys(acid, time.time())
            gateway.publish(message for n in points for message in _messages(n, minute, n in acid))
            if place == TICKS_A_MINUTE - 1:
                behind.append(_seconds_behind(site))
                memory.append(max(worker.memory_info().rss for worker in workers) / 1e6)
        seconds = time.time() - started
        eventually(lambda: _stored(rig) == 2 * POINTS * minutes, 300)
        drained = time.time() - started - seconds
        eventually(lambda: len(delays) == len(published), 300)
    held = f"{2 * POINTS * minutes / seconds:.0f} a second; the last was stored {drained:.1f} s after it was sent"
    waits = f"the oldest unchecked reading, each minute: {', '.join(f'{each:.0f}' for each in behind)} s"
    row("10,000 points: the rate held", f"{held}; {waits}", "no backlog", drained < 2 and behind[-1] < 90)
    middle, p99 = np.percentile(list(delays.values()), [50, 99])
    row("Reading to alert", f"p99 {p99:.2f} s, median {middle:.2f} s, of {len(delays)} alerts", "under 2 s", p99 < 2)
    row("The larger worker's memory", f"at most {max(memory):.0f} MB", "under 1 GB", max(memory) < 1000)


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
