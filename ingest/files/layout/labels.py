"""What a sheet says outside its columns: `Date collected: 3/13/2026` or `Outfall 001`, above the rows it is about."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ingest.files.decode.grid import Column
from ingest.files.layout.roles import Reader
from ingest.files.layout.table import Table, looks_numeric, rows_with
from ingest.text.markers import TermList
from ingest.text.timestamps import is_stamp

_LABELED_ROLES = ("timestamp", "time", "point", "sample_name", "sample_id", "sample_type")
# These may change what a result means, so they count even beside a column of dates.
_MARKING_ROLES = ("matrix", "fraction", "status")
_LABEL_COLUMNS = 8
_MOST_ROWS_IN_SECTIONS = 5000
_SEPARATOR = re.compile(r"\s*[:=]\s*")
# The text that a label has on each line where it occurs.
Said = dict[int, str]


def with_labels(table: Table, reader: Reader, has: set[str]) -> Table:
    """With a column for each label that supplies a role which the table lacks. A label holds until its next."""
    wanted = {"point"} - has if "timestamp" in has else set(_LABELED_ROLES) - has
    is_a_report = len(table.sheet) <= _MOST_ROWS_IN_SECTIONS
    if is_a_report:
        wanted |= set(_MARKING_ROLES) - has
    said = _labeled(table, reader, wanted) if wanted else {}
    if is_a_report:
        said["section_type"] = _sections(table, reader)
    if "point" in wanted and not _names_points(said.get("point", {}), reader):
        said["point"] = _titles(table, reader)
    if not (said := {role: texts for role, texts in said.items() if texts}):
        return table
    rows = ~np.isin(table.lines, [line for texts in said.values() for line in texts])
    lines = table.lines[rows]
    blank = [""] * len(said)
    added = [
        Column(np.searchsorted(sorted(texts), lines).astype(np.int32), ["", *(texts[line] for line in sorted(texts))])
        for texts in said.values()
    ]
    return replace(
        table,
        header=[*table.header, *(role.replace("_", " ") for role in said)],
        above=[row + blank for row in table.above],
        below=[row + blank for row in table.below],
        lines=lines,
        columns=[*(column.pick(rows) for column in table.columns), *added],
    )


def _names_points(said: Said, reader: Reader) -> bool:
    """A single name that nobody knows, such as a logger's default, says nothing."""
    return len(set(said.values())) > 1 or any(map(reader.points.candidates, said.values()))


def _labeled(table: Table, reader: Reader, wanted: set[str]) -> dict[str, Said]:
    """For each role, the label that names it best."""
    sheet = table.sheet
    roles = reader.vocabulary.roles
    found: dict[tuple[str, int], Said] = defaultdict(dict)

    def meaning(text: str) -> tuple[str, int] | None:
        found = roles.of_header(_SEPARATOR.split(text, 1)[0])
        return found if found and found[0] in wanted else None

    for place, column in enumerate(sheet.columns[:_LABEL_COLUMNS]):
        for row in rows_with(column, meaning):
            cells = sheet.row(row)
            label = meaning(column[row])
            beside = (cell for cell in cells[place + 1 :] if cell != column[row])
            text = next(filter(None, [*_SEPARATOR.split(column[row], 1)[1:], *beside]), "")
            is_a_cell = (
                label and label[0] in _MARKING_ROLES and any(map(looks_numeric, cells)) and ":" not in column[row]
            )
            if (
                label
                and not is_a_cell
                and cells != table.header
                and (label[0] != "timestamp" or _dates_a_sample(column[row], text))
            ):
                found[label][int(sheet.lines[row])] = "" if text.endswith(":") else text
    return {role: found[role, rank] for role, rank in sorted(found, reverse=True)}


def _dates_a_sample(label: str, text: str) -> bool:
    """A bare `Date:` is as likely to be the report's."""
    return bool(re.search("sampl|collect|taken", label, re.IGNORECASE)) and (is_stamp(text) or ":" in label)


def _titles(table: Table, reader: Reader) -> Said:
    """Lines that hold nothing but a point's name."""

    def is_point(text: str) -> bool:
        return bool(reader.points.candidates(text)) or reader.vocabulary.sounds_like_a_point(text)

    sheet = table.sheet
    titles = {
        int(sheet.lines[row]): column[row]
        for column in sheet.columns[:2]
        for row in rows_with(column, is_point)
        if set(sheet.row(row)) <= {"", column[row]} and sheet.lines[row] < table.lines[-1]
    }
    return titles if _names_points(titles, reader) else {}


# A label with its value, a comment, or a line of a legend such as `ND = not detected`.
_NO_TITLE = re.compile(r":|^#|^\S{1,3} +[-=] ")


def _sections(table: Table, reader: Reader) -> Said:
    """Lines that hold nothing but a title, if one is such as `Dissolved Metals`. Above the header, only those count."""
    sheet = table.sheet
    titles = {
        int(sheet.lines[row]): column[row]
        for column in sheet.columns[:2]
        for row in rows_with(column, lambda text: not _NO_TITLE.search(text))
        if set(sheet.row(row)) <= {"", column[row]} and sheet.lines[row] < table.lines[-1]
    }
    terms = TermList("section type", None, [], reader.vocabulary)
    marked = {line for line, title in titles.items() if (found := terms.marker(title)) and found.weight == "sure"}
    return {
        line: title
        for line, title in titles.items()
        if line in marked or (marked and line > min(marked) and line > (table.header_line or 0))
    }
