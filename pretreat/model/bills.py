"""Bills, their lines, and what a clerk enters about them."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

from pretreat.model.localtime import Month
from pretreat.model.numbers import NO_MONEY

# Lines that settle something other than the month's own service, and so stay out of its adjustments.
PRIOR_PERIOD = ("late-report", "late-payment", "adjustment", "meter-adjustment")


@dataclass(frozen=True, kw_only=True)
class Line:
    """`working` is written by the calculation that gave `amount`, so the two cannot disagree."""

    code: str
    name: str
    amount: Decimal
    working: str
    citation: str
    point: str | None = None
    for_month: str | None = None
    quantity: float | None = None
    unit: str | None = None
    rate: Decimal | None = None
    # What would have been charged, had it not been waived.
    waived: Decimal = NO_MONEY
    # The entry or record that it comes from.
    source: str | None = None


@dataclass(frozen=True)
class BilledVolume:
    point: str
    gallons: float
    source: Literal["reported", "metered", "partly metered", "estimated"]
    working: str
    coverage: float | None = None
    # On a bill for several months, which one it is of, unless it is the last.
    month: str | None = None
    # Of a meter on water that does not reach the sewer.
    deducted: bool = False

    @property
    def key(self) -> str:
        return volume_key(self.point, self.month)


def volume_key(point: str, month: str | None) -> str:
    return f"{point} {month}" if month else point


@dataclass(frozen=True)
class Strength:
    point: str
    parameter: str
    value: float
    source: Literal["sampled", "reported", "estimated", "assigned"]
    working: str
    month: str
    results: tuple[int, ...] = ()
    # The days of its daily values.
    days: tuple[date, ...] = ()


@dataclass(frozen=True)
class Hold:
    reason: str
    remedy: str
    # Whether a person can release it by accepting the estimate.
    acceptable: bool = False
    # It is for an unlikely day, which an earlier acceptance of the month does not cover.
    unlikely: bool = False


@dataclass(frozen=True)
class Evidence:
    """A reading or a run of readings behind a figure, and where it came from."""

    point: str
    parameter: str
    when: str
    what: str
    source: str


@dataclass(kw_only=True)
class Bill:
    account: str
    name: str
    kind: str
    month: str
    # Of a bill for several months. `month` is the last.
    first_month: str | None = None
    address: str | None = None
    tariff: str | None = None
    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The topic of each note that the review should show.
    review_topics: dict[str, str] = field(default_factory=dict)
    holds: list[Hold] = field(default_factory=list)
    volumes: list[BilledVolume] = field(default_factory=list)
    strengths: list[Strength] = field(default_factory=list)
    unset_riders: list[str] = field(default_factory=list)
    # Gallons in each of the twelve months up to this one that has any.
    history: dict[str, float] = field(default_factory=dict)
    evidence: list[Evidence] = field(default_factory=list)
    # For the statement: a totalizer's readings at each end of the month, and what paying late costs.
    meter_readings: list[str] = field(default_factory=list)
    late_payment_terms: str = ""
    estimate_accepted: bool = False
    number: int | None = None
    issued_on: date | None = None
    due_on: date | None = None

    @property
    def months(self) -> list[Month]:
        return Month(self.first_month or self.month).through(Month(self.month))

    @property
    def period_in_words(self) -> str:
        last = Month(self.month).in_words
        return f"{Month(self.first_month).in_words} to {last}" if self.first_month else last

    def note_for_review(self, topic: str, note: str) -> None:
        self.notes.append(note)
        self.review_topics[note] = topic

    @property
    def status(self) -> Literal["draft", "held", "issued"]:
        if self.number:
            return "issued"
        return "held" if self.holds else "draft"

    @property
    def total(self) -> Decimal | None:
        if any(not hold.acceptable for hold in self.holds):
            return None
        return sum((line.amount for line in self.lines), NO_MONEY)

    @property
    def estimate(self) -> str:
        """The volumes that a person accepts, when they accept the estimate."""
        return ", ".join(f"{volume.key}: {volume.gallons:,.0f} gallons" for volume in self.volumes)

    @property
    def service_total(self) -> Decimal:
        """The month's own charges, without fees, adjustments and what was entered by hand."""
        return sum((line.amount for line in self.lines if line.code not in PRIOR_PERIOD and not line.source), NO_MONEY)


@dataclass(frozen=True)
class Issued:
    """As much of an issued bill as later bills need."""

    number: int
    month: Month
    issued_on: date
    due_on: date | None
    total: Decimal
    service_total: Decimal
    gallons: dict[str, float]
    # Where each point's volume came from, if an estimate was accepted.
    estimates: dict[str, str]
    payments_recorded: bool
    # What each fee, adjustment and charge by hand settled: (code, month or source, charged, waived).
    settled: list[tuple[str, str, Decimal, Decimal]]
    # The fingerprint of the prices that it was issued under; None once the data behind it has changed.
    prices: str | None = None
    # Each point's largest measured day when it was issued. None for a bill that did not record them.
    largest_days: dict[str, float] | None = None
    # Of a bill for several months, all but the last.
    earlier_months: tuple[Month, ...] = ()

    @property
    def without_penalties(self) -> Decimal:
        return self.total - sum(charged for code, _, charged, _ in self.settled if code == "late-payment")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A clerk's decision or receipt, with who made it and why."""

    kind: Literal["accept", "waive", "charge", "payment"]
    account: str
    month: str
    code: str = ""
    point: str | None = None
    for_month: str | None = None
    amount: Decimal = NO_MONEY
    paid_on: date | None = None
    name: str = ""
    citation: str = ""
    reason: str = ""
    by: str = ""
    origin: int | None = None
    id: int = 0


@dataclass(frozen=True)
class Rider:
    code: str
    effective: date
    amount: Decimal
    per: Literal["month", "kgal"]
    tariff: str | None = None
