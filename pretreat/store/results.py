"""Samples and other single results, and the spans and results that a person has excluded."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, Literal

from sqlmodel import col, select

from pretreat.model.localtime import END_OF_TIME, START_OF_TIME, Instant
from pretreat.model.readings import Outline, Result
from pretreat.store.database import Db, among, possible_id
from pretreat.store.tables.readings import Exclusion

# Only `standing` is in force. `repeat` is the same result from another import; `overruled` lost a conflict.
State = Literal["standing", "repeat", "conflict", "overruled", "replaced", "undone", "undated"]
_NAMES = [field.name for field in fields(Result)]
_COLUMNS = ", ".join(_NAMES)
_A_SAMPLE = "state = 'standing' AND sample_type <> 'continuous'"
_FLAGS = [_NAMES.index(name) for name in ("date_only", "type_assumed", "preserved", "timed_on_arrival", "split")]
# To exclude one result is to exclude the sample, whichever file told of it, and with its id or without.
_NOT_EXCLUDED = """NOT EXISTS (
    SELECT 1 FROM exclusion x LEFT JOIN result e ON e.id = x.result
    WHERE x.point = result.point AND x.parameter = result.parameter AND x.restored IS NULL AND (
        (x.result IS NULL AND result.at BETWEEN x.first_at AND x.last_at)
        OR (
            coalesce(e.value, -1) = coalesce(result.value, -1)
            AND coalesce(e.qualifier, '') = coalesce(result.qualifier, '')
            AND coalesce(e.sampled_by = result.sampled_by, TRUE)
            AND (e.sample_type = result.sample_type OR e.type_assumed OR result.type_assumed)
            AND (
                (e.at = result.at AND e.sample_id = result.sample_id)
                OR ((e.sample_id = '') <> (result.sample_id = '') AND (
                    e.at = result.at
                    OR (e.date_only AND result.at - e.at BETWEEN 0 AND 86399999)
                    OR (result.date_only AND e.at - result.at BETWEEN 0 AND 86399999)
                ))
            )
        )
    ))"""


def _result(row: Sequence[Any]) -> Result:
    cells = list(row[: len(_NAMES)])
    for place in _FLAGS:  # SQLite has no booleans
        if cells[place] is not None:
            cells[place] = bool(cells[place])
    return Result(*cells)


def add(
    db: Db,
    results: Sequence[Result],
    state: State,
    replaced_by: int | None = None,
    reason: str | None = None,
    origin: int | None = None,
) -> None:
    """`origin` takes the place of their own."""
    if results:
        shared = {"state": state, "replaced_by": replaced_by, "reason": reason} | ({"origin": origin} if origin else {})
        columns = {name: list(map(attrgetter(name), results)) for name in _NAMES[:-1]}
        db.insert("result", columns | {name: [value] * len(results) for name, value in shared.items()})


def mark(
    db: Db, results: Iterable[Result], state: State, replaced_by: int | None = None, reason: str | None = None
) -> None:
    query = "UPDATE result SET state = ?, replaced_by = ?, reason = ? WHERE id = ?"
    db.sql_many(query, [(state, replaced_by, reason, result.id) for result in results])


def where(db: Db, condition: str, *parameters: object) -> list[tuple[Result, State]]:
    """In any state, oldest first."""
    query = f"SELECT {_COLUMNS}, state FROM result WHERE {condition} ORDER BY at, id"
    return [(_result(row), row[-1]) for row in db.sql(query, *parameters)]


def at_keys(db: Db, point: str, parameter: str, first: Instant, last: Instant) -> list[tuple[Result, State]]:
    return where(db, "point = ? AND parameter = ? AND at BETWEEN ? AND ?", point, parameter, first, last)


def by_id(db: Db, ids: Sequence[int]) -> list[tuple[Result, State]]:
    possible = list(filter(possible_id, ids))
    parts = (among("id", possible[start : start + 1000]) for start in range(0, len(possible), 1000))
    return [found for condition, values in parts for found in where(db, condition, *values)]


def of_origin(db: Db, origin: int) -> list[tuple[Result, State]]:
    return where(db, "origin = ?", origin)


def replaced_by(db: Db, origin: int) -> list[Result]:
    return [result for result, _ in where(db, "state = 'replaced' AND replaced_by = ?", origin)]


def corrected_by_others(db: Db, origins: Sequence[int]) -> list[Result]:
    """These origins' results that some other origin has replaced."""
    own, values = among("origin", origins)
    by_own, _ = among("replaced_by", origins)
    return [result for result, _ in where(db, f"{own} AND state = 'replaced' AND NOT {by_own}", *values, *values)]


def pass_on_replacements(db: Db, origin: int) -> None:
    """Where this origin's corrections were corrected in turn, the later one now stands in for what they replaced."""
    later = """FROM result n WHERE n.origin = ? AND n.state = 'replaced' AND n.point = result.point
        AND n.parameter = result.parameter AND n.at = result.at AND n.sample_type = result.sample_type
        AND n.sample_id = result.sample_id"""
    update = f"UPDATE result SET replaced_by = (SELECT max(n.replaced_by) {later})"
    db.sql(f"{update} WHERE state = 'replaced' AND replaced_by = ? AND EXISTS (SELECT 1 {later})", *[origin] * 3)


def fill_in(db: Db, result: Result, other: Result, names: Sequence[str]) -> None:
    """Those details that it lacks, and that the other has."""
    for name in names:
        if getattr(result, name) is None and getattr(other, name) is not None:
            db.sql(f"UPDATE result SET {name} = ? WHERE id = ?", getattr(other, name), result.id)


def load(
    db: Db,
    points: Sequence[str] | None,
    parameter: str | None = None,
    first: Instant = START_OF_TIME,
    last: Instant = END_OF_TIME,
    state: State = "standing",
    samples_only: bool = False,
) -> list[Result]:
    """Without those that are excluded. With `samples_only`, without daily flows and volumes either."""
    on_points, values = among("point", points)
    on_parameter, more = among("parameter", [parameter] if parameter else None)
    # The concatenation keeps SQLite on the index by point, where points are named.
    on_state = "state || '' = ?" if values and state == "standing" else "state = ?"
    condition = f"{on_points} AND {on_parameter} AND at BETWEEN ? AND ? AND {on_state} AND {_NOT_EXCLUDED}"
    condition += " AND parameter NOT IN ('flow', 'volume', 'totalizer')" if samples_only else ""
    found = where(db, condition, *values, *more, first, last, state)
    wanted = set(points or ())
    return [result for result, _ in found if points is None or result.point in wanted]


def outlines(db: Db, point: str, parameter: str, first: Instant, last: Instant) -> list[Outline]:
    """Of those in force, excluded or not. They load several times faster than whole results."""
    query = f"SELECT {', '.join(Outline._fields)} FROM result WHERE point = ? AND parameter = ? AND at BETWEEN ? AND ?"
    return list(map(Outline._make, db.sql(f"{query} AND state || '' = 'standing'", point, parameter, first, last)))


def extents(
    db: Db, point: str, first: Instant = START_OF_TIME, last: Instant = END_OF_TIME
) -> dict[str, tuple[Instant, Instant]]:
    """The first and last result of each parameter, in any state."""
    query = "SELECT parameter, min(at), max(at) FROM result WHERE point = ? AND at BETWEEN ? AND ? GROUP BY parameter"
    return {parameter: (low, high) for parameter, low, high in db.sql(query, point, first, last)}


def excluded_spans(db: Db, point: str, parameter: str) -> list[tuple[Instant, Instant]]:
    query = (
        "SELECT first_at, last_at FROM exclusion WHERE point = ? AND parameter = ? AND result IS NULL "
        "AND restored IS NULL"
    )
    return list(db.sql(query, point, parameter))


def exclusions(db: Db) -> list[Exclusion]:
    return list(db.exec(select(Exclusion).order_by(col(Exclusion.id))))


def conflicts(db: Db, limit: int) -> list[Result]:
    query = f"SELECT {_COLUMNS} FROM result WHERE state = 'conflict' ORDER BY at, id LIMIT ?"
    return [_result(row) for row in db.sql(query, limit)]


def by_the_utility(db: Db, points: Sequence[str], first: Instant) -> list[Result]:
    on_points, values = among("point", points)
    condition = f"{on_points} AND at >= ? AND sampled_by = 'utility'"
    return [result for result, state in where(db, condition, *values, first) if state == "standing"]


def last_id(db: Db) -> int:
    return int(db.one("SELECT max(id) FROM result") or 0)


def count_conflicts(db: Db) -> int:
    return int(db.one("SELECT count(*) FROM result WHERE state = 'conflict'"))


def series_between(db: Db, first: Instant, last: Instant) -> list[tuple[str, str, Instant, Instant]]:
    """Each point and parameter that has results in force in the span, with the first and last of them."""
    query = "SELECT point, parameter, min(at), max(at) FROM result WHERE state = 'standing' AND at BETWEEN ? AND ?"
    return list(db.sql(f"{query} GROUP BY 1, 2", first, last))


def last_sampled(db: Db, until: Instant) -> dict[str, Instant]:
    """By point."""
    return dict(
        db.sql(f"SELECT point, max(at) FROM result WHERE {_A_SAMPLE} AND at <= ? GROUP BY point", until).fetchall()
    )


def sampled_parameters(db: Db) -> set[str]:
    return {name for (name,) in db.sql(f"SELECT DISTINCT parameter FROM result WHERE {_A_SAMPLE}")}


def any_of(db: Db, parameter: str) -> bool:
    """In any state, or from a meter."""
    tables = ("result", "series")
    return any(db.one(f"SELECT 1 FROM {table} WHERE parameter = ? LIMIT 1", parameter) for table in tables)
