"""The inspector's records."""

from collections.abc import Sequence

from sqlmodel import col, func, select

from pretreat.model.records import Attachment, Record
from pretreat.store.database import Db
from pretreat.store.tables.findings import RecordRow


def as_record(row: RecordRow) -> Record:
    return Record(
        id=row.id,
        kind=row.kind,
        account=row.account,
        at=row.at,
        point=row.point,
        values=row.values,
        attachments=tuple(Attachment(*each) for each in row.attachments),
        answers=row.answers,
        by=row.author,
        voided=row.voided,
    )


def load(db: Db, accounts: Sequence[str] | None, kind: str | None = None, voided: bool = False) -> list[Record]:
    query = select(RecordRow).order_by(col(RecordRow.at), col(RecordRow.id))
    query = query if accounts is None else query.where(col(RecordRow.account).in_(accounts))
    query = query.where(RecordRow.kind == kind) if kind else query
    return [as_record(row) for row in db.exec(query if voided else query.where(col(RecordRow.voided).is_(None)))]


def count_with(db: Db, kind: str, field: str, value: str) -> int:
    has_it = col(RecordRow.values)[field].as_string() == value
    return db.exec(select(func.count()).select_from(RecordRow).where(RecordRow.kind == kind, has_it)).one()
