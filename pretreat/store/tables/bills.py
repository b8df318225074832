"""Issued bills, the clerk's entries and riders."""

from typing import Any

from sqlalchemy import UniqueConstraint
from sqlmodel import Field

from pretreat.store.tables.columns import Table, id_field, instant_field, json_field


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
    id: int = id_field()
    account: str = Field(index=True)
    origin: int | None
    document: dict[str, Any] = json_field()
    voided: str | None = None


class RiderRow(Table, table=True):
    __tablename__ = "rider"
    id: int = id_field()
    document: dict[str, Any] = json_field()


class Exported(Table, table=True):
    """An issued bill went to the billing system: in a numbered batch of its month, or with 0 in a plain export."""

    bill: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    batch: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    at: int = instant_field()
