"""Stage five: one point's rows of one parameter become readings, in our units and on our clock."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo

import numpy as np

from ingest.files.grid import Column
from ingest.files.layout import ValueColumn
from ingest.files.rows import Rows
from ingest.files.times import NO_OFFSET, SkippedHour, declared_zone, localize, zone_in
from ingest.values import converter, impossible, parse_value, read_flag
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, Calendar, Instant, parse_zone
from pretreat.model.parameters import FLOW_INPUTS, Match, Parameter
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
from pretreat.model.units import SAME, measures
from pretreat.site.site import Roster

TYPES: tuple[SampleType, ...] = ("grab", "composite", "continuous")
GRAB, COMPOSITE, CONTINUOUS, UNSTATED = range(4)
FURTHEST_AHEAD = 366 * DAY


def default_type(parameter: Parameter, timed: bool) -> SampleType:
    """40 CFR 403.12(g)(3)."""
    return ("continuous" if timed else "grab") if parameter.sampled_as == "field" else parameter.sampled_as


@dataclass
class Collector:
    """Gathers the readings of all of a file's tables."""

    roster: Roster
    calendar: Calendar
    now: Instant
    keys: dict[tuple[str, str], int] = field(default_factory=dict)
    parts: list[np.ndarray] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    assumed: Counter[tuple[str, str]] = field(default_factory=Counter)
    zones: set[str] = field(default_factory=set)
    ahead: int = 0

    def batch(self) -> Batch:
        rows = np.empty(sum(map(len, self.parts)), ROW)
        end = len(rows)
        while self.parts:  # freed as they are copied
            part = self.parts.pop()
            rows[end - len(part) : end], end = part, end - len(part)
        return Batch(list(self.keys), rows, self.results)


class SeriesReader:
    def __init__(self, source: Rows, value: ValueColumn, collector: Collector, line_offset: int) -> None:
        self.source, self.value, self.collector, self.line_offset = source, value, collector, line_offset
        self.reader, self.cells = source.reader, source.table.columns[value.index]
        self.declared = declared_zone(source.table, source.layout, source.reader)

    def _meaning(self, row: int) -> tuple[Match, str]:
        heading = self.value.heading
        found = (heading.match, "") if heading.match else self.source.meaning(self.source.column("parameter")[row])
        assert found
        return found

    def read(self, point: str, rows: Ints, values: np.ndarray) -> None:
        source, collector, parameter = self.source, self.collector, self._meaning(int(rows[0]))[0].parameter
        stamps = source.stamps["timestamp"].of(rows)
        if parameter.id == "volume" and "sample_end" in source.stamps:  # an interval's volume is stamped at its end
            ends = source.stamps["sample_end"].of(rows)
            stamps = np.where(ends["timed"] & stamps["timed"], ends, stamps)
        types, assumed, date_only = self._types(parameter, rows, stamps)
        at = self._instants(point, rows, stamps, date_only, types == CONTINUOUS)
        good = ~values["blank"]
        flags = self._convert(parameter, rows, values, good)
        distant = good & (at > collector.now + FURTHEST_AHEAD)
        source.reject(
            rows[distant], "bad date", source.stamps["timestamp"].cells, lambda t: f"'{t}' is more than a year ahead"
        )
        good &= ~distant
        collector.ahead += int((good & (at > collector.now + DAY)).sum())
        for kind, number in enumerate(np.bincount(types[good & assumed], minlength=3).tolist()):
            collector.assumed[parameter.name, TYPES[kind]] += number
        in_series = good & (types == CONTINUOUS) & ~date_only
        if in_series.any():
            part = np.zeros(int(in_series.sum()), ROW)
            part["series"] = collector.keys.setdefault((point, parameter.id), len(collector.keys))
            part["at"], part["value"] = at[in_series], values["number"][in_series]
            part["flags"] = values["flags"][in_series] | assumed[in_series] * TYPE_ASSUMED
            part["line"] = source.table.lines[rows[in_series]] + self.line_offset
            collector.parts.append(part)
        for place in np.flatnonzero(good & ~in_series).tolist():
            row, (number, marks, *_) = int(rows[place]), values[place].item()
            try:
                result = Result(
                    point,
                    parameter.id,
                    int(at[place]),
                    None if marks & NO_NUMBER else number,
                    TYPES[types[place]],
                    qualifier_of(marks),
                    date_only=bool(date_only[place]),
                    type_assumed=bool(assumed[place]),
                    sample_id=source.column("sample_id")[row][:100] if types[place] != CONTINUOUS else "",
                    lab_flag=flags.get(place)
                    or read_flag(source.column("qualifier", self.value)[row], self.reader.vocabulary)[1],
                    preserved=self._preserved(row),
                    sample_end=self._other_time(point, "sample_end", row),
                    analyzed_at=self._other_time(point, "analyzed_at", row),
                    sampled_by=self._sampled_by(row),
                    line=int(source.table.lines[row]) + self.line_offset,
                )
                collector.results.append(result)
            except ValueError as error:
                source.outcome.reject("bad value", int(source.table.lines[row]), str(error), source.table.sheet.name)

    def _types(self, parameter: Parameter, rows: Ints, stamps: np.ndarray) -> tuple[Ints, Bools, Bools]:
        """Each row's type, whether that was assumed, and whether it has only a date."""
        source, logger = self.source, bool(self.source.layout.logger)
        timed = stamps["timed"].copy()
        if not logger and not (stamps["clock"] % DAY).any() and (stamps["offset"] == NO_OFFSET).all():
            timed[:] = False  # a spreadsheet's way of writing dates
        fallback = (
            self.value.heading.sample_type or self.reader.options.sample_type or ("continuous" if logger else None)
        )

        def stated(text: str) -> int:
            kind = source.type_of(text)
            kind = "continuous" if parameter.id in FLOW_INPUTS else kind if kind in TYPES else fallback
            return next((index for index, name in enumerate(TYPES) if name == kind), UNSTATED)

        types = source.column("sample_type").pick(rows).each(stated, np.int8)
        assumed = types == UNSTATED
        with_time, without = (TYPES.index(default_type(parameter, each)) for each in (True, False))
        # Where a continuous series has times, its bare dates mean midnight.
        if (timed & (np.where(assumed, with_time, types) == CONTINUOUS)).any():
            timed |= np.where(assumed, with_time, types) == CONTINUOUS
        return np.where(assumed, np.where(timed, with_time, without), types), assumed, ~timed

    def _zone(self, point: str, clock: int, stated: str = "") -> tzinfo:
        own = self.collector.roster.owners[point].point(point, _day(clock)).timezone
        zone, where = self.declared or (
            (own, "the point's terms") if own else (str(self.collector.calendar.zone), "the site")
        )
        if stated and where != "--timezone":
            zone, where = zone_in(stated, self.reader.vocabulary) or stated, "the zone column"
        self.collector.zones.add(f"{zone}, from {where}")
        try:
            return self.collector.calendar.zone if where == "the site" else parse_zone(zone)
        except ValueError:
            raise Refused(
                f"{self.reader.name} has the time zone '{stated}', which is not known. Give --timezone."
            ) from None

    def _instants(self, point: str, rows: Ints, stamps: np.ndarray, date_only: Bools, continuous: Bools) -> Ints:
        clock, zones = stamps["clock"], self.source.column("zone").pick(rows)
        at: Ints = clock - stamps["offset"]
        at[date_only] = [self.collector.calendar.midnight(_day(each)) for each in clock[date_only].tolist()]
        local = ~date_only & (stamps["offset"] == NO_OFFSET)
        for code in zones.pick(local).used():
            for kind in (continuous, ~continuous):
                if len(chosen := np.flatnonzero(local & kind & (zones.codes == code))):
                    zone = self._zone(point, int(clock[chosen[0]]), zones.texts[code])
                    try:
                        at[chosen] = localize(clock[chosen], zone, kind is continuous)
                    except SkippedHour as skipped:
                        row = int(rows[chosen[skipped.row]])
                        cell = self.source.stamps["timestamp"].cells[row].replace("\t", " ")
                        raise Refused(
                            f"{self.reader.name}, line {self.source.table.lines[row]}: {cell} does not exist in {zone}, "
                            "so this clock evidently ignores daylight saving. Give --timezone a fixed offset, such as "
                            "UTC-05:00, or set the point's `timezone`."
                        ) from None
        return at

    def _convert(self, parameter: Parameter, rows: Ints, values: np.ndarray, good: Bools) -> dict[int, str]:
        """Converts in place, clears `good` for what is rejected, and gives the flags that followed numbers."""
        source, vocabulary = self.source, self.reader.vocabulary
        units, names = source.column("unit", self.value).pick(rows), source.column("parameter").pick(rows)
        flags, own_units = {}, dict[str, list[int]]()
        for place in np.flatnonzero(values["suffixed"] & good).tolist():
            found = parse_value(self.cells[int(rows[place])], vocabulary, source.mark)
            suffix = found.suffix if found else ""
            if parameter.unit in measures(suffix) or (len(suffix) > 2 and measures(suffix)):
                own_units.setdefault(suffix, []).append(place)
            else:
                qualifier, flags[place] = read_flag(suffix, vocabulary)
                values["flags"][place] |= flags_of(0, qualifier) if not values["flags"][place] & (BELOW | ABOVE) else 0
        kinds = units.codes.astype(np.int64) * len(names.texts) + names.codes
        groups = [(unit, np.array(places)) for unit, places in own_units.items()]
        rest = good.copy()
        rest[[place for places in own_units.values() for place in places]] = False
        groups += [("", np.flatnonzero(rest & (kinds == kind))) for kind in np.unique(kinds[rest]).tolist()]
        for own_unit, places in groups:
            match, named_unit = self._meaning(int(rows[places[0]]))
            unit = own_unit or units[int(places[0])] or named_unit or self.value.heading.unit
            fallback = self.reader.options.unit or ""
            unit = unit or (
                fallback if parameter.unit in measures(fallback) or parameter.unit not in ("SU", "%") else ""
            )
            try:
                convert = converter(self.reader.catalogue, match, unit)
            except ValueError as error:
                source.reject(
                    rows[places],
                    "bad unit" if unit else "no unit",
                    Column.filled(str(error), len(source.table.lines)),
                    str,
                )
                good[places] = False
                continue
            places = places[np.abs(values["number"][places]) < 1e15]
            if convert is not SAME:
                distinct, where = np.unique(values["number"][places], return_inverse=True)
                values["number"][places] = np.array([convert(number) for number in distinct.tolist()])[where]
        low, high = parameter.bounds
        outside = good & ~((values["number"] >= low) & (values["number"] <= high))
        source.reject(rows[outside], "impossible value", self.cells, lambda text: impossible(parameter, text))
        good &= ~outside
        return flags

    def _preserved(self, row: int) -> bool | None:
        text = self.source.column("preserved")[row]
        reply = self.reader.vocabulary.replies.of(text) if text.lower() not in ("", "na", "n/a", "-") else "unstated"
        if reply not in ("yes", "no", "unstated"):
            raise ValueError(f"preserved must be yes or no, not '{text[:40]}'")
        return None if reply == "unstated" else reply == "yes"

    def _sampled_by(self, row: int) -> str | None:
        """Labs put a person's name here, which says nothing of whose sample it was."""
        reply = self.reader.vocabulary.replies.of(self.source.column("sampled_by")[row])
        return reply if reply in ("utility", "user") else None

    def _other_time(self, point: str, role: str, row: int) -> Instant | None:
        stamps = self.source.stamps.get(role)
        if not stamps or stamps.cells[row].strip().lower() in ("", *self.reader.vocabulary.no_data):
            return None
        clock, offset, timed, valid = stamps.distinct[stamps.codes[row]].item()
        if not valid:
            raise ValueError(f"for {role}, {stamps.problems[int(stamps.codes[row])]}")
        if not timed:  # the reading of a bare date that is kindest to the holding time
            calendar = self.collector.calendar
            return calendar.end_of(_day(clock)) - 1 if role == "sample_end" else calendar.midnight(_day(clock))
        try:
            return int(
                clock - offset
                if offset != NO_OFFSET
                else localize(np.array([clock]), self._zone(point, clock), False)[0]
            )
        except SkippedHour:
            raise ValueError(f"for {role}, '{stamps.cells[row]}' falls in the hour that the clocks skip") from None


def _day(clock: int) -> date:
    return date(1970, 1, 1) + timedelta(clock // DAY)
