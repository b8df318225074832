"""Daily volumes, from every kind of meter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from pretreat.model.localtime import DAY, HOUR, MINUTE, ONE_DAY, instant
from pretreat.model.readings import Ints, Result, Series
from pretreat.rules.context import Context
from pretreat.rules.totalizer import Steps

Source = Literal["daily volume", "interval volumes", "daily flow", "totalizer", "flow"]
ZERO_HOLDS = 7 * DAY
# What may be given for a date, and the factor that makes it gallons.
WHOLE_DAYS: dict[str, tuple[Source, int]] = {"volume": ("daily volume", 1), "flow": ("daily flow", 24 * 60)}


@dataclass(frozen=True)
class DayVolume:
    day: date
    gallons: float
    # Milliseconds of the day that were measured.
    measured: int
    source: Source
    # The day starts or ends inside a long totalizer step, so its share of that step is a guess.
    spread: bool = False
    # A totalizer's reset or jump lost some of its flow.
    broken: bool = False


def daily_volumes(
    context: Context, point: str, days: list[date], dated: list[Result], volume: Series, totalizer: Steps, flow: Series
) -> list[DayVolume]:
    """Each day uses the input with the best coverage, and on a tie the first of these. Inputs are never added."""
    edges = np.array([*map(context.calendar.midnight, days), context.calendar.end_of(days[-1])])
    inputs = [
        _whole_days(context, dated, "volume"),
        _by_day(days, edges, _interval_steps(context, volume), "interval volumes"),
        _whole_days(context, dated, "flow"),
        _totalizer_days(context, point, days, edges, totalizer),
        _by_day(days, edges, _flow_steps(context, point, flow), "flow"),
    ]
    candidates = ([each[day] for each in inputs if day in each] for day in days)
    return [max(found, key=lambda candidate: candidate.measured) for found in candidates if found]


def if_it_stood(context: Context, volumes: Mapping[date, DayVolume], conflict: Result) -> Mapping[date, DayVolume]:
    """The daily volumes, with a conflicting total or mean rate for one day in place of the first."""
    rivals = _whole_days(context, [conflict], conflict.parameter)
    return {**volumes, **{day: v for day, v in rivals.items() if day in volumes and volumes[day].source == v.source}}


def _whole_days(context: Context, dated: list[Result], parameter: str) -> dict[date, DayVolume]:
    source, by = WHOLE_DAYS[parameter]
    values = {context.calendar.day(r.at): r.value for r in dated if r.parameter == parameter}
    return {
        day: DayVolume(day, round(max(value, 0) * by, 6), context.calendar.length(day, day), source)
        for day, value in values.items()
        if value is not None
    }


def _flow_steps(context: Context, point: str, flow: Series) -> Steps:
    """Each rate holds until the next reading. A gap that is too long is wholly unmeasured."""
    start = flow.at[:-1]
    length = np.diff(flow.at)
    rate = np.maximum(flow.value[:-1], 0)
    zero_holds = (rate == 0) & (context.each(point, start, lambda terms, _: terms.reports_on_change) > 0)
    measured = ((length <= context.max_gaps(point, start)) | zero_holds) & ~np.isnan(rate)
    length = np.where(zero_holds, np.minimum(length, ZERO_HOLDS), length)
    return Steps(start[measured], (start + length)[measured], (rate * (length / MINUTE))[measured])


def _interval_steps(context: Context, volume: Series) -> Steps:
    """Each amount ends at its time, and covers the shorter of the steps to its neighbors, or one local day at most."""
    at = volume.at
    steps = np.concatenate([[2 * DAY], np.diff(at), [2 * DAY]]).astype(np.int64)
    before, after = steps[:-1][: len(at)], steps[1:][: len(at)]
    length = np.minimum(before, after)
    for index in np.flatnonzero(length >= 23 * HOUR):  # a local day may be 23 or 25 hours
        local = context.calendar.local(int(at[index]))
        if after[index] >= instant(local + ONE_DAY) - at[index]:
            length[index] = before[index]
        length[index] = min(length[index], at[index] - instant(local - ONE_DAY))
    measured = ~np.isnan(volume.value)
    return Steps((at - length)[measured], at[measured], volume.value[measured])


def _by_day(days: list[date], edges: Ints, steps: Steps, source: Source) -> dict[date, DayVolume]:
    """Spreads each step evenly over its time, and cuts it at midnight."""
    inside = (steps.end > edges[0]) & (steps.start < edges[-1])
    if not inside.any():
        return {}
    start = steps.start[inside]
    end = steps.end[inside]
    gallons = steps.gallons[inside]
    first = np.maximum(np.searchsorted(edges, start, "right") - 1, 0)
    pieces = np.minimum(np.searchsorted(edges, end, "left"), len(days)) - first
    step = np.repeat(np.arange(len(start)), pieces)
    day = first[step] + np.arange(len(step)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    length = np.minimum(end[step], edges[day + 1]) - np.maximum(start[step], edges[day])
    totals = np.bincount(day, gallons[step] * (length / (end - start)[step]), len(days)).tolist()
    measured = np.bincount(day, length, len(days)).tolist()
    return {d: DayVolume(d, round(g, 6), int(m), source) for d, g, m in zip(days, totals, measured, strict=True) if m}


def _totalizer_days(context: Context, point: str, days: list[date], edges: Ints, steps: Steps) -> dict[date, DayVolume]:
    found = _by_day(days, edges, steps, "totalizer")
    long = steps.end - steps.start > context.max_gaps(point, steps.start)
    # How many long steps have begun, and not yet ended, at each midnight.
    inside = np.searchsorted(steps.start[long], edges, "left") > np.searchsorted(steps.end[long], edges, "right")
    for index in np.flatnonzero(inside[:-1] | inside[1:]):
        found[days[index]] = replace(found[days[index]], spread=True)
    for fault in (fault for fault in steps.faults if fault.loses_flow):
        for index in np.flatnonzero((edges[:-1] < fault.end) & (edges[1:] > fault.start)):
            day = days[index]
            found[day] = replace(found.get(day, DayVolume(day, 0.0, 0, "totalizer")), broken=True)
    return found
