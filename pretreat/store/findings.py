"""Keeps stored findings in step with what the checks find. None is ever deleted, and nothing a person wrote is lost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import ColumnElement, case
from sqlmodel import col, func, select

from pretreat.model.findings import SEVERITIES, Finding
from pretreat.model.localtime import END_OF_TIME, Instant
from pretreat.store.database import Db
from pretreat.store.tables.findings import Alert, FindingRow, Note

# The cause of the check that follows a change in the rules themselves.
UPGRADE = "upgrade"
FACTS = [field.name for field in fields(Finding)]


@dataclass(frozen=True)
class Scope:
    """The findings of one check for one account, which start from `first` to `last`."""

    account: str
    name: str
    first: Instant = 0
    last: Instant = END_OF_TIME


def reconcile(db: Db, scope: Scope, found: Iterable[Finding], cause: str, now: Instant) -> None:
    fresh = {finding.key: finding for finding in found}
    window = "account = ? AND scope = ? AND start BETWEEN ? AND ?"
    if not fresh and not db.one(
        f"SELECT 1 FROM finding WHERE {window}", scope.account, scope.name, scope.first, scope.last
    ):
        return
    query = select(FindingRow).where(FindingRow.account == scope.account, FindingRow.scope == scope.name)
    rows = db.exec(query.where(col(FindingRow.start).between(scope.first, scope.last))).all()
    by_key = {row.key: row for row in sorted(rows, key=lambda row: not row.withdrawn)}
    unmatched = [row for row in rows if row.key not in fresh and not row.withdrawn]
    violations = [row for row in rows if row.severity == "violation" and not row.withdrawn]
    events: list[tuple[FindingRow, str | None]] = []
    for finding in fresh.values():
        row = by_key.get(finding.key)
        if not row or row.withdrawn:
            # An episode that late readings have lengthened backward is still the same episode.
            earlier = next(
                (old for old in unmatched if _same_episode(old, finding) or _same_sample(old, finding)), None
            )
            if earlier:
                unmatched.remove(earlier)
                row = earlier
        if row:
            events.append((row, _update(db, row, finding, now)))
        else:
            row = FindingRow(account=scope.account, scope=scope.name, found_at=now, **_facts(finding))
            db.add(row)
            events.append((row, "raised"))
    for row in unmatched:
        row.withdrawn = True
        row.ongoing = False
        db.add(Note(finding=row.id, at=now, author="pretreat", text="Withdrawn: the data no longer shows this."))
        events.append((row, "changed" if row.assignee else None))
    if cause == UPGRADE:  # one summary tells of what appeared and what went, and of nothing else
        events = [(row, event) for row, event in events if event == "raised"]
        events += [(row, "withdrawn") for row in unmatched]
        events += [(row, "eased") for row in violations if not row.withdrawn and row.severity != "violation"]
    db.flush()
    db.add_all(Alert(finding=row.id, event=event, cause=cause, at=now) for row, event in events if event)


def _facts(finding: Finding) -> dict[str, Any]:
    facts = {name: getattr(finding, name) for name in FACTS}
    return facts | {"working": list(finding.working), "results": sorted(finding.results)}


def _same_episode(row: FindingRow, finding: Finding) -> bool:
    family, at, _ = finding.key.partition("@")
    overlaps = row.start <= (finding.end or finding.start) and finding.start <= (row.end or row.start)
    return bool(at) and row.key.startswith(family + at) and overlaps


def _same_sample(row: FindingRow, finding: Finding) -> bool:
    """Its twin or its other half has come or gone."""
    alike = (row.kind, row.basis, row.unit) == (finding.kind, finding.basis, finding.unit)
    before, now = set(row.results), set(finding.results)
    of_conflict = "/if " in row.key or "/if " in finding.key
    return alike and not of_conflict and bool(before and now) and (before < now or now < before)


def _is_worse(row: FindingRow, finding: Finding) -> bool:
    if row.severity != finding.severity:
        return finding.severity == "violation"
    if finding.kind not in ("limit", "slug") or row.value is None or finding.value is None or finding.limit is None:
        return False
    return abs(finding.value - finding.limit) > abs(row.value - finding.limit)


def _update(db: Db, row: FindingRow, finding: Finding, now: Instant) -> str | None:
    """Says what somebody should be told."""
    event = None
    revised = (row.severity, row.value, row.limit) != (finding.severity, finding.value, finding.limit)
    if row.withdrawn or (finding.severity == "violation" != row.severity):
        event = "raised"
    elif row.ongoing != finding.ongoing:
        event = "resumed" if finding.ongoing else "ended"
    elif revised and not finding.ongoing and row.assignee:
        event = "changed"
    if row.withdrawn or (revised and not row.ongoing and (row.assignee or row.status != "open")):
        text = "It holds again." if row.withdrawn else f"The facts changed. Before: {row.summary}"
        db.add(Note(finding=row.id, at=now, author="pretreat", text=text))
    if row.status == "dismissed" and _is_worse(row, finding):
        row.status = "open"
        event = "raised"
        db.add(
            Note(finding=row.id, at=now, author="pretreat", text="Reopened: it is worse than when it was dismissed.")
        )
    for name, value in (_facts(finding) | {"withdrawn": False}).items():
        if getattr(row, name) != value:
            setattr(row, name, value)
    return event


def extent(db: Db, scope: Scope) -> tuple[Instant, Instant]:
    """The scope's span, widened to the whole of each episode that reaches into it."""
    where = "FROM finding WHERE account = ? AND scope = ? AND NOT withdrawn AND start <= ?"
    # Episodes of one kind never overlap, so only the last few to begin can reach in from before.
    earlier = db.sql(f'SELECT start, "end" {where} ORDER BY start DESC LIMIT 8', scope.account, scope.name, scope.first)
    reaching = [(start, end) for start, end in earlier if end >= scope.first]
    latest = db.one(f'SELECT max("end") {where} AND start >= ?', scope.account, scope.name, scope.last, scope.first)
    return min([scope.first, *(s for s, _ in reaching)]), max(scope.last, latest or 0, *(e for _, e in reaching))


def any_between(db: Db, scope: Scope) -> bool:
    """Whether a finding of the scope that is not withdrawn touches its span."""
    query = (
        'SELECT 1 FROM finding WHERE account = ? AND scope = ? AND NOT withdrawn AND start <= ? AND "end" >= ? LIMIT 1'
    )
    return bool(db.one(query, scope.account, scope.name, scope.last, scope.first))


def starts(db: Db, account: str, scope: str) -> tuple[Instant | None, Instant | None]:
    low, high = db.sql(
        "SELECT min(start), max(start) FROM finding WHERE account = ? AND scope = ?", account, scope
    ).fetchone()
    return low, high


def ongoing(db: Db) -> set[tuple[str, str]]:
    return set(db.sql("SELECT point, parameter FROM finding WHERE ongoing AND NOT withdrawn"))


@dataclass(frozen=True, kw_only=True)
class Filter:
    accounts: Sequence[str] | None = None
    ids: Sequence[int] | None = None
    kinds: Sequence[str] = ()
    severities: Sequence[str] = ()
    statuses: Sequence[str] = ()
    point: str | None = None
    parameter: str | None = None
    assignee: str | None = None
    first: Instant = 0
    last: Instant = END_OF_TIME
    # Whenever it began, it had not ended by then.
    lasting_to: Instant = 0
    ongoing: bool | None = None
    withdrawn: bool = False
    limit: int | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        row = FindingRow
        lists = (
            (row.account, self.accounts),
            (row.id, self.ids),
            (row.kind, self.kinds or None),
            (row.severity, self.severities or None),
            (row.status, self.statuses or None),
            (row.ongoing, None if self.ongoing is None else [self.ongoing]),
            (row.withdrawn, None if self.withdrawn else [False]),
            *(
                (getattr(row, name), [value])
                for name in ("point", "parameter", "assignee")
                if (value := getattr(self, name))
            ),
        )
        within: list[ColumnElement[bool]] = [col(row.start).between(self.first, self.last)]
        within += [func.coalesce(row.end, row.start) >= self.lasting_to] if self.lasting_to else []
        return [*within, *(col(column).in_(values) for column, values in lists if values is not None)]


def search(db: Db, wanted: Filter) -> list[FindingRow]:
    """Worst first, then newest first."""
    rank = case({name: place for place, name in enumerate(SEVERITIES)}, value=col(FindingRow.severity))
    order = rank, col(FindingRow.start).desc(), col(FindingRow.account), col(FindingRow.scope), col(FindingRow.key)
    return list(db.exec(select(FindingRow).where(*wanted.conditions()).order_by(*order).limit(wanted.limit)))


def count(db: Db, wanted: Filter) -> int:
    return db.exec(select(func.count()).select_from(FindingRow).where(*wanted.conditions())).one()


def count_by_account(db: Db, wanted: Filter) -> dict[str, int]:
    query = select(FindingRow.account, func.count()).where(*wanted.conditions()).group_by(FindingRow.account)
    return dict(db.exec(query).all())


def parameters(db: Db) -> list[str]:
    return [name for (name,) in db.sql("SELECT DISTINCT parameter FROM finding WHERE parameter IS NOT NULL")]


def notes(db: Db, finding: int) -> list[Note]:
    return list(db.exec(select(Note).where(Note.finding == finding).order_by(col(Note.id))))


def last_alert(db: Db) -> int:
    return int(db.one("SELECT max(id) FROM alert") or 0)


def raised_since(db: Db, alert: int, cause: str) -> list[FindingRow]:
    raised = select(Alert.finding).where(Alert.id > alert, Alert.cause == cause, Alert.event == "raised")
    query = select(FindingRow).where(col(FindingRow.id).in_(raised), col(FindingRow.withdrawn).is_(False))
    return _detached(db, db.exec(query.order_by(col(FindingRow.start))).all())


def last_note(db: Db) -> int:
    return int(db.one("SELECT max(id) FROM note") or 0)


def withdrawn_since(db: Db, note: int, accounts: Sequence[str]) -> list[FindingRow]:
    noted = select(Note.finding).where(Note.id > note)
    query = select(FindingRow).where(col(FindingRow.id).in_(noted), col(FindingRow.withdrawn).is_(True))
    return _detached(db, [finding for finding in db.exec(query) if finding.account in accounts])


def _detached(db: Db, found: Sequence[FindingRow]) -> list[FindingRow]:
    for finding in found:  # so that they can still be read if the transaction is rolled back
        db.expunge(finding)
    return sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))


def withdraw_derived(db: Db) -> None:
    """All that a full check would find again."""
    db.sql(
        "UPDATE finding SET withdrawn = TRUE WHERE scope <> 'present' AND scope NOT LIKE ? AND scope NOT LIKE ?",
        "%/clock",
        "%/device",
    )


def failing_series(db: Db, first: Instant, last: Instant) -> set[tuple[str, str]]:
    """The points and parameters that were beyond a limit at any time in the span."""
    return set(
        db.sql(
            "SELECT DISTINCT point, parameter FROM finding WHERE kind = 'limit' AND severity <> 'undetermined' "
            'AND NOT withdrawn AND start <= ? AND coalesce("end", start) >= ?',
            last,
            first,
        )
    )


def counts_by_account(db: Db, first: Instant, last: Instant) -> dict[tuple[str, str], int]:
    """By account and severity, without those that are dismissed or withdrawn."""
    query = (
        "SELECT account, severity, count(*) FROM finding WHERE status IN ('open', 'acknowledged', 'resolved') "
        "AND start BETWEEN ? AND ? AND NOT withdrawn GROUP BY 1, 2"
    )
    return {(account, severity): number for account, severity, number in db.sql(query, first, last)}


def series_spans(db: Db, account: str, first: Instant, last: Instant) -> list[tuple[str, str, Instant, Instant]]:
    """Each point and parameter that has findings from its readings, and when the first and last of them start."""
    query = "SELECT point, parameter, min(start), max(start) FROM finding WHERE account = ? AND scope LIKE ?"
    conditions = "AND parameter IS NOT NULL AND NOT withdrawn AND start BETWEEN ? AND ?"
    return list(db.sql(f"{query} {conditions} GROUP BY 1, 2", account, "%/%", first, last))


def results_behind_violations(db: Db, accounts: Sequence[str] | None, since: Instant) -> list[list[int]]:
    """For each violation of a limit that is neither withdrawn nor dismissed."""
    wanted = Filter(accounts=accounts, kinds=["limit"], severities=["violation"], first=since)
    query = select(FindingRow.results).where(*wanted.conditions(), FindingRow.status != "dismissed")
    return [list(ids) for ids in db.exec(query.order_by(col(FindingRow.start), col(FindingRow.id))) if ids]
