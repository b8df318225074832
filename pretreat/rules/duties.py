"""What an account's terms, samples and records put on the due list, and the findings that missing it makes."""

from collections.abc import Iterable, Iterator
from datetime import date

from pretreat.model.accounts import Monitoring
from pretreat.model.findings import Finding, Severity
from pretreat.model.localtime import DAY, EARLIEST, LATEST, ONE_DAY, Calendar, Instant, day_in_words
from pretreat.model.program import ClockRule, Frequency
from pretreat.model.readings import Result
from pretreat.model.records import SELF_MONITORING, Record
from pretreat.model.terms import Days, overlap
from pretreat.rules.context import Context
from pretreat.rules.daily_values import unpreserved
from pretreat.rules.due import DueItem, Duty, Event
from pretreat.rules.reports import OwedReport

Wanted = tuple[ClockRule, Frequency, str | None, str | None, Days]
ALWAYS = (EARLIEST, LATEST)
MONITORING = "monitoring-"


def duties(context: Context, events: list[Event]) -> list[Duty]:
    """Each recurring duty, with the days for which the terms have held it without a break."""
    terms = context.terms
    ends = [*(change - ONE_DAY for change in terms.changes[1:]), LATEST]
    spans: list[tuple[Wanted, Days]] = []
    for first, last in zip(terms.changes, ends, strict=True):
        for wanted in _wanted(context, first):
            before = next((each for each in spans if each[0] == wanted and each[1][1] + ONE_DAY == first), None)
            if before:
                spans.remove(before)
            spans.append((wanted, (before[1][0] if before else first, last)))
    for clock in context.ordinance.clocks.values():
        for event in (event for event in events if event.kind == clock.applies_to):
            if clock.every:
                spans.append(((clock, clock.every, None, None, (context.calendar.day(event.at), event.until)), ALWAYS))
    return [
        Duty(clock, every, days, point, parameter)
        for (clock, every, point, parameter, own), held in spans
        if (both := overlap(own, held)) and (days := terms.in_service(point, *both))
    ]


def _wanted(context: Context, day: date) -> Iterator[Wanted]:
    account = context.terms.on(day)
    for clock in context.ordinance.clocks.values():
        if not clock.every:
            continue
        if {"significant": account.significant, "pretreatment-facility": account.pretreatment_facility}.get(
            clock.applies_to or ""
        ):
            yield clock, clock.every, None, None, ALWAYS
        for point in account.point:
            if clock.applies_to == "community-meter" and account.kind == "wholesale" and point.metered:
                yield clock, clock.every, point.id, None, ALWAYS
            if clock.applies_to == "community-port" and account.port_tests_every:
                yield from ((clock, account.port_tests_every, point.id, name, ALWAYS) for name in clock.parameters)
    for point in account.point:
        for need in point.monitoring:
            yield _sampling_clock(need), need.every, point.id, need.parameter, (need.first, need.until)


def _sampling_clock(need: Monitoring) -> ClockRule:
    noun = need.sample_type or "sample"
    return ClockRule(
        id=f"{MONITORING}{need.by}-{noun}-{need.every}",
        title=noun.capitalize() if need.times == 1 else f"{need.times} {noun}s",
        citation="Discharge permit, monitoring schedule",
        owed_by=need.by,
        every=need.every,
        times=need.times,
        answered_by=(f"{need.by}-{noun}",),
        same=("point", "parameter"),
    )


def required_type(clock: ClockRule) -> str | None:
    """Of a duty to sample: `grab` or `composite`, if it names one."""
    return next((kind for kind in ("grab", "composite") if f"{clock.owed_by}-{kind}" in clock.answered_by), None)


def sample_events(context: Context, results: list[Result]) -> Iterator[Event]:
    """A result that does not say who took it counts for whoever owed one, but never as the utility's yearly sample."""
    for result in results:
        if result.sample_type != "continuous" and not unpreserved(context, result):
            takers = [result.sampled_by] if result.sampled_by else ["user", "utility"]
            kinds = ["sample", *(f"{by}-{noun}" for by in takers for noun in ("sample", result.sample_type))]
            for kind in kinds + (["sampled-by-utility"] if result.sampled_by == "utility" else []):
                for parameter in context.packs.parameters.with_totals(result.parameter):
                    yield Event(kind=kind, at=result.at, point=result.point, parameter=parameter)


def metering_events(context: Context, measured: Iterable[tuple[str, str, date]]) -> Iterator[Event]:
    """A day of continuous readings answers a duty that names no sample type."""
    for point, parameter, day in measured:
        for kind in ("sample", "user-sample", "utility-sample"):
            yield Event(kind=kind, at=context.calendar.midnight(day), point=point, parameter=parameter)


def record_events(context: Context, records: list[Record]) -> Iterator[Event]:
    for record in (record for record in records if record.kind != SELF_MONITORING):
        values = record.values
        named = (f"{name}/{values[name]}" for name in ("milestone", "month") if name in values)
        yield Event(
            kind=record.kind if record.kind != "action" or "due" in values else "action-without-deadline",
            at=record.at,
            point=record.point,
            parameter=values.get("parameter"),
            reference=f"record/{record.id}",
            answers=f"record/{record.answers}" if record.answers else next(named, None),
            label=values.get("title") or day_in_words(context.calendar.day(record.at)),
            due=date.fromisoformat(values["due"]) if "due" in values else None,
            until=date.fromisoformat(values["until"]) if "until" in values else LATEST,
            values=values,
        )


def permit_events(context: Context) -> Iterator[Event]:
    account = context.terms.latest
    midnight = context.calendar.midnight
    for milestone in account.milestone:
        if context.terms.in_service(None, milestone.due, milestone.due):
            at = midnight(account.start)
            yield Event(
                kind="milestone", at=at, reference=f"milestone/{milestone.id}", label=milestone.title, due=milestone.due
            )
    for permit in account.permit:
        reference = f"permit/{permit.number}/{permit.first}"
        if context.terms.in_service(None, permit.until + ONE_DAY, permit.until + ONE_DAY):
            yield Event(
                kind="permit", at=midnight(permit.first), reference=reference, label=permit.number, due=permit.until
            )
        renewed_by = max(permit.until + ONE_DAY, context.today)
        if any(later.until > permit.until and later.first <= renewed_by for later in account.permit):
            yield Event(kind="permit-renewed", at=min(context.now, midnight(permit.until)), answers=reference)


def schedule_events(context: Context, records: list[Record]) -> Iterator[Event]:
    """Each milestone from the day of a record that progress reports are owed."""
    began = min((record.at for record in records if record.kind == "compliance-schedule"), default=None)
    for milestone in context.terms.latest.milestone if began else ():
        is_covered = context.terms.in_service(None, milestone.due, milestone.due)
        if began and is_covered and milestone.due >= context.calendar.day(began):
            reference = f"milestone/{milestone.id}"
            values = {"day": str(milestone.due)}
            yield Event(kind="scheduled-step", at=began, reference=reference, label=milestone.title, values=values)


def report_events(context: Context, reports: list[OwedReport]) -> Iterator[Event]:
    for report in reports:
        reference = f"report/{report.month}"
        yield Event(
            kind="month-ended",
            at=context.calendar.end_of(report.month.last),
            reference=reference,
            label=report.month.in_words,
            due=report.due,
            citation=report.rule.citation,
        )
        if report.received:
            yield Event(kind="report", at=context.calendar.midnight(report.received), answers=reference)


def _what_follows(context: Context, violation: Result, day: date) -> Iterator[str]:
    """40 CFR 403.12(g)(2). The utility repeats its own sample only where it samples in the user's place."""
    monitoring = context.terms.point(violation.point, day).monitoring
    needs = [need for need in monitoring if need.parameter == violation.parameter and need.covers(day)]
    is_sampled_monthly = any(need.by == "utility" and need.every in ("day", "week", "month") for need in needs)
    if violation.sampled_by == "user":
        yield "own-violation"
        if not is_sampled_monthly:
            yield "own-violation-to-repeat"
    elif {need.by for need in needs} == {"utility"} and not is_sampled_monthly:
        yield "utility-violation-to-repeat"


def violation_events(context: Context, broken: list[tuple[Result, Instant]]) -> Iterator[Event]:
    """Samples that broke a limit, each with when whoever took it must have known."""
    for result, learned in broken:
        day = context.calendar.day(result.at)
        for kind in _what_follows(context, result, day):
            yield Event(
                kind=kind,
                at=learned,
                point=result.point,
                parameter=result.parameter,
                reference=f"result/{result.id}",
                label=f"{context.packs.parameters[result.parameter].name} of {day_in_words(day)}",
                answerable_from=result.at + 1,
            )


def missed_samples(context: Context, items: list[DueItem]) -> Iterator[Finding]:
    """A sample that the utility itself owed is no violation by the user."""
    for item in (i for i in items if i.answers < i.clock.times and not i.partial and i.due < context.now):
        who = "The permit requires" if item.clock.owed_by == "user" else "The utility was to take"
        yield Finding(
            key=item.key,
            kind="missed-sample",
            severity="violation" if item.clock.owed_by == "user" else "warning",
            point=item.point,
            parameter=item.parameter,
            start=context.calendar.midnight(context.calendar.day(item.due)),
            value=item.answers,
            limit=item.clock.times,
            unit="samples",
            citation=item.citation,
            summary=f"{item.title}. {who} {item.clock.times}, and {item.answers or 'none'} "
            f"{'were' if item.answers > 1 else 'was'} recorded ({item.citation}).",
        )


def deadline_findings(context: Context, items: list[DueItem]) -> Iterator[Finding]:
    """A missed milestone, and the warnings that come before a report is late or a permit lapses."""
    notice = context.settings.warnings
    for item in items:
        state = item.state(context.now)
        left = item.due - context.now
        due = day_in_words(context.calendar.day(item.due))
        found: tuple[str, Severity, str] | None = None
        if item.clock.after == "milestone" and state in ("overdue", "done late"):
            met = f"was met on {day_in_words(context.calendar.day(item.closed))}" if item.closed else "has not been met"
            found = "milestone", "violation", f"was due on {due} and {met}"
        elif item.clock.after == "permit" and not item.closed and left <= notice.permit_expiry_days * DAY:
            found = "permit", "warning", f"is needed, as it {'expires' if left >= 0 else 'expired'} on {due}"
        elif (
            item.clock.after in ("month-ended", "period-ended")
            and item.opens <= context.now
            and state == "open"
            and left <= notice.report_due_days * DAY
        ):
            found = "report-due", "warning", f"is due on {due} and has not come"
        if found:
            yield Finding(
                key=item.key,
                kind=found[0],
                severity=found[1],
                start=context.calendar.midnight(context.calendar.day(item.due)),
                citation=item.citation,
                summary=f"{item.title} {found[2]} ({item.citation}).",
            )


def overdue_findings(context: Context, items: list[DueItem]) -> Iterator[Finding]:
    """A report or a notice that the user owed and did not give in time. The monthly report has a finding of its own."""
    calendar = context.calendar
    for item in items:
        clock = item.clock
        counts = (clock.is_report or clock.is_notice) and clock.owed_by == "user" and not item.partial
        if counts and item.state(context.now) in ("overdue", "done late"):
            came = item.closed is not None and item.closed <= context.now
            state = f"came on {_deadline_in_words(calendar, item, item.closed or 0)}" if came else "has not come"
            due = _deadline_in_words(calendar, item, item.due)
            yield Finding(
                key=f"overdue/{item.key}",
                kind="late-report" if clock.after == "period-ended" else "overdue",
                severity="violation",
                point=item.point,
                parameter=item.parameter,
                start=calendar.midnight(calendar.day(item.due)),
                citation=item.citation,
                summary=f"{item.title}. It was due on {due} and {state} ({item.citation}).",
            )


def _deadline_in_words(calendar: Calendar, item: DueItem, at: Instant) -> str:
    return calendar.in_words(at, date_only=item.clock.within.unit != "hour")
