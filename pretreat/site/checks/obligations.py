"""Gathers what opens and answers the items of the due list, which findings and SNC rest on too."""

from collections.abc import Iterator, Sequence
from datetime import date

from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Result
from pretreat.model.records import SELF_MONITORING, Record
from pretreat.model.submissions import submissions_in
from pretreat.model.terms import Days
from pretreat.rules import duties, periodic
from pretreat.rules.context import Context
from pretreat.rules.due import DueItem, Event, due_items
from pretreat.rules.no_discharge import no_discharge
from pretreat.store import findings, origins, records, reports, results, summaries
from pretreat.store.database import Db


def items_of(
    context: Context, kept: list[Record], events: list[Event], since: date | None = None, until: date | None = None
) -> list[DueItem]:
    """Every triggered item. The recurring ones are those `since` a day or, with none, every report ever."""
    events = [
        *events,
        *duties.record_events(context, kept),
        *duties.permit_events(context),
        *duties.schedule_events(context, kept),
        *periodic.report_events(context, submissions_in(kept)),
    ]
    owed = [duty for duty in duties.duties(context, events) if since or duty.clock.is_report]
    return due_items(context, events, owed, since or context.terms.service[0], until or context.today)


def metering_events(db: Db, context: Context, first: Instant, last: Instant) -> Iterator[Event]:
    span = context.calendar.day(first), context.calendar.day(last)
    return duties.metering_events(context, summaries.measured_days(db, context.terms.points, *span))


def own_violations(db: Db, accounts: Sequence[str] | None, since: Instant = 0) -> list[tuple[Result, Instant]]:
    """Whoever took a sample knew when it was analyzed or, where that is not recorded, by when it was stored."""
    behind = findings.results_behind_violations(db, accounts, since)
    stored = {result.id: result for result, _ in results.by_id(db, sorted({n for ids in behind for n in ids}))}
    # An average is known once its last sample is.
    last = (
        max((stored[n] for n in ids if stored[n].sampled_by == by), key=lambda r: (r.at, r.value or 0), default=None)
        for ids in behind
        for by in ("user", "utility")
    )
    own = list(dict.fromkeys(filter(None, last)))
    imported = origins.by_id(db, (result.origin for result in own)) if own else {}
    return [(result, result.analyzed_at or imported[result.origin].at) for result in own]


def without_dry_periods(db: Db, context: Context, items: list[DueItem], by_reports: bool = True) -> list[DueItem]:
    """No sample is owed for a period in which the point discharged nothing, nor TTO for one that is certified."""
    items = _without_certified_periods(db, context, items)
    missed = [
        item
        for item in items
        if item.clock.id.startswith(duties.MONITORING) and item.answers < item.clock.times and item.due < context.now
    ]
    if not missed:
        return items
    day = context.calendar.day
    declared = declared_dry(db, context, by_reports)
    discharging = {
        (each.point, each.month) for each in reports.load(db, context.calendar, [context.terms.id]) if each.gallons
    }
    volumes = summaries.days(db, context.terms.points, day(min(item.opens for item in missed)), context.today)
    dry = {
        item.key
        for item in missed
        if item.point
        and not any((item.point, month) in discharging for month in _whole_months(day(item.opens), day(item.due)))
        and no_discharge(context, (day(item.opens), day(item.due)), volumes[item.point], declared[item.point])
    }
    return [item for item in items if item.key not in dry]


def _without_certified_periods(db: Db, context: Context, items: list[DueItem]) -> list[DueItem]:
    """40 CFR 433.12. The utility's own samples are still owed."""
    owed = [item for item in items if item.parameter == "tto" and item.clock.id.startswith(f"{duties.MONITORING}user")]
    certified = {
        item.key
        for record in (records.load(db, [context.terms.id], "tto-certification") if owed else ())
        for item in owed
        if record.point in (None, item.point) and item.opens <= record.at <= item.due
    }
    return [item for item in items if item.key not in certified]


def _whole_months(first: date, last: date) -> list[Month]:
    return [month for month in Month.of(first).through(Month.of(last)) if first <= month.first and month.last <= last]


def declared_dry(db: Db, context: Context, by_reports: bool = True) -> dict[str, list[Days]]:
    """By point: the months that were reported as no gallons, and the days that were recorded as no discharge.

    `by_reports` counts what self-monitoring reports say too.
    """
    terms = context.terms
    found: dict[str, list[Days]] = {point: [] for point in terms.points}
    for report in (each for each in reports.load(db, context.calendar, [terms.id]) if each.gallons == 0):
        found[report.point].append((Month(report.month).first, Month(report.month).last))
    sent = submissions_in(records.load(db, [terms.id], SELF_MONITORING)) if by_reports else []
    for latest in {each.period.month: each for each in sent}.values():
        for point, flow in latest.flows.items() if latest.status != "returned" else ():
            found[point] += [(latest.period.first, latest.period.last)] if flow.no_discharge else []
    for record in records.load(db, [terms.id], "no-discharge"):
        for point in [record.point] if record.point else terms.points:
            found[point].append((context.calendar.day(record.at), date.fromisoformat(record.values["until"])))
    return found
