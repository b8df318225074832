"""Stage two: find the table among titles, preambles, smaller tables and footers."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from ingest.files.grid import Codes, Column, Sheet
from ingest.stamps import is_stamp
from ingest.values import split_form
from ingest.vocabulary import Vocabulary, squashed
from pretreat.model.errors import Refused
from pretreat.model.parameters import Catalogue
from pretreat.model.units import measures

_HEAD_ROWS, _HEADER_ROWS = 500, 10
_TIME_ROLES = ("timestamp", "time", "year")
_NUMBER = re.compile(r"[<>]? ?[-+]?[\d.,]*\d([eE][-+]?\d+)?( ?[A-Z]{1,2})?")


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_line: int | None
    header: list[str]
    # The rows around the header that may add to it: a group above, and units or site names on either side.
    above: list[list[str]]
    below: list[list[str]]
    preamble: list[str]
    lines: Codes
    columns: list[Column]
    # Other tables on the sheet: each one's header line, and the lines of its rows.
    others: list[tuple[int, Codes]] = field(default_factory=list)

    @property
    def signature(self) -> str:
        """Files with the same header, units included, are of a kind."""
        rows = [self.header, *(row for row in self.below if is_units_row(row))]
        return "|".join(squashed(cell) for row in rows for cell in row if cell) if self.header_line else ""


def is_units_row(row: list[str]) -> bool:
    return any(measures(split_form(cell.strip("()[]"))[0]) for cell in row if cell)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and (any(map(is_stamp, filled)) or sum(map(looks_numeric, filled)) > len(filled) * 0.8)


def find_table(
    sheet: Sheet, vocabulary: Vocabulary, catalogue: Catalogue, header_line: int | None = None
) -> Table | None:
    """The header with the most rows under it. Where no header names a time, the longest run of dated rows."""
    headers = _header_rows(sheet, vocabulary)
    chosen = np.flatnonzero(sheet.lines == header_line).tolist()
    if header_line and not chosen:
        raise Refused(
            f"Line {header_line} is empty or past the end. Give --header-line the line that names the columns."
        )
    tables: dict[tuple[str, ...], list[range]] = defaultdict(list)
    for start, end in pairwise([*sorted({*headers, *chosen}), len(sheet)]):
        tables[tuple(map(squashed, sheet.row(start)))].append(range(start, end))  # a header may repeat on each page
    size = {key: sum(len(span) for span in spans if _has_data(sheet, span)) for key, spans in tables.items()}
    best = tuple(map(squashed, sheet.row(chosen[0]))) if chosen else max(size, key=lambda key: size[key], default=None)
    if best is not None and (chosen or size[best]):
        others = [span for key, spans in tables.items() if key != best and size[key] for span in spans]
        return _table(sheet, tables[best][0][0], tables[best], [] if chosen else others)
    marks = [_is_data(sheet.row(row)) for row in range(min(len(sheet), _HEAD_ROWS))]
    runs = [list(rows) for is_data, rows in groupby(range(len(marks)), marks.__getitem__) if is_data]
    runs = [run for run in runs if any(is_stamp(cell, numbers=True) for cell in sheet.row(run[0]))]
    if not runs:
        return None
    first = max(runs, key=len)[0]
    shape = [is_stamp(cell) for cell in sheet.row(first)]
    first = next(run[0] for run in runs if [is_stamp(cell) for cell in sheet.row(run[0])] == shape)
    return _table(sheet, _unnamed_header(sheet, first, catalogue), [range(first, len(sheet))], [])


def _header_rows(sheet: Sheet, vocabulary: Vocabulary) -> list[int]:
    """Rows, anywhere on the sheet, that name a time and something else, and hold no date."""

    def names_a_time(text: str) -> bool:
        found = vocabulary.roles.of_header(text) if text[:1].isalpha() or text[:1] == "#" else None
        return bool(found and found[0] in _TIME_ROLES)

    rows = set[int]()
    for column in sheet.columns:
        if codes := [code for code, text in enumerate(column.texts) if names_a_time(text)]:
            rows.update(np.flatnonzero(np.isin(column.codes, codes))[:20_000].tolist())
    found = [
        row for row in sorted(rows) if len(set(sheet.row(row)) - {""}) > 1 and not any(map(is_stamp, sheet.row(row)))
    ]
    found = [row for row in found if not _is_data(sheet.row(row))]
    # Of two such rows together, the second is a units row if it has units, and otherwise the first is a group above it.
    stacked = {
        lower if is_units_row(sheet.row(lower)) else upper for upper, lower in pairwise(found) if lower == upper + 1
    }
    return [row for row in found if row not in stacked]


def _has_data(sheet: Sheet, span: range) -> bool:
    return any(_could_be_data(sheet.row(row)) for row in span[1:40])


def _unnamed_header(sheet: Sheet, first: int, catalogue: Catalogue) -> int | None:
    """Of the rows just above the data, the one that names the most parameters; else the nearest that is as wide."""
    filled = [place for place, cell in enumerate(sheet.row(first)) if cell and not is_stamp(cell)]
    rows = [row for row in range(max(0, first - _HEADER_ROWS), first) if not any(map(is_stamp, sheet.row(row)))]
    rows = [
        row for row in rows if all(sheet.columns[p][row] and not looks_numeric(sheet.columns[p][row]) for p in filled)
    ]

    def names(row: int) -> tuple[int, bool, int]:
        cells = [re.sub(r"[(\[].*", "", cell) for cell in sheet.row(row)]
        return sum(bool(catalogue.match(cell)) for cell in cells), not is_units_row(cells), row

    return max(rows, key=names, default=None)


def _table(sheet: Sheet, header: int | None, spans: list[range], others: list[range]) -> Table:
    top = spans[0][0] if header is None else header
    body = [span[1:] if span[0] == header or span is not spans[0] else span for span in spans]
    first = body[0].start
    while first < min(body[0].stop, top + _HEADER_ROWS) and not _could_be_data(sheet.row(first)):
        first += 1
    body[0] = range(first, body[0].stop)
    rows = slice(first, body[0].stop) if len(body) == 1 else np.concatenate([np.arange(s.start, s.stop) for s in body])
    return Table(
        sheet,
        None if header is None else int(sheet.lines[header]),
        [""] * len(sheet.columns) if header is None else sheet.row(header),
        [sheet.row(row) for row in range(max(0, top - 3), top)],
        [sheet.row(row) for row in range(top + 1, first)],
        [" ".join(filter(None, sheet.row(row))) for row in range(min(top, _HEAD_ROWS))],
        sheet.lines[rows],
        [column.pick(rows) for column in sheet.columns],
        [(int(sheet.lines[span.start]), sheet.lines[span.start + 1 : span.stop]) for span in others],
    )


def _could_be_data(row: list[str]) -> bool:
    """A row with a mistyped date must be rejected as a row, not passed over as part of the header."""
    return any(looks_numeric(cell) or is_stamp(cell) or re.match(r"\d+[-/.]\d+[-/.]", cell) for cell in row)
