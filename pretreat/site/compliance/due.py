"""The due list of the whole program."""

from collections.abc import Iterator
from datetime import date, timedelta

from pretreat.model.localtime import DAY, Instant, Month
from pretreat.model.people import Right
from pretreat.rules import duties
from pretreat.rules.context import Context
from pretreat.rules.due import DueItem, Event
from pretreat.rules.reports import OwedReport, owed_report
from pretreat.site.checks.obligations import items_of, metering_events, own_violations, without_dry_periods
from pretreat.site.site import Site
from pretreat.store import records, reports, results
from pretreat.store.database import Db

# Missed periods older than this are left to the findings that they raised.
LOOK_BACK = timedelta(days=366)


def owed_reports(
    context: Context, received: dict[Month, dict[str, Instant]], last: Month, everything: bool = True
) -> list[OwedReport]:
    """Up to a month. Without `everything`, only recent ones and those that have not come."""
    months = Month.of(context.terms.service[0]).through(last)
    wanted = months if everything else [m for m in months if m >= last.plus(-12) or m not in received]
    return [report for month in wanted if (report := owed_report(context, month, received.get(month, {})))]


def due_list(
    site: Site, account: str | None = None, days: int | None = None, done: bool = False, until: date | None = None
) -> list[DueItem]:
    """What is overdue or falls due within so many days, soonest first. With `done`, what was answered too.

    A recurring duty is listed for each period that has begun, or will have `until` that day.
    """
    site.require(Right.READ_OWN, account)
    now = site.clock()
    found = []
    with site.database.read() as db:
        roster = site.roster(db)
        names = [roster[account].id] if account else None
        received = reports.received(db, names)
        kept = records.load(db, names)
        violated = own_violations(db, names, now - LOOK_BACK.days * DAY)
        for terms in (roster[name] for name in names or roster):
            context = site.context(terms)
            owed = owed_reports(context, received.get(terms.id, {}), Month.of(site.today).plus(-1), everything=False)
            broken = [each for each in violated if each[0].point in terms.points]
            events = [*duties.report_events(context, owed), *duties.violation_events(context, broken)]
            events += _sample_events(db, context, bool(broken))
            own = [record for record in kept if record.account == terms.id]
            found += without_dry_periods(db, context, items_of(context, own, events, site.today - LOOK_BACK, until))
    return sorted(
        (
            item
            for item in found
            if (done or item.state(now) in ("open", "overdue"))
            and not (item.partial and item.state(now) == "overdue")
            and (days is None or item.due <= now + days * DAY)
        ),
        key=lambda item: (item.due, item.key),
    )


def _sample_events(db: Db, context: Context, violated: bool) -> Iterator[Event]:
    """Only the samples that something could be waiting for."""
    versions = [account for _, account in context.terms.versions]
    since = context.calendar.midnight((context.today - LOOK_BACK).replace(month=1, day=1))
    if violated or any(a.port_tests_every or any(point.monitoring for point in a.point) for a in versions):
        found = results.load(db, context.terms.points, None, since, context.now, samples_only=True)
        yield from metering_events(db, context, since, context.now)
    else:
        found = results.by_the_utility(db, context.terms.points, since) if any(a.significant for a in versions) else []
    yield from duties.sample_events(context, found)
