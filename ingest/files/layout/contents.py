"""Columns that show what they are by their cells, under any header or none."""

import re
from collections.abc import Callable

from ingest.files.layout.headers import is_unit
from ingest.files.layout.qualifiers import qualifiers_in
from ingest.files.layout.roles import IGNORED, Layout, Reader
from ingest.files.layout.table import Table, looks_numeric
from ingest.text.timestamps import is_stamp
from ingest.text.vocabulary import has_phrase

_ENOUGH = 0.3
_CAS_NUMBER = re.compile(r"\d{2,7}-\d\d-\d")
_SPECIATION = re.compile(r"as (?:[a-z]{1,2}|[a-z]{1,5}\d|nitrogen)", re.IGNORECASE)
_MOST_NAMES = 2000


def find_by_content(table: Table, layout: Layout, reader: Reader) -> None:
    points = reader.points
    samples = [layout.roles[role] for role in ("sample_name", "sample_id") if role in layout.roles]

    def free() -> list[int]:
        unread = (index for index in layout.free() if index not in layout.told)
        return [i for i in unread if not qualifiers_in(table.columns[i]) and not reader.heading(layout.names[i]).match]

    def find(role: str, test: Callable[[str], object], also: tuple[int, ...] = ()) -> None:
        if role not in layout.roles:
            found = (index for index in (*also, *free()) if table.columns[index].share(test) > _ENOUGH)
            if (index := next(found, None)) is not None:
                layout.roles[role] = index

    # A number that happens to be a point's id proves nothing.
    find(
        "point",
        lambda text: points.was_given(text) or (not looks_numeric(text) and points.candidates(text)),
        (*samples,),
    )
    find("parameter_code", lambda text: _CAS_NUMBER.fullmatch(text) and not is_stamp(text))
    _find_parameters(table, layout, reader, free())
    find("unit", lambda text: len(text) > 1 and is_unit(text))
    find("sample_type", lambda text: text.lower() in ("grab", "composite", "continuous"))
    find("meridiem", lambda text: text.upper() in ("AM", "PM"))
    for index in free():  # a single such cell is enough
        if any(map(_SPECIATION.fullmatch, table.columns[index].distinct()[:_MOST_NAMES])):
            layout.assign(index, "speciation")
    if "point" not in layout.roles and (places := place_columns(table, layout, reader)):
        layout.roles["point"] = places[0]
        layout.left_out.pop(places[0], None)


def _find_parameters(table: Table, layout: Layout, reader: Reader, free: list[int]) -> None:
    """The column with the most known names. Under a header that suggests it, one is enough."""

    def is_known(text: str) -> object:
        """A letter that is an element's symbol proves nothing."""
        told = reader.mapped(text) or reader.told_parameter(text)
        return told or (text[1:] and not looks_numeric(text) and reader.catalog.match(text))

    if "parameter" in layout.roles:
        return
    merits = {}
    for index in free:
        share = table.columns[index].share(is_known)
        headed = has_phrase(layout.names[index], reader.vocabulary.parameter_words)
        if share > _ENOUGH or (share and headed):
            names = table.columns[index].distinct()[:_MOST_NAMES]
            merits[index] = headed, sum(bool(is_known(name)) for name in names), share
    if merits:
        layout.roles["parameter"] = max(merits, key=merits.__getitem__)
    elif "parameter_code" in layout.roles:
        layout.roles["parameter"] = layout.roles.pop("parameter_code")


def place_columns(table: Table, layout: Layout, reader: Reader) -> list[int]:
    """Those with no role that hold the names of several places."""
    vocabulary = reader.vocabulary
    in_use = layout.in_use()
    found = []
    for index, column in enumerate(table.columns):
        if index in in_use or layout.left_out.get(index) == IGNORED or reader.heading(layout.names[index]).match:
            continue
        names = {name.lower() for name in column.distinct()[:_MOST_NAMES]} - vocabulary.no_data
        if len(names) < 2 or qualifiers_in(column) or any(re.fullmatch(r"-?\d*\.\d+", name) for name in names):
            continue
        if has_phrase(layout.names[index], vocabulary.not_places):
            continue
        owners = () if "point" in layout.roles else vocabulary.owner_words
        headed = has_phrase(layout.names[index], (*vocabulary.place_words, *owners)) and len(names) < _MOST_NAMES
        if headed or sum(map(vocabulary.is_a_place, names)) > max(1, len(names) / 2):
            found.append(index)
    return found
