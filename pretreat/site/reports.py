"""Recording monthly reports."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from pretreat.model.errors import Refused
from pretreat.model.localtime import Month
from pretreat.model.people import Right
from pretreat.model.readings import Report, Tally
from pretreat.rules.reports import OwedReport, owed_report
from pretreat.site.checks.run import catch_up, watch
from pretreat.site.record import Source, open_origin
from pretreat.site.site import Site
from pretreat.store import bills, origins, reports, stale
from pretreat.store.database import Db
from pretreat.store.stale import Window


def months_changed(site: Site, db: Db, months: Iterable[tuple[str, str]], cause: str = "check") -> None:
    """Each account's month has a different volume or report now."""
    for account, month in set(months):
        start = site.calendar.midnight(Month(month).first)
        stale.mark(db, [Window(account, "months", "", "", start, start, cause)], site.clock())
        bills.disturb(db, account, month)


def record_reports(site: Site, rows: list[Report], source: Source) -> Tally:
    """For staff, who say when each report came. A customer's goes through the portal, which times it."""
    site.require(Right.SUBMIT)
    with site.database.write() as db:
        tally = store_reports(site, db, rows, source)
    checked_after(site, sorted({row.account for row in rows}))
    return tally


def store_reports(site: Site, db: Db, rows: list[Report], source: Source) -> Tally:
    """A later row for a point and month replaces its figures, and keeps the first day received."""
    roster, origin, tally, new = site.roster(db), open_origin(site, db, "reports", source), Tally(), []
    standing = {
        (r.point, r.month): (r.gallons, r.strengths) for r in reports.load(db, sorted({r.account for r in rows}))
    }
    for row in rows:
        if row.point not in roster[row.account].points:
            raise Refused(f"Account {row.account} has no point '{row.point}'.")
        if not all(0 <= figure < 1e15 for figure in (row.gallons or 0, *row.strengths.values())):
            raise Refused(f"A figure for {row.point} is negative or impossible. Correct it.")
        before, figures = standing.get((row.point, row.month)), (row.gallons, row.strengths)
        standing[row.point, row.month] = figures
        tally.add(
            Tally(stored=before != figures, duplicates=before == figures, corrected=before not in (None, figures))
        )
        if before != figures or not origin.finished:  # a repeat is kept too, in case the first is undone
            new.append(replace(row, origin=origin.id))
    reports.add(db, new)
    months_changed(site, db, ((row.account, row.month) for row in new), f"file:{origin.id}")
    origins.finish(db, origin.id, vars(tally))
    site.audit(db, "reports recorded", f"import {origin.id}", f"{source.name}: {tally.stored} stored")
    return tally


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
        context, rows = site.context(site.roster(db)[account]), reports.load(db, [account])
    months = {Month(row.month) for row in rows} | set(
        Month.of(context.terms.service[0]).through(Month.of(site.today).plus(-1))
    )
    found = []
    for month in sorted(months, reverse=True):
        own = [row for row in rows if row.month == month]
        if (owed := owed_report(context, month, {row.point: row.received for row in own})) or own:
            found.append(MonthReport(month, owed, own))
    return found
