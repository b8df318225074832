"""Each row's number and its `<` or `>`, from its own cell and from the columns that qualify it."""

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.decode.grid import Column
from ingest.files.layout.roles import LIMITS, ValueColumn
from ingest.text.markers import Marker
from ingest.text.values import read_flag
from pretreat.model.readings import ABOVE, BELOW, NO_NUMBER, Floats, flags_of

_BOUNDS = {Marker("non-detect"): BELOW, Marker("above-range"): ABOVE}


def read_values(cells: Cells, value: ValueColumn) -> tuple[np.ndarray, Column]:
    """Each row's value and unit. A bound with no number of its own takes the lab's limit."""
    values = cells.numbers(cells.table.columns[value.index])
    units = cells.column("unit", value)
    has = {*cells.layout.roles, *value.beside}
    if has & {"qualifier", "sign", "detected"} or cells.marks(value):
        _qualify(cells, value, values)
    if has.isdisjoint(LIMITS):
        return values, units
    reporting, detection = (cells.numbers(cells.column(role, value))["number"] for role in LIMITS)
    limit_units = cells.column("limit_unit")
    comparable = limit_units.rewritten(str.lower).same_as(units.rewritten(str.lower)) | (limit_units.codes == 0)
    _keep_detections(cells, value, values, reporting * comparable, detection * comparable)
    limits = np.where(reporting > 0, reporting, detection)
    is_zero = (values["number"] == 0) & ~(values["blank"] | values["bad"])
    fill = is_zero & (limits > 0)
    values["number"][fill] = limits[fill]
    values["flags"][fill] = np.where(values["flags"][fill] & ABOVE, ABOVE, BELOW)
    return values, units.patched(fill & (limit_units.codes > 0), limit_units)


def _qualify(cells: Cells, value: ValueColumn, values: np.ndarray) -> None:
    vocabulary = cells.reader.vocabulary
    flags = np.zeros(len(values), np.int8)
    for column in (*cells.columns("sign", value), *cells.columns("qualifier", value)):
        said = column.each(lambda text: flags_of(0, read_flag(text, vocabulary)[0]), np.int8)
        flags = np.where(flags > 0, flags, said)
    for marked in cells.marks(value):
        for marker, bound in _BOUNDS.items():
            flags[(flags == 0) & marked.rows_with(marker)] = bound
    flags[cells.answers("detected", "no")] = BELOW
    # Labs leave such a result blank, or write it as 0 or NA.
    written = cells.table.columns[value.index].each(
        lambda text: text.lower() not in ("", "na", "n/a", "-", "--", "null")
    )
    numberless = (flags > 0) & (values["number"] == 0) & ~values["bad"] & ~(values["blank"] & written)
    values["flags"] = np.where(values["flags"] > 0, values["flags"], flags) | numberless * np.int8(NO_NUMBER)
    values["blank"] &= ~numberless


def _keep_detections(
    cells: Cells, value: ValueColumn, values: np.ndarray, reporting: Floats, detection: Floats
) -> None:
    """`<RL` beside a number between that limit and the limit of detection is an estimate of what is there."""
    vocabulary = cells.reader.vocabulary
    between = (values["number"] > detection) & (values["number"] < reporting)
    between &= ~cells.table.columns[value.index].each(lambda text: text.startswith(("<", "≤")))
    between &= ~cells.answers("detected", "no")
    for column in (*cells.columns("sign", value), *cells.columns("qualifier", value)):
        estimated = between & column.each(lambda text: vocabulary.below_which_limit(text) == "reporting")
        values["flags"][estimated] = 0
