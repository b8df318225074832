"""The site's state, its accounts, its audit trail and who may sign in."""

from typing import Any

from sqlmodel import Field

from pretreat.store.tables.columns import Table, id_field, instant_field, json_field


class Audit(Table, table=True):
    id: int = id_field()
    at: int = instant_field()
    author: str
    action: str
    subject: str
    detail: str


class AccountVersion(Table, table=True):
    __tablename__ = "account_version"
    id: int = id_field()
    account: str = Field(index=True)
    effective: str
    document: dict[str, Any] = json_field()
    author: str
    at: int = instant_field()


class User(Table, table=True):
    __tablename__ = "app_user"
    name: str = Field(primary_key=True)
    role: str
    accounts: list[str] = json_field()
    password: str | None
    removed: bool = False


class SignIn(Table, table=True):
    __tablename__ = "sign_in"
    token_hash: str = Field(primary_key=True)
    name: str
    expires: int = instant_field()


class Attempts(Table, table=True):
    """Wrong passwords in a row for a name, whether or not anyone has that name."""

    name: str = Field(primary_key=True)
    failures: int
    last_at: int = instant_field()


class Device(Table, table=True):
    name: str = Field(primary_key=True)
    password: str
    points: list[str] = json_field()
    revoked: bool = False


class Edit(Table, table=True):
    """A change to a file of the site's folder, made in the browser. Every worker writes it into its own folder."""

    id: int = id_field()
    path: str
    # The whole file; or for the settings, which differ from worker to worker, only those that changed.
    content: str
    before: str | None
    author: str
    at: int = instant_field()
