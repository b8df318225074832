"""An account's terms at one time, as the accounts file states them."""

import re
from collections import Counter
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pretreat.model.limits import PermitLimit
from pretreat.model.program import Frequency
from pretreat.model.schema import Dated, Day, Flow, Length, ParameterId, Price, Strict, Text, Volume, ZoneName, named_in
from pretreat.model.tariffs import BillingUnit
from pretreat.model.units import Quantity

Kind = Literal["industrial", "wholesale", "nonindustrial", "residential"]
Count = Annotated[int, Field(ge=1, le=100_000)]


def _point_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", text):
        raise ValueError(f"'{text}' may hold only letters, digits, - and _; put other names in `aliases`")
    return text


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


class Point(_InService):
    """An outfall, or a community's connection."""

    id: Annotated[str, AfterValidator(_point_id)]
    aliases: tuple[Text, ...] = ()
    limits: tuple[Annotated[str, named_in("limits", "limit pack")], ...] = ()
    options: tuple[str, ...] = ()
    grabs_allowed: bool = False
    average_flow: Flow | None = None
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
    limit: tuple[PermitLimit, ...] = ()
    monitoring: tuple[Monitoring, ...] = ()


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
    pretreatment_facility: bool = False
    billing_unit: BillingUnit = "kgal"
    permitted_average_flow: Flow | None = None
    permitted_peak_flow: Flow | None = None
    port_tests_every: Frequency | None = None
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
        for milestone, times in Counter(milestone.id for milestone in self.milestone).items():
            if times > 1:
                raise ValueError(f"milestone '{milestone}' appears {times} times; give each its own id")
        return self

    def document(self) -> dict[str, object]:
        """In the keys of the accounts file, without the defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


class AccountsFile(Strict):
    account: tuple[Account, ...] = Field(min_length=1)
