"""Turns a sheet with a row for each parameter and a column for each sample into a long table."""

from ingest.files.decode.grid import Sheet, SheetBuilder
from ingest.files.layout.headers import is_unit, name_and_unit
from ingest.files.layout.table import looks_numeric
from ingest.text.timestamps import is_stamp
from ingest.text.vocabulary import Vocabulary, has_phrase
from pretreat.model.parameters import Catalog

_MOST_ROWS = 2000
_NAME_COLUMNS = 4
_OF_A_SAMPLE = ("time", "point", "sample_id", "sample_name", "sample_type", "qc", "preserved")
_OF_A_RESULT = ("qualifier", "reporting_limit", "unit", "fraction")


def as_long(file: str, sheet: Sheet, vocabulary: Vocabulary, catalog: Catalog) -> Sheet | None:
    """None unless the sheet is of that shape. Each result keeps the line that it was on."""
    if len(sheet) > _MOST_ROWS:
        return None
    rows = [sheet.row(row) for row in range(len(sheet))]
    if not (corner := _first_parameter(rows, catalog)) or (dates := _dates_row(rows, corner, vocabulary)) is None:
        return None
    top, names = corner
    while top - 1 > dates and not _labels(rows[top - 1], vocabulary) and any(map(looks_numeric, rows[top - 1])):
        top -= 1  # analytes that are not in the catalog
    roles = _column_roles(rows[:top], rows[top:], names, vocabulary)
    samples = [p for p, cell in enumerate(rows[dates]) if p > names and is_stamp(cell) and p not in roles]
    if not samples:
        return None
    labeled = {role: row for row in rows[:top] for role in _labels(row[: samples[0]], vocabulary)}
    of_sample = {role: row for role, row in labeled.items() if role in _OF_A_SAMPLE} | {"timestamp": rows[dates]}
    shared = {role: place for place, role in reversed(roles.items()) if place < samples[0] or role != "qualifier"}
    lines = [int(sheet.lines[dates])]
    long = [["parameter", "value", *of_sample, *_OF_A_RESULT]]
    for line, row in zip(sheet.lines[top:].tolist(), rows[top:], strict=True):
        for start, end in zip(samples, [*samples[1:], len(row)], strict=True):
            places = shared | {roles[place]: place for place in range(start, end) if place in roles}
            about_result = [row[places[role]] if role in places else "" for role in _OF_A_RESULT]
            lines.append(line)
            long.append([row[names], row[start], *(each[start] for each in of_sample.values()), *about_result])
    filled = [place for place in range(len(long[0])) if any(row[place] for row in long[1:])]
    builder = SheetBuilder(file, sheet.name)
    builder.add_rows(lines, [[row[place] for place in filled] for row in long])
    return builder.sheet()


def _first_parameter(rows: list[list[str]], catalog: Catalog) -> tuple[int, int] | None:
    """The row and column of the first parameter that has results beside it, and no date."""
    for index, row in enumerate(rows):
        if any(map(is_stamp, row)):
            continue
        for place, cell in enumerate(row[:_NAME_COLUMNS]):
            named = cell[:1].isalpha() and any(catalog.match(name) for name, _ in name_and_unit(cell[:200]))
            if named and any(looks_numeric(each) or each == "ND" for each in row[place + 1 :]):
                return index, place
    return None


def _dates_row(rows: list[list[str]], corner: tuple[int, int], vocabulary: Vocabulary) -> int | None:
    """One that is labeled as the samples' dates, or else the nearest that is not labeled as some other dates."""
    top, names = corner
    found = [
        index
        for index, row in enumerate(rows[:top])
        if any(map(is_stamp, row[names + 1 :])) and not has_phrase(" ".join(row), vocabulary.other_dates)
    ]
    return max(found, key=lambda index: ("timestamp" in _labels(rows[index], vocabulary), index), default=None)


def _labels(row: list[str], vocabulary: Vocabulary) -> list[str]:
    return [role for cell in row if (role := vocabulary.role(cell))]


def _column_roles(head: list[list[str]], body: list[list[str]], names: int, vocabulary: Vocabulary) -> dict[int, str]:
    """The columns that say something about a result, by a header or by their cells."""
    roles = {}
    for place in range(names + 1, len(body[0])):
        headed = [role for role in _labels([row[place] for row in head], vocabulary) if role in _OF_A_RESULT]
        cells = {row[place] for row in body} - {""}
        if headed:
            roles[place] = headed[-1]
        elif cells and cells <= {"U", "J", "UJ", "B"}:
            roles[place] = "qualifier"
        elif any(map(vocabulary.is_fraction, cells)):
            roles[place] = "fraction"
        elif is_unit(body[0][place]):
            roles[place] = "unit"
    return roles
