"""Checks that go a month at a time: one parameter's samples, and the account as a whole."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from pretreat.model.findings import Finding
from pretreat.model.localtime import DAY, Instant, Month
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.readings import Result
from pretreat.rules import duties, quality
from pretreat.rules.context import Context
from pretreat.rules.daily_volumes import WHOLE_DAYS
from pretreat.rules.due import Event, due_items
from pretreat.rules.limits import THIRTY_DAYS, SampleMonth, flow_findings, outside_the_series
from pretreat.rules.monthly_volumes import History
from pretreat.rules.peak_flow import capacity_findings, peak_findings
from pretreat.rules.reports import report_findings
from pretreat.rules.slugs import concentration_slugs
from pretreat.site.checks.checker import Checker, months_of, stored_months
from pretreat.store import results, summaries
from pretreat.store.database import Db
from pretreat.store.stale import Window


def sample_months(
    db: Db, context: Context, point: str, parameter: str, first: Month, last: Month, also: Collection[Month] = ()
) -> list[SampleMonth]:
    """Those of the months that have results, and `also` these."""
    start, end = context.calendar.span(first.first - THIRTY_DAYS, last.last)
    by_month: dict[Month, list[Result]] = defaultdict(list)
    for result in results.load(db, [point], parameter, start, end - 1):
        by_month[context.calendar.month(result.at)].append(result)
    volumes = summaries.days(db, [point], first.first, last.last)[point] if by_month else {}
    return [
        SampleMonth(
            context, point, parameter, month, [r for n in (-2, -1, 0) for r in by_month[month.plus(n)]], volumes
        )
        for month in first.through(last)
        if by_month[month] or month in also
    ]


def _disputed_volumes(db: Db, point: str, start: Instant, end: Instant) -> list[Result]:
    conflicts = results.load(db, [point], None, start, end - 1, "conflict")
    return [result for result in conflicts if result.date_only and result.parameter in WHOLE_DAYS]


def check_samples(checker: Checker, window: Window) -> None:
    context = checker.context
    db = checker.db
    point = window.point
    parameter = window.parameter
    reach = 30 * DAY if context.settings.rules.thirty_day_average == "rolling" else 0
    months = months_of(context, window._replace(last=window.last + reach))
    start, end = context.calendar.span(months[0].first, months[-1].last)
    conflicts, undated = (
        results.load(db, [point], parameter, start, end - 1, state) for state in ("conflict", "undated")
    )
    found = outside_the_series(context, [result for result in conflicts if result.in_series], undated=False)
    found += [*outside_the_series(context, undated, undated=True), *quality.undated_warnings(context, undated)]
    disputed = {context.calendar.month(result.at) for result in conflicts}
    of_volumes = _disputed_volumes(db, point, start, end)
    for month in sample_months(db, context, point, parameter, months[0], months[-1], disputed):
        found += month.findings([result for result in conflicts if not result.in_series], of_volumes)
        found += [*concentration_slugs(context, month.results), *quality.late_analyses(context, month.results)]
    checker.reconcile(checker.scope(f"{point}/{parameter}/samples", start, end - 1), found)
    recheck_monitoring(checker, window)


def recheck_monitoring(checker: Checker, window: Window) -> None:
    """A result may belong to a period that ends up to a year later."""
    parameter = "flow" if window.parameter in FLOW_INPUTS else window.parameter
    points = (point for _, account in checker.context.terms.versions for point in account.point)
    if any(need.parameter == parameter for point in points for need in point.monitoring):
        last = min(window.last + 366 * DAY, max(window.last, checker.context.now))
        checker.follow_up(Window(window.account, "months", "", "", window.first, last))


def _has_monitoring(context: Context) -> bool:
    return any(point.monitoring for _, account in context.terms.versions for point in account.point)


def metering_events(db: Db, context: Context, first: Instant, last: Instant) -> Iterator[Event]:
    span = context.calendar.day(first), context.calendar.day(last)
    return duties.metering_events(context, summaries.measured_days(db, context.terms.points, *span))


def check_months(checker: Checker, window: Window) -> None:
    context = checker.context
    db = checker.db
    terms = checker.context.terms
    versions = [account for _, account in terms.versions]
    if any(account.permitted_average_flow for account in versions):  # a month's volume is in twelve later averages
        window = window._replace(last=min(window.last + 366 * DAY, max(window.last, context.now)))
    months = months_of(context, window)
    history = History(context, stored_months(db, [terms.id], terms.points))
    start, end = context.calendar.span(months[0].first, months[-1].last)
    peaks = any(account.permitted_peak_flow for account in versions)
    limited = {p: _disputed_volumes(db, p, start, end) for p in terms.points if terms.bounds(p, "flow", context.packs)}
    volumes = summaries.days(db, terms.points, months[0].first, months[-1].last) if peaks or limited else {}
    found: list[Finding] = []
    for month in (month for month in months if terms.month_in_service(None, month)):
        found += [*report_findings(context, month, history), *capacity_findings(context, month, history)]
        found += peak_findings(context, month, volumes) if peaks else []
        for point, conflicts in limited.items():
            found += flow_findings(context, point, month, volumes[point], conflicts)
    if _has_monitoring(context):
        samples = results.load(db, terms.points, None, start - 366 * DAY, end, samples_only=True)
        owed = [duty for duty in duties.duties(context, []) if duty.clock.id.startswith(duties.MONITORING)]
        events = [*duties.sample_events(context, samples), *metering_events(db, context, start - 366 * DAY, end)]
        items = due_items(context, events, owed, months[0].first, months[-1].last)
        found += duties.missed_samples(context, [item for item in items if start <= item.due < end])
    checker.reconcile(checker.scope("months", start, end - 1), found)
