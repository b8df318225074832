"""Continuous readings in force: loose as they trickle in, and in blocks once there are many."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pretreat.model.localtime import END_OF_TIME, MINUTE, START_OF_TIME, Instant
from pretreat.model.readings import ROW, Ints, Rows, Series, by_series, joined
from pretreat.rules.quality import LastReading
from pretreat.store import blocks
from pretreat.store.database import Damaged, Db, among

Key = tuple[str, str]
ROWS_IN_A_STATEMENT = 250
CLOCK_DRIFT = 10 * MINUTE


def ids(db: Db, keys: list[Key], live: bool) -> dict[Key, int]:
    """Adds those that are new, and marks as live those that have come from a meter."""
    db.sql_many(
        "INSERT INTO series (point, parameter, live) VALUES (?, ?, ?) ON CONFLICT (point, parameter) "
        "DO UPDATE SET live = series.live OR excluded.live",
        [(*key, live) for key in keys],
    )
    return {key: db.one("SELECT id FROM series WHERE point = ? AND parameter = ?", *key) for key in keys}


def at_point(db: Db, point: str) -> dict[str, int]:
    return dict(db.sql("SELECT parameter, id FROM series WHERE point = ?", point))


def every(db: Db) -> list[tuple[int, str, str]]:
    return list(db.sql("SELECT id, point, parameter FROM series ORDER BY point, parameter"))


def insert(db: Db, rows: Rows) -> int:
    """Of rows in order of series and time, stores the first for each time that has none. Says how many that was."""
    if not len(rows):
        return 0
    groups = by_series(rows)
    among_blocks = blocks.reaching(db, [series for series, _ in groups], int(rows["at"].min()))
    loose: list[Rows] = []
    in_blocks = 0
    for series, own in groups:
        if len(own) < blocks.FEWEST and series not in among_blocks:
            loose.append(own)  # the table's key is enough to keep out repeats
            continue
        new = np.insert(np.diff(own["at"]) > 0, 0, True) & ~np.isin(own["at"], _found_at(db, series, own["at"])["at"])
        left = blocks.add(db, own if new.all() else own[new])
        in_blocks += int(new.sum()) - sum(map(len, left))
        loose += left
    return in_blocks + _insert_loose(db, joined(loose))


def _insert_loose(db: Db, rows: Rows) -> int:
    cells = [cell for row in rows.tolist() for cell in row]
    width = len(ROW.names or ())
    inserted = done = 0
    for size in (ROWS_IN_A_STATEMENT, 1):
        step = size * width
        if starts := range(done, len(cells) - step + 1, step):
            query = f"INSERT INTO reading VALUES {', '.join(['(?, ?, ?, ?, ?, ?)'] * size)} ON CONFLICT DO NOTHING"
            inserted += db.sql_many(query, (cells[start : start + step] for start in starts))
            done = starts[-1] + step
    return inserted


def pack(db: Db, series: int) -> None:
    """Moves the loose readings that follow the last block into blocks, once there are many."""
    span = series, db.one("SELECT max(last_at) FROM block WHERE series = ?", series) or 0
    following = "FROM reading WHERE series = ? AND at > ?"
    if db.one(f"SELECT at {following} ORDER BY at LIMIT 1 OFFSET ?", *span, blocks.MOST // 4):
        rows = np.fromiter(db.sql(f"SELECT * {following} ORDER BY at", *span), ROW)
        db.sql(f"DELETE {following}", *span)
        _insert_loose(db, joined(blocks.add(db, rows)))


def remove(db: Db, rows: Rows) -> None:
    """For readings that are being moved to where replaced and undone ones are kept."""
    for series, own in by_series(rows):
        loose = own["at"]
        for block in blocks.touching(db, series, int(loose.min()), int(loose.max())):
            if (going := np.isin(block["at"], loose)).any():
                blocks.delete(db, block)
                _insert_loose(db, joined(blocks.add(db, block[~going])))
                loose = loose[~np.isin(loose, block["at"])]
        db.sql_many("DELETE FROM reading WHERE series = ? AND at = ?", [(series, at) for at in loose.tolist()])


def _merged(loose: Iterable[object], packed: list[Rows]) -> Rows:
    """Each of the two is in order already."""
    rows = np.fromiter(loose, ROW)
    if not packed:
        return rows
    rows = joined([*packed, rows])
    return rows if (np.diff(rows["at"]) > 0).all() else rows.take(np.argsort(rows["at"], kind="stable"))


def _between(block: Rows, first: Instant, last: Instant) -> Rows:
    return block[slice(*np.searchsorted(block["at"], [first, last + 1]))]


def load_rows(
    db: Db, series: int, first: Instant = START_OF_TIME, last: Instant = END_OF_TIME, limit: int = 2**62
) -> Rows:
    packed = []
    found = 0
    for block in blocks.touching(db, series, first, last):
        packed.append(_between(block, first, last))
        if (found := found + len(packed[-1])) >= limit:
            break
    query = "SELECT * FROM reading WHERE series = ? AND at BETWEEN ? AND ? ORDER BY at LIMIT ?"
    return _merged(db.sql(query, series, first, last, limit), packed)[:limit]


def load(db: Db, series: int, first: Instant, last: Instant) -> Series:
    rows = load_rows(db, series, first, last)
    return Series(rows["at"].copy(), rows["value"].copy(), rows["flags"].astype(np.int64))


def _found_at(db: Db, series: int, times: Ints) -> Rows:
    """At least the readings at those times."""
    span = int(times.min()), int(times.max())
    if len(times) > 500:
        return load_rows(db, series, *span)
    packed = [block[np.isin(block["at"], times)] for block in blocks.touching(db, series, *span)]
    condition, values = among("at", times.tolist())
    return _merged(
        db.sql(f"SELECT * FROM reading WHERE series = ? AND {condition} ORDER BY at", series, *values), packed
    )


def rows_at(db: Db, series: int, times: Ints) -> Rows:
    """The reading in force at each of the times, all of which must have one."""
    found = _found_at(db, series, times)
    return found.take(np.searchsorted(found["at"], times))


def _nearest(
    db: Db, series: int, first: Instant, last: Instant, wanted: int, newest_first: bool, unlike: float = 1e300
) -> list[tuple[Instant, float]]:
    """The times and values of the few readings at one end of a span, passing over those with one value."""
    query = (
        "SELECT at, value FROM reading WHERE series = ? AND at BETWEEN ? AND ? AND value <> ? "
        f"ORDER BY at {'DESC' if newest_first else 'ASC'} LIMIT ?"
    )
    found: list[tuple[Instant, float]] = db.sql(query, series, first, last, unlike, wanted).fetchall()
    if len(found) == wanted:
        first, last = (found[-1][0], last) if newest_first else (first, found[-1][0])
    enough = len(found) + wanted
    for block in blocks.touching(db, series, first, last, newest_first):
        places = np.flatnonzero((block["at"] >= first) & (block["at"] <= last) & (block["value"] != unlike))
        found += block[["at", "value"]][places[-wanted:] if newest_first else places[:wanted]].tolist()
        if len(found) >= enough:
            break
    return sorted(found, reverse=newest_first)[:wanted]


def before(db: Db, series: int, at: Instant, readings: int = 1) -> Instant | None:
    """The time of the nth reading before, or of the first if there are fewer."""
    found = _nearest(db, series, START_OF_TIME, at - 1, readings, newest_first=True)
    return found[-1][0] if found else None


def after(db: Db, series: int, at: Instant, readings: int = 1) -> Instant | None:
    found = _nearest(db, series, at + 1, END_OF_TIME, readings, newest_first=False)
    return found[-1][0] if found else None


def last_readings(db: Db, points: Sequence[str] | None, now: Instant, live_only: bool = False) -> Iterator[LastReading]:
    """Each series' last reading, and since when its value has been the same."""
    condition, values = among("point", points)
    until = now + CLOCK_DRIFT
    loose = (
        "(SELECT {} FROM reading WHERE series = series.id AND at <= ? "
        "AND at > coalesce((SELECT max(last_at) FROM block WHERE series = series.id), 0) "
        "ORDER BY at DESC LIMIT 1 OFFSET {})"
    )
    last_two = ", ".join(loose.format(*each) for each in (("at", 0), ("value", 0), ("value", 1)))
    query = f"SELECT id, point, parameter, live, died_at, {last_two} FROM series WHERE {condition} ORDER BY 2, 3"
    for number, point, parameter, live, died_at, at, value, before in db.sql(query, *[until] * 3, *values).fetchall():
        if live_only and not live:
            continue
        if before is not None and before != value:  # as with most meters, which so need no query of their own
            yield LastReading(point, parameter, bool(live), at, value, at, died_at)
            continue
        with suppress(Damaged):  # the series' own check reports that
            if not (last := _nearest(db, number, 0, until, 1, newest_first=True)):
                continue
            since, value = last[0]
            # Only a live value can be frozen, and a long rest at zero need not be measured.
            if live and (value or parameter == "ph"):
                other = _nearest(db, number, 0, since, 1, newest_first=True, unlike=value)
                since = after(db, number, other[0][0] if other else 0) or since
            yield LastReading(point, parameter, bool(live), *last[0], since, died_at)


class Run(NamedTuple):
    """One origin's share of some readings."""

    origin: int
    readings: int
    first_line: int
    last_line: int
    first: Instant
    last: Instant

    @staticmethod
    def of(rows: Rows) -> "Run":
        lines = rows["line"]
        at = rows["at"]
        return Run(int(rows["origin"][0]), len(rows), int(lines.min()), int(lines.max()), int(at[0]), int(at[-1]))


def origins_between(db: Db, series: int, first: Instant, last: Instant) -> list[Run]:
    query = (
        "SELECT origin, count(*), min(line), max(line), min(at), max(at) FROM reading "
        "WHERE series = ? AND at BETWEEN ? AND ? GROUP BY origin"
    )
    runs = [Run(*row) for row in db.sql(query, series, first, last)]
    for block in blocks.touching(db, series, first, last):
        rows = _between(block, first, last)
        runs += [Run.of(rows[rows["origin"] == origin]) for origin in np.unique(rows["origin"])]
    merged = []
    for origin, own in groupby(sorted(runs), lambda run: run.origin):
        _, readings, lowest, highest, firsts, lasts = zip(*own, strict=True)
        merged.append(Run(origin, sum(readings), min(lowest), max(highest), min(firsts), max(lasts)))
    return sorted(merged, key=lambda run: run.first)


def mark_dead(db: Db, keys: list[Key], at: Instant | None) -> None:
    """With no time, they are alive again."""
    if keys:
        db.sql_many("UPDATE series SET died_at = ? WHERE point = ? AND parameter = ?", [(at, *key) for key in keys])
