"""Refuses a table that could be read, but perhaps wrongly."""

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.cells.date_columns import joined
from ingest.files.layout.contents import place_columns
from ingest.files.layout.table import looks_numeric
from pretreat.model.errors import Refused
from pretreat.model.parameters import words
from pretreat.model.wording import listed

_SAMPLED_ROWS = 2000


def refuse_if_ambiguous(cells: Cells) -> None:
    table = cells.table
    layout = cells.layout
    name = cells.reader.name
    if _ends_mid_row(cells):
        raise Refused(
            f"{name} stops in the middle of line {table.sheet.lines[-1]}, so it was cut short. "
            "Export it again, or remove that line."
        )
    if "point" in layout.roles:
        return _refuse_places_within_a_point(cells)
    if all(value.heading.point for value in layout.values):
        return None
    if not cells.default_point and (sheet := table.sheet.name) and cells.reader.options.point:
        raise Refused(
            f"{name} has a sheet '{sheet}', which is no known point. Give --alias '{sheet}=POINT' or --sheet."
        )
    if not cells.default_point:
        raise Refused(f"{name} does not say which point it is from. Give --point.")
    if _has_both_streams(cells, layout.roles.get("parameter")):
        raise Refused(f"{name} has both influent and effluent results. Add a column that gives each row's point.")
    if (index := _column_of_unknown_points(cells)) is not None:
        names = ", ".join(table.columns[index].distinct()[:5])
        raise Refused(
            f"{name} holds several series, told apart by '{layout.names[index]}' ({names}). "
            "Add each name to its point's `aliases`, or give --alias 'NAME=POINT' for each."
        )
    return _note_samples_named_for_places(cells)


def _refuse_places_within_a_point(cells: Cells) -> None:
    """As when `Site` names the plant, and another column its outfalls."""
    points = cells.column("point")
    for index in place_columns(cells.table, cells.layout, cells.reader):
        places = cells.table.columns[index]
        filled = places.codes > 0
        if len(joined([points.pick(filled), places.pick(filled)], "{}\t{}").used) > len(points.pick(filled).used):
            header = cells.layout.names[index]
            raise Refused(
                f"{cells.reader.name}: '{header}' names several places ({listed(places.distinct())}) within one "
                f"'{cells.layout.names[cells.layout.roles['point']]}'. If they are different points, "
                f"give --map '{header}=point'. If not, give --map '{header}=ignore'."
            )


def _note_samples_named_for_places(cells: Cells) -> None:
    for role in ("sample_name", "sample_id"):
        names = [name for name in cells.column(role).distinct()[:_SAMPLED_ROWS] if not cells.is_qc_name(name)]
        stems = {tuple(word for word in words(name) if word.isalpha() and len(word) > 2) for name in names}
        if len(stems - {()}) > 1 or sum(map(cells.reader.vocabulary.is_a_place, names)) > 1:
            header = cells.layout.names[cells.layout.roles[role]]
            cells.outcome.notes.append(
                f"Everything was taken as from {cells.default_point}, though the samples' names look like places: "
                f"{listed(names, most=12)}. If they are, give --map '{header}=point'."
            )


def _ends_mid_row(cells: Cells) -> bool:
    """A short last line may also be a footer."""
    sheet = cells.table.sheet
    if not sheet.cut_short:
        return False
    first = next(filter(None, sheet.row(len(sheet) - 1)), "")
    return first[:1].isdigit() or bool(cells.stamps["timestamp"].valid[-1] or cells.reader.points.find(first))


def _has_both_streams(cells: Cells, index: int | None) -> bool:
    if index is None:
        return False
    said = {word for text in cells.table.columns[index].distinct()[:_SAMPLED_ROWS] for word in words(text)}
    return said >= {"influent", "effluent"}


def _column_of_unknown_points(cells: Cells) -> int | None:
    """Samples named for several places, or a left-out column that explains why the times repeat."""
    layout = cells.layout
    vocabulary = cells.reader.vocabulary
    if (index := layout.roles.get("sample_name")) is not None:
        names = [name for name in cells.table.columns[index].distinct()[:_SAMPLED_ROWS] if not cells.is_qc_name(name)]
        places = {tuple(words(name)[:2]) for name in names if vocabulary.sounds_like_a_point(name)}
        if len(places) > 1 or _has_both_streams(cells, index):
            return index
    if {"parameter", "sample_id", "sample_type"} & layout.roles.keys():
        return None
    times = cells.stamps["timestamp"].codes[:_SAMPLED_ROWS].astype(np.int64)
    distinct = len(np.unique(times))
    if len(times) < 6 or distinct > 0.7 * len(times):
        return None
    for index in sorted(layout.left_out, key=lambda index: cells.table.columns[index].share(looks_numeric)):
        column = cells.table.columns[index].pick(slice(_SAMPLED_ROWS))
        pairs = len(np.unique(times * len(column.texts) + column.codes))
        if 1 < len(column.used) <= len(times) / 3 and pairs > 1.3 * distinct:
            return index
    return None
