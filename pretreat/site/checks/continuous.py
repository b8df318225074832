"""Checks a changed span of a continuous series: episodes, slugs, daily volumes and each day's summary."""

from collections.abc import Callable
from functools import partial

from pretreat.model.findings import Finding
from pretreat.model.limits import MASS
from pretreat.model.localtime import DAY, HOUR, MINUTE, Instant, Month, days
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.readings import Result
from pretreat.rules.conflicts import disputed_episodes
from pretreat.rules.daily_volumes import daily_volumes
from pretreat.rules.day_summaries import day_summaries
from pretreat.rules.episodes import episodes, step_episodes
from pretreat.rules.monthly_volumes import MeteredMonth
from pretreat.rules.no_discharge import PROBES, stood_dry
from pretreat.rules.plausibility import impossible_warnings, is_impossible
from pretreat.rules.slugs import flow_slugs, slug_time, step_slugs
from pretreat.rules.steps import ZERO_HOLDS, flow_steps, from_count_to_count
from pretreat.rules.totalizer import fault_findings
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.meters import intervals, meters, settled_around
from pretreat.site.checks.samples import recheck_monitoring
from pretreat.store import bills, findings, results, series, summaries
from pretreat.store.stale import Window

Span = tuple[Instant, Instant]


def check_series(checker: Checker, window: Window) -> None:
    context = checker.context
    point = window.point
    parameter = window.parameter
    span = _reach(checker, window)
    if number := checker.number(point, parameter):
        series.pack(checker.db, number)  # each check reads the whole day again, which is slow from loose readings
        _summarize(checker, window, number, span)
        _check_episodes(checker, window, f"{point}/{parameter}/episodes", span, partial(_episodes, checker, window))
    if number and parameter in FLOW_INPUTS:
        _check_episodes(checker, window, f"{point}/slugs", span, partial(_rates_with_trial, checker, point))
    if parameter in FLOW_INPUTS:
        _check_volumes(checker, window, *span)
    elif number:
        start, end = context.calendar.span(*map(context.calendar.day, span))
        found = impossible_warnings(context, point, parameter, checker.impossible(point, parameter, start, end))
        checker.reconcile(checker.scope(f"{point}/{parameter}/impossible", start, end - 1), found)
    recheck_monitoring(checker, window)


def _reach(checker: Checker, window: Window) -> Span:
    """How far the change can matter."""
    first, last = window.first, window.last
    number = checker.number(window.point, window.parameter)
    if number is None:
        return first, last
    if window.parameter == "totalizer":
        return settled_around(checker, window.point, first, last)
    longest = ZERO_HOLDS + checker.context.longest_gap(window.point)  # no reading holds for longer
    # An interval volume reaches back to the reading before it, by a day at most, and may shorten that one's interval.
    back = DAY + HOUR if window.parameter == "volume" else 0
    before = max(series.before(checker.db, number, first) or first, first - longest)
    return before - back, min(series.after(checker.db, number, last) or last, last + longest)


def _margin(checker: Checker, window: Window) -> int:
    """Readings that are further apart than this are never of one episode or slug."""
    context = checker.context
    bounds = context.terms.bounds(
        window.point, "flow" if window.parameter in FLOW_INPUTS else window.parameter, context.packs
    )
    must_last = max([slug_time(context), *(bound.must_last for _, bound in bounds)])
    return context.longest_gap(window.point) + context.settings.rules.episode_gap_minutes * MINUTE + must_last


def _summarize(checker: Checker, window: Window, number: int, span: Span) -> None:
    """An analyzer's reading also holds into the next day, and ends the time that the one before it held."""
    context = checker.context
    calendar = context.calendar
    point = window.point
    parameter = window.parameter
    is_analyzer = context.packs.parameters[parameter].is_concentration
    gap = context.longest_gap(point) if is_analyzer else 0
    changed = calendar.day(max(span[0], window.first - gap)), calendar.day(min(span[1], window.last + gap))
    start, end = calendar.span(*map(calendar.day, span))
    margin = 2 * _margin(checker, window)  # loaded now, so that the checks after this need not load again
    loaded = checker.series(point, parameter, min(start, span[0] - margin), max(end, span[1] + margin))
    summaries.put_summaries(
        checker.db, number, *changed, day_summaries(context, point, parameter, loaded, list(days(*changed)))
    )
    if is_analyzer:
        checker.follow_up(
            window._replace(what="samples", first=calendar.midnight(changed[0]), last=calendar.midnight(changed[1]))
        )


def _episodes(checker: Checker, window: Window, first: Instant, last: Instant) -> list[Finding]:
    point = window.point

    def dry(start: Instant, end: Instant, ongoing: bool) -> bool:
        gap = checker.context.longest_gap(point)
        return stood_dry(checker.context, point, meters(checker, point, start - gap, end + gap), start, end, ongoing)

    readings = checker.series(point, window.parameter, first, last)
    return episodes(checker.context, point, window.parameter, readings, dry if window.parameter in PROBES else None)


def _rates(checker: Checker, point: str, first: Instant, last: Instant) -> list[Finding]:
    """Slugs, and a register's steps against instantaneous limits. An input speaks only where no better one measured."""
    context = checker.context
    found = flow_slugs(context, point, checker.series(point, "flow", first, last))
    if not (checker.number(point, "volume") or checker.number(point, "totalizer")):
        return found
    read = meters(checker, point, first, last)
    better = [flow_steps(context, point, read.flow)]
    for source, steps in (("interval volumes", read.intervals), ("totalizer's steps", read.totalizer.steps)):
        counts = from_count_to_count(steps)
        of_better = list(found)
        for each in (*step_slugs(context, point, counts, source), *step_episodes(context, point, counts, source)):
            start, end = each.start, each.end or each.start
            is_told = any(f.kind == each.kind and f.start <= end and start <= (f.end or f.start) for f in of_better)
            if not is_told and not any(2 * other.time_within(start, end) > end - start for other in better):
                found.append(each)
        better.append(steps)
    return found


def _rates_with_trial(checker: Checker, point: str, first: Instant, last: Instant) -> list[Finding]:
    found = _rates(checker, point, first, last)
    if any(each.parameter in FLOW_INPUTS and each.in_series for each in checker.conflicts(point, None, first, last)):
        found += disputed_episodes(found, _rates(checker.trial(), point, first, last))
    return found


def _check_episodes(
    checker: Checker, window: Window, name: str, span: Span, rule: Callable[[Instant, Instant], list[Finding]]
) -> None:
    """Widens the window until no episode, stored or found, sticks out of it."""
    margin = _margin(checker, window)
    first, last = findings.extent(checker.db, checker.scope(name, span[0] - margin, span[1] + margin))
    while True:
        found = [f for f in rule(first - margin, last + margin) if f.start <= last and (f.end or f.start) >= first]
        start = min([first, *(f.start for f in found)])
        end = max([last, *(f.end or 0 for f in found)])
        if (start, end) == (first, last):
            return checker.reconcile(checker.scope(name, first, last), found)
        width = last - first
        if start < first:
            first = start - width
        if end > last:
            last = end + width


def _check_volumes(checker: Checker, window: Window, first: Instant, last: Instant) -> None:
    context = checker.context
    db = checker.db
    point = window.point
    calendar = context.calendar
    span = calendar.day(first), calendar.day(last)
    start, end = calendar.span(*span)
    read = meters(checker, point, start, end)
    summaries.put_days(db, point, *span, daily_volumes(context, point, list(days(*span)), read))
    if checker.number(point, "totalizer"):
        faults = [fault for fault in read.totalizer.faults if start <= fault.start < end]
        checker.reconcile(checker.scope(f"{point}/totalizer", start, end - 1), fault_findings(context, point, faults))
    _warn_of_impossible_flow(checker, point, [each for each in read.dated if start <= each.at < end], start, end)
    months = Month.of(span[0]).through(Month.of(span[1]))
    volumes = summaries.days(db, [point], months[0].first, months[-1].last)[point].values()
    bills.disturb(db, window.account, months[0])
    for month in months:
        summaries.put_month(db, point, month, MeteredMonth.of(context, point, month, volumes))
    _follow_up_on_gallons(checker, window, (first, last), months)


def _warn_of_impossible_flow(checker: Checker, point: str, dated: list[Result], start: Instant, end: Instant) -> None:
    context = checker.context
    _, steps = intervals(checker, point, start, end)
    steps = steps[(steps.end >= start) & (steps.end < end)]
    readings = {
        "flow": checker.impossible(point, "flow", start, end),
        "volume": list(zip(steps.end.tolist(), steps.gallons.tolist(), strict=True)),
    }
    for result in (result for result in dated if is_impossible(context, result)):
        readings[result.parameter].append((result.at, result.value or 0))
    found = [each for name, own in readings.items() for each in impossible_warnings(context, point, name, own)]
    checker.reconcile(checker.scope(f"{point}/impossible", start, end - 1), found)


def _follow_up_on_gallons(checker: Checker, window: Window, span: Span, months: list[Month]) -> None:
    """The account's months, masses, and whether a probe's episodes were in standing water."""
    context = checker.context
    point = window.point
    start, end = context.calendar.span(*map(context.calendar.day, span))
    checker.follow_up(Window(window.account, "months", "", "", start, end - 1))
    sampled = results.extents(checker.db, point, *context.calendar.span(months[0].first, months[-1].last))
    measured = [name for name in (*sampled, *series.at_point(checker.db, point)) if name in context.packs.parameters]
    for parameter in {total for name in measured for total in context.packs.parameters.with_totals(name)}:
        if any(bound.unit == MASS for _, bound in context.terms.bounds(point, parameter, context.packs)):
            checker.follow_up(Window(window.account, "samples", point, parameter, start, end - 1))
    gap = context.longest_gap(point)
    first, last = (start, end) if window.parameter in sampled else (span[0] - gap, span[1] + gap)
    for probe in (name for name in PROBES if checker.number(point, name)):
        if findings.any_between(checker.db, checker.scope(f"{point}/{probe}/episodes", first, last)):
            checker.follow_up(Window(window.account, "series", point, probe, first, last))
