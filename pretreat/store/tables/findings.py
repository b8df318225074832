"""Findings, what is still to be checked, alerts and records."""

from typing import Any

from sqlalchemy import Index
from sqlmodel import Field

from pretreat.store.tables.columns import Table, id_field, instant_field, json_field, real_field


class FindingRow(Table, table=True):
    __tablename__ = "finding"
    __table_args__ = (
        Index("ix_finding_scope", "account", "scope", "start"),
        Index("ix_finding_open", "status", "start"),
    )
    id: int = id_field()
    account: str
    scope: str
    key: str
    kind: str
    severity: str
    start: int = instant_field()
    end: int | None = instant_field()
    summary: str
    citation: str
    point: str | None
    parameter: str | None
    basis: str | None
    value: float | None = real_field()
    limit: float | None = real_field()
    unit: str | None
    working: list[str] = json_field()
    results: list[int] = json_field()
    ongoing: bool
    found_at: int = instant_field()
    # What a person made of it, which outlasts its being withdrawn.
    status: str = "open"
    assignee: str | None = None
    withdrawn: bool = False
    categorical: bool = False
    statement: str = ""
    date_text: str = ""
    result_text: str = ""
    limit_text: str = ""


class Note(Table, table=True):
    id: int = id_field()
    finding: int = Field(index=True)
    at: int = instant_field()
    author: str
    text: str


class Alert(Table, table=True):
    """The outbox: something that happened to a finding, written in the finding's own transaction."""

    id: int = id_field()
    finding: int = Field(index=True)
    event: str
    cause: str
    at: int = instant_field()
    routed: bool = Field(default=False, index=True)


class Delivery(Table, table=True):
    """One message to one route."""

    id: int = id_field()
    route: str
    event: str
    cause: str
    findings: list[int] = json_field()
    due: int = instant_field()
    state: str = Field(default="waiting", index=True)
    attempts: int = 0
    detail: str = ""
    # A digest of each recipient that is not to be tried again, with `!` before it if it refused the message.
    settled: str = ""


class Told(Table, table=True):
    """Whether a route last heard that an episode was in progress."""

    route: str = Field(primary_key=True)
    finding: int = Field(primary_key=True)
    ongoing: bool


class RouteRow(Table, table=True):
    __tablename__ = "route"
    name: str = Field(primary_key=True)
    document: dict[str, Any] = json_field()


class Silence(Table, table=True):
    id: int = id_field()
    account: str | None
    point: str | None
    kind: str | None
    first_at: int = instant_field()
    last_at: int = instant_field()
    reason: str
    author: str


class RecordRow(Table, table=True):
    __tablename__ = "record"
    id: int = id_field()
    kind: str
    account: str = Field(index=True)
    point: str | None
    at: int = instant_field()
    values: dict[str, Any] = json_field()
    attachments: list[Any] = json_field()
    answers: int | None
    author: str
    voided: str | None = None
    # Each earlier wording, with who corrected it and why.
    earlier: list[Any] = json_field()


class Draft(Table, table=True):
    """A self-monitoring report that is not yet signed."""

    account: str = Field(primary_key=True)
    month: str = Field(primary_key=True)
    document: dict[str, Any] = json_field()
    author: str
    at: int = instant_field()


class Mail(Table, table=True):
    """One message to one of an account's people."""

    id: int = id_field()
    account: str = Field(index=True)
    # What it is of, such as `record 12` or `bill 40`.
    about: str
    recipient: str
    subject: str
    body: str
    attachments: list[Any] = json_field()
    author: str
    at: int = instant_field()
    state: str = Field(default="waiting", index=True)
    due: int = instant_field()
    attempts: int = 0
    detail: str = ""
