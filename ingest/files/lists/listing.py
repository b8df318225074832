"""Files with one record in each row, such as reports, payments and accounts. They are decoded like any other."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import BinaryIO

from ingest.files.cells.date_columns import is_day_first
from ingest.files.decode.container import decode
from ingest.files.decode.grid import Sheet
from ingest.files.outcome import Outcome
from ingest.text.timestamps import Stamp, parse_stamp
from ingest.text.values import DecimalMark, decimal_mark, shown_marks
from ingest.text.vocabulary import Meanings, has_phrase, vocabulary
from pretreat.model.errors import Refused, unknown
from pretreat.site.site import Roster, Site

_HEAD_ROWS = 200
# An account numbered 13-04-2210 must not turn the file's dates around.
_NEVER_DATES = ("account", "id", "name", "point", "point_id", "aliases", "reference")


@dataclass(frozen=True)
class Listing:
    """`rows` have their cells by meaning where the header has one, and otherwise by the header itself."""

    outcome: Outcome
    sheet: str
    headers: list[str]
    under_header: dict[str, str]
    rows: list[tuple[int, dict[str, str]]]
    day_first: bool
    semicolons: bool

    def stamp(self, text: str) -> Stamp:
        return parse_stamp(text, self.day_first)

    def mark(self, headers: list[str]) -> DecimalMark:
        texts = [row[header] for _, row in self.rows for header in headers]
        mark = decimal_mark(shown_marks(texts), self.semicolons)
        return "." if mark == "?" and not any("," in text for text in texts) else mark


def read_listing(
    name: str, file: BinaryIO, meanings: Meanings, needed: tuple[str, ...], date_order: str | None = None
) -> Listing:
    """From the first sheet that has the needed columns."""
    decoded = decode(name, file)
    headed = [(sheet, top) for sheet in decoded.sheets if (top := _header_row(sheet, meanings, needed)) is not None]
    if not headed:
        raise Refused(f"{name} has no header with the columns {', '.join(needed)}. Add them.")
    sheet, top = headed[0]
    outcome = Outcome(name, decoded.container)
    header = sheet.row(top)
    keys = _keys(sheet.row(top), meanings)
    if sheet.cut_short and sum(map(bool, sheet.row(len(sheet) - 1))) > 1:
        raise Refused(f"{name} stops in the middle of line {sheet.lines[-1]}. Export it again, or end that line.")
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise Refused(f"{name}, line {sheet.lines[top]}, has two columns headed '{twice[0]}'. Remove one.")
    for title, why in decoded.unreadable.items():
        outcome.reject("unreadable sheet", 1, f"this sheet {why}", title)
    for other, line in headed[1:]:
        reason = "only one sheet is read; save this one as a file of its own"
        outcome.reject("another sheet", int(other.lines[line]), reason, other.name)
    body = [(int(sheet.lines[row]), sheet.row(row)) for row in range(top + 1, len(sheet))]
    rows = list(_rows(outcome, sheet.name, keys, header, body))
    texts = [cell for _, row in rows for key, cell in row.items() if key not in _NEVER_DATES]
    day_first = is_day_first(name, texts, " ".join(header), date_order, outcome.notes)
    first = dict(zip(keys, body[0][1], strict=True)) if body else {}
    under_header = {} if first.get(needed[0]) else first
    return Listing(outcome, sheet.name, list(filter(None, keys)), under_header, rows, day_first, decoded.semicolons)


def _header_row(sheet: Sheet, meanings: Meanings, needed: tuple[str, ...]) -> int | None:
    rows = range(min(len(sheet), _HEAD_ROWS))
    return next((row for row in rows if set(needed) <= set(_keys(sheet.row(row), meanings))), None)


def _keys(header: list[str], meanings: Meanings) -> list[str]:
    """The header, with each meaning in place of the cell that names it best."""
    keys = list(header)
    taken: set[str] = set()
    ranked = sorted((found[1], i, found[0]) for i, cell in enumerate(header) if (found := meanings.of_header(cell)))
    for _, index, meaning in ranked:
        if meaning not in taken:
            keys[index] = meaning
            taken.add(meaning)
    return keys


def _rows(
    outcome: Outcome, sheet: str, keys: list[str], header: list[str], body: list[tuple[int, list[str]]]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Without empty rows, repeated headers, and footers of one cell."""
    width = max(index for index, key in enumerate(keys) if key) + 1
    for line, cells in body:
        if extra := next(filter(None, cells[width:]), ""):
            reason = f"'{extra[:40]}' is beyond the last column; put quotes around a number with a comma"
            outcome.reject("extra cells", line, reason, sheet)
        elif len(set(cells) - {""}) > 1 and cells != header:
            yield line, {key: cell for key, cell in zip(keys, cells, strict=True) if key}


def account_named(roster: Roster, text: str) -> str:
    """By its id, which a spreadsheet may have stripped of its zeros, or by its name."""
    if text in roster:
        return text
    found = [
        t.id for t in roster.values() if text and text.lower().lstrip("0") in (t.id.lower().lstrip("0"), t.name.lower())
    ]
    if len(found) != 1:
        raise ValueError(unknown("account", text[:80], found or roster))
    return found[0]


def is_footer(site: Site, row: dict[str, str], *dates: str) -> bool:
    undated = not any(row[key] for key in dates)
    return undated and (not row["account"] or has_phrase(row["account"], vocabulary(site.packs).footer_words))


def day_received(site: Site, listing: Listing, text: str) -> date:
    stamp = listing.stamp(text)
    return stamp.day if stamp.offset is None else site.calendar.day(stamp.clock - stamp.offset)
