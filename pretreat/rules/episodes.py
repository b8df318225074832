"""Continuous readings beyond an instantaneous limit, as one finding for each episode (Westfield 16.1.2, 16.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.limits import Bound, Side
from pretreat.model.localtime import MINUTE, duration_in_words
from pretreat.model.numbers import count
from pretreat.model.readings import ABOVE, BELOW, NO_NUMBER, Bools, Ints, Result, Series
from pretreat.rules.context import Context
from pretreat.rules.limits import compare_result
from pretreat.rules.runs import Run, runs_where
from pretreat.rules.verdict import limit_findings

SIDES: tuple[Side, ...] = ("max", "min")


def outcomes(series: Series, bound: Bound) -> tuple[Bools, Bools]:
    """Which readings break the limit, and which cannot tell: `verdict.outcome` for a whole series."""
    limit = float(bound.value)
    flags = series.flags
    excess = series.value - limit if bound.side == "max" else limit - series.value
    outward, inward = (flags & ABOVE > 0, flags & BELOW > 0)[:: 1 if bound.side == "max" else -1]
    broken = np.where(outward, excess >= 0, (excess > 0) & ~inward)
    doubtful = np.where(outward, excess < 0, (excess > 0) & inward)
    undetected = flags & (BELOW if bound.any_detection else NO_NUMBER) > 0
    return broken & ~undetected, np.where(undetected, bound.side == "min", doubtful)


def episodes(context: Context, point: str, parameter: str, series: Series) -> list[Finding]:
    found: list[Finding] = []
    limits = [
        each for each in context.terms.bounds(point, parameter, context.packs) if each[1].basis == "instantaneous"
    ]
    for side in SIDES:
        bounds = sorted((each for each in limits if each[1].side == side), key=lambda e: e[1].leniency, reverse=True)
        # For each reading, the strictest limit that it breaks, and the strictest that it leaves in doubt.
        broken, doubtful = np.full((2, len(series)), -1)
        for index, (days, bound) in enumerate(bounds):
            covered = context.during(series.at, days)
            (breaks, doubts) = outcomes(series, bound)
            broken[covered & breaks] = index
            doubtful[covered & doubts] = index
        doubtful[broken >= 0] = -1
        for which in (broken, doubtful):
            for episode in _merged(context, point, series, which >= 0):
                found.append(_finding(context, point, parameter, series, episode, which, [b for _, b in bounds]))
    return found


def _merged(context: Context, point: str, series: Series, beyond: Bools) -> Iterator[list[Run]]:
    """A value that hovers at its limit is one episode, not many."""
    episode: list[Run] = []
    for run in runs_where(series, beyond, context.max_gaps(point, series.at)) if beyond.any() else []:
        if episode and run.start - episode[-1].end >= context.settings.rules.episode_gap_minutes * MINUTE:
            yield episode
            episode = []
        episode.append(run)
    if episode:
        yield episode


def _finding(
    context: Context, point: str, parameter: str, series: Series, runs: list[Run], which: Ints, bounds: list[Bound]
) -> Finding:
    calendar = context.calendar
    first = runs[0]
    last = runs[-1]
    beyond = first.first + np.flatnonzero(which[first.first : last.last + 1] >= 0)
    worst = beyond[np.argmax(series.value[beyond] * (1 if bounds[0].side == "max" else -1))]
    reading = Result.of_row(
        point, parameter, int(series.at[worst]), float(series.value[worst]), int(series.flags[worst]), 0, 0
    )
    comparison = compare_result(context, "", reading, bounds[which[worst]])
    lasted = f"of {duration_in_words(last.end - first.start)} " if last.end > first.start and not last.ongoing else ""
    state = ["It was still so at the last reading."] if last.ongoing else []
    timing = ["Its messages had no timestamp, so their times of arrival were used."] if reading.timed_on_arrival else []
    comparison = replace(
        comparison,
        start=first.start,
        end=last.end,
        occasion=f"at its worst in an episode {lasted}that began on {calendar.in_words(first.start)}",
        remarks=(*state, *timing, *(remark.replace("sample type", "type") for remark in comparison.remarks)),
        working=(
            f"{count(len(beyond), 'reading')} beyond the limit, in {count(len(runs), 'run')}, "
            f"from {calendar.in_words(first.start)} to {calendar.in_words(last.last_at)}.",
            f"The worst was on {calendar.in_words(reading.at)}.",
        ),
        results=(),
    )
    [finding] = limit_findings(point, context.packs.parameters[parameter], [comparison])
    return replace(finding, key=f"{bounds[0].side} {finding.severity}@{first.start}", ongoing=last.ongoing)


@dataclass(frozen=True)
class Extremes:
    """A day of a continuous series, so that SNC and charts need not read it again."""

    day: date
    readings: int
    low: float
    low_flags: int
    high: float
    high_flags: int


def daily_extremes(context: Context, series: Series, days: list[date]) -> Iterator[Extremes]:
    series = series[~np.isnan(series.value)]
    for day in days:
        if len(part := series.between(*context.calendar.span(day, day))):
            # A `<x` is not known to be the day's highest, nor a `>x` its lowest, while there is another reading.
            high = np.argmax(np.where(part.flags & BELOW, -np.inf, part.value))
            low = np.argmin(np.where(part.flags & ABOVE, np.inf, part.value))
            value = part.value
            flags = part.flags
            yield Extremes(day, len(part), float(value[low]), int(flags[low]), float(value[high]), int(flags[high]))
