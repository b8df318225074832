"""The versions of every account."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from sqlmodel import col, select

from pretreat.model.accounts import Account
from pretreat.model.terms import Terms
from pretreat.store.database import Db
from pretreat.store.tables.site import AccountVersion


def revision(db: Db) -> int:
    """Rises with every change to any account."""
    return int(db.one("SELECT max(id) FROM account_version") or 0)


def load(db: Db, today: date) -> dict[str, Terms]:
    versions = defaultdict(list)
    query = select(AccountVersion.account, AccountVersion.id, AccountVersion.effective, AccountVersion.document)
    for account, number, effective, document in db.exec(query.order_by(col(AccountVersion.id))):
        versions[account].append((number, date.fromisoformat(effective), Account.model_validate(document)))
    return {
        account: Terms([entry[1:] for entry in entries], revision=entries[-1][0], today=today)
        for account, entries in sorted(versions.items())
    }


def first_entered(db: Db) -> int | None:
    """When the site got its first account."""
    at: int | None = db.one("SELECT min(at) FROM account_version")
    return at


def any_names(db: Db, packs: Sequence[str]) -> bool:
    """Whether any version of any account holds one of these ids."""
    query = "SELECT 1 FROM account_version WHERE CAST(document AS TEXT) LIKE ? LIMIT 1"
    return any(db.one(query, f"%{json.dumps(pack)}%".replace("\\", "_")) for pack in packs)
