"""Monthly reports: when they are owed, whether they were late, and whether they agree with the meter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from pretreat.model.findings import Finding
from pretreat.model.localtime import Instant, Month, day_in_words
from pretreat.model.numbers import count, exact, figure, percent
from pretreat.model.schedules import ReportingRate
from pretreat.model.schema import in_force
from pretreat.rules.context import Context
from pretreat.rules.monthly_volumes import History
from pretreat.rules.plausibility import why_impossible

# How the key of a warning starts, where a report is far from the meter.
REPORTED_VOLUME = "reported-volume"


@dataclass(frozen=True)
class OwedReport:
    month: Month
    rule: ReportingRate
    due: date
    received: date | None

    def is_late(self, today: date) -> bool:
        return (self.received or today) > self.due


def owed_report(context: Context, month: Month, received: Mapping[str, Instant]) -> OwedReport | None:
    """A report is in when every point in service has a row. `received` is by point."""
    span = context.terms.month_in_service(None, month)
    reporting = context.terms.on(span[0]).reporting if span else None
    rule = in_force(context.packs.reporting[reporting].rate, span[0]) if span and reporting else None
    if not rule or not (points := context.terms.points_in_service(month)):
        return None
    complete = all(point in received for point in points)
    day = context.calendar.day(max(received[point] for point in points)) if complete else None
    return OwedReport(month, rule, rule.due(month), day)


def report_findings(context: Context, month: Month, history: History) -> Iterator[Finding]:
    rows = history.months.reports(month)
    start, end = context.calendar.span(month.first, month.last)
    report = owed_report(context, month, {p: rows[p].received for p in context.terms.points if p in rows})
    if report and report.is_late(context.today):
        late = (report.received - report.due).days if report.received else None
        state = "is missing"
        if report.received and late:
            state = f"came on {day_in_words(report.received)}, {count(late, 'day')} late"
        yield Finding(
            key=f"late-report/{month}",
            kind="late-report",
            severity="violation",
            start=start,
            end=end,
            value=late,
            unit="days" if late else None,
            citation=report.rule.citation,
            date_text=day_in_words(report.due),
            summary=f"The report for {month.in_words} was due on {day_in_words(report.due)} and {state} "
            f"({report.rule.citation}).",
        )
    allowed = Fraction(context.packs.standards.reported_volume_percent) / 100
    citation = context.cite("verification")
    for point in context.terms.points_in_service(month):
        reported = rows[point].gallons if point in rows else None
        if reported is None:
            continue
        metered = history.well_metered(point, month)
        doubt = ""
        if history.reported(point, month) is None:
            doubt = f"which is {why_impossible(context, point, 'volume', month.first)}, so the figure is not used"
        elif metered and abs(exact(reported) - exact(metered.gallons)) > allowed * exact(metered.gallons):
            doubt = f"but the meter gives {figure(metered.gallons)}: more than {percent(allowed)} apart"
        if doubt:
            yield Finding(
                key=f"{REPORTED_VOLUME}/{point}/{month}",
                kind="data",
                severity="warning",
                point=point,
                parameter="volume",
                basis="monthly",
                start=start,
                end=end,
                value=reported,
                limit=metered.gallons if metered else None,
                unit="gal",
                citation=citation,
                summary=f"{figure(reported)} gallons were reported for {month.in_words}, {doubt} ({citation}).",
            )
