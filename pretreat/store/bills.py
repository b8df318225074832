"""Issued bills, which never change, and the clerk's entries and riders."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import Any

from pydantic import TypeAdapter
from sqlmodel import col, select

from pretreat.model.bills import PRIOR_PERIOD, Bill, Entry, Issued, Rider
from pretreat.model.localtime import Month
from pretreat.store.database import Db, among
from pretreat.store.tables.bills import BillRow, EntryRow, Exported, RiderRow

_REPEAT = "(a repeat)"


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def next_number(db: Db) -> int:
    """Safe only under the lock on all writing, which is what keeps the numbers free of gaps and repeats."""
    return int(db.one("SELECT max(number) FROM bill") or 0) + 1


def freeze(
    db: Db, bill: Bill, author: str, prices: str, payments_recorded: bool, largest_days: dict[str, float]
) -> None:
    digest = {
        "issued_on": bill.issued_on,
        "largest_days": largest_days,
        "earlier_months": bill.months[:-1],
        "due_on": bill.due_on,
        "total": bill.total,
        "service_total": bill.service_total,
        "gallons": {volume.key: volume.gallons for volume in bill.volumes},
        "prices": prices,
        "estimates": {volume.key: volume.source for volume in bill.volumes if bill.estimate_accepted},
        "payments_recorded": payments_recorded,
        "settled": [
            (line.code, line.source or line.for_month, line.amount, line.waived)
            for line in bill.lines
            if line.source or line.code in PRIOR_PERIOD
        ],
    }
    content = _adapter(Bill).dump_json(bill).decode()
    row = bill.number, bill.account, str(bill.month), json.dumps(digest, default=str), content, author
    db.sql("INSERT INTO bill VALUES (?, ?, ?, ?, ?, ?, FALSE)", *row)


def disturb(db: Db, account: str, month: str) -> None:
    """A month's data is in its own bill, and through history in every later one."""
    db.sql("UPDATE bill SET disturbed = TRUE WHERE account = ? AND month >= ? AND NOT disturbed", account, str(month))


def issued(db: Db, accounts: Sequence[str] | None, month: Month | None = None) -> dict[str, dict[Month, Issued]]:
    """By account and month."""
    on_accounts, values = among("account", accounts)
    on_month, more = among("month", [str(month)] if month else None)
    found: dict[str, dict[Month, Issued]] = defaultdict(dict)
    query = f"SELECT number, account, month, digest, disturbed FROM bill WHERE {on_accounts} AND {on_month}"
    for number, account, name, text, disturbed in db.sql(query, *values, *more):
        digest = json.loads(text)
        found[account][Month(name)] = Issued(
            number,
            Month(name),
            date.fromisoformat(digest["issued_on"]),
            date.fromisoformat(digest["due_on"]),
            Decimal(digest["total"]),
            Decimal(digest["service_total"]),
            digest["gallons"],
            digest["estimates"],
            digest["payments_recorded"],
            [(code, what, Decimal(charged), Decimal(waived)) for code, what, charged, waived in digest["settled"]],
            None if disturbed else digest["prices"],
            digest.get("largest_days"),
            tuple(map(Month, digest.get("earlier_months", ()))),
        )
    return found


def as_issued(db: Db, accounts: Sequence[str] | None, month: Month | None) -> list[Bill]:
    query = select(BillRow.content).order_by(col(BillRow.month), col(BillRow.account))
    query = query.where(BillRow.month == str(month)) if month else query
    query = query if accounts is None else query.where(col(BillRow.account).in_(accounts))
    return [_adapter(Bill).validate_json(content) for content in db.exec(query)]


def add_entry(db: Db, entry: Entry, repeat: bool = False) -> int:
    """A repeat is out of force until the import that said it first is undone."""
    row = EntryRow(
        voided=_REPEAT if repeat else None,
        account=entry.account,
        origin=entry.origin,
        document=_adapter(Entry).dump_python(entry, mode="json", exclude={"id"}),
    )
    db.add(row)
    db.flush()
    return row.id


def entries(db: Db, accounts: Sequence[str] | None) -> dict[str, list[Entry]]:
    query = select(EntryRow.id, EntryRow.document).where(col(EntryRow.voided).is_(None)).order_by(col(EntryRow.id))
    found = defaultdict(list)
    for number, document in db.exec(query if accounts is None else query.where(col(EntryRow.account).in_(accounts))):
        found[document["account"]].append(replace(_adapter(Entry).validate_python(document), id=number))
    return found


def add_rider(db: Db, rider: Rider) -> None:
    db.add(RiderRow(document=_adapter(Rider).dump_python(rider, mode="json")))


def riders(db: Db) -> list[Rider]:
    return [_adapter(Rider).validate_python(d) for d in db.exec(select(RiderRow.document).order_by(col(RiderRow.id)))]


def void_entries_of(db: Db, origin: int, reason: str) -> None:
    repeats = list(db.exec(select(EntryRow).where(EntryRow.voided == _REPEAT, EntryRow.origin != origin)))
    said = itemgetter("account", "paid_on", "amount", "name")
    for row in db.exec(select(EntryRow).where(EntryRow.origin == origin)).all():
        if not row.voided and (
            heir := next((r for r in repeats if r.voided and said(r.document) == said(row.document)), None)
        ):
            heir.voided = None
        row.voided = reason if row.voided in (None, _REPEAT) else row.voided


def exports(db: Db, month: Month) -> list[Exported]:
    """Of the month's bills, oldest first."""
    of_month = select(BillRow.number).where(BillRow.month == str(month))
    query = select(Exported).where(col(Exported.bill).in_(of_month))
    return list(db.exec(query.order_by(col(Exported.at), col(Exported.bill))))


def note_exported(db: Db, numbers: Sequence[int], batch: int, at: int) -> None:
    db.sql_many("INSERT INTO exported VALUES (?, ?, ?) ON CONFLICT DO NOTHING", [(each, batch, at) for each in numbers])
