"""Looking at readings, daily volumes and the health of meters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pretreat.model.errors import Refused
from pretreat.model.limits import Bound
from pretreat.model.localtime import DAY, END_OF_TIME, START_OF_TIME, Instant, Month, days
from pretreat.model.people import Right
from pretreat.model.readings import Result, Series
from pretreat.model.terms import Days
from pretreat.rules.context import Context
from pretreat.rules.monthly_volumes import AverageDailyFlow, History
from pretreat.rules.peak_flow import CommunityDay, community_days, forecast
from pretreat.rules.quality import LastReading, is_frozen, is_silent
from pretreat.rules.samples import Combined
from pretreat.rules.slugs import slug_threshold
from pretreat.site.checks.checker import stored_months, without
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.samples import sample_months
from pretreat.site.monitoring.selection import Selection, oldest_first
from pretreat.site.site import Site
from pretreat.store import results, series, summaries

MOST_READINGS_DRAWN = 100_000


def in_force(
    site: Site,
    point: str | None = None,
    parameter: str | None = None,
    first: Instant = START_OF_TIME,
    last: Instant = END_OF_TIME,
) -> Iterator[Result]:
    name = site.packs.parameters.named(parameter).parameter.id if parameter else None
    return oldest_first(site, Selection([point] if point else None, name, first, last))


def samples(site: Site, account: str, first: Instant = START_OF_TIME) -> list[Result]:
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        return results.load(db, site.roster(db)[account].points, None, first, samples_only=True)


def samples_at(
    site: Site, points: Sequence[str] | None, parameter: str | None, first: Instant, last: Instant
) -> list[Result]:
    site.require(Right.READ)
    with site.database.read() as db:
        found = results.load(db, points, parameter, first, last, samples_only=True)
    return [result for result in found if result.parameter in site.packs.parameters]


def sampled(site: Site) -> list[str]:
    """The parameters that anybody has a sample of, by name."""
    site.require(Right.READ)
    catalog = site.packs.parameters
    with site.database.read() as db:
        return sorted(results.sampled_parameters(db) & set(catalog), key=lambda each: catalog[each].name.lower())


@dataclass(frozen=True)
class Flow:
    date: date
    gallons: float | None
    coverage: float
    source: str | None


def flows(site: Site, point: str, first: date, last: date) -> list[Flow]:
    """Measured gallons only. A day with none is unknown, not zero."""
    terms = site.require_point(Right.READ_OWN, point)
    if not 0 <= (last - first).days < 366 * 200:
        raise Refused(f"{first} to {last} is not a span of days. Give the earlier day first.")
    catch_up_with_rules(site, [terms.id])
    with site.database.read() as db:
        volumes = {
            day: volume for day, volume in summaries.days(db, [point], first, last)[point].items() if volume.measured
        }
    return [
        Flow(day, round(v.gallons, 3), v.measured / site.calendar.length(day, day), v.source)
        if (v := volumes.get(day))
        else Flow(day, None, 0.0, None)
        for day in days(first, last)
    ]


def parameters_at(site: Site, point: str) -> list[str]:
    site.require_point(Right.READ_OWN, point)
    with site.database.read() as db:
        found = {*series.at_point(db, point), *results.extents(db, point)}
    return [parameter for parameter in site.packs.parameters if parameter in found]


@dataclass(frozen=True)
class Trace:
    """What a chart draws. With `daily`, the series holds only each day's lowest and highest reading."""

    point: str
    parameter: str
    series: Series
    daily: bool
    max_gap: int
    samples: list[Result]
    bounds: list[tuple[Days, Bound]]
    slug_thresholds: list[tuple[date, float]]


def trace(site: Site, point: str, parameter: str, first: Instant, last: Instant) -> Trace:
    context = site.context(site.require_point(Right.READ_OWN, point))
    calendar = site.calendar
    found = Series.empty()
    daily = False
    with site.database.read() as db:
        if number := series.at_point(db, point).get(parameter):
            extremes = summaries.of_series(db, number, calendar.day(first), calendar.day(last))
            daily = last - first > 7 * DAY and sum(day.readings for day in extremes) > MOST_READINGS_DRAWN
            if daily:
                at = [calendar.midnight(e.day) + DAY * part // 3 for e in extremes for part in (1, 2)]
                values = [value for e in extremes for value in (e.low, e.high)]
                found = Series(np.array(at), np.array(values), np.zeros(len(at), np.int64))
            else:
                found = without(
                    series.load(db, number, first, last), results.excluded_spans(db, point, parameter), True
                )
        singles = results.load(db, [point], parameter, first, last)
    terms = context.terms
    thresholds = [
        (day, slug_threshold(context, terms.point(point, day))) for day in terms.changes if parameter == "flow"
    ]
    gap = DAY if daily else context.longest_gap(point)
    return Trace(point, parameter, found, daily, gap, singles, terms.bounds(point, parameter, site.packs), thresholds)


@dataclass(frozen=True)
class MeterHealth:
    account: str
    last_reading: LastReading
    state: str


def _state_of(context: Context, last_reading: LastReading) -> str:
    if not last_reading.live:
        return "from files"
    if is_silent(context, last_reading):
        return "silent"
    return "frozen" if is_frozen(context, last_reading) else "reporting"


def meters(site: Site, account: str | None = None) -> list[MeterHealth]:
    """Every continuous series in service, with its last reading. Trouble comes first."""
    site.require(Right.READ)
    found = []
    today = site.today
    with site.database.read() as db:
        roster = site.roster(db)
        for last_reading in series.last_readings(db, roster[account].points if account else None, site.clock()):
            context = site.context(roster.owners[last_reading.point])
            if context.terms.in_service(last_reading.point, today, today):
                found.append(MeterHealth(context.terms.id, last_reading, _state_of(context, last_reading)))
    return sorted(found, key=lambda meter: ("silent", "frozen", "reporting", "from files").index(meter.state))


@dataclass(frozen=True)
class Community:
    account: str
    name: str
    days: list[CommunityDay]
    forecast: float | None
    average: AverageDailyFlow | None
    permitted_mgd: float | None

    @property
    def peak_days(self) -> int:
        return sum(day.is_peak for day in self.days)


def communities(site: Site, month: Month, account: str | None = None) -> list[Community]:
    """Those nearest to a peak charge first."""
    site.require(Right.READ)
    found = []
    with site.database.read() as db:
        for terms in (
            t
            for t in site.roster(db).values()
            if t.kind == "wholesale" and account in (None, t.id) and t.month_in_service(None, month)
        ):
            context = site.context(terms)
            last = min(month.last, site.today)
            daily = list(
                community_days(context, month.first, last, summaries.days(db, terms.points, month.first, last))
            )
            expected = forecast(context, daily[-1]) if daily and daily[-1].day == site.today else None
            average = History(context, stored_months(db, site.calendar, [terms.id], terms.points)).average_daily_flow(
                month
            )
            permitted = terms.on(month.first).permitted_average_flow
            mgd = float(permitted.to("gpm") * 1440 / 1_000_000) if permitted else None
            found.append(Community(terms.id, terms.name, daily, expected, average, mgd))
    return sorted(found, key=lambda community: -community.peak_days)


def points_with_results(site: Site, first: Instant, last: Instant, points: list[str]) -> set[str]:
    site.require(Right.READ)
    with site.database.read() as db:
        return summaries.points_with_results(
            db, points, (site.calendar.day(first), site.calendar.day(last)), (first, last)
        )


class Sum(NamedTuple):
    point: str
    sample: Combined


def sums(site: Site, account: str) -> list[Sum]:
    """The last year's sums that its limits name, newest first, each with its working and what it lacks."""
    site.require(Right.READ_OWN, account)
    context = site.context(site.roster()[account])
    last = Month.of(site.today)
    with site.database.read() as db:
        found = [
            Sum(point, sample)
            for point in context.terms.points
            for name in sorted(context.terms.limited(point, site.packs))
            if name in site.packs.parameters and site.packs.parameters[name].sum_of
            for month in sample_months(db, context, point, name, last.plus(-11), last)
            for sample in month.samples
            if isinstance(sample, Combined) and sample.parts[0].parameter != name
        ]
    return sorted(found, key=lambda each: -each.sample.at)
