"""Findings about how things stand now, and those that an inspector recorded."""

from collections.abc import Iterator

from pretreat.model.findings import Finding
from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Result
from pretreat.model.records import Record
from pretreat.model.submissions import submissions_in
from pretreat.rules import duties, periodic
from pretreat.rules.context import Context
from pretreat.rules.peak_flow import early_warnings
from pretreat.rules.quality import meter_warnings
from pretreat.rules.reports import owed_report
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.obligations import items_of
from pretreat.store import reports, series, summaries


def check_present(checker: Checker, records: list[Record], violated: list[tuple[Result, Instant]]) -> None:
    """`violated` are the users' own samples that broke a limit, each with when its user knew."""
    context = checker.context
    db = checker.db
    terms = checker.context.terms
    month = Month.of(context.today)
    account = terms.on(context.today)
    last_readings = [
        p
        for p in series.last_readings(db, terms.points, context.now, live_only=True)
        if p.parameter in context.packs.parameters
    ]
    findings = [*meter_warnings(context, last_readings), *_narrative_findings(context, records)]
    findings += periodic.flow_findings(context, submissions_in(records))
    if account.permitted_peak_flow:
        findings += early_warnings(context, summaries.days(db, terms.points, month.first, context.today))
    events = list(duties.violation_events(context, [each for each in violated if each[0].point in terms.points]))
    if account.reporting:
        received = {row.point: row.received for row in reports.load(db, context.calendar, [terms.id], month.plus(-1))}
        events += duties.report_events(context, list(filter(None, [owed_report(context, month.plus(-1), received)])))
    items = items_of(context, records, events)
    findings += duties.deadline_findings(context, items)
    findings += duties.overdue_findings(context, items)
    checker.reconcile(checker.scope("present"), findings)


def _narrative_findings(context: Context, records: list[Record]) -> Iterator[Finding]:
    for record in (record for record in records if record.kind == "narrative-finding"):
        if not context.terms.in_service(record.point, day := context.calendar.day(record.at), day):
            continue
        clause = context.packs.narratives.get(record.values["clause"])
        title, citation = (
            (clause.title, clause.citation) if clause else ("Prohibited discharge", record.values["clause"])
        )
        yield Finding(
            key=f"record/{record.id}",
            kind="narrative",
            severity="violation",
            point=record.point,
            start=record.at,
            citation=citation,
            summary=f"{title}, observed on {context.calendar.in_words(record.at, date_only=True)}: "
            f"{record.values['observed'].rstrip('.')} ({citation}).",
            working=(f"Recorded by {record.by} as record {record.id}.",),
        )
