"""Limits, and the packs that hold them."""

import re
from fractions import Fraction
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from pretreat.model.numbers import figure, figure_beside
from pretreat.model.parameters import Parameter
from pretreat.model.schema import AnyQuantity, Dated, ParameterId, Strict, Text
from pretreat.model.units import Quantity, measures

Basis = Literal["instantaneous", "daily", "monthly"]
Side = Literal["max", "min"]
MASS = "lb/day"


class PermitLimit(Dated):
    parameter: ParameterId
    basis: Basis
    max: AnyQuantity | None = None
    min: AnyQuantity | None = None
    any_detection: bool = False
    citation: Text | None = None

    @model_validator(mode="after")
    def _sensible(self, info: ValidationInfo) -> Self:
        if not (self.max or self.min or self.any_detection):
            raise ValueError('give `max` or `min`, such as max = "1.5 mg/L"')
        if info.context and (parameter := info.context["parameters"].get(self.parameter)):
            self._suits(parameter)
        return self

    def _suits(self, parameter: Parameter) -> None:
        if parameter.id in ("volume", "totalizer"):
            raise ValueError('limit the parameter "flow" instead, such as max = "50000 gpd" with basis = "daily"')
        if parameter.never_averaged and self.basis != "instantaneous":
            raise ValueError(f'{parameter.name} is never averaged; use basis = "instantaneous"')
        bounds = self.bounds(parameter, "")
        low, high = parameter.scale
        for bound in bounds:
            if bound.unit == MASS and self.basis == "instantaneous":
                raise ValueError('a mass limit needs basis = "daily" or "monthly"')
            if not low <= bound.value <= high:
                raise ValueError(f"{bound.written} is not a possible value of {parameter.name}")
        if self.max and self.min and bounds[0].unit == bounds[1].unit and bounds[0].value < bounds[1].value:
            raise ValueError("`min` is above `max`; swap them")

    def bounds(self, parameter: Parameter, citation: str, pack: "LimitPack | None" = None) -> list["Bound"]:
        sides: list[tuple[Side, Quantity | None]] = [("max", self.max), ("min", self.min)]
        if self.any_detection:
            sides = [("max", Quantity("any detection", Fraction(0), parameter.unit))]
        return [
            Bound(self, side, written, self.citation or citation, parameter, pack) for side, written in sides if written
        ]


# What a day's grabs mean for daily and monthly limits: they stand in for a missing composite where the parameter
# or the point allows; or they count, as advice, only in a month with no preserved composite.
GrabRule = Literal["stand-in", "unless-preserved", "never"]


class Bound:
    """One side of one limit, ready to compare with. With no `pack`, it is the permit's own."""

    def __init__(
        self,
        limit: PermitLimit,
        side: Side,
        written: Quantity,
        citation: str,
        parameter: Parameter,
        pack: "LimitPack | None",
    ) -> None:
        self.basis = limit.basis
        self.any_detection = limit.any_detection
        self.first = limit.first
        self.until = limit.until
        self.side = side
        self.written = written
        self.citation = citation
        self.source = pack.name if pack else ""
        self.grabs: GrabRule = pack.grabs if pack else "stand-in"
        is_a_maximum = parameter.is_concentration and side == "max" and not limit.any_detection
        self.makes_slugs = pack is not None and pack.slugs and is_a_maximum
        self.thirty_days = isinstance(limit, PackLimit) and limit.thirty_day_average
        self.unit = MASS if parameter.is_concentration and MASS in measures(written.unit) else parameter.unit

    @cached_property
    def value(self) -> Fraction:
        return self.written.to(self.unit)

    @property
    def leniency(self) -> tuple[Fraction, str]:
        """Sorts the strictest first, and equals by citation so that the choice never depends on order."""
        return (self.value if self.side == "max" else -self.value), self.citation

    @property
    def is_categorical(self) -> bool:
        """The national categorical standards are parts 405 to 471."""
        cited = re.search(r"\b40 C\.?F\.?R\.? (?:Part |§ ?)?(4\d\d)\b", self.citation, re.IGNORECASE)
        return bool(cited and 405 <= int(cited[1]) <= 471)

    @property
    def in_words(self) -> str:
        if self.any_detection:
            return "prohibition of any detection"
        basis = {"instantaneous": "instantaneous", "daily": "daily", "monthly": "monthly average"}[self.basis]
        return f"{basis} {'maximum' if self.side == 'max' else 'minimum'} of {self.written}"

    def shown(self, value: Fraction) -> str:
        """A value in the unit that the limit was written in, with enough figures to tell the two apart."""
        own = self.written.in_own_unit(value, self.unit)
        number = figure(own) if value == self.value else figure_beside(own, self.written.number)
        return f"{number} {self.written.unit}"


class PackLimit(PermitLimit):
    citation: Text
    # A point's `options` choose between alternatives that the regulation offers.
    option: str | None = None
    unless_option: str | None = None
    thirty_day_average: bool = False


class Narrative(Strict):
    """A prohibition with no number, which an inspector applies."""

    clause: Text
    title: Text
    citation: Text


class LimitPack(Dated):
    name: Text
    grabs: GrabRule = "stand-in"
    slugs: bool = False
    limit: tuple[PackLimit, ...] = Field(min_length=1)
    narrative: tuple[Narrative, ...] = ()

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if "first" not in self.model_fields_set:
            raise ValueError("give `from`, the day on which the pack takes effect")
        return self

    def bounds(self, parameter: Parameter, options: tuple[str, ...]) -> list[Bound]:
        dates = [(limit, max(limit.first, self.first), min(limit.until, self.until)) for limit in self.limit]
        return [
            bound
            for limit, first, until in dates
            if limit.parameter == parameter.id
            and limit.option in (None, *options)
            and limit.unless_option not in options
            for bound in limit.model_copy(update={"first": first, "until": until}).bounds(
                parameter, limit.citation, self
            )
        ]
