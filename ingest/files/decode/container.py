"""Stage one: from bytes to sheets of text, whatever the container."""

import codecs
import io
from dataclasses import dataclass, field
from typing import BinaryIO

from ingest.files.decode.delimited import read_delimited
from ingest.files.decode.grid import Sheet
from pretreat.model.errors import Refused
from pretreat.model.schema import OR_WINDOWS

LARGEST_FILE = 1 << 30
_HEAD = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_CONTROL = bytes(set(range(1, 32)) - set(b"\t\n\r\x0c\x1a"))

_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars", " ": "spaces"}
_WINDOWS = "Windows-1252"


@dataclass(frozen=True)
class Decoded:
    container: str
    sheets: list[Sheet]
    separator: str = ""
    # Each sheet that is past a limit, and why. It matters only if that sheet is wanted.
    unreadable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def semicolons(self) -> bool:
        return self.separator == ";"


def decode(name: str, file: BinaryIO) -> Decoded:
    """Goes by what is in the file, never by its name."""
    if file.seek(0, io.SEEK_END) > LARGEST_FILE:
        raise Refused(f"{name} is larger than {LARGEST_FILE >> 30} GB. Split it, by year for instance.")
    file.seek(0)
    head = file.read(_HEAD)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from ingest.files.decode.workbook import read_workbook

        book = read_workbook(name, file)
        return Decoded("Excel workbook", book.sheets, "", book.unreadable, book.notes)
    for encoding in _encodings(name, head):
        file.seek(0)
        codec, errors = ("UTF-8", OR_WINDOWS) if encoding == _WINDOWS else (encoding, "strict")
        text = io.TextIOWrapper(file, codec, errors)
        try:
            sheet, separator = read_delimited(name, text)
        except UnicodeError:
            continue
        finally:
            text.detach()
        words = _SEPARATOR_NAMES.get(separator, repr(separator))
        return Decoded(f"{encoding} text separated by {words}", [sheet], separator)
    raise Refused(f"{name} is cut short or damaged, as its text cannot be decoded. Export it again, as CSV UTF-8.")


def _encodings(name: str, head: bytes) -> list[str]:
    """A mark, UTF-8 and Windows-1252 come before any guess, which short files mislead."""
    if marked := [encoding for mark, encoding in _MARKS if head.startswith(mark)]:
        return marked[:1]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) > 10 * min(even, odd):
        return ["UTF-16-BE" if even > odd else "UTF-16-LE"]
    if head.startswith(b"%PDF") or len(head) - len(head.translate(None, _CONTROL)) > 0.02 * len(head):
        raise Refused(f"{name} is neither text nor an Excel workbook. Export it as CSV or .xlsx.")
    try:
        head.decode(_WINDOWS)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        guess = from_bytes(head).best()
        return ["UTF-8", *([guess.encoding] if guess else []), _WINDOWS]
    return ["UTF-8", _WINDOWS]
