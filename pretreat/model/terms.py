"""An account's terms through time, and the limits that they put on each day."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from itertools import groupby

from pretreat.model.accounts import Account, Point
from pretreat.model.limits import Bound
from pretreat.model.localtime import EARLIEST, LATEST, ONE_DAY, Month
from pretreat.model.packs import Packs
from pretreat.model.program import utility_of
from pretreat.model.schema import in_force
from pretreat.model.units import Quantity
from pretreat.model.wastestreams import derived_bounds

Days = tuple[date, date]
_LAST_YEAR = 2100


def overlap(*spans: Days) -> Days | None:
    firsts, lasts = zip(*spans, strict=True)
    first, last = max(firsts), min(lasts)
    return (first, last) if first <= last else None


def _joined(spans: Iterable[tuple[Days, Bound]]) -> list[tuple[Days, Bound]]:
    """A limit runs on unbroken through a change in the account's other terms, and so do its sets of four days."""
    found: list[tuple[Days, Bound]] = []
    latest: dict[object, int] = {}
    for (first, last), bound in spans:
        key = bound.identity if bound.basis == "4-day" else bound
        if key in latest and (before := found[latest[key]])[0][1] + ONE_DAY == first:
            found[latest[key]] = (before[0][0], last), before[1]
        else:
            latest[key] = len(found)
            found.append(((first, last), bound))
    return found


class Terms:
    """Every version of one account.

    What carries its own dates (start, end, permits, milestones) is read from the latest version. All else is read
    from the version in force on the day.
    """

    def __init__(self, entered: Iterable[tuple[date, Account]], revision: int = 0, today: date = LATEST) -> None:
        self.revision = revision
        self.versions: list[tuple[date, Account]] = []
        self._ever_listed: dict[str, Point] = {}
        for effective, account in entered:  # a later entry supersedes all from its effective date on
            self._ever_listed |= {point.id: point for point in account.point}
            self.versions = [*(v for v in self.versions if v[0] < effective), (effective, account)]
        self.changes = [effective for effective, _ in self.versions]
        self.latest = self.versions[-1][1]
        self.id = self.latest.id
        self.today = today
        self.current = self.on(today)
        self.name = self.current.name
        self.kind = self.current.kind
        self.service: Days = (self.latest.start, self.latest.end or LATEST)
        self._bounds: dict[tuple[str, str], list[tuple[Days, Bound]]] = {}

    def on(self, day: date) -> Account:
        return self.versions[max(0, bisect_right(self.changes, day) - 1)][1]

    def as_of(self, day: date) -> Account:
        """The version in force on the day, with the latest word on what carries its own dates."""
        latest = self.latest
        dated = {"start": latest.start, "end": latest.end, "permit": latest.permit, "milestone": latest.milestone}
        points = tuple(
            point.model_copy(update={"start": self.point(point.id).start, "end": self.point(point.id).end})
            for point in self.on(day).point
        )
        return self.on(day).model_copy(update=dated | {"point": points})

    @property
    def scheduled(self) -> list[tuple[date, Account]]:
        """The versions that have yet to take effect."""
        return [(effective, account) for effective, account in self.versions[1:] if effective > self.today]

    def deciding_day(self, month: Month) -> date:
        """A month goes by the terms of its first day in service."""
        return max(month.first, self.service[0])

    def of_month(self, month: Month) -> Account:
        return self.on(self.deciding_day(month))

    @cached_property
    def _points(self) -> dict[str, list[tuple[date, Point]]]:
        found: dict[str, list[tuple[date, Point]]] = {}
        for effective, account in self.versions:
            for point in account.point:
                found.setdefault(point.id, []).append((effective, point))
        # A point that only superseded versions list may have readings. It keeps them, with no day in service.
        return found | {name: [(LATEST, point)] for name, point in self._ever_listed.items() if name not in found}

    @property
    def points(self) -> list[str]:
        return list(self._points)

    def point(self, point: str, day: date = LATEST) -> Point:
        versions = self._points[point]
        return next((terms for effective, terms in reversed(versions) if effective <= day), versions[0][1])

    @cached_property
    def connected(self) -> dict[str, Days]:
        """When each point existed, which may be from before the account's start."""
        return {point: self._connected(point) for point in self._points}

    def _connected(self, point: str) -> Days:
        added, _ = self._points[point][0]
        _, terms = self._points[point][-1]
        dropped = day - ONE_DAY if (day := self.dropped_on(point)) else LATEST
        return (LATEST, EARLIEST) if added == LATEST else (terms.start or added, min(terms.end or LATEST, dropped))

    def dropped_on(self, point: str) -> date | None:
        """The first day of the versions that no longer list the point."""
        listed = self._points.get(point)
        return next((day for day in self.changes if day > listed[-1][0]), None) if listed else None

    @cached_property
    def limit_packs(self) -> frozenset[str]:
        """Those that any of its points has ever named."""
        return frozenset(name for _, account in self.versions for point in account.point for name in point.limit_packs)

    def in_service(self, point: str | None, first: date = EARLIEST, last: date = LATEST) -> Days | None:
        """Those of the days on which the point, or with None the account, is checked and billed."""
        return overlap((first, last), self.service, self.connected[point] if point else self.service)

    def month_in_service(self, point: str | None, month: Month) -> Days | None:
        return self.in_service(point, month.first, month.last)

    def points_in_service(self, month: Month) -> list[str]:
        return [point for point in self._points if self.month_in_service(point, month)]

    def counted_days(self, point: str, month: Month) -> Days | None:
        """The days that a month's volume is of. A month from before the account's start is history, and whole."""
        if month.last < self.service[0]:
            return overlap((month.first, month.last), self.connected[point])
        return self.month_in_service(point, month)

    def bounds(self, point: str, parameter: str, packs: Packs) -> list[tuple[Days, Bound]]:
        """Every limit that the parameter has ever had at the point, with the days in service that it covers."""
        if (point, parameter) not in self._bounds:
            self._bounds[point, parameter] = _joined(self._dated_bounds(point, parameter, packs))
        return self._bounds[point, parameter]

    def limited(self, point: str, packs: Packs) -> set[str]:
        """The parameters that a limit has ever named at the point."""
        found = set()
        for _, terms in self._points[point]:
            found |= {limit.parameter for limit in terms.limit}
            found |= {limit.parameter for pack in terms.limit_packs for limit in packs.limits[pack].limit}
        return found

    def watched(self, packs: Packs) -> set[str]:
        """The parameters that a limit or a sampling schedule has ever named, at any of its points."""
        limited = {name for point in self.points for name in self.limited(point, packs)}
        versions = (terms for point in self.points for _, terms in self._points[point])
        return limited | {each.parameter for terms in versions for each in terms.monitoring}

    def surcharged(self, packs: Packs) -> dict[str, Quantity]:
        """The threshold of each pollutant that it pays a surcharge on today."""
        account = self.current
        is_billed = account.tariff in packs.tariffs
        rate = in_force(packs.tariffs[account.tariff].rate, self.today) if is_billed and account.tariff else None
        names = [name for name in (rate and rate.surcharge, account.surcharge) if name and name in packs.surcharges]
        rates = filter(None, (in_force(packs.surcharges[name].rate, self.today) for name in names))
        return {pollutant.parameter: pollutant.threshold for each in rates for pollutant in each.pollutant}

    def _dated_bounds(self, point: str, name: str, packs: Packs) -> Iterable[tuple[Days, Bound]]:
        parameter = packs.parameters[name]
        versions = self._points[point]
        starts = [EARLIEST, *(effective for effective, _ in versions[1:])]
        ends = [*(start - ONE_DAY for start in starts[1:]), LATEST]
        for first, last, (_, terms) in zip(starts, ends, versions, strict=True):
            bounds = [bound for pack in terms.limits for bound in packs.bounds(pack, name, terms.options)]
            for limit in (limit for limit in terms.limit if limit.parameter == name):
                bounds += limit.bounds(parameter, self.permit_citation(max(first, limit.first), last))
            for bound in (*bounds, *derived_bounds(terms, parameter, packs)):
                if covered := self.in_service(point, max(first, bound.first), min(last, bound.until)):
                    yield from ((days, bound) for days in self._seasons(covered, bound.limit.months))

    def _seasons(self, days: Days, months: tuple[int, ...]) -> Iterable[Days]:
        """The runs of those months among the days, until a little way ahead."""
        if not months:
            yield days
            return
        horizon = date(min(self.today.year, _LAST_YEAR) + 2, 12, 31)
        every = Month.of(days[0]).through(Month.of(min(days[1], horizon)))
        for in_season, group in groupby(every, lambda month: month.first.month in months):
            run = list(group)
            if in_season and (season := overlap(days, (run[0].first, run[-1].last))):
                yield season

    @cached_property
    def utilities(self) -> frozenset[str]:
        """The shipped utilities whose packs it has ever named."""
        named: list[str | None] = []
        for _, account in self.versions:
            named += (account.tariff, account.surcharge, account.reporting, account.late_payment)
            named += (pack for point in account.point for pack in point.limit_packs)
        return frozenset(filter(None, map(utility_of, filter(None, named))))

    @property
    def categories(self) -> list[str]:
        return sorted({permit.category for permit in self.latest.permit if permit.category})

    def permit_citation(self, first: date, last: date) -> str:
        numbers = sorted({p.number for p in self.latest.permit if overlap((first, last), (p.first, p.until))})
        return f"Discharge permit {', '.join(numbers)}".strip()
