"""Column types that mean the same on SQLite and PostgreSQL."""

from typing import Any

from sqlalchemy import JSON, BigInteger, Double
from sqlmodel import Field, SQLModel

CLUSTERED = {"sqlite_with_rowid": False}


def id_field() -> Any:
    return Field(default=None, primary_key=True)


def instant_field(**options: Any) -> Any:
    return Field(sa_type=BigInteger, **options)


def real_field(**options: Any) -> Any:
    return Field(sa_type=Double, **options)


def json_field() -> Any:
    return Field(sa_type=JSON, nullable=False)


class Table(SQLModel):
    """Rows are validated before they get here, so pydantic's validators need not be built at start-up."""

    model_config = {"defer_build": True}
