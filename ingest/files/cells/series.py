"""Stage six: one point's rows of one parameter become readings, in our units and on our clock."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ingest.files.cells.date_columns import NO_OFFSET
from ingest.files.cells.instants import TableClock
from ingest.files.cells.particulars import Particulars, problems_in
from ingest.files.cells.rows import RowFilter
from ingest.files.decode.grid import Column, grouped
from ingest.text.markers import is_rejected_flag
from ingest.text.timestamps import RESET_CLOCK
from ingest.text.values import converter, impossible, is_flag, parse_value, read_flag
from pretreat.model.localtime import DAY, Instant
from pretreat.model.parameters import FLOW_INPUTS, Match
from pretreat.model.readings import (
    ABOVE,
    BELOW,
    NO_NUMBER,
    ROW,
    TYPE_ASSUMED,
    Batch,
    Bools,
    Ints,
    Result,
    SampleType,
    flags_of,
    qualifier_of,
)
from pretreat.model.units import SAME, Conversion, conversion, is_per_day, measures

TYPES: tuple[SampleType, ...] = ("grab", "composite", "continuous")
GRAB, COMPOSITE, CONTINUOUS, UNSTATED = range(4)
FURTHEST_AHEAD = DAY
LONGEST_SAMPLE = 8 * DAY
MOST_DAYS = 40_000
_MAY_BE_REJECTED = "the flag {0} may mean that this was rejected; if it does not, give --word '{0}=sample'"


@dataclass
class Collector:
    """Gathers the readings of all of a file's tables."""

    now: Instant
    # Added to line numbers, so that those of each sheet follow the last one's.
    line_offset: int = 0
    keys: dict[tuple[str, str], int] = field(default_factory=dict)
    # The rows of the continuous readings, as bytes, which can grow without being copied.
    packed: bytearray = field(default_factory=bytearray)
    results: list[Result] = field(default_factory=list)
    assumed: Counter[tuple[str, str]] = field(default_factory=Counter)
    incidental: dict[object, object] = field(default_factory=dict)

    def batch(self) -> Batch:
        return Batch(list(self.keys), np.frombuffer(self.packed, ROW), self.results)


class SeriesReader:
    """A `row` is an index into the table, and a `place` is one into this series' own arrays."""

    def __init__(
        self, row_filter: RowFilter, particulars: Particulars, clock: TableClock, point: str, rows: Ints
    ) -> None:
        self.cells = row_filter.cells
        self.value = row_filter.value
        self.vocabulary = row_filter.vocabulary
        self.clock = clock
        self.point = point
        self.rows = rows
        self.texts = row_filter.table.columns[row_filter.value.index]
        self.values = row_filter.values.take(rows)
        self.units = row_filter.units.pick(rows)
        self.names = row_filter.names.pick(rows)
        self.parameter = self._meaning(0)[0].parameter
        self.good: Bools = ~self.values["blank"]
        self.lab_flags: dict[int, str] = {}
        self.particulars = particulars
        self.conversions: list[tuple[Ints, Conversion]] = []
        stamps = self._stamps()
        self.types, self.assumed, self.date_only = self._types(stamps)
        self.at = clock.instants(point, rows, stamps, self.date_only, self.types == CONTINUOUS)

    def read_into(self, collector: Collector) -> None:
        self._convert()
        self._reject_the_impossible(collector.now)
        self._reject_periods()
        plain = self.good & ~self.values["suffixed"]
        highest = self.values["number"][plain].max(initial=0) if self.parameter.unit == "%" else 0
        if self.cells.table.sheet.name and 0 < highest <= 1:
            self.cells.outcome.notes.append(
                f"{self.parameter.name} at {self.point} was read as at most {highest:g} %. "
                "An .xls or .ods file keeps a cell that it "
                "shows as 5% as 0.05. If that is so here, save it as .xlsx and import it with --correct."
            )

        for kind, number in enumerate(np.bincount(self.types[self.good & self.assumed], minlength=3).tolist()):
            collector.assumed[self.parameter.name, TYPES[kind]] += number
        in_series = self.good & (self.types == CONTINUOUS) & ~self.date_only
        if in_series.any():
            self._add_series(in_series, collector)
        if len(places := np.flatnonzero(self.good & ~in_series)):
            self._add_results(places, collector)

    def _reject(self, rows: Ints, cause: str, quoted: Column | str, reason: Callable[[str], str] = str) -> None:
        self.cells.reject(self.value, rows, cause, quoted, reason)

    def _reject_periods(self) -> None:
        """A month's figure is not one day's. But a timed volume is an interval's, and a composite may take a week."""
        if "sample_end" not in self.cells.stamps or self.parameter.id == "totalizer":
            return
        starts, ends = (self.cells.stamps[role].of(self.rows) for role in ("timestamp", "sample_end"))
        is_flow = self.parameter.id in FLOW_INPUTS
        too_long = ends["valid"] & (ends["clock"] - starts["clock"] > (DAY if is_flow else LONGEST_SAMPLE))
        too_long &= self.good & (self.date_only | (not is_flow))
        self._reject(self.rows[too_long], "a period", self.cells.stamps["sample_end"].cells, _covers_a_period)
        self.good &= ~too_long

    def _meaning(self, place: int) -> tuple[Match, str]:
        match = self.value.heading.match
        found = (match, "") if match else self.cells.meaning(self.names[place])
        assert found
        return found

    def _stamps(self) -> np.ndarray:
        """An interval's volume is stamped at its end."""
        stamps = self.cells.stamps["timestamp"].of(self.rows)
        if self.parameter.id != "volume" or "sample_end" not in self.cells.stamps:
            return stamps
        ends = self.cells.stamps["sample_end"].of(self.rows)
        return np.where(ends["timed"] & stamps["timed"], ends, stamps)

    def _types(self, stamps: np.ndarray) -> tuple[Ints, Bools, Bools]:
        """Each row's type, whether that was assumed, and whether it has only a date."""
        timed = stamps["timed"].copy()
        all_midnight = not (stamps["clock"] % DAY).any() and (stamps["offset"] == NO_OFFSET).all()
        if all_midnight and not self.cells.layout.logger:  # a spreadsheet's way of writing dates
            timed[:] = False
        if self._is_a_daily_flow(stamps):
            timed[:] = False
        stated = self.cells.column("sample_type").pick(self.rows).each(self._stated_type, np.int8)
        assumed = stated == UNSTATED
        with_time, without = (TYPES.index(self.parameter.default_type(each)) for each in (self._media is None, False))
        continuous = np.where(assumed, with_time, stated) == CONTINUOUS
        # Bare dates mean midnight where a continuous series has times, and a count is always of a moment.
        if (timed & continuous).any() or self.parameter.id == "totalizer":
            timed |= continuous
        return np.where(assumed, np.where(timed, with_time, without), stated), assumed, ~timed

    @cached_property
    def _media(self) -> Column | None:
        """Each row's medium, where several were sampled at one time. Those are samples, and no probe's readings."""
        media = self.cells.column("matrix").pick(self.rows)
        if len(media.used) < 2 or self.parameter.id in FLOW_INPUTS:
            return None
        clocks = self.cells.stamps["timestamp"].of(self.rows)["clock"]
        return media if np.unique([clocks, media.codes], axis=1).shape[1] > len(np.unique(clocks)) else None

    def _is_a_daily_flow(self, stamps: np.ndarray) -> bool:
        """Read once a day and in a unit per day, its time is only when somebody wrote it down."""
        if self.parameter.id != "flow" or not 2 < len(stamps) < MOST_DAYS or not stamps["timed"].any():
            return False
        gaps = np.diff(np.sort(stamps["clock"] // DAY))
        if not gaps.all():
            return False
        units = self.units.distinct() or [self._meaning(0)[1] or self.value.heading.unit or self._last_resort()]
        is_daily = all(map(is_per_day, units)) and bool(np.median(gaps) == 1) and not self.cells.layout.logger
        read_as = "each was taken as its day's flow" if is_daily else "no day's volume can be worked out from them"
        self.cells.outcome.notes.append(f"{self.point} has at most one flow reading a day, so {read_as}.")
        return is_daily

    def _stated_type(self, text: str) -> int:
        if self.parameter.id in FLOW_INPUTS:
            return CONTINUOUS
        said = (
            self.vocabulary.sample_type(text),
            self.value.heading.sample_type,
            self.cells.reader.options.sample_type,
        )
        stated = (index for kind in said for index, name in enumerate(TYPES) if name == kind)
        return next(stated, CONTINUOUS if self.cells.layout.logger else UNSTATED)

    def _convert(self) -> None:
        for own_unit, places in self._by_unit():
            match, named_unit = self._meaning(int(places[0]))
            unit = (
                own_unit or self.units[int(places[0])] or named_unit or self.value.heading.unit or self._last_resort()
            )
            try:
                convert = converter(self.cells.reader.catalog, match, unit)
            except ValueError as error:
                self._reject(self.rows[places], "bad unit" if unit else "no unit", str(error))
                self.good[places] = False
                continue
            self._apply(convert, places)
            self._remark_on_an_overruled_unit(unit)
            self.conversions.append((places, convert))

    def _remark_on_an_overruled_unit(self, unit: str) -> None:
        given = self.cells.reader.options.unit or ""
        own = self.parameter.unit
        if all(own in measures(each) for each in (given, unit)) and conversion(given, own) != conversion(unit, own):
            self.cells.outcome.notes.append(
                f"You gave the unit {given}, but the file gives {self.parameter.name} in {unit}, which was used."
            )

    def _last_resort(self) -> str:
        """The unit that was stated for the whole file is not meant for the pH in it."""
        unit = self.cells.stated_unit
        own = self.parameter.unit
        return unit if own in measures(unit) or own not in ("SU", "%") else ""

    def _apply(self, convert: Conversion, places: Ints) -> None:
        if convert is not SAME:
            numbers = self.values["number"]
            places = places[np.abs(numbers[places]) < 1e15]
            distinct, where = np.unique(numbers[places], return_inverse=True)
            numbers[places] = np.array([convert(number) for number in distinct.tolist()])[where]

    def _by_unit(self) -> Iterator[tuple[str, Ints]]:
        """The places that share one conversion, with the unit if it is written in the value's own cell."""
        rest = self.good.copy()
        for unit, places in self._read_suffixes().items():
            rest[places] = False
            for code in self.names.pick(own := np.array(places)).used:
                yield unit, own[self.names.codes[own] == code]
        places_left = np.flatnonzero(rest & self.good)
        kinds = (self.units.codes.astype(np.int64) * len(self.names.texts) + self.names.codes)[places_left]
        yield from (("", places_left[group]) for group in grouped(kinds))

    def _read_suffixes(self) -> dict[str, list[int]]:
        """What follows a number is a lab's flag, which is applied, or a unit, whose places are given."""
        units = defaultdict[str, list[int]](list)
        for place in np.flatnonzero(self.values["suffixed"] & self.good).tolist():
            found = parse_value(self.texts[int(self.rows[place])], self.vocabulary, self.cells.mark)
            suffix = found.suffix if found else ""
            if self._is_unit(suffix):
                units[suffix].append(place)
                continue
            if is_rejected_flag(suffix) and not self.vocabulary.said_of(suffix):
                self._reject(self.rows[place : place + 1], "unclear term", _MAY_BE_REJECTED.format(suffix))
                self.good[place] = False
            qualifier, self.lab_flags[place] = read_flag(suffix, self.vocabulary)
            if not self.values["flags"][place] & (BELOW | ABOVE):
                self.values["flags"][place] |= flags_of(0, qualifier)
        return units

    def _is_unit(self, suffix: str) -> bool:
        """C, F and L are also labs' flags."""
        could_be_a_flag = len(suffix) <= 2 and is_flag(suffix) and self.parameter.id not in FLOW_INPUTS
        return self.parameter.unit in measures(suffix) or (bool(measures(suffix)) and not could_be_a_flag)

    def _reject_the_impossible(self, now: Instant) -> None:
        (low, high) = self.parameter.bounds
        numbers = self.values["number"]
        parameter = self.parameter
        outside = self.good & ~((numbers >= low) & (numbers <= high)) & (self.values["flags"] & NO_NUMBER == 0)
        self._reject(self.rows[outside], "impossible value", self.texts, lambda text: impossible(parameter, text))
        distant = self.good & ~outside & (self.at > now + FURTHEST_AHEAD)
        dates = self.cells.stamps["timestamp"].cells
        self._reject(
            self.rows[distant], "bad date", dates, lambda text: f"'{text}' is more than a day ahead; check the date"
        )
        reset = self.good & ~outside & (self.at < RESET_CLOCK)
        reset &= reset.sum() > 2 * len(np.unique(self.at[reset] // DAY))  # a lab does not sample all day long
        self._reject(self.rows[reset], "bad date", dates, lambda text: f"'{text}' is from a clock that was reset")
        self.good &= ~(outside | distant | reset)

    def _add_series(self, which: Bools, collector: Collector) -> None:
        part = np.zeros(int(which.sum()), ROW)
        part["series"] = collector.keys.setdefault((self.point, self.parameter.id), len(collector.keys))
        part["at"] = self.at[which]
        part["value"] = self.values["number"][which]
        part["flags"] = self.values["flags"][which] | self.assumed[which] * TYPE_ASSUMED
        part["line"] = self.cells.table.lines[self.rows[which]] + collector.line_offset
        collector.packed += part.data

    def _add_results(self, places: Ints, collector: Collector) -> None:
        rows = self.rows[places]
        columns = self._own_fields(places) | self._lab_fields(places) | self.particulars.of(rows)
        columns |= self.clock.other_times(self.point, rows)
        columns["line"] = (self.cells.table.lines[rows] + collector.line_offset).tolist()
        problems = problems_in(columns)
        # A conflict needs a person, which an analyte that nothing depends on is not worth.
        is_incidental = self.parameter.id in self.cells.reader.incidental
        for place, result in enumerate(Result.of_columns(columns)):
            if place in problems:
                self._reject(rows[place : place + 1], "bad value", problems[place])
            elif is_incidental and collector.incidental.setdefault(result.key, result.says) != result.says:
                self._reject(rows[place : place + 1], "a second value", "")
            else:
                collector.results.append(result)

    def _own_fields(self, places: Ints) -> dict[str, list[Any]]:
        values = self.values[places]
        flags = values["flags"].tolist()
        kinds = [TYPES[kind] for kind in self.types[places].tolist()]
        ids = self.cells.column("sample_id").at(self.rows[places])
        if self._media:
            ids = [given or medium for given, medium in zip(ids, self._media.at(places), strict=True)]
        return {
            "point": [self.point] * len(places),
            "parameter": [self.parameter.id] * len(places),
            "at": self.at[places].tolist(),
            "value": [None if flag & NO_NUMBER else number for number, flag in values[["number", "flags"]].tolist()],
            "sample_type": kinds,
            "qualifier": [qualifier_of(each) if each else None for each in flags],
            "date_only": self.date_only[places].tolist(),
            "type_assumed": self.assumed[places].tolist(),
            "sample_id": ["" if kind == "continuous" else name[:100] for kind, name in zip(kinds, ids, strict=True)],
        }

    def _lab_fields(self, places: Ints) -> dict[str, list[Any]]:
        """Its flags, and its limits, which share the result's conversion unless they have a unit of their own."""
        rows = self.rows[places]
        in_columns = self.particulars.lab_flags(rows, self.values["flags"][places] & BELOW > 0)
        flags = [self.lab_flags.get(place) or flag for place, flag in zip(places.tolist(), in_columns, strict=True)]
        scales = np.empty(len(self.rows), object)
        for own, convert in self.conversions:
            scales[own] = convert
        return {"lab_flag": flags} | self.particulars.limits(rows, self.parameter, scales[places].tolist())


def _covers_a_period(end: str) -> str:
    return (
        f"this covers a period that ends on {end.split()[0]}, and is no one day's figure; "
        "enter a month's figures as a monthly report"
    )
