"""Excel workbooks, as sheets of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO, BinaryIO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from ingest.files.decode.grid import MOST_COLUMNS, Sheet, SheetBuilder
from pretreat.model.errors import Refused

LARGEST_UNPACKED = 200 << 20
MOST_CELLS = 20_000_000
_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError, OSError)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_workbook(name: str, file: BinaryIO) -> list[Sheet]:
    """Hidden sheets are left out."""
    try:
        file.seek(0)
        if file.read(2) == b"PK":
            _check_size(name, file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        shown = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        return [_sheet(name, workbook.get_sheet_by_name(each)) for each in shown]
    except BaseException as error:
        file.seek(0)
        if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in file.read(1 << 24):
            raise Refused(f"{name} is protected by a password. Save a copy without one.") from None
        if isinstance(error, _DAMAGED) or type(error).__name__ == "PanicException":  # the reader is written in Rust
            raise Refused(f"{name} is cut short, damaged or not an Excel workbook. Export it again.") from None
        raise


def _check_size(name: str, file: BinaryIO) -> None:
    """Before it is loaded, because a small file can unpack to a huge one, or hold one cell a long way out."""
    with zipfile.ZipFile(file) as archive:
        if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED:
            raise Refused(f"{name} unpacks to more than {LARGEST_UNPACKED >> 20} MB. Save it as CSV instead.")
        for part in (part for part in archive.namelist() if re.search(r"worksheets/[^/]+\.xml$", part)):
            with archive.open(part) as stream:
                if any(columns > MOST_COLUMNS or rows * columns > MOST_CELLS for rows, columns in _extents(stream)):
                    raise Refused(
                        f"{name} has a sheet of more than {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells. "
                        "Clear any stray cell far from the table, or save it as CSV."
                    )


def _extents(sheet_xml: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The furthest row and column that are filled, after each block that is read."""
    rows = 0
    columns = 0
    tail = b""
    while block := sheet_xml.read(1 << 20):
        cells = _FILLED_CELL.findall(tail + block)
        tail = block[-200:]
        columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
        rows = max([rows, *(int(row) for _, row in cells)])
        yield rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(reversed(letters[:8])))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        # A fourth decimal, so that a real 1.125 is never taken for thousands.
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(cell, datetime):  # Excel's binary days fall just short: 46112.9999999998 is midnight
        moment = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell).replace("\0", "")


def _sheet(file: str, sheet: CalamineSheet) -> Sheet:
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)] if sheet.start else []
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        merged = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        # A merged header or date stands for each of its cells. A merged number is still only one result.
        if not re.fullmatch(r"[<>]? ?-?[\d.,]+", merged):
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [merged] * len(row[left : right + 1])
    builder = SheetBuilder(file, sheet.name)
    builder.add_rows(range(1, len(rows) + 1), rows)
    return builder.sheet()
