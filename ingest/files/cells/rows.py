"""Stage five: sort each row of a value column into skipped, rejected, or a reading of some series."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import count
from typing import Literal

import numpy as np

from ingest.files.cells.bounds import read_values
from ingest.files.cells.cells import Cells
from ingest.files.cells.date_columns import read_stamps
from ingest.files.cells.hours import Hours
from ingest.files.cells.marked import Marked
from ingest.files.decode.grid import Column, grouped
from ingest.files.layout.roles import ValueColumn
from ingest.text.markers import MEANINGS, NO_RESULT, Marker, TermList
from ingest.text.vocabulary import has_phrase
from pretreat.model.parameters import words
from pretreat.model.readings import ABOVE, NO_NUMBER, Bools, Ints
from pretreat.model.wording import listed

_SUGGESTIONS = 2000  # looking for a near miss is slow, and a file with more strange names than this has other troubles
_MEANT_AS_A_DATE = re.compile(r"\d+[-/. ]|[A-Za-z]{3,9}\.? \d")
_OTHER_PARAMETER = "not in the catalog"
_ABOVE_WHAT = "it is above the range, and has no number; write the top of the range, like >10"
_LINES_SHOWN = 10


class RowFilter:
    """Takes rows out one cause at a time, so that each is counted once. A blank is only ever counted as blank."""

    def __init__(self, cells: Cells, value: ValueColumn) -> None:
        self.cells = cells
        self.value = value
        self.table = cells.table
        self.layout = cells.layout
        self.vocabulary = cells.reader.vocabulary
        self.values, self.units = read_values(cells, value)
        self.stamps = cells.stamps["timestamp"]
        self.names = cells.names
        self.named: Bools = self.names.each(cells.meaning) if self.layout.is_long else np.zeros(len(self.values), bool)
        self.alive = ~self._footers()
        self._suggested = count()
        headed = value.heading.point
        self.places = cells.places(Column.filled(headed, len(self.values)) if headed else cells.column("point"))

    def series(self) -> Iterator[tuple[str, Ints]]:
        """Each point's rows of each parameter, in the order of the file.

        Blank rows are among them, because they too show when the clock steps back.
        """
        self._account_for_what_is_empty()
        self._skip_what_is_no_result()
        self._heed_markers("sure")
        self._reject_shifted_rows()
        self._sift_parameters()
        self._heed_markers("doubtful")
        self._heed_markers("remark")
        self._reject_bad_cells()
        return self._grouped()

    def _take(self, which: Bools) -> Ints:
        if not which.any():
            return np.empty(0, np.int64)
        taken = which & self.alive
        self.alive[taken] = False
        return np.flatnonzero(taken & ~self.values["blank"])

    def _skip(self, which: Bools, cause: str, names: Column) -> None:
        self.cells.outcome.skip(cause, names.pick(self._take(which)))

    def _reject(self, which: Bools, cause: str, quoted: Column | str, reason: Callable[[str], str] = str) -> None:
        self.cells.reject(self.value, self._take(which), cause, quoted, reason)

    def _ask(self, kind: Literal["location", "analyte", "code"], which: Bools, words: Column, header: str = "") -> None:
        if which.any():
            self.cells.outcome.ask(kind, words.pick(which & self.alive & ~self.values["blank"]), header)

    def _account_for_what_is_empty(self) -> None:
        cells = self.table.columns[self.value.index]
        self.cells.outcome.skip("blank or no data", cells.pick(self.alive & self.values["blank"]))
        if lines := self.table.lines[~self.alive & (cells.codes > 0)].tolist():
            where = f"line{'s' if len(lines) > 1 else ''} {listed([str(line) for line in lines], _LINES_SHOWN)}"
            self.cells.outcome.facts.append(f"With no date, and so taken for totals, limits or notes: {where}.")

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
        for index in {*self.layout.roles.values(), 0} - {
            self.layout.roles.get(role) for role in ("parameter", "remarks")
        }:
            found |= self.table.columns[index].pick(rows).each(lambda text: has_phrase(text[:80], labels))
        return found

    def _skip_what_is_no_result(self) -> None:
        """By what a row is called. Its other cells are the markers' business."""
        cells = self.cells
        vocabulary = self.vocabulary
        for names in (self.places, self.names, cells.column("sample_id"), cells.column("sample_name")):
            for meaning in {*vocabulary.said.values()} & NO_RESULT.keys():
                self._skip(names.each(partial(self._was_said_to_be, meaning)), NO_RESULT[meaning], names)
        for role in sorted(self.layout.roles.keys() & {"point", "sample_id", "sample_name"}):
            self._skip(cells.column(role).each(cells.is_qc_name), NO_RESULT["qc"], cells.column(role))
        for column in cells.columns("qc"):
            strange = column.each(lambda text: not vocabulary.sample_type(text))
            self._ask("code", strange, column)
            self._note("Taken for samples, and not for quality control", column.pick(strange & self.alive))
        for column in cells.columns("quality", self.value):
            terms = TermList("", "quality", column.distinct(), vocabulary)
            if not (terms.is_opc or terms.is_opc_ua) and len(terms.texts) > 1:
                self._ask(
                    "code", coded := column.each(lambda text: text.isdecimal() and not vocabulary.said_of(text)), column
                )
                self._note("Quality codes that were not understood", column.pick(coded))
        for column in cells.columns("fraction"):
            not_solids = self.names.each(lambda text: self._parameter_of(text) not in ("tss", None))
            self._skip(
                column.each(lambda text: has_phrase(text, ("suspended",))) & not_solids, NO_RESULT["dissolved"], column
            )
        if self.layout.is_long:
            self._skip(
                self.units.each(lambda text: text.lower() in vocabulary.look_alikes), _OTHER_PARAMETER, self.names
            )

    def _was_said_to_be(self, meaning: str, text: str) -> bool:
        return self.vocabulary.said_of(text, coded=False) == meaning

    def _heed_markers(self, weight: str) -> None:
        for marked in self.cells.marks(self.value):
            for marker in dict.fromkeys(marker for marker in marked.markers.values() if marker.weight == weight):
                which = self._marked_as(marked, marker)
                if weight == "remark":
                    kept = marked.column.pick(which & self.alive & ~self.values["blank"])
                    self._note(f"Read as plain results, though '{marked.header}' says", kept)
                elif weight == "doubtful":
                    self._ask("code", which, marked.column, marked.header)
                    self._reject(which, "unclear term", marked.column, partial(_doubt, marked))
                elif marker.meaning in NO_RESULT:
                    named = marked.column.rewritten(partial("{}: {}".format, marked.header))
                    self._skip(which, NO_RESULT[marker.meaning], named)

    def _marked_as(self, marked: Marked, marker: Marker) -> Bools:
        def bears_on(name: str) -> bool:
            match = self.cells.match_of(self.value, name)
            return marker.bears_on(match.parameter if match else None)

        concerned: Bools = self.names.each(bears_on)
        return marked.rows_with(marker) & concerned

    def _reject_shifted_rows(self) -> None:
        """Cells beyond the last column are what an unquoted 1,250 or 7,5 leaves."""
        if not self.table.header_line or self.cells.separator not in (",", ";", ""):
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
        self._ask("analyte", unknown & self.stamps.valid & ~names.each(self.vocabulary.is_fraction), names)
        self._reject(doubted, "unknown parameter", names, lambda text: str(doubt(text)))
        self._skip(unknown, _OTHER_PARAMETER, names)

    def _reject_bad_cells(self) -> None:
        cells = self.cells
        points = self.cells.reader.points
        types = self.cells.column("sample_type")
        unknown = ~self.places.each(self.cells.point_of)
        self._ask("location", unknown, self.places)
        self._reject(unknown, "unknown point", self.places, lambda text: points.why_not(text, self._may_suggest()))
        self._reject(~self.stamps.valid, "bad date", self.stamps.cells, lambda t: _why_not_a_stamp(t, cells.day_first))
        self._reject(self.values["bad"], "bad value", self.table.columns[self.value.index], cells.why_not_a_value)
        if "qualifier" in {*self.layout.roles, *self.value.beside} or cells.marks(self.value):
            self._reject(self.values["flags"] == ABOVE | NO_NUMBER, "bad value", _ABOVE_WHAT)
        self._ask("code", strange := ~types.each(self.vocabulary.sample_type), types)
        self._reject(strange, "unknown sample type", types, _unknown_type)
        if not self.layout.is_long:
            forms = cells.column("speciation")
            self._reject(
                forms.each(lambda text: words(text)[:1] == ["as"] and words(text)[1:] not in (["n"], ["p"])),
                "bad unit",
                forms,
                _whose_form,
            )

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


def _say_what(text: str) -> str:
    return f"say what it means with --word '{text[:60]}=MEANING'"


def _unknown_type(text: str) -> str:
    return f"the sample type '{text[:40]}' is not grab, composite or continuous; {_say_what(text)}"


def _whose_form(text: str) -> str:
    return f"'{text[:40]}' does not say which result it is about; put it in that column's header"


def _doubt(marked: Marked, text: str) -> str:
    may_mean = MEANINGS.get(meaning := marked.markers[text].meaning) or NO_RESULT[meaning]
    return f"'{text[:60]}' under '{marked.header}' may mean that this is {may_mean}; {_say_what(text)}"


def _why_not_a_stamp(text: str, day_first: bool) -> str:
    return read_stamps(Hours.of(Column.filled(text, 1)), day_first).problems[int(bool(text))]
