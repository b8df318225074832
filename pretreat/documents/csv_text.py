"""CSV in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

_NUMBERS = (int, float)
_NUMBER = re.compile(r"-\d+(\.\d+)?")


def inert(text: str) -> str:
    """A spreadsheet would run a cell that starts with =, +, - or @. A negative amount stays a number."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text) else text


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return " ".join(map(cell_text, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {cell_text(inner)}" for key, inner in value.items())
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], ending: str = "\r\n") -> None:
    writer = csv.writer(file, lineterminator=ending)
    writer.writerow(map(inert, columns))
    for row in rows:
        cells = map(row.get, columns)
        writer.writerow(cell_text(cell) if isinstance(cell, _NUMBERS) else inert(cell_text(cell)) for cell in cells)


def csv_bytes(columns: Sequence[str], rows: Iterable[Mapping[str, Any]], for_excel: bool = True) -> bytes:
    """Excel reads UTF-8 only if it has a byte-order mark, which other programs may take for part of the header."""
    write_csv(text := io.StringIO(newline=""), columns, rows)
    return text.getvalue().encode("utf-8-sig" if for_excel else "utf-8")
