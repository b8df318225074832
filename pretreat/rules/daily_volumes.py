"""Daily volumes, from every kind of meter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pretreat.model.localtime import MINUTE
from pretreat.model.readings import Ints, Result, Series
from pretreat.model.volumes import DayVolume, Source, Volumes
from pretreat.rules.context import Context
from pretreat.rules.plausibility import is_impossible
from pretreat.rules.steps import Steps, flow_steps
from pretreat.rules.totalizer import Totalizer

# What may be given for a date, and the factor that makes it gallons.
WHOLE_DAYS: dict[str, tuple[Source, int]] = {"volume": ("daily volume", 1), "flow": ("daily flow", 24 * 60)}


@dataclass(frozen=True)
class Meters:
    """All that measured one point's flow over some time. Only `dated` still has impossible readings in it."""

    dated: Sequence[Result]
    intervals: Steps
    totalizer: Totalizer
    flow: Series


def daily_volumes(context: Context, point: str, days: list[date], meters: Meters) -> list[DayVolume]:
    """Each day uses the input with the best coverage, and on a tie the first of these. Inputs are never added."""
    edges = np.array([*map(context.calendar.midnight, days), context.calendar.end_of(days[-1])])
    inputs = [
        whole_days(context, meters.dated, "volume"),
        _by_day(days, edges, meters.intervals, "interval volumes"),
        whole_days(context, meters.dated, "flow"),
        _totalizer_days(context, point, days, edges, meters.totalizer),
        _by_day(days, edges, flow_steps(context, point, meters.flow), "flow"),
    ]
    candidates = ([each[day] for each in inputs if day in each] for day in days)
    return [_best(found) for found in candidates if found]


def _best(candidates: list[DayVolume]) -> DayVolume:
    best = max(candidates, key=lambda candidate: candidate.measured)
    if len(candidates) == 1:
        return best
    return replace(
        best,
        count=max(each.count for each in candidates),
        peak_gpm=max(each.peak_gpm for each in candidates),
        inputs={each.source: (each.gallons, each.measured) for each in candidates if each.measured},
    )


def if_it_stood(context: Context, volumes: Volumes, conflict: Result) -> Volumes:
    """The daily volumes, with a conflicting total or mean rate for one day in place of the first."""
    return {**volumes, **whole_days(context, [conflict], conflict.parameter)}


def whole_days(context: Context, dated: Sequence[Result], parameter: str) -> dict[date, DayVolume]:
    source, factor = WHOLE_DAYS[parameter]
    found = {}
    for result in dated:
        if result.parameter == parameter and result.value is not None and not is_impossible(context, result):
            day = context.calendar.day(result.at)
            length = context.calendar.length(day, day)
            gallons = round(max(result.value, 0) * factor, 6)
            rate = round(gallons / max(length / MINUTE, 24 * 60), 6)
            found[day] = DayVolume(day, gallons, length, source, peak_gpm=rate)
    return found


def _by_day(days: list[date], edges: Ints, steps: Steps, source: Source) -> dict[date, DayVolume]:
    """Spreads each step evenly over its time, and cuts it at midnight."""
    steps = steps[(steps.end > edges[0]) & (steps.start < edges[-1])]
    if not len(steps):
        return {}
    start, end = steps.start, steps.end
    first = np.maximum(np.searchsorted(edges, start, "right") - 1, 0)
    pieces = np.minimum(np.searchsorted(edges, end, "left"), len(days)) - first
    step = np.repeat(np.arange(len(start)), pieces)
    day = first[step] + np.arange(len(step)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    length = np.minimum(end[step], edges[day + 1]) - np.maximum(start[step], edges[day])
    opens = np.flatnonzero(np.diff(day, prepend=-1))
    columns = (
        day[opens],
        np.add.reduceat(steps.gallons[step] * (length / (end - start)[step]), opens),
        np.add.reduceat(length, opens),
        np.minimum.reduceat(steps.count[step], opens),
        np.maximum.reduceat(((steps.gallons - steps.count) / steps.minutes)[step], opens),
    )
    return {
        days[place]: DayVolume(
            days[place],
            round(gallons, 6),
            measured,
            source,
            count=count,
            peak_gpm=round(max(peak, (gallons - count) / (measured / MINUTE), 0), 6),
        )
        for place, gallons, measured, count, peak in zip(*(column.tolist() for column in columns), strict=True)
    }


def _totalizer_days(
    context: Context, point: str, days: list[date], edges: Ints, totalizer: Totalizer
) -> dict[date, DayVolume]:
    steps = totalizer.steps
    found = _by_day(days, edges, steps, "totalizer")
    long = steps.end - steps.start > context.max_gaps(point, steps.start)
    # How many long steps have begun, and not yet ended, at each midnight.
    inside = np.searchsorted(steps.start[long], edges, "left") > np.searchsorted(steps.end[long], edges, "right")
    for index in np.flatnonzero(inside[:-1] | inside[1:]):
        found[days[index]] = replace(found[days[index]], spread=True)
    for fault in (fault for fault in totalizer.faults if fault.holds_the_bill):
        for index in np.flatnonzero((edges[:-1] < fault.end) & (edges[1:] > fault.start)):
            day = days[index]
            found[day] = replace(found.get(day, DayVolume(day, 0.0, 0, "totalizer")), broken=True)
    return found
