"""What a check found."""

from dataclasses import dataclass
from typing import Literal

from pretreat.model.localtime import Instant

Severity = Literal["violation", "warning", "undetermined"]
Status = Literal["open", "acknowledged", "resolved", "dismissed", "withdrawn"]
SEVERITIES: tuple[Severity, ...] = ("violation", "warning", "undetermined")  # worst first
ACTIVE: tuple[Status, ...] = ("open", "acknowledged")

KINDS = {
    "limit": "Limit exceeded",
    "slug": "Slug",
    "narrative": "Prohibited discharge",
    "peak-day": "Peak day",
    "peak-month": "Peak month",
    "peak-forecast": "Peak charge ahead",
    "capacity": "Over capacity",
    "late-report": "Late report",
    "overdue": "Overdue report or notice",
    "report-due": "Report due soon",
    "missed-sample": "Missed sample",
    "holding-time": "Past holding time",
    "milestone": "Milestone missed",
    "permit": "Permit expiring",
    "silent": "Silent meter",
    "frozen": "Frozen value",
    "data": "Doubtful data",
}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """`key` tells it from the other findings of the same check, so that checking twice changes nothing."""

    key: str
    kind: str
    severity: Severity
    start: Instant
    end: Instant | None = None
    summary: str
    citation: str
    point: str | None = None
    parameter: str | None = None
    basis: str | None = None
    value: float | None = None
    limit: float | None = None
    unit: str | None = None
    # The arithmetic, step by step, and the stored results that it used.
    working: tuple[str, ...] = ()
    results: tuple[int, ...] = ()
    # An episode whose last reading is still beyond its limit.
    ongoing: bool = False
    # One of the limits that it breaks is a national categorical standard.
    categorical: bool = False
    # For a letter, where they differ from the fields above: the summary without remarks on how the data was read,
    # the date, and the result and the limit in the unit that the limit was written in.
    statement: str = ""
    date_text: str = ""
    result_text: str = ""
    limit_text: str = ""
