"""Stage five: sort each row of a value column into skipped, rejected, or a reading of some series."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.cells.date_columns import read_stamps
from ingest.files.decode.grid import Column, grouped
from ingest.files.layout.roles import ValueColumn
from ingest.files.layout.table import looks_numeric
from ingest.text.vocabulary import has_phrase
from pretreat.model.parameters import words
from pretreat.model.readings import Bools, Ints
from pretreat.model.wording import listed

_SUGGESTIONS = 2000  # looking for a near miss is slow, and a file with more strange names than this has other troubles
_MEANT_AS_A_DATE = re.compile(r"\d+[-/. ]|[A-Za-z]{3,9}\.? \d")
_OTHER_PARAMETER = "not in the catalog"
_BAD_QUALITY = "marked as bad quality"
_OPC_GOOD = "192"
_OPC_UNCERTAIN = 64


class RowFilter:
    """Takes rows out one cause at a time, so that each is counted once. A blank is only ever counted as blank."""

    def __init__(self, cells: Cells, value: ValueColumn) -> None:
        self.cells = cells
        self.value = value
        self.table = cells.table
        self.layout = cells.layout
        self.vocabulary = cells.reader.vocabulary
        self.values, self.units = cells.results(value)
        self.stamps = cells.stamps["timestamp"]
        self.names = cells.column("parameter")
        self.named: Bools = self.names.each(cells.meaning) if self.layout.is_long else np.zeros(len(self.values), bool)
        self.alive = ~self._footers()
        self._suggested = count()
        headed = value.heading.point
        self.places = cells.places(Column.filled(headed, len(self.values)) if headed else cells.column("point"))

    def series(self) -> Iterator[tuple[str, Ints]]:
        """Each point's rows of each parameter, in the order of the file.

        Blank rows are among them, because they too show when the clock steps back.
        """
        self.cells.outcome.skipped["blank or no data"] += int((self.alive & self.values["blank"]).sum())
        self._skip_what_is_no_result()
        self._reject_shifted_rows()
        self._sift_parameters()
        self._reject_bad_cells()
        return self._grouped()

    def _take(self, which: Bools) -> Ints:
        if not which.any():
            return np.empty(0, np.int64)
        taken = which & self.alive
        self.alive[taken] = False
        return np.flatnonzero(taken & ~self.values["blank"])

    def _skip(self, which: Bools, cause: str) -> None:
        self.cells.outcome.skipped[cause] += len(self._take(which))

    def _reject(self, which: Bools, cause: str, quoted: Column | str, reason: Callable[[str], str] = str) -> None:
        self.cells.reject(self._take(which), cause, quoted, reason)

    def _note(self, what: str, names: Column) -> None:
        if found := names.distinct():
            self.cells.outcome.notes.append(f"{what}: {listed([name[:40] for name in found], most=20)}.")

    def _may_suggest(self) -> bool:
        return next(self._suggested) < _SUGGESTIONS

    def _footers(self) -> Bools:
        """Lines with no date that are not rows at all."""
        footer = np.zeros(len(self.values), bool)
        undated = np.flatnonzero(~self.stamps.valid)
        if not len(undated):
            return footer
        dates = self.stamps.cells.pick(undated)
        blank = self.values["blank"][undated]
        last_dated = np.flatnonzero(self.stamps.valid).max(initial=len(footer))
        words_below = (undated > last_dated) & dates.each(lambda text: text[:1].isalpha())
        meant_as_a_row = dates.each(_MEANT_AS_A_DATE.match) | self.named[undated]
        prose = ~meant_as_a_row & (self.values["bad"][undated] | words_below)
        footer[undated] = blank | prose | self._summing_up(undated)
        return footer

    def _summing_up(self, rows: Ints) -> Bools:
        """`Average`, or `Permit limit`."""
        labels = (*self.vocabulary.footer_words, *self.vocabulary.label_words)
        found = np.zeros(len(rows), bool)
        for index in {*self.layout.roles.values(), 0} - {self.layout.roles.get("parameter")}:
            found |= self.table.columns[index].pick(rows).each(lambda text: has_phrase(text[:80], labels))
        return found

    def _skip_what_is_no_result(self) -> None:
        cells = self.cells
        vocabulary = self.vocabulary
        roles = self.layout.roles.keys()
        for column in (*cells.columns("sample_type"), *cells.columns("qc")):
            self._skip(column.each(lambda text: vocabulary.sample_type(text) == "qc"), "lab quality control")
        for column in cells.columns("qc"):
            strange = column.pick(column.each(lambda text: not vocabulary.sample_type(text)) & self.alive)
            self._note("Taken for samples, and not for quality control", strange)
        for role in roles & {"point", "sample_id", "sample_name"}:
            by_name = cells.column(role).each(cells.is_qc_name)
            self._note("Skipped, as quality control", cells.column(role).pick(by_name & self.alive))
            self._skip(by_name, "lab quality control")
        if "reportable" in roles:
            self._skip(cells.answers("reportable", "no"), "marked as not reportable")
        self._skip_bad_quality()
        if "filtered" in roles:
            self._skip(cells.answers("filtered", "yes"), _OTHER_PARAMETER)
        for column in cells.columns("fraction"):
            self._skip(column.each(lambda text: has_phrase(text, (*vocabulary.look_alikes, "d"))), _OTHER_PARAMETER)
            not_solids = self.names.each(lambda text: self._parameter_of(text) not in ("tss", None))
            self._skip(column.each(lambda text: has_phrase(text, ("suspended",))) & not_solids, _OTHER_PARAMETER)
        if self.layout.is_long:
            self._skip(self.units.each(lambda text: text.lower() in vocabulary.look_alikes), _OTHER_PARAMETER)
            for column in self._descriptions():
                self._skip(column.each(lambda text: vocabulary.is_fraction(text[:200])), _OTHER_PARAMETER)

    def _skip_bad_quality(self) -> None:
        """Numbers mean something only as OPC's codes, which a 192 shows them to be. Historians' own codes differ."""
        columns = self.cells.columns("quality", self.value)
        coded = [column for column in columns if _OPC_GOOD in column.distinct()]
        for column in columns:
            self._skip(column.each(lambda text: has_phrase(text, self.vocabulary.bad_quality)), _BAD_QUALITY)
            if not coded and len(column.distinct()) > 1:
                self._note("Quality codes that were not understood", column.pick(column.each(str.isdecimal)))
        for column in self.cells.columns("status"):
            self._skip(column.each(self._is_a_bad_status), _BAD_QUALITY)
        for column in coded:
            self._skip(column.each(lambda text: text.isdecimal() and int(text[:9]) < _OPC_UNCERTAIN), _BAD_QUALITY)

    def _is_a_bad_status(self, text: str) -> bool:
        """Beside several values, a status may be of a pump or a load, and not of the readings."""
        return words(text)[:1] == ["bad"] or (self.layout.is_long and text.lower() in self.vocabulary.bad_quality)

    def _descriptions(self) -> Iterator[Column]:
        """Columns such as a method or a test, which are not read but may say that a result is of a fraction."""
        for index in self.layout.left_out:
            column = self.table.columns[index]
            if self.vocabulary.role(self.layout.names[index]) != "remarks" and column.share(looks_numeric) < 0.9:
                yield column

    def _reject_shifted_rows(self) -> None:
        """Cells beyond the last column are what an unquoted 1,250 or 7,5 leaves."""
        if not self.table.header_line:
            return
        in_use = self.layout.in_use()
        for index in reversed(range(1, len(self.table.header))):
            column = self.table.columns[index]
            filled = column.codes > 0
            is_a_column = filled.mean() > 0.9 and column.share(str.isdigit) <= 0.9
            if self.table.header[index] or is_a_column or (index in in_use and not column.share(str.isdigit)):
                break
            self._reject(filled, "extra cells", column, _shifted)

    def _sift_parameters(self) -> None:
        if self.value.problem:
            self._reject(self.alive, "unknown parameter", self.value.problem)
        if not self.layout.is_long or self.named.all():
            return
        catalog = self.cells.reader.catalog
        names = self.names
        unknown = ~self.named
        doubt = cache(lambda text: catalog.doubt(text[:100]) if self._may_suggest() else None)
        self._reject(unknown & (names.codes == 0), "unknown parameter", "the parameter is missing")
        doubted = np.zeros(len(unknown), bool)
        doubted[unknown] = names.pick(unknown).each(doubt)
        self._reject(doubted, "unknown parameter", names, lambda text: str(doubt(text)))
        self._note(f"Skipped, as {_OTHER_PARAMETER}", names.pick(unknown & self.alive & self.stamps.valid))
        self._skip(unknown, _OTHER_PARAMETER)

    def _reject_bad_cells(self) -> None:
        cells = self.cells
        points = self.cells.reader.points
        types = self.cells.column("sample_type")
        unknown = ~self.places.each(self.cells.point_of)
        self._reject(unknown, "unknown point", self.places, lambda text: points.why_not(text, self._may_suggest()))
        self._reject(~self.stamps.valid, "bad date", self.stamps.cells, lambda t: _why_not_a_stamp(t, cells.day_first))
        self._reject(self.values["bad"], "bad value", self.table.columns[self.value.index], cells.why_not_a_value)
        self._reject(~types.each(self.vocabulary.sample_type), "unknown sample type", types, _unknown_type)

    def _grouped(self) -> Iterator[tuple[str, Ints]]:
        if not self.alive.any():
            return
        places, points = _numbered(self.places, self.cells.point_of)
        names, parameters = _numbered(self.names, self._parameter_of) if self.layout.is_long else (0, 1)
        # Small whole numbers are the quickest to group. Rows that were taken out get 0.
        keys = (places.astype(np.min_scalar_type(points * parameters)) * parameters + names + 1) * self.alive
        for group in grouped(keys):
            if self.alive[group[0]]:
                yield str(self.cells.point_of(self.places[group[0]])), group

    def _parameter_of(self, text: str) -> str | None:
        return found[0].parameter.id if (found := self.cells.meaning(text)) else None


def _numbered(column: Column, meaning: Callable[[str], str | None]) -> tuple[np.ndarray, int]:
    """A number for each cell, shared by those that mean the same, and how many meanings there are."""
    seen: dict[str | None, int] = {}
    kind = np.min_scalar_type(len(column.texts))
    return column.each(lambda text: seen.setdefault(meaning(text), len(seen)), kind), len(seen)


def _shifted(text: str) -> str:
    return (
        f"'{text[:40]}' is beyond the last column, so the cells may have shifted; "
        "put quotes around a number with a comma"
    )


def _unknown_type(text: str) -> str:
    return f"the sample type '{text[:40]}' is not grab, composite or continuous"


def _why_not_a_stamp(text: str, day_first: bool) -> str:
    return read_stamps(Column.filled(text, 1), day_first).problems[int(bool(text))]
