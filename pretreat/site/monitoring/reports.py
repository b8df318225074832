"""Recording monthly reports."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from pretreat.model.errors import Refused
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import Instant, Month
from pretreat.model.numbers import figure
from pretreat.model.people import Right
from pretreat.model.readings import Report, Tally
from pretreat.rules.reports import REPORTED_VOLUME, OwedReport, owed_report
from pretreat.site.checks.run import catch_up, watch
from pretreat.site.monitoring.intake import Source, open_origin
from pretreat.site.site import Site
from pretreat.store import bills, findings, origins, reports, stale
from pretreat.store.database import Db
from pretreat.store.findings import Filter
from pretreat.store.stale import Window
from pretreat.store.tables.findings import FindingRow


def months_changed(site: Site, db: Db, months: Iterable[tuple[str, str]], cause: str = "check") -> None:
    """Each account's month has a different volume or report now."""
    for account, month in set(months):
        start = site.calendar.midnight(Month(month).first)
        stale.mark(db, [Window(account, "months", "", "", start, start, cause)], site.clock())
        bills.disturb(db, account, month)


def record_reports(site: Site, rows: list[Report], source: Source, rejected: int = 0) -> Tally:
    """For staff, who say when each report came. A customer's goes through the portal, which times it."""
    site.require(Right.SUBMIT)
    with site.database.write() as db:
        tally = store_reports(site, db, rows, source, rejected)
    checked_after(site, sorted({row.account for row in rows}))
    return tally


def store_reports(site: Site, db: Db, rows: list[Report], source: Source, rejected: int = 0) -> Tally:
    """For a point and month, the row received last gives the figures, and the one received first gives the day."""
    roster = site.roster(db)
    origin = open_origin(site, db, "reports", source)
    tally = Tally()
    new = []
    known = defaultdict(list)
    for stored in reports.rows(db, sorted({row.account for row in rows})):
        known[stored.point, stored.month].append(stored)
    for row in rows:
        if row.point not in roster[row.account].points:
            raise Refused(f"Account {row.account} has no point '{row.point}'.")
        if not all(0 <= number < 1e15 for number in (row.gallons or 0, *row.strengths.values())):
            raise Refused(f"A figure for {row.point} is negative or impossible. Correct it.")
        earlier = known[row.point, row.month]
        before, after = (_in_force(site, each) for each in (earlier, [*earlier, row]))
        changes = before != after
        # A row that a later one has already replaced is still news, unless it has been seen before.
        repeat = not changes and any(_figures(each) == _figures(row) for each in earlier)
        tally.add(
            Tally(stored=not repeat, duplicates=repeat, corrected=bool(before and after and before[0] != after[0]))
        )
        earlier.append(row)
        if not repeat or not origin.finished:  # a repeat is kept too, in case the first is undone
            new.append(replace(row, origin=origin.id))
    reports.add(db, new)
    months_changed(site, db, ((row.account, row.month) for row in new), f"file:{origin.id}")
    origins.finish(db, origin.id, vars(tally) | {"rejected": rejected})
    site.audit(db, "reports recorded", f"import {origin.id}", f"{source.name}: {tally.stored} stored")
    return tally


def _figures(report: Report) -> object:
    return report.gallons, report.strengths, report.qualified


def _in_force(site: Site, rows: list[Report]) -> tuple[object, Instant] | None:
    """The figures and the time that the rows of one point and month come to."""
    return next(((_figures(each), each.received) for each in reports.in_force(site.calendar, rows).values()), None)


def replacements(site: Site, rows: list[Report]) -> list[str]:
    """What recording these rows would change in earlier reports."""
    site.require(Right.SUBMIT)
    with site.database.read() as db:
        stored = reports.rows(db, sorted({row.account for row in rows}))
    standing = reports.in_force(site.calendar, stored)

    def said(report: Report) -> str:
        figures = {"gallons": report.gallons, **report.strengths}
        return ", ".join(f"{name} {figure(value, 12)}" for name, value in figures.items() if value is not None)

    return [
        f"{row.point}, {Month(row.month).in_words}: {said(row) or 'nothing'} replaces {said(old) or 'nothing'}."
        for row in reports.in_force(site.calendar, [*stored, *rows]).values()
        if (old := standing.get((row.point, row.month))) and said(old) != said(row)
    ]


def against_the_meter(site: Site, months: Collection[tuple[str, str]]) -> list[FindingRow]:
    """For these accounts and months, the warnings that a reported volume is far from the metered one."""
    site.require(Right.READ)
    with site.database.read() as db:
        found = findings.search(db, Filter(kinds=["data"], parameter="volume", statuses=ACTIVE))
    return [
        f for f in found if f.key.startswith(REPORTED_VOLUME) and (f.account, site.calendar.month(f.start)) in months
    ]


def checked_after(site: Site, accounts: list[str]) -> None:
    catch_up(site, accounts)
    watch(site, accounts)


@dataclass(frozen=True)
class MonthReport:
    month: Month
    owed: OwedReport | None
    rows: list[Report]


def of_account(site: Site, account: str) -> list[MonthReport]:
    """Each ended month that has a report or owes one, newest first."""
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        context = site.context(site.roster(db)[account])
        rows = reports.load(db, site.calendar, [account])
    months = {Month(row.month) for row in rows} | set(
        Month.of(context.terms.service[0]).through(Month.of(site.today).plus(-1))
    )
    found = []
    for month in sorted(months, reverse=True):
        own = [row for row in rows if row.month == month]
        if (owed := owed_report(context, month, {row.point: row.received for row in own})) or own:
            found.append(MonthReport(month, owed, own))
    return found
