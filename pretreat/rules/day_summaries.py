"""A day of a continuous series, so that means, SNC and charts need not read it again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pretreat.model.readings import ABOVE, BELOW, Series
from pretreat.rules.context import Context
from pretreat.rules.steps import holding_times


@dataclass(frozen=True)
class DaySummary:
    day: date
    readings: int
    low: float
    low_flags: int
    high: float
    high_flags: int
    # For a concentration: its time-weighted mean, and the milliseconds that this is of.
    mean: float | None = None
    mean_flags: int = 0
    measured: int = 0


def day_summaries(
    context: Context, point: str, parameter: str, series: Series, days: list[date]
) -> Iterator[DaySummary]:
    known = series[~np.isnan(series.value)]
    for day in days:
        if len(part := known.between(*context.calendar.span(day, day))):
            # A `<x` is not known to be the day's highest, nor a `>x` its lowest, while there is another reading.
            high = np.argmax(np.where(part.flags & BELOW, -np.inf, part.value))
            low = np.argmin(np.where(part.flags & ABOVE, np.inf, part.value))
            value = part.value
            flags = part.flags
            summary = DaySummary(
                day, len(part), float(value[low]), int(flags[low]), float(value[high]), int(flags[high])
            )
            is_averaged = context.packs.parameters[parameter].is_concentration
            yield _with_mean(context, point, series, summary) if is_averaged else summary


def _with_mean(context: Context, point: str, series: Series, summary: DaySummary) -> DaySummary:
    """Each reading holds until the next. If none is followed soon enough, they weigh alike and measure no time."""
    start, end = context.calendar.span(summary.day, summary.day)
    first, last = np.searchsorted(series.at, [start, end]).tolist()
    around = series[max(first - 1, 0) : last + 1]
    until = around.at + holding_times(context, point, around)
    weights = np.clip(until, start, end) - np.clip(around.at, start, end)
    measured = int(weights.sum())
    if not measured:
        weights = ((around.at >= start) & (around.at < end) & ~np.isnan(around.value)).astype(np.int64)
    counted = around[weights > 0]
    values = counted.value
    undetected = counted.flags & BELOW > 0
    flags = BELOW
    if not undetected.all():
        values = np.where(undetected, values * float(context.settings.rules.non_detect_share), values)
        flags = ABOVE if (counted.flags & ABOVE).any() else 0
    mean = float(f"{np.average(values, weights=weights[weights > 0]):.12g}")  # so binary rounding decides nothing
    return replace(summary, mean=mean, mean_flags=flags, measured=measured)
