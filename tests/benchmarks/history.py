"""Start-up, and whether everyday work grows with a site's history."""

import json
import sys
import time
from statistics import median

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.model.localtime import DAY
from pretreat.site.billing import bills
from pretreat.site.checks.run import catch_up, check
from pretreat.site.monitoring.messages import Recorder
from tests.benchmarks import city, pretreat, row, timed
from tests.benchmarks.pages import page_seconds


def start_up(folder):
    site, months = city(folder, 3, 3)
    seconds = median(timed(sys.executable, "-m", "pretreat", "--help")[0] for _ in range(7))
    row("`pretreat --help`", f"{seconds:.2f} s", "under 0.5 s", seconds < 0.5)
    turns = [(pretreat(site, "findings")[0], timed(sys.executable, "-c", "import pandas")[0]) for _ in range(15)]
    seconds, baseline = map(median, zip(*turns, strict=True))
    measured = f"{seconds:.2f} s; importing pandas {baseline:.2f} s, so {seconds / baseline:.2f} x"
    row("`pretreat findings` on a small site", measured, "at most 1.5 x", seconds <= 1.5 * baseline)
    seconds = median(pretreat(site, "bill", months[-2])[0] for _ in range(7))
    row("`pretreat bill` on a small site", f"{seconds:.2f} s", "under 2 s", seconds < 2)


def _everyday(site, months):
    decoder, recorder = Decoder(site, Sparkplug()), Recorder(site)

    def reading(_):
        payload = json.dumps({"timestamp": site.clock(), "value": 55, "unit": "gpm"}).encode()
        recorder.store(decoder.decode([Message("pretreat/P0/flow", payload, site.clock())]))
        catch_up(site)

    return {
        "A new reading": reading,
        "`check`, on a new day": lambda turn: check(site.as_of(site.clock() + turn % 2 * DAY)),
        "A month's bills": lambda _: bills.month_bills(site, months[-2]),
    }


def ten_times(folder):
    """Fifteen months against 150, or as many as the tariffs cover. The sites take turns, so that noise hits both."""
    sites = [city(folder / str(months), 20, months) for months in (15, 150)]
    for site, months in sites:
        for month in months[:-2]:
            bills.issue(site, month)
    works = [_everyday(*each) for each in sites]
    times = {name: ([], []) for name in works[0]}
    for name, turn, side in ((name, turn, side) for name in times for turn in range(15) for side in (0, 1)):
        started = time.perf_counter()
        works[side][name](turn)
        times[name][side].append(time.perf_counter() - started)
    found = {name: [median(each) for each in both] for name, both in times.items()}
    pages = [page_seconds(site, ["", "account"]) for site, _ in sites]
    found |= {
        "The Today page": [median(each[""]) for each in pages],
        "The Account page": [median(each["account"]) for each in pages],
    }
    for name, (short, long) in found.items():
        row(
            f"{name}, with ten times the history",
            f"{long * 1000:.0f} ms against {short * 1000:.0f}: {long / short:.2f} x",
            "under 1.5 x",
            long < 1.5 * short,
        )
