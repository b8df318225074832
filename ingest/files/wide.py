"""Names the columns of a wide table, which has one for each parameter."""

import re
from dataclasses import replace

import numpy as np

from ingest.files.headers import Heading, read_heading
from ingest.files.layout import PER_RESULT, Layout, Reader, ValueColumn
from ingest.files.table import Table, is_units_row, looks_numeric
from ingest.values import split_form
from ingest.vocabulary import has_phrase, squashed
from pretreat.model.errors import Refused, unknown
from pretreat.model.parameters import Match, words
from pretreat.model.units import measures


def wide_values(table: Table, layout: Layout, reader: Reader) -> None:
    options, catalogue = reader.options, reader.catalogue
    layout.roles.pop("value", None)
    units = next((row for row in table.below if is_units_row(row) and row != table.header), None)
    sites = next((row for row in table.above + table.below if reader.vocabulary.roles.of(row[0]) == "point"), None)
    headings = {}
    for index in layout.free():
        name = layout.names[index]
        heading = read_heading(name, catalogue, reader.points, reader.vocabulary)
        heading = replace(heading, unit=heading.unit or (units[index].strip("()[]") if units else ""))
        if sites and sites[index] and layout.roles.get("timestamp") == 0:
            several = len(set(sites[1:]) - {""}) > 1
            heading = replace(heading, point=reader.points.find(sites[index]) or (sites[index] if several else None))
        if given := reader.mapped(name, heading.name, f"column {index + 1}"):
            heading = replace(heading, match=given[0], unit=given[1] or heading.unit)
        elif options.columns:
            continue
        headings[index] = heading
    _require_mapped_columns(layout, reader, headings)
    if options.parameter and not options.columns:
        _apply_parameter(table, layout, reader, headings)
    for index, heading in headings.items():
        if found := _value_column(table, layout, reader, index, heading, strict_units=not (units or layout.logger)):
            layout.values.append(found)
    _attach_per_result_columns(layout, reader)
    _refuse_twins(layout, reader)


def _require_mapped_columns(layout: Layout, reader: Reader, headings: dict[int, Heading]) -> None:
    found = {squashed(text) for i, h in headings.items() for text in (layout.names[i], h.name, f"column {i + 1}")}
    for given in (given for given in reader.options.columns if squashed(given) not in found):
        raise Refused(f"{reader.name}: {unknown('column', given, layout.names)}")


def _apply_parameter(table: Table, layout: Layout, reader: Reader, headings: dict[int, Heading]) -> None:
    """--parameter names the one column of numbers that the file does not, or those that are headed by points."""
    match = reader.catalogue.named(reader.options.parameter or "")
    if any(heading.match and heading.match.parameter == match.parameter for heading in headings.values()):
        return
    unnamed = [i for i in layout.numeric(table) if not headings[i].match or len(layout.numeric(table)) == 1]
    valued = [i for i in unnamed if reader.vocabulary.roles.of(headings[i].name) == "value"]
    chosen = [i for i in unnamed if headings[i].point] or valued or unnamed
    if len(chosen) > 1 and not headings[chosen[0]].point:
        names = ", ".join(f"'{layout.names[index]}'" for index in chosen[:8])
        raise Refused(
            f"{reader.name} has several columns of numbers ({names}). Say which with --column 'HEADER={match.parameter.id}'."
        )
    for index in chosen:
        known = headings[index].match
        if not known or {known.parameter.id, match.parameter.id} <= {"flow", "volume", "totalizer"}:
            headings[index] = replace(headings[index], match=match)


def _value_column(
    table: Table, layout: Layout, reader: Reader, index: int, heading: Heading, strict_units: bool
) -> ValueColumn | None:
    name, vocabulary = layout.names[index], reader.vocabulary
    if not heading.match:
        stem = reader.catalogue.match(re.sub(r"[(\[].*", "", heading.name))
        if has_phrase(name, vocabulary.look_alikes):
            layout.left_out[index] = "not in the catalogue of parameters, though it may resemble one"
        elif stem and table.columns[index].share(looks_numeric):
            return ValueColumn(
                index,
                heading,
                problem=f"the header '{name}' is not plainly {stem.parameter.name} in a known unit; give --column",
            )
        elif (near := reader.catalogue.near_miss(heading.name)) and table.columns[index].share(looks_numeric):
            return ValueColumn(
                index, heading, problem=f"there is no parameter '{heading.name}'. Did you mean '{near.id}'?"
            )
        return None
    parameter, measured = heading.match.parameter, measures(split_form(heading.unit)[0])
    if (
        parameter.id == "flow"
        and "gal" in measures(heading.unit or reader.options.unit or "")
        and "gpm" not in measured
    ):
        return ValueColumn(index, replace(heading, match=_amount_or_count(table, reader, index, name)))
    # Sn, Pb and P are also serial numbers and pressures.
    symbol = len(squashed(heading.name)) <= 2 and parameter.id != "ph" and not reader.options.columns
    unfit = parameter.unit not in measured if heading.unit else not strict_units and parameter.unit not in ("SU", "%")
    if unfit and (symbol or has_phrase(heading.unit, vocabulary.look_alikes) or "lb/day" in measured):
        layout.left_out[index] = f"not {parameter.name}, as its unit is '{heading.unit or 'none'}'"
        return None
    return ValueColumn(index, heading)


def _amount_or_count(table: Table, reader: Reader, index: int, name: str) -> Match:
    """A "flow" in gallons is each interval's volume, or a totalizer's count. One that keeps falling is no count."""
    column = table.columns[index]
    steps = np.diff(
        [
            float(re.sub(r"[^\d.]", "", t) or 0)
            for c in column.codes[:500]
            if re.fullmatch(r"[\d,]+\.?\d*", t := column.texts[c])
        ]
    )
    wavers = min((steps < 0).sum(), (steps > 0).sum()) > 0.2 * len(steps)
    if not (wavers or "daily" in words(name) or ("total" not in words(name) and (len(steps) < 4 or not steps.any()))):
        raise Refused(
            f"{reader.name}: '{name}' may be the amount in each interval or a running total. "
            f"Give --column '{name}=volume' or --column '{name}=totalizer'."
        )
    return reader.catalogue.named("volume")


def _attach_per_result_columns(layout: Layout, reader: Reader) -> None:
    """In a wide table, `Qual` or `Copper Qual` belongs to the result on its left."""
    if len(layout.values) > 1:
        for role in (role for role in PER_RESULT if layout.roles.get(role, 0) > layout.values[0].index):
            if role != "unit" or layout.roles[role] < layout.values[-1].index:
                del layout.roles[role]
    for index in layout.free():
        parts, left = words(layout.names[index]), [value for value in layout.values if value.index < index]
        for cut in range(len(parts)) if left else ():
            kind, about = (
                reader.vocabulary.roles.of(" ".join(parts[cut:])),
                reader.catalogue.match(" ".join(parts[:cut])),
            )
            owners = [value for value in layout.values if value.heading.match == about] if cut else left
            if kind in PER_RESULT and owners and (about or not cut):
                owners[-1].beside.setdefault(kind, index)


def _refuse_twins(layout: Layout, reader: Reader) -> None:
    seen: dict[object, ValueColumn] = {}
    for value in [value for value in layout.values if value.heading.match]:
        heading = value.heading
        assert heading.match
        first = seen.setdefault((heading.point, heading.match.parameter.id, heading.sample_type), value)
        if (
            first is not value
            and words(first.heading.name) == words(heading.name)
            and first.heading.unit != heading.unit
        ):
            layout.values.remove(value)
            layout.left_out[value.index] = f"the same as '{layout.names[first.index]}' in another unit"
        elif first is not value:
            raise Refused(
                f"{reader.name}: '{layout.names[first.index]}' (column {first.index + 1}) and '{layout.names[value.index]}' "
                f"(column {value.index + 1}) are both {heading.match.parameter.name}. Choose one with "
                f"--column 'column {first.index + 1}={heading.match.parameter.id}'."
            )
