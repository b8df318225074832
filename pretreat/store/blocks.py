"""Stretches of one series, packed. The blocks in force never overlap, though a loose reading may lie within one."""

from collections.abc import Iterator

import numpy as np

from pretreat.model.localtime import Instant
from pretreat.model.readings import ROW, Rows, by_series
from pretreat.store.compression import compress, decompress
from pretreat.store.database import Damaged, Db, among

# Fewer are not worth a block, and more would make finding one reading slow.
FEWEST = 200
MOST = 4096
_STEPPED = ("at", "flags", "origin", "line")


def packed(rows: Rows) -> bytes:
    """Five columns of little-endian 8-byte numbers: four as steps from the reading before, and then the values."""
    columns = np.array([rows[name] for name in _STEPPED], "<i8")
    columns[:, 1:] = np.diff(columns)
    return compress(columns.tobytes() + rows["value"].astype("<f8").tobytes())


def unpacked(series: int, data: bytes) -> Rows:
    *steps, values = np.frombuffer(decompress(data), "<i8").reshape(len(_STEPPED) + 1, -1)
    rows = np.empty(len(values), ROW)
    rows["series"] = series
    rows["value"] = values.view("<f8")
    for name, column in zip(_STEPPED, steps, strict=True):
        rows[name] = column.cumsum()
    return rows


def _span(rows: Rows) -> tuple[int, Instant, Instant]:
    return int(rows["series"][0]), int(rows["at"][0]), int(rows["at"][-1])


def add(db: Db, rows: Rows) -> list[Rows]:
    """Packs new readings of one series, and gives back those that are too few or would straddle another block."""
    overlapping = "SELECT 1 FROM block WHERE series = ? AND last_at >= ? AND first_at <= ? LIMIT 1"
    left = []
    for start in range(0, len(rows), MOST):
        part = rows[start : start + MOST]
        if len(part) < FEWEST or db.one(overlapping, *_span(part)):
            left.append(part)
        else:
            db.sql(
                "INSERT INTO block (series, first_at, last_at, data) VALUES (?, ?, ?, ?)", *_span(part), packed(part)
            )
    return left


def delete(db: Db, block: Rows) -> None:
    db.sql("DELETE FROM block WHERE series = ? AND first_at = ? AND last_at = ?", *_span(block))


def touching(db: Db, series: int, first: Instant, last: Instant, newest_first: bool = False) -> Iterator[Rows]:
    """Whole blocks, each read only when it is asked for."""
    query = (
        "SELECT data FROM block WHERE series = ? AND last_at >= ? AND first_at <= ? "
        f"ORDER BY last_at {'DESC' if newest_first else 'ASC'} LIMIT 1"
    )
    while first <= last and (data := db.one(query, series, first, last)):
        yield (block := unpacked(series, data))
        _, start, end = _span(block)
        first, last = (first, start - 1) if newest_first else (end + 1, last)


def reaching(db: Db, series: list[int], since: Instant) -> set[int]:
    """At least those of the series that have a block ending then or later."""
    condition, values = among("series", series)
    return {
        number for (number,) in db.sql(f"SELECT series FROM block WHERE {condition} AND last_at >= ?", *values, since)
    }


def shelve(db: Db, rows: Rows, why: str) -> None:
    """Keeps readings that are not in force. `rows` are in order."""
    for series, own in by_series(rows):
        for origin in np.unique(own["origin"]).tolist():
            part = own[own["origin"] == origin]
            db.sql(
                "INSERT INTO shelved VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
                *(series, why, origin, *_span(part)[1:], packed(part)),
            )


def repeats(db: Db, series: int, first: Instant, last: Instant) -> Iterator[Rows]:
    """What other imports also said about this span, oldest import first."""
    found = db.sql(
        "SELECT data FROM shelved JOIN origin ON origin.id = shelved.origin WHERE series = ? AND why = 'repeat' "
        "AND last_at >= ? AND first_at <= ? AND undone IS NULL ORDER BY origin.id",
        series,
        first,
        last,
    ).fetchall()
    return (unpacked(series, data) for (data,) in found)


def damaged(db: Db) -> Iterator[tuple[str, str, Instant, Instant]]:
    """The point, parameter and span of each block that cannot be read."""
    for number, point, parameter in db.sql("SELECT id, point, parameter FROM series ORDER BY 2, 3").fetchall():
        for table in ("block", "shelved"):
            for first, last, data in db.sql(f"SELECT first_at, last_at, data FROM {table} WHERE series = ?", number):
                try:
                    decompress(data)
                except Damaged:
                    yield point, parameter, first, last
