"""Limits as a grid, for a list of local limits and for a permit's own."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import get_args

from dashboards.parts.forms import Form
from dashboards.parts.grids import Column, Row, day_column, grid, pollutant_column, words
from pretreat.model.errors import Refused
from pretreat.model.limits import Basis, PackLimit, PermitLimit
from pretreat.model.localtime import Month
from pretreat.model.ordinance import OWN_CITATION
from pretreat.model.schema import validated
from pretreat.model.units import Quantity
from pretreat.site.site import Site

_SIDES = ("max", "min")
_BASES = {"instantaneous": "Instantaneous", "daily": "Daily", "4-day": "4-day average", "monthly": "Monthly average"}
UNITS = words("mg/L", "ug/L", "ng/L", "lb/day", "SU", "degF", "degC", "gpd", "gpm", "MGD")


def split_unit(quantity: object) -> tuple[str, str]:
    """The figure as it was written, and its unit."""
    parsed = Quantity.parse(quantity)
    return parsed.text.removesuffix(parsed.unit).strip(), parsed.unit


def with_unit(figure: str, unit: str | None) -> str:
    """A figure that has a unit of its own must not also be given another."""
    own = re.sub(r"^[-\d.,/ ]*", "", figure)
    if own == figure:
        raise ValueError(f"'{figure}' is not a figure; check the order of the columns")
    if own and unit and own.lower() != unit.lower():
        raise ValueError(f"Unit: the figure is in {own}, so leave this blank")
    if not (own or unit):
        raise ValueError("Unit: this is needed")
    return figure if own else f"{figure} {unit}"


def _basis(text: str) -> str:
    """As an ordinance's table words it: Daily max, Monthly avg."""
    named = [basis for basis in get_args(Basis) if text.lower().startswith(basis[:4])]
    if not named or (named == ["monthly"] and "max" in text.lower() and "av" not in text.lower()):
        raise ValueError(f"'{text}' is not one of {', '.join(_BASES.values())}")
    return str(named[0])


def _conditions(site: Site, limit: Row) -> Iterator[str]:
    """What the grid keeps, but cannot change."""
    if limit.get("any_detection"):
        yield "any detection"
    if minutes := limit.get("at_least_minutes") or limit.get("longer_than_minutes"):
        yield f"for {minutes} minutes"
    if months := limit.get("months"):
        yield "in " + ", ".join(Month(f"2000-{month:02}").name[:3] for month in months)
    if level := limit.get("quantification_level"):
        yield f"quantified from {level}"
    if parts := limit.get("parts"):
        yield "of " + ", ".join(site.packs.parameters[part].name for part in parts)
    yield from (f"{word} {limit[key]}" for key, word in (("option", "if"), ("unless_option", "unless")) if key in limit)


def _as_row(site: Site, limit: Row) -> Row:
    figures = {side: split_unit(limit[side]) for side in _SIDES if limit.get(side)}
    units = {unit for _, unit in figures.values()}
    row = limit | {"also": "; ".join(_conditions(site, limit))}
    if len(units) != 1:
        return row
    return row | {side: figure for side, (figure, _) in figures.items()} | {"unit": units.pop()}


def _as_limit(site: Site, of_a_permit: bool, row: Row) -> Row:
    parameter = site.packs.parameters[row["parameter"]]
    limit = {key: value for key, value in row.items() if key not in ("unit", "also")}
    if not any(limit.get(key) for key in (*_SIDES, "any_detection")):
        raise ValueError("Maximum: give a maximum or a minimum")
    unit = row.get("unit") or ("SU" if parameter.unit == "SU" else None)
    limit |= {side: with_unit(limit[side], unit) for side in _SIDES if side in limit}
    if not of_a_permit:
        limit.setdefault("citation", OWN_CITATION)
    try:
        validated(PermitLimit if of_a_permit else PackLimit, limit, "", site.packs.names)
    except Refused as refusal:
        raise ValueError(f"{parameter.name}: {refusal.problems[0].rpartition(': ')[2]}") from None
    return limit


def limit_grid(site: Site, form: Form, name: str, label: str, limits: Sequence[Row], of_a_permit: bool) -> None:
    rows = [_as_row(site, limit) for limit in limits]
    columns = [
        pollutant_column(site),
        Column("basis", "Basis", _BASES, _basis, needed=True, hint="Daily", width=3),
        Column("max", "Maximum", hint="2.0"),
        Column("min", "Minimum"),
        Column("unit", "Unit", UNITS, str, hint="mg/L"),
    ]
    if of_a_permit:
        columns += [day_column("from", "From"), day_column("until", "Until")]
    else:
        columns.append(Column("citation", "Clause", hint="Section 2.4", width=4))
    if any(row["also"] for row in rows):
        columns.append(Column("also", "Also", fixed=True, width=3))
    grid(form, name, label, columns, rows, partial(_as_limit, site, of_a_permit))
