"""Checks a changed span of a continuous series: episodes, slugs, daily volumes and daily extremes."""

from collections.abc import Callable

from pretreat.model.findings import Finding
from pretreat.model.limits import MASS
from pretreat.model.localtime import DAY, HOUR, MINUTE, Instant, Month, days
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.rules.daily_volumes import daily_volumes
from pretreat.rules.episodes import daily_extremes, episodes
from pretreat.rules.monthly_volumes import MeteredMonth
from pretreat.rules.slugs import flow_slugs
from pretreat.rules.totalizer import Steps, fault_findings, settled, totalizer_steps
from pretreat.site.checks.checker import NEIGHBORS, Checker
from pretreat.site.checks.monthly import recheck_monitoring
from pretreat.store import bills, findings, results, series, summaries
from pretreat.store.stale import Window

Span = tuple[Instant, Instant]


def check_series(checker: Checker, window: Window) -> None:
    context = checker.context
    point = window.point
    parameter = window.parameter
    first, last = _reach(checker, window)
    reach = (
        context.longest_gap(point)
        + (context.settings.rules.episode_gap_minutes + context.packs.standards.slug.minutes) * MINUTE
    )
    if number := checker.number(point, parameter):
        series.pack(checker.db, number)  # each check reads the whole day again, which is slow from loose readings
        changed = context.calendar.day(window.first), context.calendar.day(window.last)
        start, end = context.calendar.span(context.calendar.day(first), context.calendar.day(last))
        loaded = checker.series(point, parameter, min(start, first - 2 * reach), max(end, last + 2 * reach))
        summaries.put_extremes(checker.db, number, *changed, daily_extremes(context, loaded, list(days(*changed))))
        _check_episodes(
            checker,
            f"{point}/{parameter}/episodes",
            (first, last),
            reach,
            lambda *span: episodes(context, point, parameter, checker.series(point, parameter, *span)),
        )
    if number and parameter in ("flow", "totalizer"):
        _check_episodes(
            checker,
            f"{point}/slugs",
            (first, last),
            reach,
            lambda *span: flow_slugs(
                context, point, checker.series(point, "flow", *span), _steps(checker, point, *span)
            ),
        )
    if parameter in FLOW_INPUTS:
        _check_volumes(checker, window, first, last)
    recheck_monitoring(checker, window)


def _reach(checker: Checker, window: Window) -> Span:
    """How far the change can matter."""
    first = window.first
    last = window.last
    number = checker.number(window.point, window.parameter)
    if number is None:
        return first, last
    if window.parameter == "totalizer":
        return _settled_around(checker, window.point, first, last)
    # An interval volume reaches back to the reading before it, by a day at most, and may shorten that one's interval.
    back = DAY + HOUR if window.parameter == "volume" else 0
    return (series.before(checker.db, number, first) or first) - back, series.after(checker.db, number, last) or last


def _check_episodes(checker: Checker, name: str, span: Span, reach: int, rule: Callable[..., list[Finding]]) -> None:
    """Widens the window until no episode, stored or found, sticks out of it."""
    first, last = findings.extent(checker.db, checker.scope(name, span[0] - reach, span[1] + reach))
    while True:
        found = [f for f in rule(first - reach, last + reach) if f.start <= last and (f.end or f.start) >= first]
        start = min([first, *(f.start for f in found)])
        end = max([last, *(f.end or 0 for f in found)])
        if (start, end) == (first, last):
            return checker.reconcile(checker.scope(name, first, last), found)
        width = last - first
        if start < first:
            first = start - width
        if end > last:
            last = end + width


def _settled_around(checker: Checker, point: str, first: Instant, last: Instant) -> Span:
    """The nearest times, before and after, at which the totalizer's count is beyond doubt; or its very ends."""
    gap = checker.context.longest_gap(point)
    margin = 4 * gap
    while True:
        loaded = checker.series(point, "totalizer", first - margin, last + margin)
        earlier = loaded[loaded.at < first]
        later = loaded[loaded.at > last]
        before, after = settled(earlier, gap), settled(later, gap)
        from_start = (earlier.at < first - margin).sum() < NEIGHBORS
        to_end = (later.at > last + margin).sum() < NEIGHBORS
        if (len(before) or from_start) and (len(after) or to_end):
            start = [*before[-1:], *earlier.at[:1], first][0]
            end = [*after[:1], *later.at[-1:], last][0]
            return int(start), int(end)
        margin *= 4


def _steps(checker: Checker, point: str, first: Instant, last: Instant) -> Steps:
    first, last = _settled_around(checker, point, first, last)
    return totalizer_steps(
        checker.context, point, checker.series(point, "totalizer", first, last).between(first, last + 1)
    )


def _check_volumes(checker: Checker, window: Window, first: Instant, last: Instant) -> None:
    context = checker.context
    db = checker.db
    point = window.point
    calendar = checker.context.calendar
    span = calendar.day(first), calendar.day(last)
    start, end = calendar.span(*span)
    steps = _steps(checker, point, start, end)
    dated = [r for name in ("volume", "flow") for r in results.load(db, [point], name, start, end - 1)]
    inputs = checker.series(point, "volume", start, end), steps, checker.series(point, "flow", start, end)
    summaries.put_days(db, point, *span, daily_volumes(context, point, list(days(*span)), dated, *inputs))
    if checker.number(point, "totalizer"):
        faults = [fault for fault in steps.faults if start <= fault.start < end]
        checker.reconcile(checker.scope(f"{point}/totalizer", start, end - 1), fault_findings(context, point, faults))
    months = Month.of(span[0]).through(Month.of(span[1]))
    volumes = summaries.days(db, [point], months[0].first, months[-1].last)[point].values()
    bills.disturb(db, window.account, months[0])
    for month in months:
        summaries.put_month(db, point, month, MeteredMonth.of(context, point, month, volumes))
    checker.follow_up(Window(window.account, "months", "", "", start, end - 1))
    for parameter in results.extents(db, point, *calendar.span(months[0].first, months[-1].last)):
        known = parameter in context.packs.parameters
        if known and any(bound.unit == MASS for _, bound in context.terms.bounds(point, parameter, context.packs)):
            checker.follow_up(Window(window.account, "samples", point, parameter, start, end - 1))
