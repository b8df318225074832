"""CSV and its relatives. pyarrow reads the regular stretches of a big file, and `csv` reads everything else."""

import csv
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TextIO, TypeVar

import numpy as np

from ingest.files.decode.grid import LONGEST_CELL, MOST_COLUMNS, Sheet, SheetBuilder
from pretreat.model.errors import Refused

T = TypeVar("T")
_SEPARATORS = "\t;|,"
_FIRST_CHUNK = 1 << 19
_CHUNK = 8 << 20
_LONGEST_LINE = 1 << 20
_END = "\ue000"  # a last line of our own, which only an unclosed quotation can swallow
_NUMBER = re.compile(r"[<>]? ?-?[\d.]*,\d+")


def read_delimited(name: str, text: TextIO) -> tuple[Sheet, str]:
    builder = SheetBuilder(name)
    line = 1
    separator = ""
    width = 0
    cut_short = False
    with ThreadPoolExecutor(1) as pool:
        for chunk, lines in _ahead(pool, ((chunk, chunk.count("\n")) for chunk in _chunks(name, text))):
            separator = separator or _separator(name, chunk)
            if separator == " ":
                chunk = _spaces_as_tabs(chunk)
            delimiter = "\t" if separator == " " else separator
            if line == 1 or not _read_regular(builder, chunk, range(line, line + lines), delimiter, width):
                widths = _read_any(name, builder, chunk, line, delimiter)
                width = max(widths[-3:], default=0)
                cut_short = not chunk.endswith("\n") and len(widths) > 1 and widths[-1] < min(widths[-4:-1])
            line += lines
    sheet = builder.sheet(cut_short)
    if not any(len(column.texts) > 1 for column in sheet.columns):
        raise Refused(f"{name} is empty.")
    return sheet, separator


def _ahead(pool: ThreadPoolExecutor, items: Iterator[T]) -> Iterator[T]:
    """Gets the next one on another core, while the caller works on this one."""
    coming = pool.submit(next, items, None)
    while item := coming.result():
        coming = pool.submit(next, items, None)
        yield item


def _spaces_as_tabs(chunk: str) -> str:
    """Where columns are padded with several spaces, a single one is part of its cell."""
    chunk = re.sub(r"(?m)^ +| +$", "", chunk)
    last_line = chunk.rstrip().rpartition("\n")[2]
    return re.sub(" {2,}" if "  " in last_line else " +", "\t", chunk)


def _chunks(name: str, text: TextIO) -> Iterator[str]:
    """Whole lines, and where it can be helped never half of a quoted cell."""
    size = _FIRST_CHUNK
    while chunk := text.read(size):
        quotes = chunk.count('"') if '"' in chunk else 0  # finding is far quicker than counting
        for _ in range(200):
            rest = text.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise Refused(f"{name} has a line of more than {_LONGEST_LINE:,} characters, so it is not a table.")
            chunk = chunk + rest
            quotes = quotes + rest.count('"')
            if not rest or quotes % 2 == 0:
                break
        for stray in "\0\x1a\ufeff\u200b":
            chunk = chunk.replace(stray, "") if stray in chunk else chunk
        if chunk:
            yield chunk
        size = _CHUNK


def _separator(name: str, chunk: str) -> str:
    """The one that leaves the most cells whole."""
    if declared := re.match(r'"?sep=([^\n"])"?\s*\n', chunk, re.IGNORECASE):
        return declared[1]
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|[{\[]\s*[{\"])", chunk, re.IGNORECASE):
        raise Refused(
            f"{name} is a web page, XML or JSON, and not a table. Open it in Excel and save it as CSV or .xlsx."
        )
    past_comments = re.sub(r"\A(?:#.*\n+){100,}(?=.)", "", chunk)  # a USGS table may open with a thousand
    lines = [line[:20_000] for line in past_comments.split("\n", 300)[:300]]

    def wholeness(separator: str) -> float:
        others = set(_SEPARATORS) - {separator}
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines)
        return sum(
            sum(others.isdisjoint(cell) or bool(_NUMBER.fullmatch(cell)) for cell in row) / len(row)
            for row in rows
            if len(row) > 1
        )

    scores = {separator: wholeness(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] > 0.15 * sum(map(bool, lines)) or (scores[best] and "  " not in chunk) else " "


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    """A quoted cell may hold line breaks, but not what are plainly the rows that follow it."""
    return any(
        _END in line or (line.count(separator) >= max(1, width - 1) and re.search(r"\d[-/.]\d+[-/.]\d", line))
        for cell in row
        for line in cell.split("\n")[1:]
    )


def _read_any(name: str, builder: SheetBuilder, chunk: str, first_line: int, separator: str) -> list[int]:
    """Gives the number of cells in each line that has any."""
    reader = csv.reader(
        [*(line + "\n" for line in chunk.split("\n")), _END], delimiter=separator, skipinitialspace=True
    )
    lines = []
    rows: list[list[str]] = []
    line = first_line
    try:
        for row in reader:
            ends = first_line + reader.line_num
            if ends > line + 1 and _swallows_rows(row, separator, len(rows[-1] if rows else row)):
                raise csv.Error
            if row and row != [_END]:
                lines.append(line)
                rows.append(row)
            line = ends
    except csv.Error:
        raise Refused(
            f"{name}, line {line}, has a quotation mark that is never closed, or a cell longer than {LONGEST_CELL:,} "
            "characters. If the file was cut short, export it again; otherwise fix that line."
        ) from None
    builder.add_rows(lines, rows)
    return [len(row) for row in rows]


def _read_regular(builder: SheetBuilder, chunk: str, lines: range, separator: str, width: int) -> bool:
    """Does nothing unless every line is one row of the expected width."""
    if (
        len(chunk) < _FIRST_CHUNK
        or not 1 < width <= MOST_COLUMNS
        or ('"' in chunk and f'{separator} "' in chunk)
        or not chunk.endswith("\n")
    ):
        return False
    import pyarrow
    import pyarrow.csv

    names = [str(place) for place in range(width)]
    data = chunk.encode()
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_LONGEST_LINE),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pyarrow.dictionary(pyarrow.int32(), pyarrow.string())),
                check_utf8=False,
            ),
        )
    except pyarrow.ArrowInvalid:
        return False
    if table.num_rows != len(lines):
        return False
    arrays = (column.chunk(0) for column in table.unify_dictionaries().combine_chunks().columns)
    builder.add_columns(
        np.arange(lines.start, lines.stop, dtype=np.int32),
        ((np.frombuffer(a.indices.buffers()[1], np.int32, len(a)), a.dictionary.to_pylist()) for a in arrays),
    )
    return True
