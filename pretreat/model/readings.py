"""Readings: results one by one, and continuous series in arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from itertools import repeat
from typing import Any, Literal, NamedTuple, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from pretreat.model.localtime import Instant
from pretreat.model.numbers import exact, figure, mean

T = TypeVar("T")
SampleType = Literal["grab", "composite", "continuous"]
Qualifier = Literal["<", ">"] | None
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# The flags of a continuous reading.
BELOW = 1
ABOVE = 2
NO_NUMBER = 4
TYPE_ASSUMED = 8
TIMED_ON_ARRIVAL = 16
# From a device that reports on change: the reading before held until this one, or its session ended between them.
UNBROKEN = 32
AFTER_A_BREAK = 64
VALUE_FLAGS = BELOW | ABOVE | NO_NUMBER

ROW = np.dtype([("series", "i4"), ("at", "i8"), ("value", "f8"), ("flags", "i2"), ("origin", "i4"), ("line", "i4")])
Rows = NDArray[np.void]


def flags_of(value: float | None, qualifier: Qualifier) -> int:
    return {"<": BELOW, ">": ABOVE, None: 0}[qualifier] | (NO_NUMBER if value is None else 0)


def qualifier_of(flags: int) -> Qualifier:
    if flags & BELOW:
        return "<"
    return ">" if flags & ABOVE else None


class Amount(NamedTuple):
    """A value, or with a qualifier a bound on one. A non-detect with no number has the value None."""

    value: Fraction | None
    qualifier: Qualifier = None

    def counted(self, non_detect_share: Fraction) -> Fraction:
        """What it adds to a mean that has detections in it, or to a surcharge."""
        value = self.value or Fraction()
        return value * non_detect_share if self.qualifier == "<" else value

    def times(self, factor: Fraction) -> "Amount":
        if not factor:
            return Amount(Fraction())
        return self if self.value is None else Amount(self.value * factor, self.qualifier)


def mean_of(amounts: Sequence[Amount], non_detect_share: Fraction) -> Amount:
    """Non-detects alone give an upper bound, and any `>x` makes the mean a lower bound."""
    if len(amounts) == 1:
        return amounts[0]
    qualifiers = {amount.qualifier for amount in amounts}
    if qualifiers == {"<"}:
        return Amount(mean([amount.value or Fraction() for amount in amounts]) or None, "<")
    average = mean([amount.counted(non_detect_share) for amount in amounts])
    return Amount(average, ">" if ">" in qualifiers else None)


@dataclass_transform(frozen_default=True)
def read_only(cls: type[T]) -> type[T]:
    """A dataclass that the type checker keeps frozen. One that Python does takes five times as long to make."""
    return dataclass(slots=True, unsafe_hash=True)(cls)


@read_only
class Result:
    """One reading, in its parameter's reporting unit. A non-detect with no number has the value None."""

    point: str
    parameter: str
    at: Instant
    value: float | None
    sample_type: SampleType
    qualifier: Qualifier = None
    date_only: bool = False
    type_assumed: bool = False
    sample_id: str = ""
    lab_flag: str = ""
    preserved: bool | None = None
    sample_end: Instant | None = None
    analyzed_at: Instant | None = None
    sampled_by: str | None = None
    timed_on_arrival: bool = False
    # One half of a sample that was divided between two laboratories.
    split: bool = False
    # What 40 CFR 403.12(o) has kept with a result. The two limits are in the result's unit.
    method: str = ""
    laboratory: str = ""
    analyst: str = ""
    sampler: str = ""
    detection_limit: float | None = None
    reporting_limit: float | None = None
    remark: str = ""
    origin: int = 0
    line: int = 0
    id: int = 0

    @staticmethod
    def of_row(point: str, parameter: str, at: Instant, value: float, flags: int, origin: int, line: int) -> "Result":
        return Result(
            point,
            parameter,
            at,
            None if flags & NO_NUMBER else value,
            "continuous",
            qualifier_of(flags),
            type_assumed=bool(flags & TYPE_ASSUMED),
            timed_on_arrival=bool(flags & TIMED_ON_ARRIVAL),
            origin=origin,
            line=line,
        )

    @staticmethod
    def of_columns(columns: Mapping[str, Iterable[Any]]) -> Iterator["Result"]:
        """A field that has no column has its default."""
        return map(Result, *(columns.get(each.name) or repeat(each.default) for each in fields(Result)))

    def row(self, series: int) -> tuple[int, Instant, float, int, int, int]:
        marks = TYPE_ASSUMED * self.type_assumed | TIMED_ON_ARRIVAL * self.timed_on_arrival
        return series, self.at, self.value or 0.0, flags_of(self.value, self.qualifier) | marks, self.origin, self.line

    @property
    def in_series(self) -> bool:
        """Whether it belongs with the continuous readings, apart from samples and date-only values."""
        return self.sample_type == "continuous" and not self.date_only

    @property
    def key(self) -> tuple[str, str, Instant, bool, str, str]:
        """Two readings with one key are the same reading, or in conflict."""
        return self.point, self.parameter, self.at, self.date_only, self.sample_type, self.sample_id

    def could_be(self, other: "Result") -> bool:
        """Whether the two tell of one sample. The utility's and the user's are two, though taken together."""
        return self.key == other.key and not self.by_another_than(other)

    def by_another_than(self, other: "Result") -> bool:
        return bool(self.sampled_by and other.sampled_by and self.sampled_by != other.sampled_by)

    @property
    def says(self) -> tuple[float | None, Qualifier, bool]:
        return self.value, self.qualifier, self.preserved is False

    @property
    def amount(self) -> Amount:
        return Amount(None if self.value is None else exact(self.value), self.qualifier)

    @property
    def parts(self) -> tuple["Result", ...]:
        """The stored results that it stands for."""
        return (self,)

    def in_words(self, unit: str) -> str:
        text = "not detected" if self.value is None else f"{self.qualifier or ''}{figure(self.value, 9)} {unit}"
        return f"{text} (lab qualifier {self.lab_flag})" if self.lab_flag else text


class Outline(NamedTuple):
    """As much of a result as shows whether it could make a finding."""

    at: Instant
    value: float | None
    qualifier: Qualifier
    preserved: bool | None
    sample_end: Instant | None
    analyzed_at: Instant | None


@dataclass(frozen=True)
class Series:
    """Continuous readings, oldest first. A NaN marks the start of time that a person has excluded."""

    at: Ints
    value: Floats
    flags: Ints

    @staticmethod
    def empty() -> "Series":
        return Series(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, which: slice | Bools | Ints) -> "Series":
        return Series(self.at[which], self.value[which], self.flags[which])

    def followed(self, max_gaps: Floats) -> Bools:
        """Which readings held until the next: as their device's session shows, or else if that came soon enough."""
        next_flags = self.flags[1:]
        held = (np.diff(self.at) <= max_gaps[:-1]) | (next_flags & UNBROKEN > 0)
        return np.append(held & (next_flags & AFTER_A_BREAK == 0), False)[: len(self)]

    def between(self, start: Instant, end: Instant) -> "Series":
        first, last = np.searchsorted(self.at, [start, end])
        return self[first:last]


@dataclass
class Batch:
    """Readings on their way in. In `rows`, `series` is an index into `keys`, which are (point, parameter)."""

    keys: list[tuple[str, str]] = field(default_factory=list)
    rows: Rows = field(default_factory=lambda: np.empty(0, ROW))
    results: list[Result] = field(default_factory=list)

    @staticmethod
    def of(readings: list[Result]) -> "Batch":
        index: dict[tuple[str, str], int] = {}
        rows = [r.row(index.setdefault((r.point, r.parameter), len(index))) for r in readings if r.in_series]
        return Batch(list(index), np.array(rows, ROW), [r for r in readings if not r.in_series])

    def __len__(self) -> int:
        return len(self.rows) + len(self.results)

    @property
    def points(self) -> set[str]:
        return {point for point, _ in self.keys} | {result.point for result in self.results}


def joined(parts: list[Rows]) -> Rows:
    """As bytes, which numpy copies many times faster than it does fields."""
    raw = np.dtype((np.void, ROW.itemsize))
    return np.concatenate([np.empty(0, raw), *(part.view(raw) for part in parts)]).view(ROW)


def by_series(rows: Rows) -> list[tuple[int, Rows]]:
    """Splits rows that are sorted by series."""
    numbers = rows["series"]
    starts = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist()] if len(rows) else []
    return [(int(rows["series"][a]), rows[a:b]) for a, b in zip(starts, [*starts[1:], len(rows)], strict=False)]


@dataclass
class Tally:
    stored: int = 0
    duplicates: int = 0
    conflicts: int = 0
    corrected: int = 0

    def add(self, other: "Tally") -> None:
        for name, number in vars(other).items():
            setattr(self, name, getattr(self, name) + number)


@dataclass(frozen=True)
class Report:
    """One point's row of a monthly report."""

    account: str
    point: str
    month: str
    received: Instant
    gallons: float | None = None
    strengths: dict[str, float] = field(default_factory=dict)
    origin: int = 0
    line: int = 0
    # For a strength that was written `<x` or `>x`: its x and its sign. `strengths` has what it counts as on a bill.
    qualified: dict[str, tuple[float | None, Qualifier]] = field(default_factory=dict)

    def amount_of(self, parameter: str) -> Amount:
        value, qualifier = self.qualified.get(parameter, (self.strengths[parameter], None))
        return Amount(None if value is None else exact(value), qualifier)
