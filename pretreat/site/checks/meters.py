"""Loads all that measured a point's flow, for the rules that need its gallons or its rates."""

from datetime import date
from functools import partial, reduce

from pretreat.model.localtime import DAY, HOUR, Instant, days
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.volumes import DayVolume, Volumes
from pretreat.rules.conflicts import VolumeTrial, name_of
from pretreat.rules.daily_volumes import WHOLE_DAYS, Meters, daily_volumes, if_it_stood
from pretreat.rules.plausibility import max_flows
from pretreat.rules.steps import Steps, interval_steps
from pretreat.rules.totalizer import Swap, Totalizer, read_totalizer, settled
from pretreat.site.checks.checker import NEIGHBORS, Checker
from pretreat.store import records, results


def settled_around(checker: Checker, point: str, first: Instant, last: Instant) -> tuple[Instant, Instant]:
    """The nearest times, before and after, at which the totalizer's count is beyond doubt; or its very ends."""
    margin = 4 * checker.context.longest_gap(point)
    while True:
        loaded = checker.series(point, "totalizer", first - margin, last + margin)
        earlier = loaded[loaded.at < first]
        later = loaded[loaded.at > last]
        before, after = settled(earlier), settled(later)
        from_start = (earlier.at < first - margin).sum() < NEIGHBORS
        to_end = (later.at > last + margin).sum() < NEIGHBORS
        if (len(before) or from_start) and (len(after) or to_end):
            start = [*before[-1:], *earlier.at[:1], first][0]
            end = [*after[:1], *later.at[-1:], last][0]
            return int(start), int(end)
        margin *= 4


def _totalizer(checker: Checker, point: str, first: Instant, last: Instant) -> Totalizer:
    first, last = settled_around(checker, point, first, last)
    counts = checker.series(point, "totalizer", first, last).between(first, last + 1)
    kept = records.load(checker.db, [checker.context.terms.id], "meter-swap") if len(counts) else []
    swaps = [Swap.of(record) for record in kept if record.point == point]
    return read_totalizer(checker.context, point, counts, swaps)


def intervals(checker: Checker, point: str, first: Instant, last: Instant) -> tuple[Steps, Steps]:
    """The interval volumes that can be believed, and those that are impossible."""
    steps = interval_steps(checker.context, point, checker.series(point, "volume", first, last))
    impossible = steps.faster_than(max_flows(checker.context, point, steps.start))
    return steps[~impossible], steps[impossible]


def meters(checker: Checker, point: str, first: Instant, last: Instant) -> Meters:
    dated = results.load(checker.db, [point], None, first - DAY - HOUR, last)
    return Meters(
        dated=[result for result in dated if result.parameter in WHOLE_DAYS],
        intervals=intervals(checker, point, first, last)[0],
        totalizer=_totalizer(checker, point, first, last),
        flow=checker.series(point, "flow", first, last),
    )


def volume_trials(checker: Checker, point: str, first: date, last: date, volumes: Volumes) -> list[VolumeTrial]:
    """One for each conflict over a day's total or mean, one for all of those, and one for all over timed readings."""
    context = checker.context
    start, end = context.calendar.span(first, last)
    conflicts = [each for each in checker.conflicts(point, None, start, end) if each.parameter in FLOW_INPUTS]
    dated = [each for each in conflicts if each.date_only and each.parameter in WHOLE_DAYS]
    trials = [VolumeTrial(name_of(each), if_it_stood(context, volumes, each)) for each in dated]
    if len(dated) > 1:
        trials.append(VolumeTrial("all", reduce(partial(if_it_stood, context), dated, volumes), is_joint=True))
    if any(each.in_series for each in conflicts):
        rivals: list[DayVolume] = daily_volumes(
            context, point, list(days(first, last)), meters(checker.trial(), point, start, end)
        )
        trials.append(VolumeTrial("readings", {volume.day: volume for volume in rivals}))
    return trials
