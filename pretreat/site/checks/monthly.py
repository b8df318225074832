"""Checks an account as a whole, a month at a time: its reports, its flow, and the samples that it owed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from pretreat.model.findings import Finding
from pretreat.model.localtime import DAY, Month
from pretreat.model.numbers import exact
from pretreat.model.volumes import Volumes
from pretreat.rules import duties
from pretreat.rules.conflicts import as_disputed
from pretreat.rules.due import due_items
from pretreat.rules.flow_limits import flow_findings
from pretreat.rules.monthly_volumes import History
from pretreat.rules.peak_flow import capacity_findings, peak_findings
from pretreat.rules.reported import reported_comparisons
from pretreat.rules.reports import report_findings
from pretreat.rules.verdict import Comparison, limit_findings
from pretreat.site.checks.checker import Checker, months_of, stored_months
from pretreat.site.checks.meters import volume_trials
from pretreat.site.checks.obligations import declared_dry, metering_events, without_dry_periods
from pretreat.site.checks.samples import sample_months
from pretreat.store import reports, results, summaries
from pretreat.store.database import Db
from pretreat.store.stale import Window


def check_months(checker: Checker, window: Window) -> None:
    context = checker.context
    db = checker.db
    terms = context.terms
    versions = [account for _, account in terms.versions]
    has_monitoring = any(point.monitoring for account in versions for point in account.point)
    # A month is in twelve later averages, and in a monitoring period that may end a year later.
    if has_monitoring or any(account.permitted_average_flow for account in versions):
        window = window._replace(last=min(window.last + 366 * DAY, max(window.last, context.now)))
    months = months_of(context, window)
    history = History(context, stored_months(db, context.calendar, [terms.id], terms.points))
    peaks = any(account.permitted_peak_flow for account in versions)
    limited = [point for point in terms.points if terms.bounds(point, "flow", context.packs)]
    volumes = summaries.days(db, terms.points, months[0].first, months[-1].last) if peaks or limited else {}
    dry = declared_dry(db, context) if limited else {}
    always = peaks or limited or any(account.reporting or account.permitted_average_flow for account in versions)
    judged = months if always else sorted(reports.months_of(db, terms.id).intersection(months))
    found: list[Finding] = []
    for month in (month for month in judged if terms.month_in_service(None, month)):
        found += report_findings(context, month, history)
        found += capacity_findings(context, month, history)
        if peaks:
            found += (standing := list(peak_findings(context, month, volumes)))
            found += _disputed_peaks(checker, month, volumes, standing)
        of_limits = list(_reported_findings(db, history, month))
        for point in limited:
            trials = volume_trials(checker, point, month.first, month.last, volumes[point])
            of_limits += flow_findings(
                context, point, month, volumes[point], reported_gallons(history, point, month), trials, dry[point]
            )
        found += (replace(each, key=f"{each.point}/{each.parameter}/{each.key}") for each in of_limits)
    if has_monitoring:
        found += _missed_samples(checker, months)
    start, end = context.calendar.span(months[0].first, months[-1].last)
    checker.reconcile(checker.scope("months", start, end - 1), found)


def _disputed_peaks(
    checker: Checker, month: Month, volumes: Mapping[str, Volumes], standing: list[Finding]
) -> Iterator[Finding]:
    trials = {
        point: volume_trials(checker, point, month.first, month.last, volumes[point])
        for point in checker.context.terms.points
    }
    if any(trials.values()):
        rivals = {point: own[-1].volumes if own else volumes[point] for point, own in trials.items()}
        known = {each.key for each in standing}
        yield from (
            as_disputed(each) for each in peak_findings(checker.context, month, rivals) if each.key not in known
        )


def reported_gallons(history: History, point: str, month: Month) -> Fraction | None:
    gallons = history.reported(point, month)
    return None if gallons is None else exact(gallons)


def reported_strength(db: Db, history: History, point: str, parameter: str, month: Month) -> list[Comparison]:
    """Against its limits, if the month's report gives it."""
    context = history.context
    report = history.months.reports(month).get(point)
    if not report or parameter not in report.strengths or not context.terms.bounds(point, parameter, context.packs):
        return []
    [samples] = sample_months(db, context, point, parameter, month, month, also=[month])
    gallons = history.firm_gallons(point, month)
    return reported_comparisons(samples, report, None if gallons is None else exact(gallons))


def _reported_findings(db: Db, history: History, month: Month) -> Iterator[Finding]:
    catalog = history.context.packs.parameters
    for point, report in history.months.reports(month).items():
        for parameter in (name for name in report.strengths if name in catalog):
            yield from limit_findings(
                point, catalog[parameter], reported_strength(db, history, point, parameter, month)
            )


def _missed_samples(checker: Checker, months: list[Month]) -> Iterator[Finding]:
    context = checker.context
    db = checker.db
    start, end = context.calendar.span(months[0].first, months[-1].last)
    samples = results.load(db, context.terms.points, None, start - 366 * DAY, end, samples_only=True)
    owed = [duty for duty in duties.duties(context, []) if duty.clock.id.startswith(duties.MONITORING)]
    events = [*duties.sample_events(context, samples), *metering_events(db, context, start - 366 * DAY, end)]
    items = [
        item for item in due_items(context, events, owed, months[0].first, months[-1].last) if start <= item.due < end
    ]
    return duties.missed_samples(context, without_dry_periods(db, context, items))
