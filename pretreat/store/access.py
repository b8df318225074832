"""Who may get in: people, their sign-ins and wrong passwords, and devices."""

from sqlmodel import col, select

from pretreat.model.localtime import Instant
from pretreat.store.database import Db
from pretreat.store.tables.site import Device, User


def users(db: Db) -> list[User]:
    """Those who have not been removed, by name."""
    return list(db.exec(select(User).where(col(User.removed).is_(False)).order_by(User.name)))


def has_had_users(db: Db) -> bool:
    return bool(db.one("SELECT 1 FROM app_user LIMIT 1"))


def signed_in_as(db: Db, token_hash: str, now: Instant) -> str | None:
    name: str | None = db.one("SELECT name FROM sign_in WHERE token_hash = ? AND expires > ?", token_hash, now)
    return name


def end_sign_in(db: Db, token_hash: str) -> None:
    db.sql("DELETE FROM sign_in WHERE token_hash = ?", token_hash)


def end_sign_ins_of(db: Db, name: str) -> None:
    db.sql("DELETE FROM sign_in WHERE name = ?", name)


def forget_attempts(db: Db, name: str) -> None:
    db.sql("DELETE FROM attempts WHERE name = ?", name)


def forget_expired(db: Db, now: Instant, attempts_before: Instant) -> None:
    db.sql("DELETE FROM attempts WHERE last_at < ?", attempts_before)
    db.sql("DELETE FROM sign_in WHERE expires < ?", now)


def devices(db: Db) -> list[Device]:
    return list(db.exec(select(Device).order_by(Device.name)))
