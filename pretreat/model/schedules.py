"""The packs that go beside a tariff: surcharges, reporting rules, late payment and one-off fees."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pretreat.model.localtime import Month
from pretreat.model.schema import AnyQuantity, Dated, ParameterId, Price, Strict, Text, in_succession
from pretreat.model.tariffs import Code

Positive = Annotated[Decimal, Field(gt=0)]


class Pollutant(Strict):
    parameter: ParameterId
    threshold: AnyQuantity
    price: Price
    per_pounds: Positive = Decimal(1)
    citation: Text
    # Charged only in place of that parameter, in a month when it is more than `above_ratio` times as strong.
    instead_of: ParameterId | None = None
    above_ratio: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.threshold.to("mg/L")
        if (self.instead_of is None) != (self.above_ratio is None):
            raise ValueError("give `instead_of` and `above_ratio` together")
        return self


class SurchargeRate(Dated):
    factor: Positive
    flow_weighted: bool = False
    rounding: Literal["line", "sum"] = "line"
    # Strengths are weighted by each outfall's gallons before the threshold is taken off.
    pool_points: bool = False
    pollutant: tuple[Pollutant, ...] = Field(min_length=1)

    @property
    def gives_pounds(self) -> bool:
        """A gallon of water weighs about 8.34 pounds."""
        return abs(self.factor - Decimal("8.34")) < Decimal("0.1")


class Surcharge(Strict):
    name: Text
    # Printed on the bill of an account whose tariff does not itself include this schedule.
    borrowed_note: Text | None = None
    rate: Annotated[tuple[SurchargeRate, ...], Field(min_length=1), AfterValidator(in_succession)]


class LateFee(Strict):
    amount: Price
    free_each_year: Annotated[int, Field(ge=0)]
    citation: Text


class ReportingRate(Dated):
    # The day of the next month; 31 means its last.
    due_day: Annotated[int, Field(ge=1, le=31)]
    citation: Text
    late_fee: LateFee | None = None

    def due(self, month: Month) -> date:
        last = month.plus(1).last
        return last.replace(day=min(self.due_day, last.day))


class Reporting(Strict):
    name: Text
    rate: Annotated[tuple[ReportingRate, ...], Field(min_length=1), AfterValidator(in_succession)]


class PercentBlock(Strict):
    up_to: Price | None = None
    percent: Price


class LatePaymentRate(Dated):
    blocks: tuple[PercentBlock, ...] = Field(min_length=1)
    moves_past_holidays: bool = False
    citation: Text

    @model_validator(mode="after")
    def _rising(self) -> Self:
        *tops, last = (block.up_to for block in self.blocks)
        if last is not None or tops != sorted({top for top in tops if top is not None}):
            raise ValueError("each block's `up_to` must be above the one before, and the last must have none")
        return self


class LatePayment(Strict):
    name: Text
    rate: Annotated[tuple[LatePaymentRate, ...], Field(min_length=1), AfterValidator(in_succession)]


class Fee(Dated):
    code: Code
    name: Text
    amount: Price | None = None
    # For a fee that is the actual cost, but never less than this.
    minimum: Price | None = None
    citation: Text


class Fees(Strict):
    """Charges that a clerk enters by hand."""

    name: Text
    fee: tuple[Fee, ...] = Field(min_length=1)
