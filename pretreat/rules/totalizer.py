"""Turns a totalizer's readings into measured steps, telling its faults apart from flow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.localtime import DAY, Instant
from pretreat.model.numbers import figure
from pretreat.model.readings import Ints, Series
from pretreat.model.records import Record
from pretreat.model.units import conversion
from pretreat.rules.context import Context
from pretreat.rules.plausibility import max_flows
from pretreat.rules.steps import Steps, count_sizes

JITTER_GALLONS = 10
SPIKE_READINGS = 3
# How far back a fall can show that an earlier rise was false.
LOOK_BACK_READINGS = 400
LOOK_BACK = 100 * DAY
_MEANING = {
    "spike": "stood high for a moment, at {before} gallons, and came back to {after}. The high readings were ignored.",
    "dropout": "dropped from {before} to {after} gallons and came back. The low readings were ignored.",
    "false rise": "rose to {before} gallons and fell back to {after}. The readings between were left out.",
    "false fall": "fell from {before} to {after} gallons and later came back. The readings between were left out.",
    "reset": "fell from {before} to {after} gallons, as when it is reset or replaced. That step is unmeasured.",
    "jump": "jumped from {before} to {after} gallons, faster than the point can flow. That step is unmeasured.",
}


@dataclass(frozen=True)
class Fault:
    kind: Literal["spike", "dropout", "false rise", "false fall", "reset", "jump"]
    start: Instant
    end: Instant
    before: float
    after: float

    @property
    def holds_the_bill(self) -> bool:
        """Only between readings that are close in time can a fault be told for certain."""
        return self.kind not in ("spike", "dropout")


class Swap(NamedTuple):
    """A meter was replaced: the old one's last count, and the new one's first."""

    at: Instant
    old: float
    new: float
    # How far the old meter may have been past the count that was written down.
    slack: float = JITTER_GALLONS

    @staticmethod
    def of(record: Record) -> "Swap":
        in_gallons = conversion(record.values.get("unit", "gal"), "gal")
        old, new = (in_gallons(record.values[count]) for count in ("old_count", "new_count"))
        return Swap(record.at, old, new, max(in_gallons(1), JITTER_GALLONS))


@dataclass(frozen=True)
class Totalizer:
    steps: Steps
    faults: tuple[Fault, ...]


class _Standing(NamedTuple):
    """A reading that stands, and the rise since the one before. An unmeasured rise is NaN."""

    at: Instant
    value: float
    rise: float
    # Its place in the series.
    place: int


def read_totalizer(context: Context, point: str, series: Series, swaps: Sequence[Swap] = ()) -> Totalizer:
    rises = np.diff(series.value)
    faults: list[Fault] = []
    offsets = _swapped_steps(series, swaps)
    if offsets or (rises < 0).any():
        reader = _FallReader(context, point, series, offsets)
        at, counts, rises, places = (np.array(column) for column in zip(*reader.read(), strict=True))
        series = Series(at, counts, series.flags[places])
        rises = rises[1:]
        faults = reader.faults
    sizes = count_sizes(context, point, series)
    steps = Steps(series.at[:-1], series.at[1:], np.round(rises, 6), np.minimum(sizes[:-1], sizes[1:]))
    jumps = steps.faster_than(max_flows(context, point, steps.start))
    for place in np.flatnonzero(jumps):
        faults.append(Fault("jump", int(steps.start[place]), int(steps.end[place]), *series.value[place : place + 2]))
    return Totalizer(steps[~np.isnan(rises) & ~jumps], tuple(faults))


def _swapped_steps(series: Series, swaps: Sequence[Swap]) -> dict[int, float]:
    """For the first reading of each new meter, what to add to its rise.

    A record may have only a date, so the step is the one within a day of it that the two counts explain best.
    """
    found = {}
    rises = np.diff(series.value)
    for swap in swaps:
        passed = rises + (swap.old - swap.new)
        near = (series.at[1:] >= swap.at - DAY) & (series.at[:-1] <= swap.at + DAY)
        # A logger reads 0 while no meter is connected.
        is_new = (series.value[1:] >= swap.new - JITTER_GALLONS) | (series.value[1:] == 0)
        fits = (series.value[:-1] <= swap.old + swap.slack) & is_new
        spans_it = (series.at[:-1] < swap.at) & (series.at[1:] >= swap.at + DAY)
        if len(places := np.flatnonzero(near & fits & ((rises < 0) | (passed < rises) | spans_it))):
            found[int(places[np.argmin(passed[places])]) + 1] = swap.old - swap.new
    return found


class _FallReader:
    """Goes through the readings in order, and finds the likeliest cause of each fall."""

    def __init__(self, context: Context, point: str, series: Series, offsets: dict[int, float]) -> None:
        wraps = context.each(
            point, series.at, lambda t, _: float(t.totalizer_wraps_at.to("gal")) if t.totalizer_wraps_at else 0
        )
        self._at: list[int] = series.at.tolist()
        self._counts: list[float] = series.value.tolist()
        self._max_gaps: list[float] = context.max_gaps(point, series.at).tolist()
        self._wraps: list[float] = wraps.tolist()
        self._offsets = offsets
        self._kept = [_Standing(self._at[0], self._counts[0], np.nan, 0)]
        # The first of the kept readings that are of the same run of the same register.
        self._run_starts = 0
        self.faults: list[Fault] = []

    def read(self) -> list[_Standing]:
        while (place := self._kept[-1].place + 1) < len(self._at):
            old = self._kept[-1].value
            new = self._counts[place]
            if place in self._offsets:
                self._start_run(place, max(new - old + self._offsets[place], 0))
            elif not new < old:  # a rise, or excluded time
                self._keep(place)
            elif round(old - new, 6) <= JITTER_GALLONS:
                self._kept.append(_Standing(self._at[place], old, 0.0, place))
            else:
                self._read_fall(place, old, new)
        return self._kept

    def _keep(self, place: int) -> None:
        self._kept.append(
            _Standing(self._at[place], self._counts[place], self._counts[place] - self._kept[-1].value, place)
        )

    def _start_run(self, place: int, rise: float) -> None:
        self._run_starts = len(self._kept)
        self._kept.append(_Standing(self._at[place], self._counts[place], rise, place))

    def _read_fall(self, place: int, old: float, new: float) -> None:
        now = self._at[place]
        then = self._kept[-1].at
        wrap = self._wraps[place]
        high = self._standing_above(place)
        back = self._comes_back(place, old)
        if high and self._is_a_spike(place, high):
            self.faults.append(Fault("spike", self._kept[-high].at, now, old, new))
            del self._kept[-high:]
            self._keep(place)
        elif wrap >= old >= 0.9 * wrap and new <= 0.1 * wrap:
            self._start_run(place, wrap - old + new)
        elif back and self._close_in_time(place - 1, back):
            self.faults.append(Fault("dropout", now, self._at[back], old, new))
            self._keep(back)
        elif inflated := self._inflated(place, old - new, high):
            self.faults.append(Fault("false rise", self._kept[-inflated - 1].at, now, old, new))
            del self._kept[-inflated:]
            self._keep(place)
        elif back and self._is_a_false_fall(back):
            self.faults.append(Fault("false fall", then, self._at[back], old, new))
            self._keep(back)
        else:
            self.faults.append(Fault("reset", then, now, old, new))
            self._start_run(place, np.nan)

    def _close_in_time(self, first: int, last: int) -> bool:
        return all(self._at[place + 1] - self._at[place] <= self._max_gaps[place] for place in range(first, last))

    def _looking_back(self, place: int) -> Iterator[int]:
        """Counts back through the recent measured steps of this run of the register."""
        for back in range(1, len(self._kept) - self._run_starts):
            before = self._kept[-back - 1]
            too_far = place - before.place > LOOK_BACK_READINGS or self._at[place] - before.at > LOOK_BACK
            if too_far or np.isnan(self._kept[-back].rise):
                return
            yield back

    def _standing_above(self, place: int) -> int:
        """How many recent readings stand above this one, if one before them does not. Otherwise 0."""
        new = self._counts[place]
        return next((back for back in self._looking_back(place) if self._kept[-back - 1].value <= new), 0)

    def _is_a_spike(self, place: int, high: int) -> bool:
        first = self._kept[-high]
        brief = high <= SPIKE_READINGS and self._at[place] - first.at <= self._max_gaps[place]
        return brief and self._close_in_time(self._kept[-high - 1].place, first.place)

    def _inflated(self, place: int, fall: float, high: int) -> int:
        """How many recent readings a false rise has inflated, if one step explains the fall. Otherwise 0.

        That step stands out from all the others by as much, or else is the one that passed the new count.
        """
        rises = sorted(((self._kept[-back].rise, back) for back in self._looking_back(place)), reverse=True)
        stands_out = len(rises) > 1 and rises[0][0] >= fall + 1.5 * rises[1][0]
        back = rises[0][1] if stands_out else high
        if not back or not self._kept[-back].rise >= 0.9 * fall:
            return 0
        # A count that was only starting out is of a register that is zeroed after each reading.
        before = self._kept[-back - 1].value
        is_running = before > fall / 1000 or self._runs_on_from(place, fall)
        return back if is_running and before <= self._counts[place] else 0

    def _runs_on_from(self, place: int, fall: float) -> bool:
        """Of a new meter that is read by hand: its count is well above zero, and the next is higher."""
        is_its_first_fall = not self.faults and not self._close_in_time(place - 1, place)
        return is_its_first_fall and fall / 1000 < self._counts[place] < min(self._counts[place + 1 :][:1], default=0)

    def _comes_back(self, first_low: int, old: float) -> int:
        """Where the count is back, if the low readings before that never climb. Otherwise 0."""
        for place in range(first_low + 1, len(self._counts)):
            if place in self._offsets:
                break
            if self._counts[place] >= old:
                return place
            if not self._counts[place] <= self._counts[place - 1]:
                break
        return 0

    def _is_a_false_fall(self, back: int) -> bool:
        """Had the register really started again, the flow since would be over ten times what it was before."""
        last = self._kept[-1]
        if len(self._kept) > 1 and last.rise >= 0:
            usual = last.rise / (last.at - self._kept[-2].at)
        else:
            usual = (self._counts[back] - last.value) / (self._at[back] - last.at)
        return (self._counts[back] - self._counts[back - 1]) / (self._at[back] - self._at[back - 1]) > 10 * usual


def settled(series: Series) -> Ints:
    """The times at which the count is beyond doubt, whatever was read before or after.

    Before such a reading the count has climbed past any jitter or dropout, and no fall comes soon enough after it
    to look back so far. A check can therefore start or stop at one.
    """
    if len(series) < 3:
        return series.at[:0]
    rises = np.diff(series.value)
    falls = np.insert(~(rises >= 0), 0, True)
    climbed = series.value - series.value[falls][np.cumsum(falls) - 1] > JITTER_GALLONS + 1
    places = np.arange(len(series))
    big_falls = np.append(np.flatnonzero(~(rises >= -JITTER_GALLONS)), len(series) - 1)
    last_sound = big_falls[np.searchsorted(big_falls, places)]
    long_after = (series.at[last_sound] - series.at > LOOK_BACK) & (last_sound > places + 1)
    times: Ints = series.at[climbed & ((last_sound - places > LOOK_BACK_READINGS) | long_after)]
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
            summary=f"{_when(context, fault)} the totalizer "
            + _MEANING[fault.kind].format(before=figure(fault.before, 12), after=figure(fault.after, 12)),
        )
        for fault in faults
        if context.terms.in_service(point, context.calendar.day(fault.start), context.calendar.day(fault.end))
    ]


def _when(context: Context, fault: Fault) -> str:
    in_words = context.calendar.in_words
    if fault.kind.startswith("false"):
        return f"Between {in_words(fault.start)} and {in_words(fault.end)}"
    return f"On {in_words(fault.end if fault.holds_the_bill else fault.start)}"
