"""Finds the markers in a table's columns: in those of codes and statuses, and in every one that has no role."""

from dataclasses import dataclass

from ingest.files.decode.grid import Column
from ingest.files.layout.roles import IGNORED, Layout, Reader, ValueColumn
from ingest.files.layout.table import Table, looks_numeric
from ingest.text.markers import Marker, TermList, status_code
from pretreat.model.parameters import words
from pretreat.model.readings import Bools

_READ_ROLES = (
    "qualifier", "quality", "status", "fraction", "filtered", "reportable", "matrix", "qc", "sample_type", "method",
    "remarks", "speciation", "sample_name", None,
)  # fmt: skip


@dataclass(frozen=True)
class Marked:
    index: int
    header: str
    column: Column
    markers: dict[str, Marker]
    is_remarks: bool
    # The columns of results that it speaks of.
    about: frozenset[int]

    def rows_with(self, marker: Marker) -> Bools:
        return self.column.each(lambda text: self.markers.get(text) == marker)


def marked_columns(table: Table, layout: Layout, reader: Reader) -> list[Marked]:
    results = {value.index for value in layout.values}
    found = []
    for index, column in enumerate(table.columns):
        header = layout.names[index]
        role = layout.role_of(index)
        if index in results or role not in _READ_ROLES or layout.left_out.get(index) == IGNORED:
            continue
        is_of_figures = reader.heading(header).unit or column.share(_is_a_figure) > 0.9
        if role is None and is_of_figures and not reader.vocabulary.said:
            continue
        about = _results_of(index, layout, reader)
        terms = TermList(header, role, column.distinct(), reader.vocabulary, layout.is_long)
        # In a second column of names, `Dissolved solids` is no fraction.
        markers = {
            text: marker
            for text, marker in terms.markers().items()
            if not (marker.meaning == "dissolved" and reader.catalog.match(text))
        }
        if len(about) > 1:
            markers = {text: _among_several(marker) for text, marker in markers.items()}
        found.append(
            Marked(index, header, column, markers, terms.is_remarks, frozenset(value.index for value in about))
        )
    return found


def _is_a_figure(text: str) -> bool:
    """And not a status code or a flag of 0 or 1."""
    code = status_code(text)
    return looks_numeric(text) and (code is None or 1 < code < 1 << 30)


def _among_several(marker: Marker) -> Marker:
    """One cell cannot say which of a row's results was not detected."""
    is_a_bound = marker.meaning in ("non-detect", "above-range") and marker.weight == "sure"
    return marker._replace(weight="doubtful") if is_a_bound else marker


def _results_of(index: int, layout: Layout, reader: Reader) -> list[ValueColumn]:
    """The one that it stands beside or is named for, as `pH status` is; else all of them."""
    if owners := [value for value in layout.values if index in value.beside.values()]:
        return owners
    parts = words(layout.names[index])
    named = (reader.heading(" ".join(parts[:cut])).match for cut in range(len(parts), 0, -1))
    if not layout.is_long and (match := next(filter(None, named), None)):
        return [value for value in layout.values if value.heading.match == match]
    return layout.values
