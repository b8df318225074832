"""The readings in force, without what is excluded. They are read as they are asked for, so any span can be listed."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import END_OF_TIME, START_OF_TIME, Instant
from pretreat.model.people import Right
from pretreat.model.readings import Result, Rows
from pretreat.site.site import Site
from pretreat.store import intake, results, series
from pretreat.store.database import Db
from pretreat.store.series import Key

PAGE = 50_000


@dataclass(frozen=True)
class Selection:
    """None stands for all."""

    points: list[str] | None = None
    parameter: str | None = None
    first: Instant = START_OF_TIME
    last: Instant = END_OF_TIME

    def has(self, point: str, parameter: str) -> bool:
        return (self.points is None or point in self.points) and self.parameter in (None, parameter)


def selection(
    site: Site,
    point: str | None = None,
    parameter: str | None = None,
    first: str | None = None,
    last: str | None = None,
    account: str | None = None,
    category: str | None = None,
) -> Selection:
    """From a person's words. `first` and `last` are local dates or times, and a last date is taken whole."""
    points = points_of(site, account, category)
    if point:
        site.roster().owner(point)
        points = [point] if points is None or point in points else []
    return Selection(
        points,
        site.packs.parameters.named(parameter).parameter.id if parameter else None,
        site.calendar.parse(first) if first else START_OF_TIME,
        site.calendar.parse_end(last) if last else END_OF_TIME,
    )


def points_of(site: Site, account: str | None = None, category: str | None = None) -> list[str] | None:
    """Of the account, if any of its permits is in the category. With neither, None stands for all."""
    site.require(Right.READ)
    if not (account or category):
        return None
    roster = site.roster()
    chosen = [roster[account]] if account else list(roster.values())
    if category:
        known = {each for terms in roster.values() for each in terms.categories}
        if category.casefold() not in map(str.casefold, known):
            raise Refused(unknown("category", category, sorted(known)))
        chosen = [terms for terms in chosen if category.casefold() in map(str.casefold, terms.categories)]
    return [point for terms in chosen for point in terms.points]


def oldest_first(site: Site, wanted: Selection) -> Iterator[Result]:
    _require_the_right(site, wanted)

    def of_series(db: Db, number: int, key: Key, page: int) -> Iterator[Result]:
        return (result for rows in _pages(db, number, key, wanted, page) for result in intake.as_results(key, rows))

    def merged() -> Iterator[Result]:
        with site.database.read() as db:
            chosen = [(number, (point, name)) for number, point, name in series.every(db) if wanted.has(point, name)]
            page = max(100, PAGE // max(1, len(chosen)))
            streams = [of_series(db, number, key, page) for number, key in chosen]
            samples = results.load(db, wanted.points, wanted.parameter, wanted.first, wanted.last)
            yield from heapq.merge(samples, *streams, key=lambda result: result.at)

    return merged()


def point_by_point(site: Site, wanted: Selection) -> Iterator[list[Result] | tuple[Key, Rows]]:
    """Each point's samples, and then each of its meters' readings a page at a time. Far faster than one by one."""
    _require_the_right(site, wanted)
    with site.database.read() as db:
        meters = defaultdict(list)
        for number, point, parameter in series.every(db):
            if wanted.parameter in (None, parameter):
                meters[point].append((number, (point, parameter)))
        points = site.roster(db).owners if wanted.points is None else wanted.points
        for point in site.counted("Reading the points", sorted(points)):
            yield results.load(db, [point], wanted.parameter, wanted.first, wanted.last)
            for number, key in meters[point]:
                yield from ((key, rows) for rows in _pages(db, number, key, wanted, PAGE))


def _require_the_right(site: Site, wanted: Selection) -> None:
    if wanted.points and len(wanted.points) == 1:
        site.require_point(Right.READ_OWN, wanted.points[0])
    else:
        site.require(Right.READ)


def _pages(db: Db, number: int, key: Key, wanted: Selection, page: int) -> Iterator[Rows]:
    excluded = results.excluded_spans(db, *key)
    first = wanted.first
    while len(rows := series.load_rows(db, number, first, wanted.last, page)):
        first = int(rows["at"][-1]) + 1
        for start, end in excluded:
            rows = rows[(rows["at"] < start) | (rows["at"] > end)]
        yield rows
