"""Tariffs: dated lists of charges, drawn from a small closed set of types."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from pretreat.model.formulas import Formula
from pretreat.model.localtime import Month
from pretreat.model.schema import Dated, Flow, Price, Strict, Text, Volume, in_succession, named_in
from pretreat.model.units import Quantity

BillingUnit = Literal["kgal", "ccf"]
GALLONS_IN: dict[str, Fraction] = {"kgal": Fraction(1000), "ccf": Fraction(172_800, 231)}
# Design flow and excess use are in gallons a day, and meter size in inches.
Measure = Literal["tier", "occupants", "bedrooms", "design_flow", "meter_size", "excess_use"]
Trait = Literal["metered", "kind", "billing_unit", "flat_rate"]
Code = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]*$")]
MonthNumber = Annotated[int, Field(ge=1, le=12)]


class Range(Strict):
    at_least: Decimal = Decimal(0)
    below: Decimal | None = None


class _Charge(Strict):
    code: Code
    name: Text
    citation: Text
    # The charge applies where each of these holds: a value, a range, "given" or "absent".
    when: dict[Measure | Trait, bool | int | str | Range] = Field(default_factory=dict)
    # Makes it a minimum: only its excess over the lines with these codes is charged.
    tops_up: tuple[Code, ...] = ()


class Fixed(_Charge):
    type: Literal["fixed"]
    amount: Price
    # The part of the amount that the utility must set aside, which the bill states.
    escrow: Price | None = None
    assumed_volume: Volume | None = None


class Band(Strict):
    up_to: Decimal | None = None
    amount: Price
    assumed_volume: Volume | None = None


class Beyond(Strict):
    """Past the last band: a prorated price on the excess, on top of that band, or on the whole in its place."""

    price: Price
    per: Annotated[Decimal, Field(gt=0)] = Decimal(1)
    on: Literal["excess", "whole"] = "excess"


class Banded(_Charge):
    type: Literal["band"]
    by: Measure
    bands: tuple[Band, ...] = Field(min_length=1)
    beyond: Beyond | None = None

    @model_validator(mode="after")
    def _rising(self) -> Self:
        tops = [band.up_to for band in self.bands]
        if any(low is None or (high is not None and high <= low) for low, high in pairwise(tops)):
            raise ValueError("bands overlap: each `up_to` must be above the one before, and only the last may lack it")
        return self


class Block(Strict):
    over: Price = Decimal(0)
    up_to: Price | None = None
    price: Price


class PerVolume(_Charge):
    type: Literal["volume"]
    unit: BillingUnit
    blocks: tuple[Block, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _contiguous(self) -> Self:
        for before, block in pairwise(self.blocks):
            if before.up_to != block.over or block.over <= before.over:
                fault = "leaves a gap after" if before.up_to and before.up_to < block.over else "overlaps"
                raise ValueError(f"the block over {block.over} {fault} the one before; match `over` to its `up_to`")
        if self.blocks[-1].up_to is not None:
            raise ValueError(f"the blocks leave a gap above {self.blocks[-1].up_to}; drop the last `up_to`")
        return self


class Capacity(_Charge):
    """A price for each MGD of Average Daily Flow."""

    type: Literal["capacity"]
    price: Price


class Percentage(_Charge):
    type: Literal["percentage"]
    percent: Decimal
    of: tuple[Code, ...] = Field(min_length=1)
    # Charged only in a month with at least this many peak days.
    peak_days: Annotated[int, Field(ge=1)] | None = None


class Contract(_Charge):
    """The point's own `contract_charge`."""

    type: Literal["contract"]


class RiderCharge(_Charge):
    """An amount that the site enters, under this charge's code."""

    type: Literal["rider"]


def _formula(text: object, info: ValidationInfo) -> Formula:
    catalog = (info.context or {}).get("parameters")
    return Formula.parse(text, catalog and [name for name, each in catalog.items() if each.is_concentration])


class ByFormula(_Charge):
    type: Literal["formula"]
    amount: Annotated[Formula, PlainValidator(_formula), PlainSerializer(str)]


Charge = Annotated[
    Fixed | Banded | PerVolume | Capacity | Percentage | Contract | RiderCharge | ByFormula, Field(discriminator="type")
]


class Tiers(Strict):
    """Tiers by a year's volume, which are set once a year."""

    up_to: dict[BillingUnit, tuple[Volume, ...]]
    year_ends: MonthNumber
    takes_effect: MonthNumber
    default: int
    citation: Text

    def tops(self, unit: BillingUnit) -> tuple[Quantity, ...]:
        return self.up_to.get(unit) or next(iter(self.up_to.values()))


class WinterCap(Strict):
    """Summer months are billed on the lower of actual use and a share of the winter's mean."""

    kind: str | None = None
    months: tuple[MonthNumber, ...] = Field(min_length=1)
    winter: tuple[MonthNumber, ...] = Field(min_length=1)
    percent: Price = Decimal(100)
    without_history: Volume | None = None
    # Whether surcharges too are on the lower gallons.
    surcharges: bool = False
    # With a winter month missing, or a mean below this, only the minimum is due.
    minimum_below: dict[BillingUnit, Volume] = Field(default_factory=dict)
    citation: Text


MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}


class Rate(Dated):
    # A longer period is billed in its last month.
    every: Literal["month", "quarter", "half-year", "year"] = "month"
    first_month: MonthNumber = 1
    due_days: Annotated[int, Field(ge=0, le=365)] | None = None
    late_payment: Annotated[str, named_in("late_payment", "late-payment schedule")] | None = None
    surcharge: Annotated[str, named_in("surcharges", "surcharge schedule")] | None = None
    # One set of lines over all of an account's points, not one for each.
    combine_points: bool = False
    design_flow: Flow | None = None
    tiers: Tiers | None = None
    winter_cap: WinterCap | None = None
    charge: tuple[Charge, ...] = ()

    def period_opens(self, month: Month) -> Month:
        """The first month of the period that this one is in."""
        return month.plus(-((month.first.month - self.first_month) % MONTHS_IN[self.every]))

    @model_validator(mode="after")
    def _refers_backward(self) -> Self:
        earlier = {"surcharges"}
        for charge in self.charge:
            counted = charge.amount.lines_counted if isinstance(charge, ByFormula) else getattr(charge, "of", ())
            for code in (*charge.tops_up, *counted):
                if code not in earlier and not code.startswith("surcharge-"):
                    raise ValueError(f"charge '{charge.code}' counts '{code}', but no charge above it has that code")
            earlier.add(charge.code)
        return self


class Tariff(Strict):
    name: Text
    rate: Annotated[tuple[Rate, ...], Field(min_length=1), AfterValidator(in_succession)]
