"""Continuous readings beyond an instantaneous limit, as one finding for each episode (Westfield 16.1.2, 16.2)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.limits import Bound, Side
from pretreat.model.localtime import MINUTE, Instant, duration_in_words
from pretreat.model.numbers import count
from pretreat.model.readings import ABOVE, BELOW, NO_NUMBER, Bools, Floats, Ints, Result, Series
from pretreat.model.terms import Days
from pretreat.rules.comparing import compare_sample
from pretreat.rules.context import Context
from pretreat.rules.runs import Run, runs_where
from pretreat.rules.steps import Steps, runs_above
from pretreat.rules.verdict import Comparison, limit_findings

SIDES: tuple[Side, ...] = ("max", "min")
# Whether nothing was discharged from a start to an end, in an episode that may be ongoing.
StoodDry = Callable[[Instant, Instant, bool], bool]


def outcomes(series: Series, bound: Bound) -> tuple[Bools, Bools]:
    """Which readings break the limit, and which cannot tell: `verdict.outcome` for a whole series."""
    limit = float(bound.value)
    flags = series.flags
    excess = series.value - limit if bound.side == "max" else limit - series.value
    outward, inward = (flags & ABOVE > 0, flags & BELOW > 0)[:: 1 if bound.side == "max" else -1]
    broken = np.where(outward, excess >= 0, (excess > 0) & ~inward)
    doubtful = np.where(outward, excess < 0, (excess > 0) & inward)
    undetected = flags & (BELOW if bound.any_detection else NO_NUMBER) > 0
    broken &= ~undetected
    doubtful = np.where(undetected, bound.side == "min", doubtful)
    if bound.quantified_from and bound.side == "max":
        level = float(bound.quantified_from)
        under = (series.value < level) | (inward & (series.value == level))
        return broken & ~under, np.where(under, outward, doubtful)
    return broken, doubtful


def instantaneous_limits(context: Context, point: str, parameter: str, side: Side) -> list[tuple[Days, Bound]]:
    """The most lenient first."""
    every = context.terms.bounds(point, parameter, context.packs)
    found = [(days, bound) for days, bound in every if (bound.basis, bound.side) == ("instantaneous", side)]
    return sorted(found, key=lambda each: each[1].leniency, reverse=True)


def episodes(
    context: Context, point: str, parameter: str, series: Series, stood_dry: StoodDry | None = None
) -> list[Finding]:
    return _Episodes(context, point, parameter, series, context.max_gaps(point, series.at), stood_dry).findings()


def step_episodes(context: Context, point: str, steps: Steps, noun: str) -> list[Finding]:
    """Of the rates that a register's steps give. A rate that one count could explain is taken to be at its limit."""
    highest, lowest = np.full(len(steps), np.inf), np.full(len(steps), -np.inf)
    for side, limits in (("max", highest), ("min", lowest)):
        for days, bound in instantaneous_limits(context, point, "flow", side):  # type: ignore[arg-type]
            limits[context.during(steps.start, days)] = float(bound.value)
    if np.isinf(highest).all() and np.isinf(lowest).all():
        return []
    rates = np.minimum(steps.rates, highest)
    rates = np.where((steps.gallons + steps.count) / steps.minutes >= lowest, np.maximum(rates, lowest), rates)
    for run in runs_above(steps, highest):
        rates[run] = steps.rates[run]
    # Each stretch of steps closes with its last rate again, and then with unmeasured time unless it is the latest.
    closing = np.append(steps.start[1:] != steps.end[:-1], True)
    ends = steps.end[closing]
    at = np.concatenate([steps.start, ends, ends[:-1] + 1])
    values = np.concatenate([rates, rates[closing], np.full(len(ends) - 1, np.nan)])
    order = np.argsort(at, kind="stable")
    series = Series(at[order], values[order], np.zeros(len(at), np.int64))
    return _Episodes(context, point, "flow", series, np.full(len(at), np.inf), source=noun).findings()


@dataclass
class _Episodes:
    context: Context
    point: str
    parameter: str
    series: Series
    max_gaps: Floats
    stood_dry: StoodDry | None = None
    # What gave the rates, if they were not read as such.
    source: str = ""
    # For each limit on how long an excursion lasts: which readings prove it broken, and which leave it in doubt.
    _lasting: dict[Bound, tuple[Bools, Bools]] = field(default_factory=dict)

    def findings(self) -> list[Finding]:
        found: list[Finding] = []
        for side in SIDES:
            limits = instantaneous_limits(self.context, self.point, self.parameter, side)
            # For each reading, the strictest limit that it breaks, and the strictest that it leaves in doubt.
            broken, doubtful = np.full((2, len(self.series)), -1)
            for index, (days, bound) in enumerate(limits):
                covered = self.context.during(self.series.at, days)
                breaks, doubts = self._long_enough(bound) if bound.must_last else outcomes(self.series, bound)
                broken[covered & breaks] = index
                doubtful[covered & doubts] = index
            doubtful[broken >= 0] = -1
            for name, which in (("violation", broken), ("undetermined", doubtful)):
                for runs in self._merged(which >= 0):
                    finding = self._finding(side, runs, which)
                    found.append(replace(finding, key=f"{side} {name}@{runs[0].start}", ongoing=runs[-1].ongoing))
        return found

    def _long_enough(self, bound: Bound) -> tuple[Bools, Bools]:
        """As for a slug: a run is proven from its first reading to its last, and possible until the next one back."""
        if bound not in self._lasting:
            beyond, unclear = outcomes(self.series, bound)
            proven, possible = np.zeros((2, len(beyond)), bool)
            followed = self.series.followed(self.max_gaps)
            for run in runs_where(self.series, beyond | unclear, self.max_gaps):
                # Readings that stop say nothing of when it ended, unless they are still coming.
                is_watched = followed[run.last] or (run.ongoing and run.last > 0 and followed[run.last - 1])
                possible[run.first : run.last + 1] = run.end - run.start >= bound.must_last or not is_watched
            for run in runs_where(self.series, beyond, self.max_gaps):
                certain = (run.end if self.source else run.last_at) - run.start
                proven[run.first : run.last + 1] = certain >= bound.must_last
            self._lasting[bound] = proven, possible & ~proven
        return self._lasting[bound]

    def _judged(self, place: int, reading: Result, bound: Bound) -> Comparison:
        comparison = compare_sample(self.context, "", reading, bound)
        if not bound.must_last:
            return comparison
        proven, possible = self._long_enough(bound)
        if proven[place]:
            return replace(comparison, outcome="broken")
        return replace(comparison, outcome="undetermined" if possible[place] else "complies")

    def _merged(self, beyond: Bools) -> Iterator[list[Run]]:
        """A value that hovers at its limit is one episode, not many."""
        episode: list[Run] = []
        for run in runs_where(self.series, beyond, self.max_gaps):
            if episode and run.start - episode[-1].end >= self.context.settings.rules.episode_gap_minutes * MINUTE:
                yield episode
                episode = []
            episode.append(run)
        if episode:
            yield episode

    def _finding(self, side: Side, runs: list[Run], which: Ints) -> Finding:
        context = self.context
        in_words = context.calendar.in_words
        series = self.series
        first, last = runs[0], runs[-1]
        beyond = first.first + np.flatnonzero(which[first.first : last.last + 1] >= 0)
        worst = beyond[np.argmax(series.value[beyond] * (1 if side == "max" else -1))]
        reading = Result.of_row(
            self.point,
            self.parameter,
            int(series.at[worst]),
            float(series.value[worst]),
            int(series.flags[worst]),
            0,
            0,
        )
        dry = self.stood_dry is not None and all(self.stood_dry(run.start, run.end, run.ongoing) for run in runs)
        lasted = (
            f"of {duration_in_words(last.end - first.start)} " if last.end > first.start and not last.ongoing else ""
        )
        remarks = ["It was still so at the last reading."] if last.ongoing else []
        if dry:
            remarks.append("The point's meter measured no flow throughout, so nothing was discharged.")
        timing = (
            ["Its messages had no timestamp, so their times of arrival were used."] if reading.timed_on_arrival else []
        )
        if self.source:
            extent = f"The rates are from the {self.source}, allowing for one count"
        else:
            extent = f"{count(len(beyond), 'reading')} beyond the limit, in {count(len(runs), 'run')}"
        bounds = context.bounds_on(self.point, self.parameter, context.calendar.day(reading.at), "instantaneous")
        comparisons = [
            replace(
                comparison,
                start=first.start,
                end=last.end,
                occasion=f"at its worst in an episode {lasted}that began on {in_words(first.start)}",
                remarks=tuple(remarks),
                assumptions=(*timing, *(each.replace("sample type", "type") for each in comparison.assumptions)),
                working=(
                    f"{extent}, from {in_words(first.start)} to {in_words(last.last_at)}.",
                    f"The worst was on {in_words(reading.at)}.",
                ),
                results=(),
                advisory=dry,
            )
            for comparison in (self._judged(worst, reading, bound) for bound in bounds if bound.side == side)
        ]
        [finding] = limit_findings(self.point, context.packs.parameters[self.parameter], comparisons)
        return finding
