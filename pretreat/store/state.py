"""Small named facts, and the audit trail."""

from collections.abc import Collection, Sequence

from sqlmodel import col, select

from pretreat.store.database import Db, among
from pretreat.store.tables.site import Audit, Edit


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


def audit_trail_of(db: Db, account: str, points: Sequence[str], also: Collection[str]) -> list[Audit]:
    """Oldest first: what was done to the account or to anything of its own, and to these other subjects."""
    at_points, values = among("point", points)
    owned = {
        "finding": ("SELECT id FROM finding WHERE account = ?", [account]),
        "record": ("SELECT id FROM record WHERE account = ?", [account]),
        "entry": ("SELECT id FROM entry WHERE account = ?", [account]),
        "bill": ("SELECT number FROM bill WHERE account = ?", [account]),
        "silence": ("SELECT id FROM silence WHERE account = ?", [account]),
        "exclusion": (f"SELECT id FROM exclusion WHERE {at_points}", values),
        "conflict": (f"SELECT id FROM result WHERE {at_points} AND reason IS NOT NULL", values),
    }
    subjects = {f"{noun} {number}" for noun, (query, given) in owned.items() for (number,) in db.sql(query, *given)}
    subjects |= set(also)
    return [
        each
        for each in db.exec(select(Audit).order_by(col(Audit.id)))
        if each.subject in subjects
        or (each.action.startswith("account ") and each.subject == account)
        or (each.action == "estimate accepted" and each.subject.rpartition(" ")[0] == account)
    ]


def last_edit(db: Db) -> int:
    return int(db.one("SELECT max(id) FROM edit") or 0)


def edits_after(db: Db, number: int) -> list[Edit]:
    return list(db.exec(select(Edit).where(Edit.id > number).order_by(col(Edit.id))))


def last_author(db: Db, subject: str, actions: Sequence[str]) -> str | None:
    """Who last did one of these things to it."""
    condition, values = among("action", actions)
    author: str | None = db.one(
        f"SELECT author FROM audit WHERE subject = ? AND {condition} ORDER BY id DESC LIMIT 1", subject, *values
    )
    return author


def details_of(db: Db, action: str) -> dict[str, str]:
    """By subject."""
    return dict(db.sql("SELECT subject, detail FROM audit WHERE action = ?", action))
