"""Stage four: what the cells of one table say, each distinct text being read once."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from ingest.files.cells.date_columns import Stamps, is_day_first, joined, read_stamps, time_cells, with_centuries
from ingest.files.cells.hours import Hours
from ingest.files.cells.marked import Marked, marked_columns
from ingest.files.cells.plain_numbers import plain_numbers
from ingest.files.decode.grid import Column, looked_up
from ingest.files.layout.headers import is_unit, name_and_unit
from ingest.files.layout.roles import LIMITS, Layout, Reader, ValueColumn
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.outcome import Outcome, Rejections
from ingest.text.values import DecimalMark, decimal_mark, parse_value, shown_marks
from ingest.text.vocabulary import has_phrase, squashed
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY
from pretreat.model.parameters import Match
from pretreat.model.readings import Ints, flags_of

VALUES = np.dtype([("number", "f8"), ("flags", "i1"), ("blank", "?"), ("bad", "?"), ("suffixed", "?")])
_DATED_ROLES = ("timestamp", "sample_end", "analyzed_at")
_MOST_NAMES = 2000
_FEWEST_READ_TOGETHER = 20_000
# `as NH4`, or the formula alone.
_FORM = re.compile(r"(?:(?i:as )|(?=(?:[A-Z][a-z]?\d?){1,4}$))(\w+)")
_UNIT_OF_ALL = re.compile(r"\b(?:results|values|concentrations|units?)\b[a-z ]{0,20}?(?: in |:)\s*(\S+)", re.IGNORECASE)


@dataclass
class Cells:
    """What the value columns of one table share."""

    table: Table
    layout: Layout
    reader: Reader
    outcome: Outcome
    # What divides a text file's cells. A workbook has none.
    separator: str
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

    @cached_property
    def marked(self) -> list[Marked]:
        return marked_columns(self.table, self.layout, self.reader)

    def marks(self, value: ValueColumn) -> list[Marked]:
        return [each for each in self.marked if each.markers and value.index in each.about]

    @cached_property
    def names(self) -> Column:
        """Each row's parameter: by its code only where it has no name, since dissolved copper has copper's code."""
        names = self.column("parameter")
        if "parameter_code" in self.layout.roles:
            unnamed = names.each(lambda text: not text or text.lower() in self.reader.vocabulary.no_data)
            names = names.patched(unnamed & (self.column("parameter_code").codes > 0), self.column("parameter_code"))
        if self.layout.is_long and "speciation" in self.layout.roles:
            names = joined([names, self.column("speciation")], "{}\t{}").rewritten(self._with_its_form)
        return names

    def _with_its_form(self, text: str) -> str:
        name, _, said = text.partition("\t")
        form = _FORM.fullmatch(said)
        if (
            not name
            or not form
            or said.lower() in self.reader.vocabulary.no_data
            or has_phrase(name, (f"as {form[1]}",))
        ):
            return name
        return f"{name} as {form[1]}"

    def reject(
        self, value: ValueColumn, rows: Ints, cause: str, quoted: Column | str, reason: Callable[[str], str] = str
    ) -> None:
        """`reason` words each row's quoted cell. A plain text is the reason for all of them."""
        if not len(rows):
            return
        names = self.names_of(value).pick(rows)
        incidental = names.each(lambda text: self.reader.is_incidental(self.match_of(value, text)))
        self.outcome.skip(f"{cause}, in an analyte that no limit or schedule names", names.pick(incidental))
        if len(rows := rows[~incidental]):
            cells = Column.filled(quoted, len(rows)) if isinstance(quoted, str) else quoted.pick(rows)
            sheet = self.table.sheet.name
            lines = self.table.lines[rows]
            self.outcome.rejections.append(Rejections(cause, self.reader.name, sheet, lines, cells, reason))

    def names_of(self, value: ValueColumn) -> Column:
        """What each row's result is called: by its own cell, or by its column's header."""
        return (
            self.names if self.layout.is_long else Column.filled(self.layout.names[value.index], len(self.table.lines))
        )

    def match_of(self, value: ValueColumn, name: str) -> Match | None:
        if not self.layout.is_long:
            return value.heading.match
        return found[0] if (found := self.meaning(name)) else None

    @cached_property
    def _dates(self) -> dict[str, Hours]:
        columns = {role: time_cells(self.table, self.layout, self.reader, role) for role in _DATED_ROLES}
        found = {role: Hours.of(column) for role, column in columns.items() if column}
        if self.reader.options.date_order:
            return found
        return {role: with_centuries(dates, self._date_headers, self.outcome.notes) for role, dates in found.items()}

    @cached_property
    def _date_headers(self) -> str:
        dated = [self.layout.roles[role] for role in _DATED_ROLES if role in self.layout.roles]
        return " ".join(row[index] for index in dated for row in (self.layout.names, *self.table.below))

    @cached_property
    def day_first(self) -> bool:
        texts = [text for dates in self._dates.values() for text in dates.examples]
        order = self.reader.options.date_order
        return is_day_first(self.reader.name, texts, self._date_headers, order, self.outcome.notes)

    @cached_property
    def stamps(self) -> dict[str, Stamps]:
        return {role: read_stamps(dates, self.day_first) for role, dates in self._dates.items()}

    @cached_property
    def mark(self) -> DecimalMark:
        if self.reader.options.decimal:
            return "," if self.reader.options.decimal == "comma" else "."
        columns = [self.table.columns[value.index] for value in self.layout.values]
        columns += map(self.column, LIMITS)
        columns += [each for i in self.layout.left_out if (each := self.table.columns[i]).share(looks_numeric) > 0.8]
        texts = [text for column in columns for text in column.distinct()]
        shown = shown_marks(texts)
        if "," in "".join(texts):
            return decimal_mark(shown, self.separator == ";")
        # 7.125 between semicolons may be thousands or not, unless another number has a decimal point.
        return "?" if self.separator == ";" and not shown else "."

    @cached_property
    def stated_unit(self) -> str:
        """From --unit, or from a line above the table such as `All results in ug/L`."""
        stated = (found[1].strip(".,;)") for line in self.table.preamble if (found := _UNIT_OF_ALL.search(line)))
        return self.reader.options.unit or next(filter(is_unit, stated), "")

    def numbers(self, column: Column) -> np.ndarray:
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

        if mark != "." or len(column.texts) < _FEWEST_READ_TOGETHER:
            return column.each(read, VALUES)
        numbers = looked_up(plain_numbers(column.packed), column.codes)
        others = np.isnan(numbers) | np.isin(numbers, list(vocabulary.no_data_numbers))
        values = np.zeros(len(numbers), VALUES)
        values["number"] = numbers
        values[others] = column.pick(others).each(read, VALUES)
        return values

    def answers(self, role: str, reply: str) -> np.ndarray:
        return self.column(role).each(lambda text: self.reader.vocabulary.replies.of(text) == reply)

    def places(self, names: Column) -> Column:
        """With a name that has meant more than one point replaced, in each row, by the point that it meant that day."""
        points = self.reader.points
        stamps = self.stamps["timestamp"]
        names = self._told_by_industry(names)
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

    def _told_by_industry(self, names: Column) -> Column:
        """Two industries may both call an outfall 001. A column that names the industry then says whose it is."""
        points = self.reader.points
        headers = (*self.reader.vocabulary.owner_words, "account", "client", "company", "customer")
        owners = [
            column
            for header, column in zip(self.layout.names, self.table.columns, strict=True)
            if has_phrase(header, headers) and column is not names
        ]
        if not owners or not any(map(points.by_owner, names.distinct()[:_MOST_NAMES])):
            return names

        def point_meant(text: str) -> str:
            name, *labels = text.split("\t")
            known = points.by_owner(name)
            return next((known[key] for key in map(squashed, labels) if key in known), name)

        return joined([names, *owners], "\t".join(["{}"] * (1 + len(owners)))).rewritten(point_meant)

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
        if mapped := self.reader.mapped(text) or self.reader.told_parameter(text):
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
