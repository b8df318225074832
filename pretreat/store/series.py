"""Continuous readings, written and read in bulk."""

import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pretreat.model.localtime import END_OF_TIME, MINUTE, Instant
from pretreat.model.readings import ROW, Ints, Rows, Series, by_series
from pretreat.rules.quality import Pulse
from pretreat.store.database import Db, among

Key = tuple[str, str]
COLUMNS = ("series", "at", "value", "flags", "origin", "line")
ROWS_IN_A_STATEMENT = 250
CLOCK_DRIFT = 10 * MINUTE
_THREE = np.dtype([("at", "i8"), ("value", "f8"), ("flags", "i8")])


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
    """Leaves alone any reading that is already there, and says how many were new."""
    # Binding is most of the cost, so a column with one whole number throughout is written into the statement.
    fixed = {
        name: int(rows[name][0])
        for name in ("series", "flags", "origin")
        if len(rows) > 2000 and not np.ptp(rows[name])
    }
    bound = [name for name in COLUMNS if name not in fixed]
    row = f"({', '.join(str(fixed.get(name, '?')) for name in COLUMNS)})"
    cells: list[object] = [None] * (len(rows) * len(bound))
    for place, name in enumerate(bound):
        cells[place :: len(bound)] = rows[name].tolist()
    inserted = done = 0
    for size in (ROWS_IN_A_STATEMENT, 1):
        step = size * len(bound)
        if starts := range(done, len(cells) - step + 1, step):
            query = f"INSERT INTO reading VALUES {', '.join([row] * size)} ON CONFLICT DO NOTHING"
            inserted += db.sql_many(query, (cells[start : start + step] for start in starts))
            done = starts[-1] + step
    return inserted


def load(db: Db, series: int, first: Instant, last: Instant, at_hand: Rows | None = None) -> Series:
    """`at_hand` are one origin's rows, in order. They are not read back if they are all that their span holds."""
    where = "FROM reading WHERE series = ? AND at BETWEEN ? AND ?"

    def read(start: Instant, end: Instant) -> Rows:
        return np.fromiter(db.sql(f"SELECT at, value, flags {where} ORDER BY at", series, start, end), _THREE)

    parts = []
    if at_hand is not None and len(own := at_hand[slice(*np.searchsorted(at_hand["at"], [first, last + 1]))]):
        start, end, origin = int(own["at"][0]), int(own["at"][-1]), int(own["origin"][0])
        stored = db.sql(f"SELECT count(*), min(origin), max(origin) {where}", series, start, end).fetchone()
        if tuple(stored) == (len(own), origin, origin):
            parts = [read(first, start - 1), own, read(end + 1, last)]
    parts = parts or [read(first, last)]
    at, value, flags = (np.concatenate([part[name] for part in parts]) for name in ("at", "value", "flags"))
    return Series(at, value, flags.astype(np.int64))


def load_rows(db: Db, series: int, first: Instant = 0, last: Instant = END_OF_TIME, limit: int = 2**62) -> Rows:
    query = "SELECT * FROM reading WHERE series = ? AND at BETWEEN ? AND ? ORDER BY at LIMIT ?"
    return np.fromiter(db.sql(query, series, first, last, limit), ROW)


def rows_at(db: Db, series: int, times: Ints) -> Rows:
    """The reading in force at each of the times, all of which must have one."""
    if len(times) <= 500:
        query = f"SELECT * FROM reading WHERE series = ? AND at IN ({', '.join('?' * len(times))}) ORDER BY at"
        found = np.fromiter(db.sql(query, series, *times.tolist()), ROW)
    else:
        found = load_rows(db, series, int(times.min()), int(times.max()))
    return found[np.searchsorted(found["at"], times)]


def before(db: Db, series: int, at: Instant, readings: int = 1) -> Instant | None:
    """The time of the nth reading before, or of the first if there are fewer."""
    query = "SELECT at FROM reading WHERE series = ? AND at < ? ORDER BY at DESC LIMIT ?"
    return min((found for (found,) in db.sql(query, series, at, readings)), default=None)


def after(db: Db, series: int, at: Instant, readings: int = 1) -> Instant | None:
    query = "SELECT at FROM reading WHERE series = ? AND at > ? ORDER BY at LIMIT ?"
    return max((found for (found,) in db.sql(query, series, at, readings)), default=None)


def pulses(db: Db, points: Sequence[str] | None, now: Instant, live_only: bool = False) -> Iterator[Pulse]:
    """Each series' last reading, and since when its value has been the same."""
    condition, values = among("point", points)
    found = db.sql(f"SELECT id, point, parameter, live, died_at FROM series WHERE {condition} ORDER BY 2, 3", *values)
    latest = "SELECT at, value FROM reading WHERE series = ? AND at <= ? AND value <> ? ORDER BY at DESC LIMIT 1"
    for number, point, parameter, live, died_at in found.fetchall():
        if (live or not live_only) and (last := db.sql(latest, number, now + CLOCK_DRIFT, 1e300).fetchone()):
            at, value = last
            # Only a live value can be frozen, and a long rest at zero need not be measured.
            changed = db.one(latest, number, at, value) if live and (value or parameter == "ph") else at - 1
            yield Pulse(point, parameter, bool(live), at, value, after(db, number, changed or 0) or at, died_at)


def origins_between(
    db: Db, series: int, first: Instant, last: Instant
) -> list[tuple[int, int, int, int, Instant, Instant]]:
    """Each origin, with its count of readings, their first and last line, and their first and last time."""
    return list(
        db.sql(
            "SELECT origin, count(*), min(line), max(line), min(at), max(at) FROM reading "
            "WHERE series = ? AND at BETWEEN ? AND ? GROUP BY origin ORDER BY min(at)",
            series,
            first,
            last,
        )
    )


def remove(db: Db, rows: Rows) -> None:
    """For readings that are being moved to where replaced and undone ones are kept."""
    db.sql_many("DELETE FROM reading WHERE series = ? AND at = ?", rows[["series", "at"]].tolist())


def pack(db: Db, rows: Rows, why: str) -> None:
    """`rows` are sorted by series."""
    for series, own in by_series(rows):
        for origin in np.unique(own["origin"]).tolist():
            part = own[own["origin"] == origin]
            data = zlib.compress(part.astype(ROW.newbyteorder("<")).tobytes(), 2)
            span = int(part["at"].min()), int(part["at"].max())
            db.sql(
                "INSERT INTO packed VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", series, why, origin, *span, data
            )


def repeats(db: Db, series: int, first: Instant, last: Instant) -> Iterator[Rows]:
    """What other imports also said about this span, oldest import first."""
    found: Iterable[tuple[bytes]] = db.sql(
        "SELECT data FROM packed JOIN origin ON origin.id = packed.origin WHERE series = ? AND why = 'repeat' "
        "AND last_at >= ? AND first_at <= ? AND undone IS NULL ORDER BY origin.id",
        series,
        first,
        last,
    ).fetchall()
    return (np.frombuffer(zlib.decompress(data), ROW.newbyteorder("<")).astype(ROW) for (data,) in found)


def mark_dead(db: Db, keys: list[Key], at: Instant) -> None:
    if keys:
        db.sql_many("UPDATE series SET died_at = ? WHERE point = ? AND parameter = ?", [(at, *key) for key in keys])
