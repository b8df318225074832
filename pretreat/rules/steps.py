"""What every kind of flow meter comes to: spans of time, each with its gallons."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from pretreat.model.accounts import Point
from pretreat.model.localtime import DAY, HOUR, MINUTE, ONE_DAY, instant
from pretreat.model.readings import Bools, Floats, Ints, Series
from pretreat.rules.context import Context
from pretreat.rules.plausibility import permitted_average

ZERO_HOLDS = 7 * DAY
# What one count of a register may be, in gallons: powers of ten of a gallon, a cubic foot and a liter.
_COUNTS = sorted(unit * 10**power for unit in (1, 1728 / 231, 1 / 3.785411784) for power in range(7))
_COARSEST = 1000


@dataclass(frozen=True)
class Steps:
    """In order, and apart. A register shows only whole counts, so a run of steps may be out by one `count`."""

    start: Ints
    end: Ints
    gallons: Floats
    count: Floats

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: slice | Bools | Ints) -> "Steps":
        return Steps(self.start[which], self.end[which], self.gallons[which], self.count[which])

    @property
    def minutes(self) -> Floats:
        return (self.end - self.start) / MINUTE

    @property
    def rates(self) -> Floats:
        return np.round(self.gallons / self.minutes, 6)

    def time_within(self, start: int, end: int) -> int:
        """How much of that span they measured."""
        return int(np.clip(np.minimum(self.end, end) - np.maximum(self.start, start), 0, None).sum())

    def faster_than(self, gpm: Floats) -> Bools:
        """Which steps are, even allowing for one count."""
        return np.round(self.gallons - self.count - gpm * self.minutes, 3) > 0


def count_sizes(context: Context, point: str, readings: Series) -> Floats:
    """The coarsest count that each reading is a whole number of: 1,000 gallons or an hour's permitted flow at most."""

    def coarsest(terms: Point, day: date) -> float:
        average = permitted_average(context, terms, day)
        return max(_COARSEST, 60 * float(average.to("gpm")) if average else 0)

    most = context.each(point, readings.at, coarsest)
    sizes = np.zeros(len(readings))
    for size in (size for size in _COUNTS if size <= most.max(initial=0)):
        counts = readings.value / size
        sizes[(np.abs(counts - np.rint(counts)) < 1e-6) & (size <= most)] = size
    return sizes


def holding_times(context: Context, point: str, series: Series) -> Ints:
    """How long each reading holds: until the next one, or not at all if that is too far off."""
    length = np.diff(series.at, append=series.at[-1:])
    on_change = context.each(point, series.at, lambda terms, _: terms.reports_on_change) > 0
    gaps = np.where((series.value <= 0) & on_change, np.inf, context.max_gaps(point, series.at))
    longest = max(ZERO_HOLDS, context.longest_gap(point))
    return np.where(series.followed(gaps) & ~np.isnan(series.value), np.minimum(length, longest), 0)


def flow_steps(context: Context, point: str, flow: Series) -> Steps:
    """Each rate holds until the next reading. Backflow counts as zero."""
    length = holding_times(context, point, flow)
    gallons = np.maximum(flow.value, 0) * (length / MINUTE)
    return Steps(flow.at, flow.at + length, gallons, np.zeros(len(flow)))[length > 0]


def interval_steps(context: Context, point: str, volume: Series) -> Steps:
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
    sizes = np.pad(count_sizes(context, point, volume), 1, constant_values=np.inf)
    count = np.minimum(sizes[1:-1], np.minimum(sizes[:-2], sizes[2:]))
    return Steps(at - length, at, volume.value, count)[~np.isnan(volume.value)]


def from_count_to_count(steps: Steps) -> Steps:
    """A coarse register stands still and then shows one count, which took all of that time to pass."""
    if not len(steps):
        return steps
    opens = np.insert((steps.gallons[:-1] > 0) | (steps.start[1:] != steps.end[:-1]), 0, True)
    stretch = np.cumsum(opens) - 1
    ticks = (steps.count > 0) & np.isclose(steps.gallons, steps.count)
    start = np.where(ticks, steps.start[opens][stretch], steps.start)
    return Steps(start, steps.end, steps.gallons, steps.count)[ticks | ~np.isin(stretch, stretch[ticks])]


def runs_above(steps: Steps, gpm: Floats) -> Iterator[Ints]:
    """The places of each unbroken run of steps that is above a rate, by more than one count in all."""
    excess = np.round(steps.gallons - gpm * steps.minutes, 3)
    above = np.flatnonzero(excess > 0)
    breaks = np.flatnonzero(steps.start[above[1:]] != steps.end[above[:-1]]) + 1
    for run in np.split(above, breaks) if len(above) else []:
        if excess[run].sum() > steps.count[run].min():
            yield run
