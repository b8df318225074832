"""Daily volumes, monthly volumes and daily extremes, so that bills and pages never scan raw readings."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from datetime import date

from pretreat.model.localtime import Month
from pretreat.model.volumes import DayVolume
from pretreat.rules.day_summaries import DaySummary
from pretreat.rules.monthly_volumes import MeteredMonth
from pretreat.rules.plausibility import Doubt
from pretreat.store.database import Db, among

# Narrows the search to series that may have daily means.
_ANALYZERS = "SELECT id FROM series WHERE parameter NOT IN ('flow', 'volume', 'totalizer', 'ph', 'temperature')"


def _json(value: object) -> str:
    return json.dumps(value) if value else ""


def put_days(db: Db, point: str, first: date, last: date, volumes: Iterable[DayVolume]) -> None:
    db.sql("DELETE FROM day_volume WHERE point = ? AND day BETWEEN ? AND ?", point, str(first), str(last))
    rows = [
        (point, str(v.day), v.gallons, v.measured, v.source, v.spread, v.broken, v.count, v.peak_gpm, _json(v.inputs))
        for v in volumes
    ]
    db.sql_many("INSERT INTO day_volume VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def days(db: Db, points: Sequence[str], first: date, last: date) -> dict[str, dict[date, DayVolume]]:
    found: dict[str, dict[date, DayVolume]] = defaultdict(dict)
    condition, values = among("point", points)
    query = f"SELECT * FROM day_volume WHERE {condition} AND day BETWEEN ? AND ? ORDER BY point, day"
    rows = db.sql(query, *values, str(first), str(last))
    for point, text, gallons, measured, source, spread, broken, count, peak, inputs in rows:
        day = date.fromisoformat(text)
        each = json.loads(inputs) if inputs else {}
        found[point][day] = DayVolume(day, gallons, measured, source, bool(spread), bool(broken), count, peak, each)
    return found


def put_month(db: Db, point: str, month: Month, metered: MeteredMonth | None) -> None:
    db.sql("DELETE FROM month_volume WHERE month = ? AND point = ?", str(month), point)
    if metered:
        *figures, doubts = astuple(metered)
        db.sql("INSERT INTO month_volume VALUES (?, ?, ?, ?, ?, ?, ?, ?)", str(month), point, *figures, _json(doubts))


def metered(db: Db, points: Sequence[str] | None, month: Month) -> dict[str, MeteredMonth]:
    condition, values = among("point", points)
    rows = db.sql(f"SELECT * FROM month_volume WHERE month = ? AND {condition}", str(month), *values)
    return {
        point: MeteredMonth(
            gallons, measured, length, bool(broken), largest, tuple(Doubt(*each) for each in json.loads(doubts or "[]"))
        )
        for _, point, gallons, measured, length, broken, largest, doubts in rows
    }


def metered_until(db: Db, month: Month) -> tuple[float, int, float]:
    """All the gallons, and all the time of meters and analyzers, that were measured up to the end of the month."""
    gallons, measured = db.sql(
        "SELECT sum(gallons), sum(measured) FROM month_volume WHERE month <= ?", str(month)
    ).fetchone()
    analyzed = f"SELECT sum(mean * measured) FROM day_extremes WHERE series IN ({_ANALYZERS}) AND day <= ?"
    return gallons, measured, db.one(analyzed, str(month.last))


def earliest_month(db: Db) -> Month:
    found = [db.one(f"SELECT min(month) FROM {table}") for table in ("month_volume", "report")]
    return Month(min(filter(None, found), default="2900-01"))


def put_summaries(db: Db, series: int, first: date, last: date, summaries: Iterable[DaySummary]) -> None:
    db.sql("DELETE FROM day_extremes WHERE series = ? AND day BETWEEN ? AND ?", series, str(first), str(last))
    rows = [(series, str(day), *rest) for day, *rest in (vars(each).values() for each in summaries)]
    db.sql_many("INSERT INTO day_extremes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def of_series(db: Db, series: int, first: date, last: date) -> list[DaySummary]:
    query = "SELECT * FROM day_extremes WHERE series = ? AND day BETWEEN ? AND ? ORDER BY day"
    rows = db.sql(query, series, str(first), str(last))
    return [DaySummary(date.fromisoformat(day), *rest) for _, day, *rest in rows]


def of_analyzers(
    db: Db, points: Sequence[str] | None, first: date, last: date
) -> dict[tuple[str, str], list[DaySummary]]:
    """The days that have a mean, by point and parameter."""
    condition, values = among("point", points)
    query = (
        "SELECT point, parameter, day_extremes.* FROM day_extremes JOIN series ON series.id = day_extremes.series "
        f"WHERE series IN ({_ANALYZERS} AND {condition}) AND day BETWEEN ? AND ? AND mean IS NOT NULL ORDER BY day"
    )
    found = defaultdict(list)
    for point, parameter, _, day, *rest in db.sql(query, *values, str(first), str(last)):
        found[point, parameter].append(DaySummary(date.fromisoformat(day), *rest))
    return found


def measured_days(db: Db, points: Sequence[str], first: date, last: date) -> list[tuple[str, str, date]]:
    """Each point, parameter and day that has a continuous reading, or for flow a volume."""
    condition, values = among("point", points)
    where = f"{condition} AND day BETWEEN ? AND ?"
    values = [*values, str(first), str(last)]
    probed = "SELECT point, parameter, day FROM day_extremes JOIN series ON series.id = day_extremes.series"
    query = f"{probed} WHERE {where} UNION SELECT point, 'flow', day FROM day_volume WHERE measured > 0 AND {where}"
    return [(point, parameter, date.fromisoformat(day)) for point, parameter, day in db.sql(query, *values, *values)]


def everything(db: Db, point: str) -> dict[str, tuple[object, ...]]:
    """Each summary of a point under a name, for comparing with a fresh calculation."""
    queries = {
        "the volume of": "SELECT day, gallons, measured, source, spread, broken, peak_gpm FROM day_volume "
        "WHERE point = ?",
        "the metered volume of": "SELECT month, gallons, measured, length, broken, doubts FROM month_volume "
        "WHERE point = ?",
        "the extremes of": "SELECT parameter || ' on ' || day, readings, low, high, mean FROM day_extremes "
        "JOIN series ON series.id = day_extremes.series WHERE point = ?",
    }
    return {f"{what} {row[0]} at {point}": row[1:] for what, query in queries.items() for row in db.sql(query, point)}


def clear(db: Db, point: str) -> None:
    db.sql("DELETE FROM day_volume WHERE point = ?", point)
    db.sql("DELETE FROM month_volume WHERE point = ?", point)
    db.sql("DELETE FROM day_extremes WHERE series IN (SELECT id FROM series WHERE point = ?)", point)


def points_with_results(
    db: Db, points: Sequence[str] | None, days: tuple[date, date], span: tuple[int, int]
) -> set[str]:
    """Flow alone says nothing about what is in the water."""
    condition, values = among("point", points)
    sampled = (
        "SELECT DISTINCT point FROM result WHERE state = 'standing' AND at BETWEEN ? AND ? AND sample_type <> "
        f"'continuous' AND {condition}"
    )
    probed = (
        f"SELECT point FROM series WHERE parameter NOT IN ('flow', 'volume', 'totalizer') AND {condition} "
        "AND EXISTS (SELECT 1 FROM day_extremes WHERE day_extremes.series = series.id AND day BETWEEN ? AND ?)"
    )
    return {point for (point,) in (*db.sql(sampled, *span, *values), *db.sql(probed, *values, *map(str, days)))}


def last_day_before(db: Db, point: str, series: int | None, day: date) -> date | None:
    """Of those that have a volume of the point or a summary of the series."""
    found = [
        db.one("SELECT max(day) FROM day_volume WHERE point = ? AND day < ?", point, str(day)),
        db.one("SELECT max(day) FROM day_extremes WHERE series = ? AND day < ?", series or 0, str(day)),
    ]
    return max(map(date.fromisoformat, filter(None, found)), default=None)
