"""What a report lacks, and what in it is beyond a limit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from pretreat.model.findings import Finding
from pretreat.model.localtime import Month
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.records import SELF_MONITORING
from pretreat.model.submissions import Contents, Period, submissions_in
from pretreat.model.terms import Terms
from pretreat.model.wording import listed
from pretreat.rules import duties, periodic
from pretreat.rules.context import Context
from pretreat.rules.due import due_items
from pretreat.rules.verdict import limit_findings
from pretreat.site.checks.obligations import metering_events, without_dry_periods
from pretreat.site.checks.samples import sample_months
from pretreat.site.site import Site
from pretreat.store import records, results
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
    given = [replace(each, id=-number, sampled_by="user") for number, each in enumerate(contents.results, 1)]
    series = ((each.point, name) for each in given for name in catalog.with_totals(each.parameter))
    months = Month.of(period.first).through(period.month)
    start = context.calendar.midnight(period.first)

    def is_anothers(result: Result) -> bool:
        return (result.sampled_by != "user" or result.at < start) and not any(map(result.could_be, given))

    for point, name in dict.fromkeys(each for each in series if each[1] not in FLOW_INPUTS):
        for month in sample_months(db, context, point, name, months[0], months[-1], also=months):
            parts = catalog.with_parts(month.parameter)
            own = [each for each in given if each.point == point and each.parameter in parts]
            compared = replace(month, stored=[*filter(is_anothers, month.stored), *own]).comparisons()
            yield from limit_findings(point, month.parameter, [c for c in compared if min(c.results, default=0) < 0])
    for point, flow in contents.flows.items():
        yield from limit_findings(point, catalog["flow"], list(periodic.flow_comparisons(context, period, point, flow)))


def _sample(context: Context, result: Result) -> str:
    name = context.packs.parameters[result.parameter].name
    return f"{name} of {context.calendar.in_words(result.at, result.date_only)} at {result.point}"


def _values(context: Context, found: list[Result]) -> str:
    return listed([each.in_words(context.packs.parameters[each.parameter].unit) for each in found])


def discrepancies(db: Db, context: Context, period: Period, contents: Contents) -> Iterator[str]:
    """Samples that have several values: within the report, or between it and what staff entered."""
    sent = periodic.of_period(submissions_in(records.load(db, [context.terms.id], SELF_MONITORING)), period)
    own = {each.record.values["origin"] for each in sent}
    start, end = context.calendar.span(period.first, period.last)
    held = [each for each in results.load(db, context.terms.points, None, start, end - 1) if each.origin not in own]
    for _, group in groupby(sorted(contents.results, key=lambda each: each.key), lambda each: each.key):
        given = [replace(each, sampled_by="user") for each in group]
        said = {each.says for each in given}
        sample = _sample(context, given[0])
        if len(said) > 1:
            yield f"{sample} is given as {_values(context, given)}. Each counts, so remove any that was corrected."
        if others := [each for each in held if each.could_be(given[0]) and each.says not in said]:
            yield (
                f"{sample} is {_values(context, given)} here, and {_values(context, others)} in the utility's "
                "records. That stands, accepted or not, until staff settle the conflict or correct the result."
            )


class Review(NamedTuple):
    missing: list[Missing]
    without_flows: list[str]
    beyond_limits: list[Finding]
    discrepancies: list[str]


def review(site: Site, account: str, period: Period, contents: Contents) -> Review:
    site.require(Right.READ_OWN, account)
    context = site.context(site.roster()[account])
    given = {point for point, flow in contents.flows.items() if flow.no_discharge or None not in flow}
    unstated = [point for point in outfalls(context.terms, period) if point not in given]
    with site.database.read() as db:
        return Review(
            missing(db, context, period, contents),
            unstated,
            list(beyond_limits(db, context, period, contents)),
            list(discrepancies(db, context, period, contents)),
        )
