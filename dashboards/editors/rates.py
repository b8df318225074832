"""The fields of a rate, for sewer charges and for a strength surcharge. Each gives a way to read the rate back."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from dashboards.editors.limits import UNITS, split_unit, with_unit
from dashboards.parts.forms import Form, Values
from dashboards.parts.grids import Column, Row, grid, pollutant_column
from dashboards.parts.text import caption
from pretreat.model import prices
from pretreat.model.errors import Refused
from pretreat.model.ordinance import OWN_CITATION
from pretreat.model.units import Quantity
from pretreat.site.billing.entries import amount_of
from pretreat.site.site import Site

Rate = Mapping[str, Any]
Reader = Callable[[Values], Rate]
POUNDS_FACTOR = Decimal("8.34")
_PER = {"bill": "Bill", **prices.UNITS, "minimum": "Minimum bill"}
_EVERY = {"month": "month", "quarter": "quarter", "half-year": "half year", "year": "year"}
_CLAUSE = Column("citation", "Clause", hint="Section 5.1", width=4)


def _not_negative(text: str) -> Decimal:
    if (amount := amount_of(text, places=9)) < 0:
        raise ValueError("it cannot be negative")
    return amount


def _price(title: str) -> Column:
    return Column("price", title, parse=_not_negative, needed=True, hint="4.25")


def tariff_fields(site: Site, form: Form, rate: Rate) -> Reader:
    if (rows := prices.plain_rows(rate)) is None:
        return _only_prices(site, form, rate)
    columns = [
        Column("name", "Charge", needed=True, hint="Treatment", width=4),
        _price("Dollars"),
        Column("per", "For each", _PER, needed=True, hint=_PER["kgal"], width=3),
        Column("over", "Over (thousands of gallons, or CCF)", parse=_not_negative, width=3),
        _CLAUSE,
    ]
    label = "A row for each charge. For blocks, repeat its name, and say what each is over: 100 for 100,000 gallons."
    grid(form, "charge", label, columns, rows, lambda row: {"citation": OWN_CITATION} | row)
    form.choice("every", "Billed every", _EVERY, rate.get("every", "month"))

    def read(values: Values) -> Rate:
        try:
            charges = prices.charges(values["charge"])
        except ValueError as error:
            raise Refused("Nothing was saved.", [f"charge: {error}"]) from None
        is_as_before = values["every"] == rate.get("every", "month")
        return {**rate, "charge": charges} | ({} if is_as_before else {"every": values["every"]})

    return read


def _only_prices(site: Site, form: Form, rate: Rate) -> Reader:
    catalog = site.packs.parameters
    rows = [{"label": each.label, "price": each.value} for each in prices.of(rate, catalog)]
    columns = [Column("label", "Charge", fixed=True, width=8), _price("Dollars")]
    caption("These rates have tiers, riders or formulas. Their prices can be changed here, and their structure cannot.")
    grid(form, "charge", "", columns, rows, grows=False, only_with=["label"])
    return lambda values: prices.with_values(rate, catalog, {row["label"]: row["price"] for row in values["charge"]})


def _as_pollutant(site: Site, row: Row) -> Row:
    if not site.packs.parameters[row["parameter"]].is_concentration:
        raise ValueError("Pollutant: a surcharge is on pounds, which this has none of")
    threshold = with_unit(row["threshold"], row.pop("unit", None))
    Quantity.parse(threshold).to("mg/L")
    return {**row, "threshold": threshold, "citation": row.get("citation", OWN_CITATION)}


def surcharge_fields(site: Site, form: Form, rate: Rate) -> Reader:
    rows = [
        each | dict(zip(("threshold", "unit"), split_unit(each["threshold"]), strict=True))
        for each in rate.get("pollutant", [])
    ]
    columns = [
        pollutant_column(site),
        Column("threshold", "Threshold", needed=True, hint="250"),
        Column("unit", "Unit", UNITS, str, hint="mg/L"),
        _price("Dollars"),
        Column("per_pounds", "For pounds, if not 1", parse=_not_negative),
        _CLAUSE,
    ]
    label = "Each pound over its threshold is charged. Pounds are million gallons x 8.34 x mg/L."
    grid(form, "pollutant", label, columns, rows, partial(_as_pollutant, site))

    def read(values: Values) -> Rate:
        named = [each["parameter"] for each in values["pollutant"]]
        before = [each["parameter"] for each in rows]
        if twice := [name for name in named if named.count(name) > max(1, before.count(name))]:
            name = site.packs.parameters[twice[0]].name
            raise Refused("Nothing was saved.", [f"pollutant: {name} has two rows, and would be charged twice"])
        return {"factor": POUNDS_FACTOR, **rate, "pollutant": values["pollutant"]}

    return read
