"""Checks one parameter's samples at one point, a month at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from pretreat.model.findings import Finding
from pretreat.model.limits import MASS
from pretreat.model.localtime import DAY, Instant, Month, days
from pretreat.model.parameters import FLOW_INPUTS, Parameter
from pretreat.model.readings import Result
from pretreat.rules import conflicts as trials
from pretreat.rules import quality
from pretreat.rules.context import Context
from pretreat.rules.day_summaries import day_summaries
from pretreat.rules.limits import THIRTY_DAYS, SampleMonth
from pretreat.rules.plausibility import impossible_warnings, is_impossible
from pretreat.rules.screening import can_be_screened, months_in_question
from pretreat.rules.slugs import concentration_slugs
from pretreat.rules.verdict import limit_findings
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.meters import volume_trials
from pretreat.store import origins, reports, results, summaries
from pretreat.store.database import Db
from pretreat.store.stale import Window


def _dated_ahead(db: Db, context: Context, stored: list[Result]) -> list[Result]:
    """Such a row is rejected, but a site may hold some from an earlier release."""
    ahead = [result for result in stored if result.at > context.now + DAY]
    imported = origins.by_id(db, (result.origin for result in ahead)) if ahead else {}
    return [result for result in ahead if result.at > imported[result.origin].at + DAY]


def sample_months(
    db: Db,
    context: Context,
    point: str,
    parameter: str,
    first: Month,
    last: Month,
    also: Collection[Month] = (),
) -> list[SampleMonth]:
    """Those of the months that have results or an analyzer's readings, and `also` these."""
    known = as_limited(context, point, parameter)
    asked_from = first
    if counted_from := _four_day_start(context, point, parameter):  # the sets are counted from the first sample
        first = min(first, Month.of(counted_from))
    start, end = context.calendar.span(first.first - THIRTY_DAYS, last.last)
    names = context.packs.parameters.with_parts(known)
    if len(names) > 1:
        names = [name for name in results.extents(db, point, start, end - 1) if name in names]
    stored = [result for name in names for result in results.load(db, [point], name, start, end - 1)]
    ahead = {result.id for result in _dated_ahead(db, context, stored)}
    stored = [result for result in stored if result.id not in ahead] if ahead else stored
    analyzer = []
    if known.is_concentration:
        analyzer = summaries.of_analyzers(db, [point], first.first - THIRTY_DAYS, last.last)[point, parameter]
    bounds = [bound for _, bound in context.terms.bounds(point, parameter, context.packs)]
    by_month: dict[Month, list[Result]] = defaultdict(list)
    for result in stored:
        by_month[context.calendar.month(result.at)].append(result)
    wanted = {*by_month, *also, *(Month.of(summary.day) for summary in analyzer)}
    has_mass = any(bound.unit == MASS for bound in bounds)
    volumes = summaries.days(db, [point], first.first, last.last)[point] if has_mass else {}
    found = [
        SampleMonth(
            context,
            point,
            known,
            month,
            [result for back in (-2, -1, 0) for result in by_month[month.plus(back)]],
            volumes,
            [summary for summary in analyzer if month.first - THIRTY_DAYS <= summary.day <= month.last],
        )
        for month in sorted(wanted)
        if first <= month <= last
    ]
    for place in range(1, len(found) if counted_from else 0):
        found[place] = replace(found[place], carried=found[place - 1].left_over)
    if counted_from and last >= Month.of(context.today):
        sampled = [place for place, each in enumerate(found) if each.samples or each.summaries]
        found = [replace(each, is_latest=place >= max(sampled, default=0)) for place, each in enumerate(found)]
    return [each for each in found if each.month >= asked_from]


def _spans_to_judge(
    checker: Checker, window: Window, first: Month, last: Month, disputed: set[Month]
) -> list[tuple[Month, Month]]:
    """The runs of months that could have a finding."""
    context = checker.context
    known = context.packs.parameters[window.parameter]
    bounds = [bound for _, bound in context.terms.bounds(window.point, known.id, context.packs)]
    if not can_be_screened(known, bounds) or checker.number(window.point, known.id):
        return [(first, last)]
    start, end = context.calendar.span(first.first - THIRTY_DAYS, last.last)
    outlines = results.outlines(checker.db, window.point, known.id, start, end - 1)
    spans: list[tuple[Month, Month]] = []
    for month in sorted(months_in_question(context, known, bounds, outlines) | disputed):
        if first <= month <= last:
            runs_on = spans and spans[-1][1].plus(1) == month
            spans.append((spans.pop()[0] if runs_on else month, month))
    return spans


def as_limited(context: Context, point: str, parameter: str) -> Parameter:
    """A sum, with only the parts that the point's limits count."""
    known = context.packs.parameters[parameter]
    lists = [bound.limit.parts for _, bound in context.terms.bounds(point, parameter, context.packs)]
    if not lists or not all(lists):
        return known
    return known.model_copy(update={"sum_of": tuple(dict.fromkeys(part for parts in lists for part in parts))})


def _four_day_start(context: Context, point: str, parameter: str) -> date | None:
    bounds = context.terms.bounds(point, parameter, context.packs)
    return min((first for (first, _), bound in bounds if bound.basis == "4-day"), default=None)


def check_samples(checker: Checker, window: Window) -> None:
    context = checker.context
    db = checker.db
    point = window.point
    parameter = window.parameter
    reach = 30 * DAY if context.settings.rules.thirty_day_average == "rolling" else 0
    first = window.first
    if counted_from := _four_day_start(context, point, parameter):  # a sample closes a set, and shifts every later one
        first = min(first, context.calendar.midnight(counted_from))
        reach = max(reach, context.now - window.last)
    months = context.calendar.month(first), context.calendar.month(window.last + reach)
    start, end = context.calendar.span(months[0].first, months[-1].last)
    names = context.packs.parameters.with_parts(context.packs.parameters[parameter])
    only = None if len(names) > 1 else parameter
    conflicts = [each for each in checker.conflicts(point, only, start, end - 1) if each.parameter in names]
    found = list(_of_readings_not_judged(checker, window, conflicts, start, end))
    disputed = {context.calendar.month(result.at) for result in conflicts}
    spans = _spans_to_judge(checker, window, *months, disputed)
    for month in (each for span in spans for each in sample_months(db, context, point, parameter, *span, disputed)):
        own = month.within([r for r in month.stored if r.parameter == parameter], month.month.first, month.month.last)
        found += month.findings()
        found += concentration_slugs(context, month.samples)
        found += quality.late_analyses(context, [sample for sample in month.samples if sample.parts[0] in own])
        found += _if_it_stood(checker, month, month.within(conflicts, month.month.first, month.month.last))
        if parameter not in FLOW_INPUTS:  # those are warned of with the day's volume
            impossible = [(result.at, result.value or 0) for result in own if is_impossible(context, result)]
            found += impossible_warnings(context, point, parameter, impossible)
    checker.reconcile(checker.scope(f"{point}/{parameter}/samples", start, end - 1), found)
    for total in context.packs.parameters.with_totals(parameter)[1:]:
        if context.terms.bounds(point, total, context.packs):
            checker.follow_up(window._replace(parameter=total))
    if reports.any_has(db, window.account, point, parameter, *months):
        checker.follow_up(Window(window.account, "months", "", "", start, end - 1))
    recheck_monitoring(checker, window)


def _of_readings_not_judged(
    checker: Checker, window: Window, conflicts: list[Result], start: Instant, end: Instant
) -> Iterator[Finding]:
    """Continuous readings in conflict, those that could not be dated, and results that are dated ahead."""
    context = checker.context
    undated = results.load(checker.db, [window.point], window.parameter, start, end - 1, "undated")
    disputed = [result for result in conflicts if result.in_series and result.parameter == window.parameter]
    yield from trials.outside_the_series(context, disputed, undated=False)
    yield from trials.outside_the_series(context, undated, undated=True)
    yield from quality.undated_warnings(context, undated)
    if end > context.now + DAY:
        later = results.load(checker.db, [window.point], window.parameter, max(start, context.now + DAY), end - 1)
        yield from quality.dated_ahead(context, _dated_ahead(checker.db, context, later))


def _if_it_stood(checker: Checker, month: SampleMonth, conflicts: list[Result]) -> Iterator[Finding]:
    """Tries each value that is not in force: of the samples, of the analyzer, and of the gallons that make a mass."""
    context = checker.context
    first, last = month.month.first, month.month.last
    yield from trials.outranked_sum_findings(month)
    samples = [each for each in conflicts if not each.in_series]
    alone = [each for conflict in samples for each in trials.sample_conflict_findings(month, conflict)]
    yield from (*alone, *trials.joint_conflict_findings(month, samples, alone))
    if month.parameter.is_concentration and any(each.in_series for each in conflicts):
        since = first - THIRTY_DAYS
        readings = checker.trial().series(month.point, month.parameter.id, *context.calendar.span(since, last))
        rivals = list(day_summaries(context, month.point, month.parameter.id, readings, list(days(since, last))))
        yield from trials.trial_findings(month, replace(month, summaries=rivals), "analyzer")
    bounds = context.terms.bounds(month.point, month.parameter.id, context.packs)
    has_mass = any(bound.unit == MASS for _, bound in bounds)
    if has_mass and (tried := volume_trials(checker, month.point, first, last, month.volumes)):
        doubts = trials.of_volume_trials(month.comparisons(), tried, lambda v: replace(month, volumes=v).comparisons())
        yield from limit_findings(month.point, month.parameter, doubts)


def recheck_monitoring(checker: Checker, window: Window) -> None:
    """A result may be one that the permit's schedule requires."""
    parameter = "flow" if window.parameter in FLOW_INPUTS else window.parameter
    points = (point for _, account in checker.context.terms.versions for point in account.point)
    if any(need.parameter == parameter for point in points for need in point.monitoring):
        checker.follow_up(Window(window.account, "months", "", "", window.first, window.last))
