"""Monthly reports. Rows are only added: the first received gives the date, and the last received the figures."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from pretreat.model.localtime import Calendar, Instant, Month
from pretreat.model.readings import Report
from pretreat.store.database import Db, among
from pretreat.store.tables.readings import ReportRow


def add(db: Db, reports: Iterable[Report]) -> None:
    rows = [
        asdict(report) | {"month": str(report.month), "qualified": json.dumps(report.qualified), "undone": False}
        for report in reports
    ]
    if rows:
        db.connection().execute(ReportRow.metadata.tables["report"].insert(), rows)


def rows(db: Db, accounts: Sequence[str] | None, month: Month | None = None) -> list[Report]:
    """Every row that is not undone, in the order in which they were stored."""
    on_accounts, values = among("account", accounts)
    on_month, more = among("month", [str(month)] if month else None)
    found = []
    for account, point, name, received, gallons, strengths, origin, line, qualified in db.sql(
        "SELECT account, point, month, received, gallons, CAST(strengths AS TEXT), origin, line, qualified FROM report "
        f"WHERE {on_accounts} AND {on_month} AND NOT undone ORDER BY id",
        *values,
        *more,
    ):
        bounds = {parameter: (value, sign) for parameter, (value, sign) in json.loads(qualified or "{}").items()}
        found.append(
            Report(account, point, Month(name), received, gallons, json.loads(strengths), origin, line, bounds)
        )
    return found


def in_force(calendar: Calendar, stored: Iterable[Report]) -> dict[tuple[str, str], Report]:
    """One for each point and month. Of two that were received on one day, the later row gives the figures."""
    grouped = defaultdict(list)
    for row in stored:
        grouped[row.point, row.month].append(row)
    found = {}
    for key, own in grouped.items():
        found[key] = own[0]
        if len(own) > 1:
            latest = max(reversed(own), key=lambda row: calendar.day(row.received))
            found[key] = replace(latest, received=min(row.received for row in own))
    return found


def load(db: Db, calendar: Calendar, accounts: Sequence[str] | None, month: Month | None = None) -> list[Report]:
    return list(in_force(calendar, rows(db, accounts, month)).values())


def received(db: Db, accounts: Sequence[str] | None) -> dict[str, dict[Month, dict[str, Instant]]]:
    """When each report first came, by account, month and point."""
    condition, values = among("account", accounts)
    found: dict[str, dict[Month, dict[str, Instant]]] = defaultdict(lambda: defaultdict(dict))
    query = f"SELECT account, month, point, min(received) FROM report WHERE {condition} AND NOT undone GROUP BY 1, 2, 3"
    for account, month, point, at in db.sql(query, *values):
        found[account][month][point] = at
    return found


def any_has(db: Db, account: str, point: str, parameter: str, first: Month, last: Month) -> bool:
    """Whether a report of these months gives the parameter's strength."""
    query = "SELECT CAST(strengths AS TEXT) FROM report WHERE account = ? AND point = ? AND month BETWEEN ? AND ?"
    return any(
        parameter in json.loads(text) for (text,) in db.sql(query, account, point, str(first), str(last)).fetchall()
    )


def undo(db: Db, origin: int) -> list[tuple[str, str]]:
    """Says which accounts and months were affected."""
    db.sql("UPDATE report SET undone = TRUE WHERE origin = ?", origin)
    return list(db.sql("SELECT DISTINCT account, month FROM report WHERE origin = ?", origin))


def months_of(db: Db, account: str) -> set[Month]:
    """Those that it has ever reported on."""
    return {Month(month) for (month,) in db.sql("SELECT DISTINCT month FROM report WHERE account = ?", account)}
