"""Turns a totalizer's readings into measured steps, telling its faults apart from flow."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from pretreat.model.accounts import Point
from pretreat.model.findings import Finding
from pretreat.model.localtime import MINUTE, Instant
from pretreat.model.numbers import figure
from pretreat.model.readings import Floats, Ints, Series
from pretreat.rules.context import Context

JITTER_GALLONS = 10
SPIKE_READINGS = 3
TIMES_AVERAGE_FLOW = 1000

_MEANING = {
    "spike": "stood high for a moment, at {before} gallons, and came back to {after}. The high readings were ignored.",
    "dropout": "dropped from {before} to {after} gallons and came back. The low readings were ignored.",
    "reset": "fell from {before} to {after} gallons, as when it is reset or replaced. That step is unmeasured.",
    "jump": "leapt from {before} to {after} gallons, faster than the point can flow. That step is unmeasured.",
}


@dataclass(frozen=True)
class Fault:
    kind: Literal["spike", "dropout", "reset", "jump"]
    start: Instant
    end: Instant
    before: float
    after: float

    @property
    def loses_flow(self) -> bool:
        return self.kind in ("reset", "jump")


@dataclass(frozen=True)
class Steps:
    """Spans of time, in order and apart, each with its gallons."""

    start: Ints
    end: Ints
    gallons: Floats
    faults: tuple[Fault, ...] = ()
    last_reading: Instant = 0


def totalizer_steps(context: Context, point: str, series: Series) -> Steps:
    def max_flow(terms: Point, day: date) -> float:
        average = terms.average_flow or context.terms.on(day).permitted_average_flow
        if terms.max_flow:
            return float(terms.max_flow.to("gpm"))
        return float(average.to("gpm") * TIMES_AVERAGE_FLOW) if average else np.inf

    at = series.at
    counts = series.value
    rises = np.diff(counts)
    faults: list[Fault] = []
    if (rises < 0).any():
        wraps = context.each(
            point, at, lambda t, _: float(t.totalizer_wraps_at.to("gal")) if t.totalizer_wraps_at else 0
        )
        kept, faults = _read_falls(at.tolist(), counts.tolist(), context.max_gaps(point, at).tolist(), wraps.tolist())
        at, counts, rises = (np.array(column) for column in zip(*kept, strict=True))
        rises = rises[1:]
    start = at[:-1]
    end = at[1:]
    rises = np.round(rises, 6)
    jumps = np.round(rises - context.each(point, start, max_flow) * ((end - start) / MINUTE), 3) > 0
    faults += [Fault("jump", int(start[i]), int(end[i]), counts[i], counts[i + 1]) for i in np.flatnonzero(jumps)]
    measured = ~np.isnan(rises) & ~jumps
    return Steps(start[measured], end[measured], rises[measured], tuple(faults), int(at[-1]) if len(at) else 0)


def _read_falls(
    at: list[int], counts: list[float], max_gaps: list[float], wraps: list[float]
) -> tuple[list[tuple[int, float, float]], list[Fault]]:
    """The readings that stand, as (time, count, rise since the one before). An unmeasured rise is NaN."""
    kept = [(at[0], counts[0], np.nan)]
    faults = []
    index = 1
    while index < len(at):
        now = at[index]
        new = counts[index]
        then, old, _ = kept[-1]
        if not new < old:  # a rise, or excluded time
            kept.append((now, new, new - old))
        elif round(old - new, 6) <= JITTER_GALLONS:
            kept.append((now, old, 0.0))
        elif high := _spike(kept, new, now - max_gaps[index]):
            faults.append(Fault("spike", kept[-high][0], now, old, new))
            del kept[-high:]
            kept.append((now, new, new - kept[-1][1]))
        elif wraps[index] >= old >= 0.9 * wraps[index] and new <= 0.1 * wraps[index]:
            kept.append((now, new, wraps[index] - old + new))
        elif back := _dropout(counts, index, old):
            faults.append(Fault("dropout", now, at[back], old, new))
            index = back
            continue
        else:
            faults.append(Fault("reset", then, now, old, new))
            kept.append((now, new, np.nan))
        index += 1
    return kept, faults


def _spike(kept: list[tuple[int, float, float]], new: float, since: float) -> int:
    """How many recent readings stand above the new one, if they are few enough to be a spike."""
    for high in range(1, min(SPIKE_READINGS, len(kept) - 1) + 1):
        if kept[-high][0] < since or not kept[-high][1] > new:
            break
        if kept[-high - 1][1] <= new:
            return high
    return 0


def _dropout(counts: list[float], first_low: int, old: float) -> int:
    """Where the count is back, if the low readings before that never climb."""
    for index in range(first_low + 1, len(counts)):
        if counts[index] >= old:
            return index
        if not counts[index] <= counts[index - 1]:
            break
    return 0


def settled(series: Series, max_gap: int) -> Ints:
    """The times at which the count is beyond doubt, whatever was read before or after.

    Before such a reading the count has climbed past any jitter or dropout, and after it there is no fall for longer
    than a spike can last. A check can therefore start or stop at one.
    """
    if len(series) < 3:
        return series.at[:0]
    falls = np.insert(~(np.diff(series.value) >= 0), 0, True)
    stretch = np.cumsum(falls) - 1
    firsts = np.flatnonzero(falls)
    lasts = np.append(firsts[1:], len(series)) - 1
    climbed = series.value - series.value[firsts][stretch] > JITTER_GALLONS + 1
    times: Ints = series.at[climbed & (series.at[lasts][stretch] - series.at > max_gap)]
    return times


def fault_findings(context: Context, point: str, faults: list[Fault]) -> list[Finding]:
    return [
        Finding(
            key=f"{fault.kind}/{fault.start}",
            kind="data",
            severity="warning",
            point=point,
            parameter="totalizer",
            start=fault.start,
            end=fault.end,
            value=float(fault.after),
            unit="gal",
            citation=context.cite("meter"),
            summary=f"On {context.calendar.in_words(fault.end if fault.loses_flow else fault.start)} the totalizer "
            + _MEANING[fault.kind].format(before=figure(fault.before, 12), after=figure(fault.after, 12)),
        )
        for fault in faults
        if context.terms.in_service(point, context.calendar.day(fault.start), context.calendar.day(fault.end))
    ]
