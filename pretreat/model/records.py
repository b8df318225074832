"""An inspector's records: what happened, when, and the papers that show it."""

from dataclasses import dataclass, field
from typing import Any

from pretreat.model.localtime import Instant

# The kind of record that a self-monitoring report is kept as.
SELF_MONITORING = "periodic-report"


@dataclass(frozen=True)
class Attachment:
    name: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Record:
    id: int
    kind: str
    account: str
    at: Instant
    point: str | None = None
    values: dict[str, Any] = field(default_factory=dict)
    attachments: tuple[Attachment, ...] = ()
    # The record that this one responds to, where the order of events does not make it plain.
    answers: int | None = None
    by: str = ""
    voided: str | None = None
