"""Times when nothing was discharged, in which a probe breaks no limit and no sample is owed."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from pretreat.model.localtime import Instant, days
from pretreat.model.readings import Series
from pretreat.model.terms import Days
from pretreat.model.volumes import Volumes
from pretreat.rules.context import Context
from pretreat.rules.daily_volumes import WHOLE_DAYS, Meters, whole_days
from pretreat.rules.steps import Steps, flow_steps

# What a probe goes on reading in standing water.
PROBES = ("ph", "temperature")
_COARSE_GALLONS = 100


def stood_dry(context: Context, point: str, meters: Meters, start: Instant, end: Instant, ongoing: bool) -> bool:
    """Whether one of the point's meters measured no flow throughout, and none measured any.

    While an episode is `ongoing`, the meter's last word holds, since its next reading may not have come yet.
    """
    end = max(end, start + 1)
    gap = context.longest_gap(point)
    flow = meters.flow
    if (flow.between(start, end + 1 if ongoing else end).value > 0).any():
        return False
    holds_on = ongoing or context.terms.point(point, context.calendar.day(start)).reports_on_change
    if holds_on and len(flow) and flow.at[-1] < end:
        flow = Series(np.append(flow.at, end), np.append(flow.value, 0), np.append(flow.flags, 0))
    inputs = [flow_steps(context, point, flow), meters.intervals, meters.totalizer.steps]
    if any(_shows_flow(steps, start, end, gap) for steps in inputs):
        return False
    span = context.calendar.day(start), context.calendar.day(end - 1)
    totals = [volume for name in WHOLE_DAYS for volume in whole_days(context, meters.dated, name).values()]
    if any(
        total.gallons and _is_within(*context.calendar.span(total.day, total.day), start, end, gap) for total in totals
    ):
        return False
    dry_days = {total.day for total in totals if not total.gallons}
    return dry_days >= set(days(*span)) or any(_still(steps, start, end, gap, ongoing) for steps in inputs)


def _touching(steps: Steps, start: Instant, end: Instant) -> Steps:
    return steps[(steps.end > start) & (steps.start < end)]


def _is_within(first: Instant, last: Instant, start: Instant, end: Instant, gap: int) -> bool:
    return start - gap <= first and last <= end + gap


def _shows_flow(steps: Steps, start: Instant, end: Instant, gap: int) -> bool:
    """A long step does not say when its gallons passed, unless all of it is within the episode."""
    touching = _touching(steps, start, end)
    flowing = touching[touching.gallons > 0]
    spans = zip(flowing.start.tolist(), flowing.end.tolist(), strict=True)
    return any(last - first <= gap or _is_within(first, last, start, end, gap) for first, last in spans)


def _still(steps: Steps, start: Instant, end: Instant, gap: int, ongoing: bool) -> bool:
    """A coarse register also stands still between two counts, so it must have done so for longer."""
    if ongoing and len(steps) and 0 < end - steps.end[-1] <= gap:
        end = int(steps.end[-1])
        start = min(start, end - 1)
    touching = _touching(steps, start, end)
    margin = gap if touching.count.max(initial=0) >= _COARSE_GALLONS else 0
    return (
        touching.time_within(start, end) == end - start
        and not _touching(steps, start - margin, end + margin).gallons.any()
    )


def no_discharge(context: Context, period: Days, volumes: Volumes, declared: Sequence[Days]) -> bool:
    """Whether the period was measured, reported or recorded as having none, and no meter shows flow in it."""
    period_days: Collection[date] = list(days(*period))
    if any(volumes[day].gallons > 0 for day in period_days if day in volumes):
        return False
    known = 0
    for day in period_days:
        if any(first <= day <= last for first, last in declared):
            known += context.calendar.length(day, day)
        elif day in volumes:
            known += volumes[day].measured
    is_metered = any(day in volumes for day in period_days)
    return known >= (context.settings.rules.coverage if is_metered else 1) * context.calendar.length(*period)
