"""Messages that could not be read. A running count of them and their bytes saves adding them up for each."""

from collections.abc import Sequence

from sqlmodel import col, select

from pretreat.model.localtime import Instant
from pretreat.store import state
from pretreat.store.database import Db
from pretreat.store.tables.readings import SetAside


def room_used(db: Db) -> tuple[int, int]:
    """How many are kept, and their bytes."""
    kept, size = (state.get(db, "set-aside") or "0 0").split()
    return int(kept), int(size)


def put_room_used(db: Db, kept: int, size: int) -> None:
    state.put(db, "set-aside", f"{kept} {size}")


def count_repeat(db: Db, digest: str) -> bool:
    """Counts the message once more, if it is already kept. Says whether it was."""
    return bool(db.sql("UPDATE set_aside SET times = times + 1 WHERE digest = ?", digest).rowcount)


def add(db: Db, digest: str, at: Instant, topic: str, payload: bytes, reason: str, datable: bool) -> None:
    query = "INSERT INTO set_aside (digest, at, topic, payload, reason, datable, times) VALUES (?, ?, ?, ?, ?, ?, 1)"
    db.sql(query, digest, at, topic, payload, reason, datable)


def load(db: Db, ids: Sequence[int] | None, limit: int | None) -> list[SetAside]:
    """Newest first."""
    query = select(SetAside).order_by(col(SetAside.id).desc()).limit(limit)
    return list(db.exec(query.where(col(SetAside.id).in_(ids)) if ids else query))


def remove(db: Db, ids: Sequence[int]) -> None:
    db.sql_many("DELETE FROM set_aside WHERE id = ?", [(number,) for number in ids])
    kept, size = db.sql("SELECT count(*), sum(length(payload)) FROM set_aside").fetchone()
    put_room_used(db, kept, size or 0)


def count(db: Db) -> int:
    """With their repeats."""
    return int(db.one("SELECT sum(times) FROM set_aside") or 0)


def ids_of(db: Db, digests: Sequence[str]) -> list[int]:
    return list(db.exec(select(SetAside.id).where(col(SetAside.digest).in_(digests))))
