"""Mail to accounts, sent and unsent."""

from sqlmodel import col, select

from pretreat.model.localtime import Instant
from pretreat.store.database import Db
from pretreat.store.tables.findings import Mail


def latest(db: Db, account: str | None, limit: int) -> list[Mail]:
    query = select(Mail).order_by(col(Mail.id).desc()).limit(limit)
    return list(db.exec(query.where(Mail.account == account) if account else query))


def about(db: Db, account: str, what: str) -> list[Mail]:
    return list(db.exec(select(Mail).where(Mail.account == account, Mail.about == what).order_by(col(Mail.id))))


def next_due(db: Db, now: Instant) -> Mail | None:
    return db.exec(select(Mail).where(Mail.state == "waiting", Mail.due <= now).order_by(col(Mail.id)).limit(1)).first()


def count_failed(db: Db) -> int:
    return int(db.one("SELECT count(*) FROM mail WHERE state = 'failed'"))
