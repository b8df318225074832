"""Monthly reports. Rows are only added: the latest gives the figures, and the first says when the report came."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Report
from pretreat.store.database import Db, among
from pretreat.store.tables import ReportRow


def add(db: Db, reports: Iterable[Report]) -> None:
    if rows := [asdict(report) | {"month": str(report.month), "undone": False} for report in reports]:
        db.connection().execute(ReportRow.metadata.tables["report"].insert(), rows)


def load(db: Db, accounts: Sequence[str] | None, month: Month | None = None) -> list[Report]:
    on_accounts, values = among("account", accounts)
    on_month, more = among("month", [str(month)] if month else None)
    found: dict[tuple[str, str], Report] = {}
    for account, point, name, received, gallons, strengths, origin, line in db.sql(
        "SELECT account, point, month, received, gallons, CAST(strengths AS TEXT), origin, line FROM report "
        f"WHERE {on_accounts} AND {on_month} AND NOT undone ORDER BY id",
        *values,
        *more,
    ):
        first = found[point, name].received if (point, name) in found else received
        found[point, name] = Report(account, point, Month(name), first, gallons, json.loads(strengths), origin, line)
    return list(found.values())


def received(db: Db, accounts: Sequence[str] | None) -> dict[str, dict[Month, dict[str, Instant]]]:
    """When each report came, by account, month and point."""
    condition, values = among("account", accounts)
    found: dict[str, dict[Month, dict[str, Instant]]] = defaultdict(lambda: defaultdict(dict))
    query = f"SELECT account, month, point, received FROM report WHERE {condition} AND NOT undone ORDER BY id DESC"
    for account, month, point, at in db.sql(query, *values):
        found[account][month][point] = at
    return found


def undo(db: Db, origin: int) -> list[tuple[str, str]]:
    """Says which accounts and months were affected."""
    db.sql("UPDATE report SET undone = TRUE WHERE origin = ?", origin)
    return list(db.sql("SELECT DISTINCT account, month FROM report WHERE origin = ?", origin))
