"""Names the columns of a wide table, which has one for each parameter."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ingest.files.decode.grid import Column
from ingest.files.layout.headers import Heading, is_unit
from ingest.files.layout.qualifiers import attach_qualifiers
from ingest.files.layout.roles import PER_RESULT, Layout, Reader, ValueColumn, has_times
from ingest.files.layout.table import Table, is_units_row, looks_numeric
from ingest.text.values import split_form
from ingest.text.vocabulary import has_phrase, squashed
from pretreat.model.errors import Refused
from pretreat.model.parameters import FLOW_INPUTS, words
from pretreat.model.units import measures

Headings = dict[int, Heading]
# In brackets, `min` is minutes.
_EXTREME = re.compile(r"(?<![a-z/(\[])(?:min|max)(?:imum)?(?![a-z])", re.IGNORECASE)
_NAME_THE_REST = "Give a --column for each other one that you want, too."


def wide_values(table: Table, layout: Layout, reader: Reader) -> None:
    layout.roles.pop("value", None)
    units = _units_row(table)
    headings = _headings(table, layout, reader, units)
    if reader.options.columns:
        headings = _as_mapped(layout, reader, headings)
    elif reader.options.parameter:
        _apply_parameter(table, layout, reader, headings)
    if not layout.logger and not has_times(table, layout):
        _read_daily_extremes(table, layout, reader, headings)
    units_expected = bool(units or layout.logger)
    for index, heading in headings.items():
        if not heading.match:
            _doubt_or_leave(table, layout, reader, index, heading)
        elif why := index not in layout.told and _why_not_it(heading, reader, units_expected):
            layout.left_out[index] = why
        else:
            layout.values.append(ValueColumn(index, _with_gallons_as_volume(table, layout, reader, index, heading)))
    attach_qualifiers(table, layout, reader)
    _refuse_twins(layout, reader)


def _units_row(table: Table) -> list[str] | None:
    below = [row for row in table.below if is_units_row(row) and row != table.header]
    above = [row for row in table.above[-1:] if all(is_unit(cell.strip("()[]")) for cell in row if cell) and any(row)]
    return next(iter(below + above), None)


def _headings(table: Table, layout: Layout, reader: Reader, units: list[str] | None) -> Headings:
    """Each free column's header, with what a row of units or of site names adds to it."""
    role = reader.vocabulary.roles.of
    sites = next((row for row in table.above + table.below if role(row[0]) == "point"), None)
    headings = {}
    for index in layout.free():
        if role(layout.names[index]) in PER_RESULT and table.columns[index].share(looks_numeric) <= 0.5:
            continue
        by_number = f"column {index + 1}"
        heading = reader.heading(by_number if reader.told_role(by_number) else layout.names[index])
        if reader.told_role(by_number) and not heading.unit:
            heading = replace(heading, unit=reader.heading(layout.names[index]).unit)
        if units and not heading.unit:
            heading = replace(heading, unit=units[index].strip("()[]"))
        if sites and sites[index] and layout.roles.get("timestamp") == 0:
            several = len(set(sites[1:]) - {""}) > 1
            heading = replace(heading, point=reader.points.find(sites[index]) or (sites[index] if several else None))
        headings[index] = heading
    return headings


def _as_mapped(layout: Layout, reader: Reader, headings: Headings) -> Headings:
    """Only the columns that --column names, and all of those."""
    mapped = {}
    seen: set[str] = set()
    for index, heading in headings.items():
        names = (layout.names[index], heading.name, f"column {index + 1}")
        seen.update(map(squashed, names))
        if given := reader.mapped(*names):
            mapped[index] = replace(heading, match=given[0], unit=given[1] or heading.unit)
        elif index in layout.told:
            mapped[index] = heading
    layout.not_found = [given for given in reader.options.columns if squashed(given) not in seen]
    return mapped


def _apply_parameter(table: Table, layout: Layout, reader: Reader, headings: Headings) -> None:
    """--parameter names the one column of numbers that the file does not, or those that are headed by points."""
    match = reader.catalog.named(reader.options.parameter or "")
    if any(heading.match and heading.match.parameter == match.parameter for heading in headings.values()):
        return
    numeric = [index for index in layout.numeric(table) if index in headings]
    unnamed = [index for index in numeric if not headings[index].match or len(numeric) == 1]
    valued = [index for index in unnamed if reader.vocabulary.roles.of(headings[index].name) == "value"]
    chosen = [index for index in unnamed if headings[index].point] or valued or unnamed
    if len(chosen) > 1 and not headings[chosen[0]].point:
        names = ", ".join(f"'{layout.names[index]}'" for index in chosen[:8])
        raise Refused(
            f"{reader.name} has several columns of numbers ({names}). "
            f"Say which with --column 'HEADER={match.parameter.id}'."
        )
    for index in chosen:
        known = headings[index].match
        if not known or reader.is_incidental(known) or {known.parameter.id, match.parameter.id} <= set(FLOW_INPUTS):
            headings[index] = replace(headings[index], match=match)


def _read_daily_extremes(table: Table, layout: Layout, reader: Reader, headings: Headings) -> None:
    """A day's lowest and highest pH are both readings, which a limit applies to. Their average then adds nothing."""
    found = Counter[str | None]()
    has_results = any(words(heading.name) == ["ph"] for heading in headings.values())
    for index, heading in headings.items():
        restates_a_limit = has_results and len(table.columns[index].distinct()) == 1
        if (rest := _EXTREME.sub(" ", name := layout.names[index])) != name and not restates_a_limit:
            plain = heading if heading.match else reader.heading(rest.strip())
            if plain.match and plain.match.parameter.id == "ph":
                headings[index] = replace(plain, name=name, extreme=True)
                found[plain.point] += 1
    for index, heading in list(headings.items()):
        is_ph = heading.match and heading.match.parameter.id == "ph"
        if is_ph and found[heading.point] > 1 and has_phrase(heading.name, ("avg", "average", "mean")):
            layout.left_out[index] = "an average, where the lowest and highest are given"
            del headings[index]


def _doubt_or_leave(table: Table, layout: Layout, reader: Reader, index: int, heading: Heading) -> None:
    """Numbers under what is nearly a parameter's name are rejected, so that nobody thinks them stored."""
    name = layout.names[index]
    if has_phrase(name, reader.vocabulary.look_alikes):
        layout.left_out[index] = "not in the catalog of parameters, though it may resemble one"
    elif table.columns[index].share(looks_numeric):
        if (stem := reader.catalog.match(re.sub(r"[(\[].*", "", heading.name))) and not reader.is_incidental(stem):
            problem = f"the header '{name}' is not plainly {stem.parameter.name} in a known unit; give --column"
            layout.values.append(ValueColumn(index, heading, problem=problem))
        elif doubt := reader.catalog.doubt(heading.name):
            layout.values.append(ValueColumn(index, heading, problem=doubt))


def _why_not_it(heading: Heading, reader: Reader, units_expected: bool) -> str | None:
    """Sn, Pb and P are also serial numbers and pressures, and a mass is no concentration: the unit tells."""
    assert heading.match
    parameter = heading.match.parameter
    measured = measures(split_form(heading.unit)[0])
    if parameter.id == "flow" and "gal" in measured:
        return None
    unfit = parameter.unit not in measured if heading.unit else units_expected and parameter.unit not in ("SU", "%")
    symbol = len(squashed(heading.name)) <= 2 and parameter.id != "ph" and not reader.options.columns
    if unfit and (symbol or has_phrase(heading.unit, reader.vocabulary.look_alikes) or "lb/day" in measured):
        return f"not {parameter.name}, as its unit is '{heading.unit or 'none'}'"
    return None


def _with_gallons_as_volume(table: Table, layout: Layout, reader: Reader, index: int, heading: Heading) -> Heading:
    """A "flow" in gallons is each interval's volume, or a totalizer's count."""
    assert heading.match
    if heading.match.parameter.id != "flow" or "gal" not in measures(heading.unit or reader.options.unit or ""):
        return heading
    name = layout.names[index]
    if _may_be_a_count(table.columns[index], name):
        raise Refused(
            f"{reader.name}: '{name}' may be the amount in each interval or a running total. "
            f"Give --column '{name}=volume' or --column '{name}=totalizer'. {_NAME_THE_REST}"
        )
    return replace(heading, match=reader.catalog.named("volume"))


def _may_be_a_count(column: Column, name: str) -> bool:
    """One that keeps rising and falling is no count."""
    texts = (column.texts[code] for code in column.codes[:500])
    steps = np.diff([float(text.replace(",", "")) for text in texts if re.fullmatch(r"\d[\d,]*\.?\d*", text, re.ASCII)])
    if min((steps < 0).sum(), (steps > 0).sum()) > 0.2 * len(steps) or "daily" in words(name):
        return False
    return "total" in words(name) or (len(steps) >= 4 and bool(steps.any()))


def _refuse_twins(layout: Layout, reader: Reader) -> None:
    """Two columns for one series, unless the second only restates the first in another unit."""
    seen: dict[object, ValueColumn] = {}
    for value in list(layout.values):
        if not (heading := value.heading).match:
            continue
        parameter = heading.match.parameter
        series = heading.point, parameter.id, heading.sample_type, heading.extreme and squashed(heading.name)
        if (first := seen.setdefault(series, value)) is value:
            continue
        if reader.is_incidental(heading.match):
            layout.values.remove(value)
            layout.left_out[value.index] = f"a second column of {parameter.name}"
            continue
        if words(first.heading.name) != words(heading.name) or first.heading.unit == heading.unit:
            both = " and ".join(f"'{layout.names[each.index]}' (column {each.index + 1})" for each in (first, value))
            raise Refused(
                f"{reader.name}: {both} are both {parameter.name}. "
                f"Choose one with --column 'column {first.index + 1}={parameter.id}'. {_NAME_THE_REST}"
            )
        layout.values.remove(value)
        layout.left_out[value.index] = f"the same as '{layout.names[first.index]}' in another unit"
