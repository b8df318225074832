"""Workbooks, as sheets of text. A small one can unpack to gigabytes, so it is opened in a process with limits."""

import io
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ingest.files.decode.grid import MOST_COLUMNS, Sheet, SheetBuilder
from pretreat.model.errors import Refused

LARGEST_UNPACKED = 200 << 20
MOST_CELLS = 20_000_000
MOST_MEMORY = 850 << 20
_SECONDS = 4
_BYTES_A_SECOND_MORE = 100_000
_ATTEMPTS = 3
_REMEDY = "Clear any stray cell far from the table, or save it as CSV."
_TOO_MUCH = f"takes more than {MOST_MEMORY >> 20} MB of memory to open, or far too long. {_REMEDY}"
_TOO_LARGE = f"has more than {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells. {_REMEDY}"


@dataclass
class Workbook:
    sheets: list[Sheet] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_workbook(name: str, file: BinaryIO) -> Workbook:
    """Hidden sheets are left out. A sheet that is past a limit does not stop the others."""
    file.seek(0)
    data = file.read()
    _check_unpacked_size(name, data)
    book = Workbook()
    done = 0
    for _ in range(_ATTEMPTS):
        opening = None
        for kind, title, content in _unpacked(data, done):
            if kind == "protected":
                raise Refused(f"{name} is protected by a password. Save a copy without one.")
            if kind == "damaged":
                raise _damaged(name)
            if kind == "end":
                return _if_any_sheet(name, book)
            opening = title if kind == "opening" else None
            done += kind == "opening"
            _take(name, book, kind, title, content)
        if opening is None:
            break
        book.unreadable[opening] = _TOO_MUCH
    raise Refused(f"{name} {_TOO_MUCH}")


def _damaged(name: str) -> Refused:
    return Refused(f"{name} is cut short, damaged or not an Excel workbook. Export it again.")


def _check_unpacked_size(name: str, data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _damaged(name) from None
    if size > LARGEST_UNPACKED:
        raise Refused(f"{name} unpacks to more than {LARGEST_UNPACKED >> 20} MB. Save it as CSV instead.")


def _unpacked(data: bytes, first_sheet: int) -> Iterator[tuple[str, str, Any]]:
    """What `unpack.py` says, until it ends or is stopped."""
    seconds = _SECONDS + len(data) // _BYTES_A_SECOND_MORE
    numbers = (first_sheet, MOST_MEMORY, seconds, MOST_COLUMNS, MOST_CELLS)
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py")), *map(str, numbers)]
    said = io.BytesIO(subprocess.run(command, input=data, capture_output=True, check=False).stdout)
    try:
        while True:
            yield pickle.load(said)
    except (EOFError, pickle.UnpicklingError):
        return


def _take(name: str, book: Workbook, kind: str, title: str, content: Any) -> None:
    if kind == "too large":
        book.unreadable[title] = _TOO_LARGE
    elif kind == "hidden":
        book.notes.append(f"The sheet '{title}' is hidden, and was left out.")
    elif kind == "stray":
        book.notes.append(f"Sheet {title}: a stray cell in column {content:,} was left out.")
    elif kind == "sheet":
        lines, columns = content
        builder = SheetBuilder(name, title)
        builder.add_columns(np.array(lines, np.int32), [(np.array(codes, np.int32), texts) for codes, texts in columns])
        book.sheets.append(builder.sheet())


def _if_any_sheet(name: str, book: Workbook) -> Workbook:
    if book.unreadable and not any(map(len, book.sheets)):
        title, why = next(iter(book.unreadable.items()))
        raise Refused(f"{name} has a sheet '{title}' that {why}")
    return book
