"""The program that `workbook.py` runs: a workbook's bytes in, and its sheets out as pickled columns of text.

It imports nothing of ours, so that it starts quickly.
"""

import io
import pickle
import posixpath
import re
import sys
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

_BUILT_IN_PERCENTS = {"9", "10"}
_MOST_STRAYS = 3
# What a cell shows, by its row and column, counted from 0.
Shown = dict[tuple[int, int], str]
Row = tuple[int, list[str]]


def _say(kind: str, title: str = "", content: Any = None) -> None:
    pickle.dump((kind, title, content), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\0", "")
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        # A fourth decimal, so that a real 1.125 is never taken for thousands.
        return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    if isinstance(cell, datetime):  # Excel's binary days fall just short: 46112.9999999998 is midnight
        moment = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


class Formats:
    """What calamine does not pass on from an .xlsx: a cell's error, and that 0.25 is shown as 25%."""

    def __init__(self, data: bytes) -> None:
        self._parts: dict[str, str] = {}
        self._percents: set[str] = set()
        with suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError):
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._parts = self._sheet_parts()
            self._percents = self._percent_styles()

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _sheet_parts(self) -> dict[str, str]:
        targets = {link.get("Id"): link.attrib["Target"] for link in self._xml("xl/_rels/workbook.xml.rels")}
        return {
            sheet.attrib["name"]: posixpath.join("xl", targets[link]).lstrip("/")
            for sheet in self._xml("xl/workbook.xml").iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def _percent_styles(self) -> set[str]:
        """A quoted or escaped percent sign is only printed, and multiplies nothing."""
        styles = self._xml("xl/styles.xml")
        percents = _BUILT_IN_PERCENTS | {
            each.attrib["numFmtId"]
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_].', "", each.get("formatCode", ""))
        }
        formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style) for style, each in formats if each.get("numFmtId") in percents}

    def shown(self, title: str) -> Shown:
        if self._parts.get(title) is None or self._parts[title] not in self._archive.namelist():
            return {}
        xml = self._archive.read(self._parts[title])
        if not any(mark.encode() in xml for mark in ('t="e"', *(f's="{style}"' for style in self._percents))):
            return {}
        found: dict[tuple[int, int], str] = {}
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.rpartition("}")[2] == "row":
                found |= {_place(cell.attrib["r"]): text for cell in element if (text := self._shown_in(cell))}
                element.clear()
        return found

    def _shown_in(self, cell: ElementTree.Element) -> str | None:
        if "r" not in cell.attrib or not (value := cell.findtext("{*}v")):
            return None
        if cell.get("t") == "e":
            return value
        if cell.get("t", "n") == "n" and cell.get("s") in self._percents:
            return _text(float(value) * 100) + "%"
        return None


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = column * 26 + ord(letter) - ord("@")
    return int(reference[len(letters) :]) - 1, column - 1


def _rows(sheet: CalamineSheet, shown: Shown) -> Iterator[Row]:
    """Those that hold anything, each with its number."""
    if not sheet.start or not sheet.end:
        return
    left = sheet.start[1]
    width = sheet.end[1] + 1
    patched: dict[int, dict[int, str]] = {}
    for (number, place), text in shown.items():
        patched.setdefault(number, {})[place] = text
    for number, cells in enumerate(sheet.iter_rows()):
        if cells.count("") < len(cells) or number in patched:
            row = [""] * min(left, width - len(cells)) + [_text(cell) for cell in cells]
            for place, text in patched.get(number, {}).items():
                row[place : place + 1] = [text]
            yield number, row


def _spread_merged(sheet: CalamineSheet, rows: dict[int, list[str]]) -> None:
    """A merged header or date stands for each of its cells. A merged number is still only one result."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        merged = "".join(rows.get(top, [])[left : left + 1])
        if not re.fullmatch(r"[<>]? ?-?[\d.,]+%?", merged):
            for row in filter(None, map(rows.get, range(top, bottom + 1))):
                row[left : right + 1] = [merged] * len(row[left : right + 1])


def _columns(rows: list[list[str]]) -> Iterator[tuple["array[int]", list[str]]]:
    for cells in zip(*rows, strict=True):
        index: dict[str, int] = {}
        yield array("i", [index.setdefault(cell, len(index)) for cell in cells]), list(index)


def _unpack_sheet(sheet: CalamineSheet, formats: Formats, most_columns: int, most_cells: int) -> int:
    """Gives the number of cells that it passed on."""
    if sheet.height * sheet.width > most_cells:
        _say("too large", sheet.name)
        return 0
    rows = {}
    strays: list[int] = []
    for number, row in _rows(sheet, formats.shown(sheet.name)):
        strays += [place for place, cell in enumerate(row[most_columns:], most_columns + 1) if cell]
        rows[number] = row[:most_columns]
        if len(strays) > _MOST_STRAYS:
            _say("too large", sheet.name)
            return 0
    for column in strays:
        _say("stray", sheet.name, column)
    _spread_merged(sheet, rows)
    columns = list(_columns(list(rows.values())))
    while columns and columns[-1][1] == [""]:
        columns.pop()
    _say("sheet", sheet.name, (array("i", [number + 1 for number in rows]), columns))
    return len(rows) * len(columns)


def _limit(memory: int, seconds: int) -> None:
    """Not every system can."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


def main(first_sheet: int, memory: int, seconds: int, most_columns: int, most_cells: int) -> None:
    _limit(memory, seconds)
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        formats = Formats(data)
        for sheet in workbook.sheets_metadata[first_sheet:]:
            _say("opening", sheet.name)
            if sheet.visible != SheetVisibleEnum.Visible:
                _say("hidden", sheet.name)
                continue
            try:
                most_cells -= _unpack_sheet(workbook.get_sheet_by_name(sheet.name), formats, most_columns, most_cells)
            except CalamineError as error:
                if "limit exceeded" not in str(error):
                    raise
                _say("too large", sheet.name)
        _say("end")
    except MemoryError:
        raise
    except BaseException as error:  # calamine is written in Rust, and a panic is no Exception
        protected = isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in data
        _say("protected" if protected else "damaged")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
