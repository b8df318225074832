"""Stage four: sort each row of a value column into skipped, rejected, or a reading of some series."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count

import numpy as np

from ingest.files.grid import Column
from ingest.files.layout import Layout, Reader, ValueColumn
from ingest.files.outcome import Outcome, Rejections
from ingest.files.table import Table, looks_numeric
from ingest.files.times import Stamps, is_day_first, read_stamps, time_cells
from ingest.values import DecimalMark, decimal_mark, parse_value, read_flag, shown_marks
from ingest.vocabulary import has_phrase, squashed
from pretreat.model.errors import Refused
from pretreat.model.parameters import Match, words
from pretreat.model.readings import BELOW, NO_NUMBER, Bools, Ints, flags_of

VALUES = np.dtype([("number", "f8"), ("flags", "i1"), ("blank", "?"), ("bad", "?"), ("suffixed", "?")])
_SUGGESTIONS = 2000  # looking for a near miss is slow, and a file with more strange names than this has other troubles


@dataclass
class Rows:
    """What the value columns of one table share."""

    table: Table
    layout: Layout
    reader: Reader
    outcome: Outcome
    semicolons: bool

    def column(self, role: str, value: ValueColumn | None = None) -> Column:
        index = (value.beside if value and role in value.beside else self.layout.roles).get(role)
        return Column.filled("", len(self.table.lines)) if index is None else self.table.columns[index]

    def reject(self, rows: Ints, cause: str, cells: Column, reason: Callable[[str], str]) -> None:
        if len(rows):
            sheet, lines = self.table.sheet.name, self.table.lines[rows]
            self.outcome.rejections.append(Rejections(cause, self.reader.name, sheet, lines, cells.pick(rows), reason))

    @cached_property
    def day_first(self) -> bool:
        dated = [
            self.layout.roles[role] for role in ("timestamp", "sample_end", "analyzed_at") if role in self.layout.roles
        ]
        texts = [text for index in dated for text in self.table.columns[index].distinct()]
        header = " ".join(row[index] for index in dated for row in (self.layout.names, *self.table.below))
        return is_day_first(self.reader.name, texts, header, self.reader.options.date_order, self.outcome.notes)

    @cached_property
    def stamps(self) -> dict[str, Stamps]:
        cells = {role: time_cells(self.table, self.layout, role) for role in ("timestamp", "sample_end", "analyzed_at")}
        return {role: read_stamps(column, self.day_first) for role, column in cells.items() if column}

    @cached_property
    def mark(self) -> DecimalMark:
        if self.reader.options.decimal:
            return "," if self.reader.options.decimal == "comma" else "."
        numbers = [value.index for value in self.layout.values] + [
            i for r, i in self.layout.roles.items() if r == "reporting_limit"
        ]
        numbers += [index for index in self.layout.left_out if self.table.columns[index].share(looks_numeric) > 0.8]
        texts = [text for index in numbers for text in self.table.columns[index].distinct()]
        shown = shown_marks(texts)
        # 7.125 between semicolons may be thousands or not. With no comma anywhere, nothing settles it.
        unsettled = self.semicolons and not shown and not any("," in text for text in texts)
        mark = "?" if unsettled else decimal_mark(shown, self.semicolons)
        if mark == "?" and shown == {"."} and not any("," in text for text in texts):
            return "."
        return mark

    def values(self, cells: Column) -> np.ndarray:
        def read(text: str) -> tuple[float, int, bool, bool, bool]:
            try:
                found = parse_value(text, vocabulary, mark)
            except ValueError as error:
                if "--decimal" in str(error):
                    raise Refused(f"{self.reader.name}: {error} point or --decimal comma.") from None
                return 0, 0, False, True, False
            if found is None:
                return 0, 0, True, False, False
            return found.number or 0, flags_of(found.number, found.qualifier), False, False, bool(found.suffix)

        vocabulary, mark = self.reader.vocabulary, self.mark
        return cells.each(read, VALUES)

    def why_not_a_value(self, text: str) -> str:
        try:
            parse_value(text, self.reader.vocabulary, self.mark)
        except ValueError as error:
            return str(error)
        return f"'{text}' is not a number"

    @cached_property
    def meaning(self) -> Callable[[str], tuple[Match, str] | None]:
        """Of a long table's parameter cell: the parameter, and the unit if the name or --column gives one."""
        from ingest.files.headers import name_and_unit

        reader = self.reader

        @cache
        def read(text: str) -> tuple[Match, str] | None:
            if not text and reader.options.parameter:
                return reader.catalogue.named(reader.options.parameter), ""
            named = (
                (match, unit) for name, unit in name_and_unit(text[:200]) if (match := reader.catalogue.match(name))
            )
            return reader.mapped(text) or (
                (plain, "") if (plain := reader.catalogue.match(text)) else next(named, None)
            )

        return read

    @cached_property
    def point_of(self) -> Callable[[str], str | None]:
        """--point is for what the file does not say: an empty cell, or the one name that the whole file goes by."""
        points, default = (
            self.reader.points,
            self.reader.points.find(self.table.sheet.name) or self.reader.options.point,
        )
        names = self.column("point").pick(self.stamps["timestamp"].valid).distinct()
        names = [name for name in names[:_SUGGESTIONS] if not self.is_qc_name(name)]
        lone = default and len(names) == 1 and not points.candidates(names[0])
        if lone:
            self.outcome.notes.append(f"The file calls its point '{names[0]}'; it was taken as {default}.")
        return lambda text: default if lone or not text else points.find(text)

    def is_qc_name(self, text: str) -> bool:
        parts, vocabulary = words(text), self.reader.vocabulary
        marked = has_phrase(text, vocabulary.qc_phrases) or parts[:1] in (["mb"], ["ms"]) or parts[-1:] == ["ms"]
        return marked and not self.reader.points.candidates(text)

    def type_of(self, text: str) -> str | None:
        """grab, composite, continuous, qc or unstated; None if it is none of them."""
        vocabulary = self.reader.vocabulary
        named = [kind for kind in ("grab", "composite") if kind in words(text)]
        if has_phrase(text, vocabulary.qc_phrases):
            return "qc"
        return (vocabulary.types.of(text) or (named[0] if len(named) == 1 else None)) if squashed(text) else "unstated"

    @cached_property
    def quality_control(self) -> Bools:
        found = np.zeros(len(self.table.lines), bool)
        for role in self.layout.roles.keys() & {"sample_type", "qc"}:
            found |= self.column(role).each(
                lambda text: self.type_of(text) == "qc" or "quality control" in text.lower()
            )
        for role in self.layout.roles.keys() & {"point", "sample_id", "sample_name"}:
            found |= self.column(role).each(self.is_qc_name)
        return found

    def footers(self, values: np.ndarray, named: Bools) -> Bools:
        """Lines with no date that are not rows at all. `named` marks those that name a parameter, which always are."""
        stamps, footer = self.stamps["timestamp"], np.zeros(len(values), bool)
        undated = np.flatnonzero(~stamps.valid)
        if len(undated):
            labelled = np.zeros(len(undated), bool)
            for index in {*self.layout.roles.values(), 0} - {self.layout.roles.get("parameter")}:
                labelled |= (
                    self.table.columns[index]
                    .pick(undated)
                    .each(lambda t: has_phrase(t[:80], self.reader.vocabulary.footer_words))
                )
            cells, unfilled = stamps.cells.pick(undated), values["blank"][undated] | values["bad"][undated]
            meant_as_date = cells.each(lambda text: bool(re.match(r"\d+[-/. ]|[A-Za-z]{3,9}\.? \d", text)))
            after_the_last = (undated > np.flatnonzero(stamps.valid).max(initial=len(values))) & cells.each(
                lambda t: t[:1].isalpha()
            )
            footer[undated] = (
                labelled | values["blank"][undated] | (~meant_as_date & ~named[undated] & (unfilled | after_the_last))
            )
        return footer

    def sort(self, value: ValueColumn) -> Iterator[tuple[str, Ints, np.ndarray]]:
        """Each point's rows of each parameter, in the order of the file, with their values.

        Blank rows are among them, because they too show when the clock steps back.
        """
        table, reader, stamps, heading = self.table, self.reader, self.stamps["timestamp"], value.heading
        cells, names = table.columns[value.index], self.column("parameter")
        values = self._qualified(value, self.values(cells))
        wide = "parameter" not in self.layout.roles
        known = np.ones(len(values), bool) if wide else names.each(self.meaning)
        alive = ~self.footers(values, known & (not wide))

        def drop(which: Bools, cause: str, quoted: Column | None = None, reason: Callable[[str], str] = str) -> None:
            which = which & alive
            alive[which] = False
            if quoted:
                self.reject(np.flatnonzero(which & ~values["blank"]), cause, quoted, reason)
            else:
                self.outcome.skipped[cause] += int((which & ~values["blank"]).sum())

        self.outcome.skipped["blank or no data"] += int((alive & values["blank"]).sum())
        drop(self.quality_control, "lab quality control")
        drop(
            self.column("fraction").each(lambda text: has_phrase(text, (*reader.vocabulary.look_alikes, "d"))),
            "not in the catalogue",
        )
        for index in (i for i, name in enumerate(table.header) if table.header_line and i >= self._width and not name):
            drop(table.columns[index].codes > 0, "extra cells", table.columns[index], _shifted)
        if value.problem:
            drop(alive, "unknown parameter", Column.filled(value.problem, len(values)))
        tried = count()
        near = cache(lambda text: reader.catalogue.near_miss(text[:100]) if next(tried) < _SUGGESTIONS else None)
        drop(~known & (names.codes == 0), "unknown parameter", names, lambda _: "the parameter is missing")
        mistyped = np.zeros(len(values), bool)
        mistyped[~known] = names.pick(~known).each(near)
        drop(
            mistyped,
            "unknown parameter",
            names,
            lambda t: f"there is no parameter '{t}'. Did you mean '{getattr(near(t), 'id', '')}'?",
        )
        drop(~known, "not in the catalogue")
        self._note_unknown(names.pick(~known & ~mistyped & stamps.valid))
        places = Column.filled(heading.point, len(values)) if heading.point else self.column("point")
        point_of = reader.points.find if heading.point else self.point_of
        drop(
            ~places.each(point_of),
            "unknown point",
            places,
            lambda t: reader.points.why_not(t, next(tried) < _SUGGESTIONS),
        )
        drop(~stamps.valid, "bad date", stamps.cells, lambda text: _why_not_a_stamp(text, self.day_first))
        drop(values["bad"], "bad value", cells, self.why_not_a_value)
        drop(
            ~self.column("sample_type").each(self.type_of),
            "unknown sample type",
            self.column("sample_type"),
            _unknown_type,
        )
        series: dict[object, int] = {}
        key = places.each(lambda text: series.setdefault(point_of(text), len(series)), np.int32)
        points = list(series)
        if not wide:
            ids = [*reader.catalogue]
            key = key * len(ids) + names.each(
                lambda t: ids.index(m[0].parameter.id) if (m := self.meaning(t)) else 0, np.int32
            )
        rows = np.flatnonzero(alive)
        rows = rows[np.argsort(key[rows], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(key[rows])) + 1) if len(rows) else ():
            yield str(points[key[group[0]] // (1 if wide else len(reader.catalogue))]), group, values[group]

    @cached_property
    def _width(self) -> int:
        """Up to the last column that has a header, or that most rows fill."""
        table = self.table
        return 1 + max(
            i
            for i, name in enumerate(table.header)
            if name or i == 0 or ((table.columns[i].codes > 0).mean() > 0.9 and not self._shifts(i))
        )

    def _shifts(self, index: int) -> bool:
        """Digits beyond the header are what an unquoted 1,250 or 7,5 leaves, however many rows have them."""
        return bool(self.table.header_line) and self.table.columns[index].share(str.isdigit) > 0.9

    def _qualified(self, value: ValueColumn, values: np.ndarray) -> np.ndarray:
        """Applies the qualifier and reporting-limit columns."""
        vocabulary, has = self.reader.vocabulary, {*self.layout.roles, *value.beside}
        if has & {"qualifier", "detected"}:
            flags = self.column("qualifier", value).each(
                lambda text: flags_of(0, read_flag(text, vocabulary)[0]), np.int8
            )
            flags[self.column("detected").each(lambda text: vocabulary.replies.of(text) == "no")] = BELOW
            undetected = (flags == BELOW) & (self.table.columns[value.index].codes == 0)
            values["flags"] = np.where(values["flags"] > 0, values["flags"], flags) | undetected * np.int8(NO_NUMBER)
            values["blank"] &= ~undetected
        if "reporting_limit" in has:
            limits = self.values(self.column("reporting_limit", value))
            fill = (values["flags"] & NO_NUMBER > 0) & (limits["number"] > 0)
            values["number"][fill], values["flags"][fill] = limits["number"][fill], BELOW
        return values

    def _note_unknown(self, names: Column) -> None:
        if found := names.distinct():
            listed = ", ".join(name[:40] for name in found[:20])
            self.outcome.notes.append(f"Skipped, as not in the catalogue: {listed}{' and more' * (len(found) > 20)}.")


def _shifted(text: str) -> str:
    return f"'{text[:40]}' is beyond the last column, so the cells may have shifted; put quotes around a number with a comma"


def _unknown_type(text: str) -> str:
    return f"the sample type '{text[:40]}' is not grab, composite or continuous"


def _why_not_a_stamp(text: str, day_first: bool) -> str:
    return read_stamps(Column.filled(text, 1), day_first).problems[int(bool(text))]
