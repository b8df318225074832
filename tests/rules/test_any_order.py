"""Findings and volumes depend on the readings, and not on their order, their batching or their route."""

import json
import random
from itertools import pairwise

import pytest

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.site.checks.run import catch_up
from pretreat.site.monitoring.messages import Recorder
from tests.support import RULE_16, account, every, found, gallons, limit, load

POINT = (
    f'{RULE_16}\naverage_flow = "20 gpm"\nmax_flow = "900 gpm"\ntotalizer_wraps_at = "60000 gal"\n'
    f"{limit('copper', '0.05 lb/day', 'daily')}"
)
TERMS = account(
    keys='permitted_peak_flow = "50000 gpd"\npermitted_average_flow = "1000 gpd"', kind="wholesale", point=POINT
)


def stretches(chance, kinds, length):
    """Runs of one kind of value after another, with gaps among them."""
    values = []
    while len(values) < length:
        kind = chance.choice(kinds)
        values += [kind() if kind else None for _ in range(chance.choice([1, 1, 2, 3, 5, 12]))]
    return values


def totalizer(chance, length):
    counts, count = [], 50_000
    while len(counts) < length:
        event = chance.choice(["flow"] * 6 + ["rest", "slug", "jitter", "spike", "dropout", "reset", "jump", "gap"])
        for _ in range(chance.choice([1, 2, 4, 9])):
            count = (count + {"flow": chance.randint(1, 300), "slug": 2500, "gap": 200}.get(event, 0)) % 60_000
            counts.append(
                {"jitter": max(count - 7, 0), "spike": count + 500_000, "dropout": 0, "gap": None}.get(event, count)
            )
        count = {"reset": 15, "jump": count + 30_000}.get(event, count)
    return counts


def readings(seed):
    chance, start = random.Random(seed), "2026-02-27T20:00"  # across a month's end
    ph = [lambda: 7, lambda: 7, lambda: 7, lambda: chance.choice([4.1, 4.9]), lambda: 9.4, lambda: "<6", None]
    text = every(15, start, stretches(chance, ph, 250), "ph", "SU")
    meters = chance.sample(["flow", "totalizer", "volume"], chance.choice([1, 1, 2]))
    if "flow" in meters:
        text += every(
            10, start, stretches(chance, [lambda: chance.randint(0, 99), lambda: chance.randint(100, 140), None], 400)
        )
    if "totalizer" in meters:
        text += every(20, start, totalizer(chance, 250), "totalizer", "gal")
    if "volume" in meters:
        text += every(
            240, start, stretches(chance, [lambda: chance.randint(0, 20_000)] * 3 + [None], 20), "volume", "gal"
        )
    for day in ("02-27", "02-28", "03-01", "03-02"):
        text += f"2026-{day} copper {chance.choice([0.1, 1.5, 2.5, '<3'])} mg/L composite\n"
        text += (
            f"2026-{day}T09:00 cyanide_total {chance.choice([0.1, 0.9, 7])} mg/L "
            f"{chance.choice(['grab', 'composite'])}\n"
        )
    return text.splitlines()


def publish(site, lines):
    messages = []
    for stamp, parameter, value, unit, *kind in map(str.split, lines):
        payload = {"timestamp": stamp, "value": value if "<" in value else float(value), "unit": unit}
        payload |= {"sample_type": kind[0]} if kind else {}
        messages.append(Message(f"pretreat/A/{parameter}", json.dumps(payload).encode(), site.clock()))
    delivered = Decoder(site, Sparkplug()).decode(messages)
    assert not delivered.unread
    Recorder(site).store(delivered)


def outcome(site):
    facts = [
        (f.scope, f.key, f.severity, f.start, f.end, f.value, f.ongoing, f.summary)
        for f in found(site)
        if f.scope != "present"
    ]
    return facts, gallons(site, "2026-02-26", "2026-03-06")


@pytest.mark.parametrize("seed", range(14))
def test_any_order_batching_and_route_gives_one_full_pass(make_site, small_blocks, seed):
    lines, chance, whole, pieces = readings(seed), random.Random(seed), make_site(TERMS), make_site(TERMS)
    load(whole, "\n".join(lines))
    lines.sort(key=lambda line: line.split()[0])
    late = [lines.pop(chance.randrange(len(lines))) for _ in range(10)]
    cuts = [0, *sorted(chance.sample(range(1, len(lines)), 10)), len(lines)]
    batches = [lines[a:b] for a, b in pairwise(cuts)]
    chance.shuffle(batches)
    for batch in [*batches, *([line] for line in late), batches[0]]:
        (publish if chance.random() < 0.6 else lambda site, some: load(site, "\n".join(some)))(pieces, batch)
        if chance.random() < 0.8:
            catch_up(pieces)
    assert len(outcome(whole)[0]) > 10
    assert outcome(pieces) == outcome(whole)
