"""An account's terms at one time, as the accounts file states them."""

import re
from collections import Counter
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from pretreat.model.limits import PermitLimit
from pretreat.model.program import Frequency
from pretreat.model.schema import (
    AnyQuantity,
    Dated,
    Day,
    Flow,
    Length,
    ParameterId,
    Price,
    Strict,
    Text,
    Volume,
    ZoneName,
    named_in,
    quantity_in,
)
from pretreat.model.tariffs import BillingUnit
from pretreat.model.units import Quantity

Kind = Literal["industrial", "wholesale", "nonindustrial", "residential"]
Count = Annotated[int, Field(ge=1, le=100_000)]


def _point_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", text):
        raise ValueError(f"'{text}' may hold only letters, digits, - and _; put other names in `aliases`")
    return text


def _a_strength(quantity: Quantity) -> Quantity:
    if quantity.to("mg/L") < 0:
        raise ValueError(f"'{quantity}' cannot be negative")
    return quantity


class _InService(Strict):
    start: Day | None = None
    end: Day | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"`end` ({self.end}) is before `start` ({self.start}); correct one of them")
        return self


class Monitoring(Dated):
    """A permit's requirement to sample."""

    parameter: ParameterId
    every: Frequency
    times: Count = 1
    sample_type: Literal["grab", "composite"] | None = None
    by: Literal["user", "utility"] = "user"


class Stream(Strict):
    """One of the wastestreams that are mixed before an outfall (40 CFR 403.6(e))."""

    name: Text | None = None
    flow: Flow
    limits: Annotated[str, named_in("limits", "limit pack")] | None = None
    kind: Literal["dilute", "unregulated"] | None = None
    production: Annotated[Quantity, quantity_in("m2/day"), PlainSerializer(str)] | None = None

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if bool(self.limits) == bool(self.kind):
            raise ValueError('give either a categorical pack in `limits`, or kind = "dilute" or "unregulated"')
        return self


class Point(_InService):
    """An outfall, or a community's connection."""

    id: Annotated[str, AfterValidator(_point_id)]
    aliases: tuple[Text, ...] = ()
    limits: tuple[Annotated[str, named_in("limits", "limit pack")], ...] = ()
    options: tuple[str, ...] = ()
    grabs_allowed: bool = False
    average_flow: Flow | None = None
    # The average of its process wastewater alone, which the annual report states.
    process_flow: Flow | None = None
    max_flow: Flow | None = None
    max_gap_minutes: Count = 60
    reports_on_change: bool = False
    totalizer_wraps_at: Volume | None = None
    timezone: ZoneName | None = None
    metered: bool = True
    meter_size: Length = Quantity.parse("5/8 in")
    tier: Count | None = None
    occupants: Count | None = None
    flat_rate: Text | None = None
    design_flow: Flow | None = None
    bedrooms: Count | None = None
    contract_charge: Price | None = None
    # The share of the metered water that reaches the sewer.
    return_percent: Annotated[Decimal, Field(ge=0, le=100)] = Decimal(100)
    # For a meter on water that does not: the point whose gallons it is taken from.
    deduct_from: Text | None = None
    # Its class's strengths, for a period with no sample or reported figure.
    assigned: dict[ParameterId, Annotated[AnyQuantity, AfterValidator(_a_strength)]] = Field(default_factory=dict)
    # The next point downstream, such as a trunk's or the plant's, and how long its water takes to get there.
    drains_to: Text | None = None
    travel_minutes: Annotated[int, Field(ge=0, le=10_080)] = 0
    limit: tuple[PermitLimit, ...] = ()
    monitoring: tuple[Monitoring, ...] = ()
    stream: tuple[Stream, ...] = ()

    @property
    def limit_packs(self) -> tuple[str, ...]:
        """Its own, and its streams'."""
        return tuple(dict.fromkeys([*self.limits, *(each.limits for each in self.stream if each.limits)]))


class Contact(Strict):
    name: Text
    role: Text | None = None
    email: Text | None = None
    phone: Text | None = None


class Milestone(Strict):
    """A date in a compliance schedule."""

    id: Text
    title: Text
    due: Day


class Permit(Dated):
    number: Text
    first: Day = Field(alias="from")
    until: Day
    category: Text | None = None


class PeriodicReport(Strict):
    """A report of its own monitoring, due so many days after each calendar period (40 CFR 403.12(e) and (h))."""

    every: Literal["month", "quarter", "half-year", "year"]
    due_days: Annotated[int, Field(ge=1, le=365)] = 30


class Account(_InService):
    id: Text
    name: Text
    kind: Kind
    start: Day
    address: Text | None = None
    tariff: Annotated[str, named_in("tariffs", "tariff")] | None = None
    surcharge: Annotated[str, named_in("surcharges", "surcharge schedule")] | None = None
    reporting: Annotated[str, named_in("reporting", "reporting rule")] | None = None
    late_payment: Annotated[str, named_in("late_payment", "late-payment schedule")] | None = None
    significant: bool = False
    periodic_report: PeriodicReport | None = None
    # It was allowed that under 40 CFR 403.12(e)(3), which the annual report states.
    reduced_reporting: bool = False
    pretreatment_facility: bool = False
    billing_unit: BillingUnit = "kgal"
    permitted_average_flow: Flow | None = None
    permitted_peak_flow: Flow | None = None
    port_tests_every: Frequency | None = None
    # What a tariff's formulas ask of this account, such as its property tax.
    figures: dict[str, Annotated[Decimal, Field(gt=-(10**15), lt=10**15)]] = Field(default_factory=dict)
    contact: tuple[Contact, ...] = ()
    permit: tuple[Permit, ...] = ()
    milestone: tuple[Milestone, ...] = ()
    point: tuple[Point, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for before, after in pairwise(sorted(self.permit, key=lambda permit: permit.first)):
            if after.first <= before.until:
                raise ValueError(
                    f"permits {before.number} and {after.number} overlap; end the first before {after.first}"
                )
        if self.kind != "wholesale" and (self.permitted_average_flow or self.permitted_peak_flow):
            raise ValueError("permitted flows are for wholesale accounts; give an industry's point `average_flow`")
        billed = [point.id for point in self.point if not point.deduct_from]
        for point in (point for point in self.point if point.deduct_from and point.deduct_from not in billed):
            raise ValueError(f"point '{point.id}' must `deduct_from` one of this account's own: {', '.join(billed)}")
        for milestone, times in Counter(milestone.id for milestone in self.milestone).items():
            if times > 1:
                raise ValueError(f"milestone '{milestone}' appears {times} times; give each its own id")
        return self

    def document(self) -> dict[str, object]:
        """In the keys of the accounts file, without the defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


class AccountsFile(Strict):
    account: tuple[Account, ...] = Field(min_length=1)
