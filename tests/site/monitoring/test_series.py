"""Loose readings and blocks together behave as one table keyed by series and time."""

import random

import numpy as np
import pytest

from pretreat.model.errors import Refused
from pretreat.model.readings import ROW
from pretreat.site.admin import backup
from pretreat.site.monitoring import readings
from pretreat.store import blocks, intake, series
from tests.support import account, every, load

LAST = 400


def some_rows(chance, numbers, origin):
    start, step = chance.randrange(1, LAST), chance.choice([1, 1, 2, 7])
    times = [*range(start, min(LAST, start + step * chance.choice([1, 3, 20, 90])), step), start]
    rows = [
        (number, at, chance.choice([0.1, 0.1, 0.1, -2.5e-7]), chance.randrange(32), origin, chance.randint(-99, 99))
        for number in chance.sample(numbers, chance.randint(1, 2))
        for at in times
    ]
    return intake.in_order(np.array(rows, ROW))


@pytest.mark.parametrize("seed", range(4))
def test_the_store_agrees_with_a_dictionary(make_site, small_blocks, seed):
    chance, model, most_blocks = random.Random(seed), {}, 0
    with make_site().database.write() as db:
        numbers = list(series.ids(db, [("A", "ph"), ("B", "ph")], live=True).values())
        for origin in range(60):
            rows, known = some_rows(chance, numbers, origin), len(model)
            if chance.random() < 0.4:
                series.remove(db, rows)
                model = {key: row for key, row in model.items() if key not in {row[:2] for row in rows.tolist()}}
            else:
                model = {row[:2]: row for row in reversed(rows.tolist())} | model
                assert series.insert(db, rows) == len(model) - known
                number = int(rows["series"][0])
                times = rows["at"][rows["series"] == number]
                assert series.rows_at(db, number, times).tolist() == [model[number, at] for at in times.tolist()]
            if chance.random() < 0.2:
                series.pack(db, numbers[0])
            check_reading(db, chance, numbers[0], [row for key, row in sorted(model.items()) if key[0] == numbers[0]])
            most_blocks = max(most_blocks, db.one("SELECT count(*) FROM block"))
        assert most_blocks > 5 and db.one("SELECT count(*) FROM reading") > 5


def check_reading(db, chance, number, rows):
    (first, last), few = sorted(chance.sample(range(LAST), 2)), chance.choice([1, 2, 30])
    inside, times = [row for row in rows if first <= row[1] <= last], [row[1] for row in rows]
    assert series.load_rows(db, number).tolist() == rows
    assert series.load_rows(db, number, first, last, few).tolist() == inside[:few]
    assert series.before(db, number, last, few) == min([at for at in times if at < last][-few:], default=None)
    assert series.after(db, number, first, few) == max([at for at in times if at > first][:few], default=None)
    runs = ([row for row in inside if row[4] == origin] for origin in dict.fromkeys(row[4] for row in inside))
    assert series.origins_between(db, number, first, last) == [
        (run[0][4], len(run), min(row[5] for row in run), max(row[5] for row in run), run[0][1], run[-1][1])
        for run in runs
    ]
    steady = [row for row in rows if row[1] > max((r[1] for r in rows if r[2] != rows[-1][2]), default=0)]
    last_readings = [
        (last_reading.at, last_reading.value, last_reading.steady_since)
        for last_reading in series.last_readings(db, ["A"], LAST)
    ]
    assert last_readings == [(*row[1:3], steady[0][1]) for row in rows[-1:]]


def test_readings_that_trickle_in_are_packed_once_there_are_many(make_site, small_blocks):
    site = make_site(account())
    for line in every(1, "2026-03-03T00:00", range(12)).splitlines():
        load(site, line)
    with site.database.read() as db:  # each fifth one makes a block
        assert [db.one(f"SELECT count(*) FROM {table}") for table in ("block", "reading")] == [2, 2]
    assert [each.value for each in readings.in_force(site)] == list(range(12))


def test_a_damaged_block_is_named_as_such_and_never_read(make_site):
    site = make_site(account())
    load(site, every(1, "2026-03-03T00:00", range(blocks.FEWEST)))
    with site.database.write() as db:
        data = bytearray(db.one("SELECT data FROM block"))
        data[len(data) // 2] ^= 1
        db.sql("UPDATE block SET data = ?", bytes(data))
    with pytest.raises(Refused, match="is damaged"):
        list(readings.in_force(site))
    assert "damaged" in " ".join(backup.verify(site))
