"""Stage two: find the table among titles, preambles, smaller tables and footers."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from ingest.files.decode.grid import Codes, Column, Sheet, looked_up
from ingest.files.layout.headers import is_unit
from ingest.text.timestamps import is_stamp
from ingest.text.vocabulary import Vocabulary, has_phrase, squashed
from pretreat.model.errors import Refused
from pretreat.model.parameters import Catalog

_HEAD_ROWS = 500
_HEADER_ROWS = 10
_MOST_HEADERS = 20_000
_EARLY_TEXTS = 5000
_TIME_ROLES = ("timestamp", "time", "year")
_NUMBER = re.compile(r"[<>]? ?[-+]?[\d.,]*\d([eE][-+]?\d+)?( ?[A-Z]{1,2})?")
_DIGIT = re.compile(r"\d")
# A header's row and the rows under it, for each page on which the header is repeated.
Pages = list[range]


def looks_numeric(text: str) -> bool:
    return len(text) < 60 and bool(_NUMBER.fullmatch(text))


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
    return any(is_unit(cell.strip("()[]")) for cell in row if cell)


def rows_with(column: Column, test: Callable[[str], object]) -> list[int]:
    """The rows whose cell is a word that passes. Far down a big file, a cell with a digit is data and is not tried."""
    texts = column.texts
    codes = [
        code for code in column.words if (code < _EARLY_TEXTS or not _DIGIT.search(texts[code])) and test(texts[code])
    ]
    if not codes:
        return []
    passes = looked_up(np.isin(np.arange(len(column.texts)), codes), column.codes)
    rows: list[int] = np.flatnonzero(passes)[:_MOST_HEADERS].tolist()
    return rows


def headed_table(sheet: Sheet, vocabulary: Vocabulary, header_line: int | None = None) -> Table | None:
    """The header with the most rows under it, or the one on the line that is given."""
    headers = _timed_headers(sheet, vocabulary) or _undated_headers(sheet, vocabulary)
    chosen = np.flatnonzero(sheet.lines == header_line).tolist() if header_line else []
    if header_line and not chosen:
        raise Refused(
            f"Line {header_line} is empty or past the end. Give --header-line the line that names the columns."
        )
    tables = _pages_by_header(sheet, sorted({*headers, *chosen}))
    if chosen:
        pages = next(pages for pages in tables if any(page.start == chosen[0] for page in pages))
        return _table(sheet, vocabulary, pages[0].start, [page[1:] for page in pages])
    sizes = [sum(len(page) for page in pages if _has_data(sheet, page)) for pages in tables]
    if not any(sizes):
        return None
    best = tables[sizes.index(max(sizes))]
    others = [page for pages, size in zip(tables, sizes, strict=True) if size and pages is not best for page in pages]
    table = _table(sheet, vocabulary, best[0].start, [page[1:] for page in best])
    return replace(table, others=[(int(sheet.lines[p.start]), sheet.lines[p.start + 1 : p.stop]) for p in others])


def dated_rows(sheet: Sheet, vocabulary: Vocabulary, catalog: Catalog) -> Table | None:
    """Where no header names a time: from the first row that is shaped like the longest run of dated rows."""
    marks = [_is_data(sheet.row(row)) for row in range(min(len(sheet), _HEAD_ROWS))]
    runs = [list(rows) for is_data, rows in groupby(range(len(marks)), marks.__getitem__) if is_data]
    runs = [run for run in runs if any(is_stamp(cell, numbers=True) for cell in sheet.row(run[0]))]
    if not runs:
        return None
    shape = list(map(is_stamp, sheet.row(max(runs, key=len)[0])))
    first = next(run[0] for run in runs if list(map(is_stamp, sheet.row(run[0]))) == shape)
    return _table(sheet, vocabulary, _unnamed_header(sheet, first, catalog), [range(first, len(sheet))])


def side_by_side(table: Table, vocabulary: Vocabulary) -> list[Table]:
    """A table for each repeat of its date column. Each keeps the others' places, so that columns keep their numbers."""
    dates = [place for place, name in enumerate(table.header) if vocabulary.role(name) in ("timestamp", "time")]
    starts = [place for place in dates if table.header[place] == table.header[dates[0]]]
    starts = [place for place in starts if place - 1 not in starts]  # one merged header over a date and a time
    if len(starts) < 2 or any(vocabulary.role(name) == "parameter" for name in table.header):
        return [table]
    shared = range(starts[0])
    return [_only(table, {*shared, *range(start, end)}) for start, end in pairwise([*starts, len(table.header)])]


def _only(table: Table, places: set[int]) -> Table:
    def kept(row: list[str]) -> list[str]:
        return [cell if place in places else "" for place, cell in enumerate(row)]

    empty = Column.filled("", len(table.lines))
    return replace(
        table,
        header=kept(table.header),
        above=list(map(kept, table.above)),
        below=list(map(kept, table.below)),
        columns=[column if place in places else empty for place, column in enumerate(table.columns)],
        others=table.others if len(table.header) - 1 in places else [],
    )


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and (any(map(is_stamp, filled)) or sum(map(looks_numeric, filled)) > len(filled) * 0.8)


def _could_be_data(row: list[str]) -> bool:
    """A row with a mistyped date must be rejected as a row, not passed over as part of the header."""
    return any(looks_numeric(cell) or is_stamp(cell) or re.match(r"\d+[-/.]\d+[-/.]", cell) for cell in row)


def _has_data(sheet: Sheet, page: range) -> bool:
    return any(_could_be_data(sheet.row(row)) for row in page[1:40])


def _rows_naming(sheet: Sheet, vocabulary: Vocabulary, roles: tuple[str, ...]) -> list[int]:
    """Rows, anywhere on the sheet, that name one of these and something else, and hold no data."""
    rows = {row for column in sheet.columns for row in rows_with(column, lambda text: vocabulary.role(text) in roles)}
    return [row for row in sorted(rows) if len(set(cells := sheet.row(row)) - {""}) > 1 and not _is_data(cells)]


def _timed_headers(sheet: Sheet, vocabulary: Vocabulary) -> list[int]:
    found = [row for row in _rows_naming(sheet, vocabulary, _TIME_ROLES) if not _is_label(sheet.row(row))]
    # Of two such rows together, the second is a units row if it has units; otherwise the first is a group above it.
    stacked = {
        lower if is_units_row(sheet.row(lower)) else upper for upper, lower in pairwise(found) if lower == upper + 1
    }
    return [row for row in found if row not in stacked]


def _is_label(row: list[str]) -> bool:
    """`Time collected:, 09:00` is a label and its value, and so is `Year, 2026`."""
    if any(squashed(label) == "year" and re.fullmatch(r"\d{4}", value) for label, value in pairwise(row)):
        return True
    return any(re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?", cell) for cell in row)


def _undated_headers(sheet: Sheet, vocabulary: Vocabulary) -> list[int]:
    """A laboratory's certificate has one column of results, and gives the sample's date above it."""
    found = _rows_naming(sheet, vocabulary, ("parameter",))
    return [row for row in found if list(map(vocabulary.role, sheet.row(row))).count("value") == 1]


def _pages_by_header(sheet: Sheet, headers: list[int]) -> list[Pages]:
    """A header that is repeated continues its table, unless the units under it have changed."""
    tables: dict[tuple[str, ...], Pages] = defaultdict(list)
    units: dict[tuple[str, ...], list[str]] = {}
    for start, end in pairwise([*headers, len(sheet)]):
        names = tuple(map(squashed, sheet.row(start)))
        if start + 1 < end and is_units_row(under := sheet.row(start + 1)) and not _could_be_data(under):
            units[names] = [cell if is_unit(cell.strip("()[]")) else "" for cell in under]
        tables[*names, *units.get(names, ())].append(range(start, end))
    return list(tables.values())


def _unnamed_header(sheet: Sheet, first: int, catalog: Catalog) -> int | None:
    """Of the rows just above the data, the one that names the most parameters; else the nearest that is as wide."""
    filled = [place for place, cell in enumerate(sheet.row(first)) if cell and not is_stamp(cell)]

    def could_head(cells: list[str]) -> bool:
        is_of_widths = all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells if cell)  # in a USGS table
        return (
            not is_of_widths
            and not any(map(is_stamp, cells))
            and all(cells[p] and not looks_numeric(cells[p]) for p in filled)
        )

    def merit(row: int) -> tuple[int, bool, int]:
        cells = [re.sub(r"[(\[].*", "", cell) for cell in sheet.row(row)]
        return sum(bool(catalog.match(cell)) for cell in cells), not is_units_row(cells), row

    rows = [row for row in range(max(0, first - _HEADER_ROWS), first) if could_head(sheet.row(row))]
    return max(rows, key=merit, default=None)


def _belongs_to_header(row: list[str], vocabulary: Vocabulary) -> bool:
    label = next(filter(None, row), "")
    return not _could_be_data(row) or (has_phrase(label, vocabulary.label_words) and not any(map(is_stamp, row)))


def _table(sheet: Sheet, vocabulary: Vocabulary, header: int | None, body: list[range]) -> Table:
    first = body[0].start
    stop = body[0].stop
    top = first if header is None else header
    while first < min(stop, top + _HEADER_ROWS) and _belongs_to_header(sheet.row(first), vocabulary):
        first += 1
    later_pages = [np.arange(page.start, page.stop) for page in body[1:]]
    rows = np.concatenate([np.arange(first, stop), *later_pages]) if later_pages else slice(first, stop)
    touching = [row for row in range(max(0, top - 3), top) if sheet.lines[top] - sheet.lines[row] == top - row]
    return Table(
        sheet,
        header_line=None if header is None else int(sheet.lines[header]),
        header=[""] * len(sheet.columns) if header is None else sheet.row(header),
        above=[sheet.row(row) for row in touching],
        below=[sheet.row(row) for row in range(top + 1, first)],
        preamble=[" ".join(filter(None, sheet.row(row))) for row in range(min(top, _HEAD_ROWS))],
        lines=sheet.lines[rows],
        columns=[column.pick(rows) for column in sheet.columns],
    )
