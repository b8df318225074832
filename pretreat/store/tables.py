"""Every table. Instants are milliseconds of UTC, days and months are ISO text, and money is decimal text."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Double, Index, LargeBinary, SmallInteger, UniqueConstraint
from sqlmodel import Field, SQLModel

CLUSTERED = {"sqlite_with_rowid": False}


def _id() -> Any:
    return Field(default=None, primary_key=True)


def _instant(**options: Any) -> Any:
    return Field(sa_type=BigInteger, **options)


def _real(**options: Any) -> Any:
    return Field(sa_type=Double, **options)


def _json() -> Any:
    return Field(sa_type=JSON, nullable=False)


class Table(SQLModel):
    """Rows are validated before they get here, so pydantic's validators need not be built at start-up."""

    model_config = {"defer_build": True}


class State(Table, table=True):
    """Small facts about the site, and which scheduled work is done."""

    name: str = Field(primary_key=True)
    value: str


class Audit(Table, table=True):
    id: int = _id()
    at: int = _instant()
    author: str
    action: str
    subject: str
    detail: str


class AccountVersion(Table, table=True):
    __tablename__ = "account_version"
    id: int = _id()
    account: str = Field(index=True)
    effective: str
    document: dict[str, Any] = _json()
    author: str
    at: int = _instant()


class Origin(Table, table=True):
    """A file, a form, or one day of an MQTT topic. For a topic, a reading's `line` is its arrival after `at`."""

    id: int = _id()
    kind: str
    name: str
    at: int = _instant()
    author: str = ""
    sha256: str | None = Field(default=None, index=True)
    options: str = ""
    # [name, offset] of each sheet of a workbook. A reading's `line` is its row plus its sheet's offset.
    sheets: list[Any] = _json()
    # [point, parameter, first, last] of each series in it.
    spans: list[Any] = _json()
    counts: dict[str, int] = _json()
    finished: bool = False
    undone: str | None = None
    __table_args__ = (Index("ix_origin_kind_at", "kind", "at"),)


class FilePart(Table, table=True):
    """Original files and attachments, by hash, in compressed parts."""

    __tablename__ = "file_part"
    sha256: str = Field(primary_key=True)
    part: int = Field(primary_key=True)
    data: bytes = Field(sa_type=LargeBinary)


class SeriesRow(Table, table=True):
    __tablename__ = "series"
    __table_args__ = (UniqueConstraint("point", "parameter"),)
    id: int = _id()
    point: str
    parameter: str
    live: bool = False
    # When its gateway last said that it was going off line.
    died_at: int | None = _instant(default=None)


class Reading(Table, table=True):
    """The continuous readings in force. Narrow, because there are so many."""

    __table_args__ = CLUSTERED
    series: int = Field(primary_key=True)
    at: int = _instant(primary_key=True)
    value: float = _real()
    flags: int = Field(sa_type=SmallInteger)
    origin: int
    line: int


class Packed(Table, table=True):
    """Continuous readings that are kept but not in force: those of an undone import, and repeats of another's."""

    series: int = Field(primary_key=True)
    why: str = Field(primary_key=True)
    origin: int = Field(primary_key=True)
    first_at: int = _instant(primary_key=True)
    last_at: int = _instant(primary_key=True)
    data: bytes = Field(sa_type=LargeBinary)


class ResultRow(Table, table=True):
    """Samples and date-only values, and any reading that is in conflict, replaced or undated."""

    __tablename__ = "result"
    __table_args__ = (Index("ix_result_series", "point", "parameter", "at"), Index("ix_result_state", "state", "at"))
    id: int = _id()
    point: str
    parameter: str
    at: int = _instant()
    value: float | None = _real()
    sample_type: str
    qualifier: str | None
    date_only: bool
    type_assumed: bool
    sample_id: str
    lab_flag: str
    preserved: bool | None
    sample_end: int | None = _instant()
    analyzed_at: int | None = _instant()
    sampled_by: str | None
    timed_on_arrival: bool
    origin: int = Field(index=True)
    line: int
    state: str
    replaced_by: int | None = None
    reason: str | None = None


class Exclusion(Table, table=True):
    id: int = _id()
    point: str = Field(index=True)
    parameter: str
    first_at: int = _instant()
    last_at: int = _instant()
    result: int | None = None
    reason: str
    author: str
    restored: str | None = None


class ReportRow(Table, table=True):
    __tablename__ = "report"
    id: int = _id()
    account: str = Field(index=True)
    point: str
    month: str = Field(index=True)
    received: int = _instant()
    gallons: float | None = _real()
    strengths: dict[str, float] = _json()
    origin: int
    line: int
    undone: bool = False


class DayVolumeRow(Table, table=True):
    __tablename__ = "day_volume"
    __table_args__ = CLUSTERED
    point: str = Field(primary_key=True)
    day: str = Field(primary_key=True)
    gallons: float = _real()
    measured: int
    source: str
    spread: bool
    broken: bool


class MonthVolume(Table, table=True):
    __tablename__ = "month_volume"
    __table_args__ = CLUSTERED
    month: str = Field(primary_key=True)
    point: str = Field(primary_key=True)
    gallons: float = _real()
    measured: int = _instant()
    length: int = _instant()
    broken: bool


class DayExtremes(Table, table=True):
    __tablename__ = "day_extremes"
    __table_args__ = CLUSTERED
    series: int = Field(primary_key=True)
    day: str = Field(primary_key=True)
    readings: int
    low: float = _real()
    low_flags: int
    high: float = _real()
    high_flags: int


class Stale(Table, table=True):
    """Windows that still need checking. Written with the data, so that no crash can leave it unchecked."""

    account: str = Field(primary_key=True)
    what: str = Field(primary_key=True)
    point: str = Field(primary_key=True)
    parameter: str = Field(primary_key=True)
    first_at: int = _instant()
    last_at: int = _instant()
    cause: str
    since: int = _instant(index=True)


class FindingRow(Table, table=True):
    __tablename__ = "finding"
    __table_args__ = (
        Index("ix_finding_scope", "account", "scope", "start"),
        Index("ix_finding_open", "status", "start"),
    )
    id: int = _id()
    account: str
    scope: str
    key: str
    kind: str
    severity: str
    start: int = _instant()
    end: int | None = _instant()
    summary: str
    citation: str
    point: str | None
    parameter: str | None
    basis: str | None
    value: float | None = _real()
    limit: float | None = _real()
    unit: str | None
    working: list[str] = _json()
    results: list[int] = _json()
    ongoing: bool
    found_at: int = _instant()
    # What a person made of it, which outlasts its being withdrawn.
    status: str = "open"
    assignee: str | None = None
    withdrawn: bool = False


class Note(Table, table=True):
    id: int = _id()
    finding: int = Field(index=True)
    at: int = _instant()
    author: str
    text: str


class Alert(Table, table=True):
    """The outbox: something that happened to a finding, written in the finding's own transaction."""

    id: int = _id()
    finding: int = Field(index=True)
    event: str
    cause: str
    at: int = _instant()
    routed: bool = Field(default=False, index=True)


class Delivery(Table, table=True):
    """One message to one route."""

    id: int = _id()
    route: str
    event: str
    cause: str
    findings: list[int] = _json()
    due: int = _instant()
    state: str = Field(default="waiting", index=True)
    attempts: int = 0
    detail: str = ""


class Told(Table, table=True):
    """Whether a route last heard that an episode was in progress."""

    route: str = Field(primary_key=True)
    finding: int = Field(primary_key=True)
    ongoing: bool


class RouteRow(Table, table=True):
    __tablename__ = "route"
    name: str = Field(primary_key=True)
    document: dict[str, Any] = _json()


class Silence(Table, table=True):
    id: int = _id()
    account: str | None
    point: str | None
    kind: str | None
    first_at: int = _instant()
    last_at: int = _instant()
    reason: str
    author: str


class SetAside(Table, table=True):
    """A message that could not be read. The same one again only adds to `times`."""

    __tablename__ = "set_aside"
    id: int = _id()
    digest: str = Field(index=True)
    at: int = _instant()
    topic: str
    payload: bytes = Field(sa_type=LargeBinary)
    reason: str
    datable: bool
    times: int = _instant(default=1)


class Device(Table, table=True):
    name: str = Field(primary_key=True)
    password: str
    points: list[str] = _json()
    revoked: bool = False


class Profile(Table, table=True):
    name: str = Field(primary_key=True)
    header: str
    options: dict[str, Any] = _json()


class BillRow(Table, table=True):
    __tablename__ = "bill"
    __table_args__ = (UniqueConstraint("account", "month"),)
    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    account: str
    month: str = Field(index=True)
    # What later bills need of it, apart from the whole so that it is quick to read.
    digest: str
    content: str
    author: str
    # Something that it rests on has changed since, so it may need an adjustment.
    disturbed: bool


class EntryRow(Table, table=True):
    __tablename__ = "entry"
    id: int = _id()
    account: str = Field(index=True)
    origin: int | None
    document: dict[str, Any] = _json()
    voided: str | None = None


class RiderRow(Table, table=True):
    __tablename__ = "rider"
    id: int = _id()
    document: dict[str, Any] = _json()


class RecordRow(Table, table=True):
    __tablename__ = "record"
    id: int = _id()
    kind: str
    account: str = Field(index=True)
    point: str | None
    at: int = _instant()
    values: dict[str, Any] = _json()
    attachments: list[Any] = _json()
    answers: int | None
    author: str
    voided: str | None = None
    # Each earlier wording, with who corrected it and why.
    earlier: list[Any] = _json()


class User(Table, table=True):
    __tablename__ = "app_user"
    name: str = Field(primary_key=True)
    role: str
    accounts: list[str] = _json()
    password: str | None
    removed: bool = False


class SignIn(Table, table=True):
    __tablename__ = "sign_in"
    token_hash: str = Field(primary_key=True)
    name: str
    expires: int = _instant()


class Attempts(Table, table=True):
    """Wrong passwords in a row for a name, whether or not anyone has that name."""

    name: str = Field(primary_key=True)
    failures: int
    last_at: int = _instant()
