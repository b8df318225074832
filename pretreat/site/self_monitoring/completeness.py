"""What a report lacks, and what in it is beyond a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pretreat.model.findings import Finding
from pretreat.model.localtime import Month
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.submissions import Contents, Period
from pretreat.model.terms import Terms
from pretreat.rules import duties, periodic
from pretreat.rules.context import Context
from pretreat.rules.due import due_items
from pretreat.rules.verdict import limit_findings
from pretreat.site.checks.obligations import metering_events, without_dry_periods
from pretreat.site.checks.samples import sample_months
from pretreat.site.site import Site
from pretreat.store import results
from pretreat.store.database import Db


class Missing(NamedTuple):
    point: str
    parameter: str
    # Such as "Composite: Zinc, January to March 2026".
    what: str
    required: int
    given: int

    @property
    def in_words(self) -> str:
        return f"{self.what}, at {self.point}: {self.given or 'none'} of {self.required}."


def outfalls(terms: Terms, period: Period) -> list[str]:
    return [point for point in terms.points if terms.in_service(point, period.first, period.last)]


def missing(db: Db, context: Context, period: Period, contents: Contents) -> list[Missing]:
    """The user's samples that fall due in the period. One for a longer time may have come in an earlier report."""
    start, end = context.calendar.span(period.first, period.last)
    year_began = context.calendar.midnight(Month.of(period.first).plus(-12).first)
    earlier = results.load(db, context.terms.points, None, year_began, start - 1, samples_only=True)
    events = [
        *duties.sample_events(context, [*earlier, *contents.results]),
        *metering_events(db, context, year_began, end - 1),
    ]
    owed = [duty for duty in duties.duties(context, []) if duty.clock.id.startswith(f"{duties.MONITORING}user")]
    short = [
        item
        for item in due_items(context, events, owed, period.first, period.last)
        if item.due < end and item.answers < item.clock.times and not item.partial
    ]
    return [
        Missing(item.point, item.parameter, item.title, item.clock.times, item.answers)
        for item in without_dry_periods(db, context, short, by_reports=False)
        if item.point and item.parameter and item.point not in contents.dry_points
    ]


def beyond_limits(db: Db, context: Context, period: Period, contents: Contents) -> Iterator[Finding]:
    """As its results are judged beside the utility's own, without storing them."""
    catalog = context.packs.parameters
    given = [replace(each, id=-number) for number, each in enumerate(contents.results, 1)]
    series = ((each.point, name) for each in given for name in catalog.with_totals(each.parameter))
    months = Month.of(period.first).through(period.month)
    start = context.calendar.midnight(period.first)

    def is_anothers(result: Result) -> bool:
        return result.sampled_by != "user" or result.at < start

    for point, name in dict.fromkeys(each for each in series if each[1] not in FLOW_INPUTS):
        for month in sample_months(db, context, point, name, months[0], months[-1], also=months):
            parts = catalog.with_parts(month.parameter)
            own = [each for each in given if each.point == point and each.parameter in parts]
            compared = replace(month, stored=[*filter(is_anothers, month.stored), *own]).comparisons()
            yield from limit_findings(point, month.parameter, [c for c in compared if min(c.results, default=0) < 0])
    for point, flow in contents.flows.items():
        yield from limit_findings(point, catalog["flow"], list(periodic.flow_comparisons(context, period, point, flow)))


class Review(NamedTuple):
    missing: list[Missing]
    without_flows: list[str]
    beyond_limits: list[Finding]


def review(site: Site, account: str, period: Period, contents: Contents) -> Review:
    site.require(Right.READ_OWN, account)
    context = site.context(site.roster()[account])
    given = {point for point, flow in contents.flows.items() if flow.no_discharge or None not in flow}
    unstated = [point for point in outfalls(context.terms, period) if point not in given]
    with site.database.read() as db:
        return Review(
            missing(db, context, period, contents), unstated, list(beyond_limits(db, context, period, contents))
        )
