"""Small named facts, and the audit trail."""

from sqlmodel import col, select

from pretreat.store.database import Db
from pretreat.store.tables import Audit


def get(db: Db, name: str) -> str | None:
    value: str | None = db.one("SELECT value FROM state WHERE name = ?", name)
    return value


def put(db: Db, name: str, value: str) -> None:
    db.sql("INSERT INTO state VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value", name, value)


def audit_trail(db: Db, limit: int) -> list[Audit]:
    return list(db.exec(select(Audit).order_by(col(Audit.id).desc()).limit(limit)))


def last_audited(db: Db) -> tuple[int, int]:
    """With the count, since on PostgreSQL a lower id may be committed later."""
    return tuple(db.sql("SELECT max(id), count(*) FROM audit").fetchone())


def forget(db: Db, name: str) -> None:
    db.sql("DELETE FROM state WHERE name = ?", name)


def starting_with(db: Db, prefix: str) -> dict[str, str]:
    return dict(db.sql("SELECT name, value FROM state WHERE name LIKE ?", f"{prefix}%"))
