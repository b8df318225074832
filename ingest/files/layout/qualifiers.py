"""Gives each column of results the columns that qualify it: `<` signs, lab flags, limits, units and quality."""

import re

import numpy as np

from ingest.files.decode.grid import Column
from ingest.files.layout.roles import PER_RESULT, Layout, Reader, ValueColumn
from ingest.files.layout.table import Table
from ingest.text.values import is_flag
from ingest.text.vocabulary import has_phrase
from pretreat.model.parameters import words

_SIGNS = {"<", ">", "<=", ">=", "≤", "≥", "="}
_FLAGS = {"U", "UJ", "J", "ND", "B", "E", "H", "D", "DNQ"}


def qualifiers_in(column: Column) -> str | None:
    """`sign` or `qualifier`, for a column that holds nothing else."""
    if column.share(lambda text: text in _SIGNS or is_flag(text) or text[:1] == "<") <= 0.9:
        return None
    texts = set(column.distinct())
    if texts <= _SIGNS:
        return "sign"
    # One odd flag must not hide the rest. But ND is also a state, J an initial, and U beside F is unfiltered.
    is_plain = texts <= _SIGNS | _FLAGS and bool(texts & {"J", "ND"})
    has_non_detects = any(text in ("U", "UJ", "<") or re.fullmatch(r"< ?[A-Za-z.]+", text) for text in texts)
    return "qualifier" if is_plain or (has_non_detects and texts != {"U", "F"}) else None


def attach_qualifiers(table: Table, layout: Layout, reader: Reader) -> None:
    if not layout.values:
        return
    if several := len(layout.values) > 1 or (not layout.is_long and bool(layout.numeric(table))):
        _release_shared_roles(layout, reader)
    bare = {}
    for index in layout.free():
        name = layout.names[index]
        told = reader.told_role(name, f"column {index + 1}")
        if owned := _named_with_its_parameter(name, layout.values, reader):
            owned[1].beside.setdefault(owned[0], index)
        elif (role := told or reader.vocabulary.roles.of(name)) in PER_RESULT or (
            role := _by_its_cells(table.columns[index], name, layout, reader)
        ):
            bare[index] = role
    if not several:
        for index, role in bare.items():
            if role not in layout.roles or reader.vocabulary.roles.of(layout.names[index]):  # ND is also a state
                layout.assign(index, role)
                _note_a_guess(table, index, layout, reader)
        return
    leading = bare.get(layout.values[0].index - 1)
    marks = {*bare, *(index for value in layout.values for index in value.beside.values())}
    leaning = _leaning(table, [index for index, role in bare.items() if role in ("sign", "qualifier")])
    for index, role in bare.items():
        ahead = role == leading or (role == "sign" and layout.values[-1].index + 1 not in bare)
        if leaning and role in ("sign", "qualifier"):
            ahead = leaning > 0
        if owner := _owner(index, layout, ahead, marks):
            owner.beside.setdefault(role, index)
            _note_a_guess(table, index, layout, reader)


def _by_its_cells(column: Column, name: str, layout: Layout, reader: Reader) -> str | None:
    """Unless its header is about something else. Among columns of results, one of nothing but ND is another result."""
    vocabulary = reader.vocabulary
    if reader.heading(name).unit or has_phrase(name, vocabulary.other_subjects):
        return None
    is_all_words = all(len(text) > 1 and vocabulary.bound_in_words(text) for text in column.distinct())
    if _is_headed(name, reader) and not layout.is_long and is_all_words:
        return None
    return qualifiers_in(column)


def _is_headed(name: str, reader: Reader) -> bool:
    return not (name.startswith("column ") or has_phrase(name, reader.vocabulary.result_words))


def _note_a_guess(table: Table, index: int, layout: Layout, reader: Reader) -> None:
    name = layout.names[index]
    role = reader.told_role(name, f"column {index + 1}") or reader.vocabulary.roles.of(name)
    if role not in PER_RESULT and _is_headed(name, reader):
        flag = table.columns[index].distinct()[0]
        layout.notes.append(f"'{name}' holds flags such as {flag}, which were taken to qualify the results.")


def _leaning(table: Table, flags: list[int]) -> int:
    """How many more of the signs in these columns have a result on their right than on their left."""
    leaning = 0
    for index in (index for index in flags if 0 < index < len(table.columns) - 1):
        # A non-detect's U may have no number, but these always have one.
        signed = table.columns[index].each(lambda text: text in (*_SIGNS, "J", "E", "DNQ"))
        left, right = (np.count_nonzero(table.columns[index + step].codes[signed]) for step in (-1, 1))
        leaning += int(right - left)
    return leaning


def _release_shared_roles(layout: Layout, reader: Reader) -> None:
    """Among several results a `Qual` column is one result's. One of units or quality at either end is everyone's."""
    first, last = layout.values[0].index, layout.values[-1].index
    for role in PER_RESULT:
        if (index := layout.roles.get(role)) is None:
            continue
        places = [
            index,
            *(place for place, name in enumerate(layout.names) if reader.vocabulary.roles.of(name) == role),
        ]
        if (
            any(first < place < last for place in places)
            or (len(set(places)) > 1 and role != "quality")
            or (index > last and role not in ("unit", "quality"))
            or (role, index) == ("sign", first - 1)
        ):
            del layout.roles[role]
            layout.further = {place: each for place, each in layout.further.items() if each != role}


def _named_with_its_parameter(name: str, values: list[ValueColumn], reader: Reader) -> tuple[str, ValueColumn] | None:
    """As in `Copper Qual`."""
    if re.fullmatch(r"r\d{5}", name):  # USGS puts the remarks on p00400 in r00400
        return next((("qualifier", value) for value in values if value.heading.name == f"p{name[1:]}"), None)
    parts = words(name)
    for cut in range(1, len(parts)):
        role = reader.vocabulary.roles.of(" ".join(parts[cut:]))
        if role in PER_RESULT and (about := reader.heading(" ".join(parts[:cut]))).match:
            owners = [v for v in values if v.heading.match == about.match and about.point in (None, v.heading.point)]
            if owner := next((value for value in owners if role not in value.beside), None):
                return role, owner
    return None


def _owner(index: int, layout: Layout, ahead: bool, marks: set[int]) -> ValueColumn | None:
    """The result just before a run of marks, or just after it. None if that one was left out, as iron might be."""
    while index in marks:
        index += 1 if ahead else -1
    return next((value for value in layout.values if value.index == index), None)
