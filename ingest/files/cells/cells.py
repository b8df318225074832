"""Stage four: what the cells of one table say, each distinct text being read once."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from ingest.files.cells.date_columns import Stamps, is_day_first, read_stamps, time_cells, with_centuries
from ingest.files.decode.grid import Column
from ingest.files.layout.headers import is_unit, name_and_unit
from ingest.files.layout.roles import Layout, Reader, ValueColumn
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.outcome import Outcome, Rejections
from ingest.text.values import DecimalMark, decimal_mark, parse_value, read_flag, shown_marks
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY
from pretreat.model.parameters import Match
from pretreat.model.readings import BELOW, NO_NUMBER, Ints, flags_of

VALUES = np.dtype([("number", "f8"), ("flags", "i1"), ("blank", "?"), ("bad", "?"), ("suffixed", "?")])
_DATED_ROLES = ("timestamp", "sample_end", "analyzed_at")
_MOST_NAMES = 2000
_UNIT_OF_ALL = re.compile(r"\b(?:results|values|concentrations|units?)\b[a-z ]{0,20}?(?: in |:)\s*(\S+)", re.IGNORECASE)


@dataclass
class Cells:
    """What the value columns of one table share."""

    table: Table
    layout: Layout
    reader: Reader
    outcome: Outcome
    semicolons: bool
    default_point: str | None
    _meanings: dict[str, tuple[Match, str] | None] = field(default_factory=dict)

    def column(self, role: str, value: ValueColumn | None = None) -> Column:
        index = (value.beside if value and role in value.beside else self.layout.roles).get(role)
        return Column.filled("", len(self.table.lines)) if index is None else self.table.columns[index]

    def columns(self, role: str, value: ValueColumn | None = None) -> list[Column]:
        """Every one that the table has."""
        if role not in (*self.layout.roles, *(value.beside if value else ())):
            return []
        further = [self.table.columns[index] for index, each in self.layout.further.items() if each == role]
        return [self.column(role, value), *further]

    def reject(self, rows: Ints, cause: str, quoted: Column | str, reason: Callable[[str], str] = str) -> None:
        """`reason` words each row's quoted cell. A plain text is the reason for all of them."""
        if len(rows):
            cells = Column.filled(quoted, len(rows)) if isinstance(quoted, str) else quoted.pick(rows)
            sheet = self.table.sheet.name
            lines = self.table.lines[rows]
            self.outcome.rejections.append(Rejections(cause, self.reader.name, sheet, lines, cells, reason))

    @cached_property
    def _dates(self) -> dict[str, Column]:
        found = {
            role: column for role in _DATED_ROLES if (column := time_cells(self.table, self.layout, self.reader, role))
        }
        if self.reader.options.date_order:
            return found
        return {role: with_centuries(column, self._date_headers, self.outcome.notes) for role, column in found.items()}

    @cached_property
    def _date_headers(self) -> str:
        dated = [self.layout.roles[role] for role in _DATED_ROLES if role in self.layout.roles]
        return " ".join(row[index] for index in dated for row in (self.layout.names, *self.table.below))

    @cached_property
    def day_first(self) -> bool:
        texts = [text for column in self._dates.values() for text in column.distinct()]
        order = self.reader.options.date_order
        return is_day_first(self.reader.name, texts, self._date_headers, order, self.outcome.notes)

    @cached_property
    def stamps(self) -> dict[str, Stamps]:
        return {role: read_stamps(column, self.day_first) for role, column in self._dates.items()}

    @cached_property
    def mark(self) -> DecimalMark:
        if self.reader.options.decimal:
            return "," if self.reader.options.decimal == "comma" else "."
        columns = [self.table.columns[value.index] for value in self.layout.values]
        columns += [self.column("reporting_limit")]
        columns += [each for i in self.layout.left_out if (each := self.table.columns[i]).share(looks_numeric) > 0.8]
        texts = [text for column in columns for text in column.distinct()]
        shown = shown_marks(texts)
        if any("," in text for text in texts):
            return decimal_mark(shown, self.semicolons)
        # 7.125 between semicolons may be thousands or not, unless another number has a decimal point.
        return "?" if self.semicolons and not shown else "."

    @cached_property
    def stated_unit(self) -> str:
        """From --unit, or from a line above the table such as `All results in ug/L`."""
        stated = (found[1].strip(".,;)") for line in self.table.preamble if (found := _UNIT_OF_ALL.search(line)))
        return self.reader.options.unit or next(filter(is_unit, stated), "")

    def _numbers(self, column: Column) -> np.ndarray:
        vocabulary = self.reader.vocabulary
        mark = self.mark

        def read(text: str) -> tuple[float, int, bool, bool, bool]:
            try:
                found = parse_value(text, vocabulary, mark)
            except ValueError as error:
                if str(error).endswith("give --decimal"):
                    raise Refused(f"{self.reader.name}: {error} point or --decimal comma.") from None
                return 0, 0, False, True, False
            if found is None:
                return 0, 0, True, False, False
            return found.number or 0, flags_of(found.number, found.qualifier), False, False, bool(found.suffix)

        return column.each(read, VALUES)

    def results(self, value: ValueColumn) -> tuple[np.ndarray, Column]:
        """Each row's value and unit, with what its qualifier and reporting-limit columns add."""
        values = self._numbers(self.table.columns[value.index])
        units = self.column("unit", value)
        has = {*self.layout.roles, *value.beside}
        if has & {"qualifier", "sign", "detected"}:
            self._qualify(value, values)
        if "reporting_limit" in has:
            limits = self._numbers(self.column("reporting_limit", value))
            limit_units = self.column("limit_unit")
            fill = (values["flags"] & NO_NUMBER > 0) & (limits["number"] > 0)
            values["number"][fill] = limits["number"][fill]
            values["flags"][fill] = BELOW
            units = units.patched(fill & (limit_units.codes > 0), limit_units)
        return values, units

    def _qualify(self, value: ValueColumn, values: np.ndarray) -> None:
        vocabulary = self.reader.vocabulary
        flags = np.zeros(len(values), np.int8)
        for column in (*self.columns("sign", value), *self.columns("qualifier", value)):
            said = column.each(lambda text: flags_of(0, read_flag(text, vocabulary)[0]), np.int8)
            flags = np.where(flags > 0, flags, said)
        flags[self.answers("detected", "no")] = BELOW
        undetected = (flags == BELOW) & (self.table.columns[value.index].codes == 0)
        values["flags"] = np.where(values["flags"] > 0, values["flags"], flags) | undetected * np.int8(NO_NUMBER)
        values["blank"] &= ~undetected

    def answers(self, role: str, reply: str) -> np.ndarray:
        return self.column(role).each(lambda text: self.reader.vocabulary.replies.of(text) == reply)

    @cached_property
    def splits(self) -> np.ndarray:
        """The rows that are marked as half of a split sample, in a column of its own or in any other."""
        found = self.answers("split", "yes")
        values = {value.index for value in self.layout.values}
        for index, column in enumerate(self.table.columns):
            if index not in values and index not in (
                self.layout.roles.get("point"),
                self.layout.roles.get("timestamp"),
            ):
                found |= column.each(self.reader.vocabulary.is_split)
        return found

    def places(self, names: Column) -> Column:
        """With a name that has meant more than one point replaced, in each row, by the point that it meant that day."""
        points = self.reader.points
        stamps = self.stamps["timestamp"]
        for code in (code for code in names.used if code and points.goes_by_date(names.texts[code])):
            rows = np.flatnonzero((names.codes == code) & stamps.valid)
            days, which = np.unique(stamps.of(rows)["clock"] // DAY, return_inverse=True)
            found = [points.find(names.texts[code], date(1970, 1, 1) + timedelta(day)) for day in days.tolist()]
            codes = names.codes.astype(np.int32)
            codes[rows] = np.array([len(names.texts) + place if point else code for place, point in enumerate(found)])[
                which
            ]
            names = Column(codes, names.texts + [point or "" for point in found])
        return names

    def why_not_a_value(self, text: str) -> str:
        try:
            parse_value(text, self.reader.vocabulary, self.mark)
        except ValueError as error:
            return str(error)
        return f"'{text}' is not a number"

    def meaning(self, text: str) -> tuple[Match, str] | None:
        """Of a long table's parameter cell: the parameter, and the unit if the name or --column gives one."""
        if text not in self._meanings:
            self._meanings[text] = self._read_name(text)
        return self._meanings[text]

    def _read_name(self, text: str) -> tuple[Match, str] | None:
        catalog = self.reader.catalog
        options = self.reader.options
        if not text and options.parameter:
            return catalog.named(options.parameter), ""
        if mapped := self.reader.mapped(text):
            return mapped
        if plain := catalog.match(text):
            return plain, ""
        with_units = ((name, unit) for name, unit in name_and_unit(text[:200]) if unit or name != text)
        return next(((match, unit) for name, unit in with_units if (match := catalog.match(name))), None)

    def is_qc_name(self, text: str) -> bool:
        return self.reader.vocabulary.is_qc_name(text) and not self.reader.points.candidates(text)

    @cached_property
    def _goes_by_another_name(self) -> bool:
        """--point is for what the file does not say: an empty cell, or the one name that the whole file goes by."""
        names = self.column("point").pick(self.stamps["timestamp"].valid).distinct()[:_MOST_NAMES]
        names += [value.heading.point for value in self.layout.values if value.heading.point]
        names = list({name for name in names if not self.is_qc_name(name)})
        if not self.default_point or len(names) != 1 or self.reader.points.candidates(names[0]):
            return False
        self.outcome.notes.append(f"The file calls its point '{names[0]}'; it was taken as {self.default_point}.")
        return True

    def point_of(self, text: str) -> str | None:
        return self.default_point if not text or self._goes_by_another_name else self.reader.points.find(text)
