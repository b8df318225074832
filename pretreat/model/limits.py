"""Limits, and the packs that hold them."""

import re
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from pretreat.model.localtime import MINUTE
from pretreat.model.numbers import figure, figure_beside
from pretreat.model.parameters import Parameter
from pretreat.model.schema import AnyQuantity, Concentration, Dated, ParameterId, Strict, Text
from pretreat.model.units import Quantity, measures

Basis = Literal["instantaneous", "daily", "4-day", "monthly"]
Side = Literal["max", "min"]
MASS = "lb/day"
BY_AREA = "mg/m2"
Minutes = Annotated[int, Field(ge=1, le=1440)]


class PermitLimit(Dated):
    parameter: ParameterId
    basis: Basis
    max: AnyQuantity | None = None
    min: AnyQuantity | None = None
    any_detection: bool = False
    # How long an excursion must last.
    at_least_minutes: Minutes | None = None
    longer_than_minutes: Minutes | None = None
    # A season that recurs. With none, it is all year.
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    # A result under this complies, though the limit is lower.
    quantification_level: Concentration | None = None
    # For a sum: those of its parts that this limit counts, if not all.
    parts: tuple[ParameterId, ...] = ()
    citation: Text | None = None

    @model_validator(mode="after")
    def _sensible(self, info: ValidationInfo) -> Self:
        if not (self.max or self.min or self.any_detection):
            raise ValueError('give `max` or `min`, such as max = "1.5 mg/L"')
        if self.at_least_minutes and self.longer_than_minutes:
            raise ValueError("give `at_least_minutes` or `longer_than_minutes`, and not both")
        if (self.at_least_minutes or self.longer_than_minutes) and self.basis != "instantaneous":
            raise ValueError('a limit on how long an excursion lasts needs basis = "instantaneous"')
        if info.context and (parameter := info.context["parameters"].get(self.parameter)):
            self._suits(parameter)
        return self

    def _suits(self, parameter: Parameter) -> None:
        if parameter.id in ("volume", "totalizer"):
            raise ValueError('limit the parameter "flow" instead, such as max = "50000 gpd" with basis = "daily"')
        if parameter.never_averaged and self.basis != "instantaneous":
            raise ValueError(f'{parameter.name} is never averaged; use basis = "instantaneous"')
        if self.basis == "4-day" and not parameter.is_concentration:
            raise ValueError(f'a 4-day average is of samples; for {parameter.name}, use basis = "daily" or "monthly"')
        if strays := sorted(set(self.parts) - set(parameter.sum_of)):
            raise ValueError(f"'{strays[0]}' is not a part of {parameter.name}; define your own sum in parameters.toml")
        bounds = self.bounds(parameter, "")
        if self.quantification_level and not (parameter.is_concentration and bounds[0].unit == parameter.unit):
            raise ValueError("`quantification_level` is for a limit on a concentration; remove it")
        low, high = parameter.scale
        for bound in bounds:
            if bound.unit == MASS and self.basis == "instantaneous":
                raise ValueError('a mass limit needs basis = "daily" or "monthly"')
            if bound.unit == BY_AREA and not isinstance(self, PackLimit):
                raise ValueError("a limit by production belongs in a pack, which a stream with `production` names")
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
        other_units = (
            unit for unit in (MASS, BY_AREA) if parameter.is_concentration and unit in measures(written.unit)
        )
        self.unit = next(other_units, parameter.unit)
        self.limit = limit
        self.quantified_from = limit.quantification_level.to(parameter.unit) if limit.quantification_level else None
        # How a limit for combined wastestreams or by production was worked out.
        self.derivation: tuple[str, ...] = ()

    @property
    def must_last(self) -> int:
        """The fewest milliseconds that an excursion must last to break it."""
        longer = self.limit.longer_than_minutes
        return longer * MINUTE + 1 if longer else (self.limit.at_least_minutes or 0) * MINUTE

    @cached_property
    def value(self) -> Fraction:
        return self.written.to(self.unit)

    @property
    def identity(self) -> object:
        """The same for two that were worked out alike, from different versions of an account's terms."""
        return repr(self.limit), self.side, self.value, self.unit, self.citation, self.grabs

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
        words = f"{'maximum' if self.side == 'max' else 'minimum'} of {self.written}"
        if self.must_last:
            at_least, longer = self.limit.at_least_minutes, self.limit.longer_than_minutes
            return f"{words} for {f'{at_least} minutes or more' if at_least else f'more than {longer} minutes'}"
        return f"{self.basis}{' average' if self.basis in ('4-day', 'monthly') else ''} {words}"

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
    # In a stream, its concentrations are times the stream's flow, and so are limits on mass.
    times_flow: bool = False
    limit: tuple[PackLimit, ...] = Field(min_length=1)
    narrative: tuple[Narrative, ...] = ()

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if "first" not in self.model_fields_set:
            raise ValueError("give `from`, the day on which the pack takes effect")
        return self

    def bounds(self, parameter: Parameter, options: tuple[str, ...]) -> list[Bound]:
        return [
            bound
            for limit in self.limit
            if limit.parameter == parameter.id
            and limit.option in (None, *options)
            and limit.unless_option not in options
            for bound in self._within_own_dates(limit).bounds(parameter, limit.citation, self)
        ]

    def _within_own_dates(self, limit: PackLimit) -> PackLimit:
        return limit.model_copy(update={"first": max(limit.first, self.first), "until": min(limit.until, self.until)})
