"""Readings and reports, where they came from, and their summaries."""

from typing import Any

from sqlalchemy import Index, LargeBinary
from sqlmodel import Field

from pretreat.store.tables.columns import Table, id_field, instant_field, json_field, real_field


class Origin(Table, table=True):
    """A file, a form, or one day of an MQTT topic. For a topic, a reading's `line` is its arrival after `at`."""

    id: int = id_field()
    kind: str
    name: str
    at: int = instant_field()
    author: str = ""
    sha256: str | None = Field(default=None, index=True)
    options: str = ""
    # [name, offset] of each sheet of a workbook. A reading's `line` is its row plus its sheet's offset.
    sheets: list[Any] = json_field()
    # [point, parameter, first, last] of each series in it.
    spans: list[Any] = json_field()
    counts: dict[str, int] = json_field()
    finished: bool = False
    undone: str | None = None
    __table_args__ = (Index("ix_origin_kind_at", "kind", "at"),)


class Exclusion(Table, table=True):
    id: int = id_field()
    point: str = Field(index=True)
    parameter: str
    first_at: int = instant_field()
    last_at: int = instant_field()
    result: int | None = None
    reason: str
    author: str
    restored: str | None = None


class ReportRow(Table, table=True):
    __tablename__ = "report"
    id: int = id_field()
    account: str = Field(index=True)
    point: str
    month: str = Field(index=True)
    received: int = instant_field()
    gallons: float | None = real_field()
    strengths: dict[str, float] = json_field()
    origin: int
    line: int
    undone: bool = False
    # JSON, or empty.
    qualified: str = ""


class SetAside(Table, table=True):
    """A message that could not be read. The same one again only adds to `times`."""

    __tablename__ = "set_aside"
    id: int = id_field()
    digest: str = Field(index=True)
    at: int = instant_field()
    topic: str
    payload: bytes = Field(sa_type=LargeBinary)
    reason: str
    datable: bool
    times: int = instant_field(default=1)


class Profile(Table, table=True):
    name: str = Field(primary_key=True)
    header: str
    options: dict[str, Any] = json_field()
