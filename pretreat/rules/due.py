"""The due list. One mechanism serves every clock: events open items, and later events answer them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

from pretreat.model.localtime import LATEST, Instant
from pretreat.model.program import ClockRule, Frequency
from pretreat.model.terms import Days, overlap
from pretreat.rules.context import Context
from pretreat.rules.deadlines import deadline, period_in_words, periods

State = Literal["open", "overdue", "done", "done late"]


@dataclass(frozen=True, kw_only=True)
class Event:
    """A record, a sample, a report, or a date in a permit."""

    kind: str
    at: Instant
    point: str | None = None
    parameter: str | None = None
    # What others call it by, and what it says that it answers.
    reference: str = ""
    answers: str | None = None
    label: str = ""
    # Its own deadline and clause, in place of the clock's.
    due: date | None = None
    citation: str | None = None
    # An answer counts from this time, where that is earlier than the clock starts.
    answerable_from: Instant | None = None
    until: date = LATEST
    # A record's fields.
    values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class DueItem:
    key: str
    clock: ClockRule
    account: str
    point: str | None
    parameter: str | None
    title: str
    citation: str
    opens: Instant
    due: Instant
    closed: Instant | None = None
    answers: int = 0
    # A recurring duty's period that began before the duty did, or ended after it.
    partial: bool = False

    def state(self, now: Instant) -> State:
        if self.closed is not None and self.closed <= now:
            return "done" if self.closed <= self.due else "done late"
        if now <= self.due:
            return "open"
        return "overdue" if self.clock.answered_by else "done"


@dataclass(frozen=True)
class Duty:
    """A recurring clock, as it applies to one point and parameter for a span of days."""

    clock: ClockRule
    every: Frequency
    days: Days
    point: str | None = None
    parameter: str | None = None


def due_items(context: Context, events: list[Event], duties: list[Duty], first: date, last: date) -> list[DueItem]:
    """Every triggered item, and the recurring ones whose periods touch `first` to `last`."""
    events = sorted(events, key=lambda event: (event.at, event.reference))
    items: list[DueItem] = []
    for clock in (clock for clock in context.ordinance.clocks.values() if clock.after):
        items += _triggered(context, clock, [event for event in events if event.kind == clock.after], events)
    for duty in duties:
        if span := overlap(duty.days, (first, last)):
            items += _recurring(context, duty, list(periods(*span, duty.every)), events)
    return sorted(items, key=lambda item: (item.due, item.key))


def _fits(clock: ClockRule, answer: Event, point: str | None, parameter: str | None) -> bool:
    return (
        answer.kind in clock.answered_by
        and ("point" not in clock.same or point is None or answer.point == point)
        and ("parameter" not in clock.same or answer.parameter == parameter)
    )


def _triggered(context: Context, clock: ClockRule, triggers: list[Event], events: list[Event]) -> Iterator[DueItem]:
    """An answer that names its trigger closes that one. Any other closes the oldest that it fits."""
    answers = [event for event in events if event.kind in clock.answered_by] if triggers else []
    named = {answer.answers: answer for answer in reversed(answers) if answer.answers}
    unnamed = [answer for answer in answers if not answer.answers]
    # Where an event starts both a report and something more urgent, its own deadline is the report's.
    movable = clock.is_report or not any(
        c.is_report and c.after == clock.after for c in context.ordinance.clocks.values()
    )
    for trigger in triggers:
        since = trigger.at if trigger.answerable_from is None else trigger.answerable_from
        # A record often has only its date, which must still answer what happened earlier that day.
        midnight = context.calendar.midnight(context.calendar.day(since)) if trigger.answerable_from is None else None
        fitting = (
            a
            for a in unnamed
            if (a.at >= since or a.at == midnight) and _fits(clock, a, trigger.point, trigger.parameter)
        )
        answer = named.get(trigger.reference) or next(fitting, None)
        if answer and not answer.answers and not clock.one_answers_all:
            unnamed.remove(answer)
        yield DueItem(
            key=f"{clock.id}/{context.terms.id}/{trigger.reference}",
            clock=clock,
            account=context.terms.id,
            point=trigger.point,
            parameter=trigger.parameter,
            title=f"{clock.title}: {trigger.label}" if trigger.label else clock.title,
            citation=trigger.citation or clock.citation,
            opens=trigger.at,
            due=context.calendar.end_of(trigger.due) - 1
            if trigger.due and movable
            else deadline(context, _counted_from(context, clock, trigger), clock.within),
            closed=answer.at if answer else None,
            answers=int(answer is not None),
        )


def _counted_from(context: Context, clock: ClockRule, trigger: Event) -> Instant:
    day = trigger.values.get(clock.counted_from or "")
    return context.calendar.midnight(date.fromisoformat(day)) if day else trigger.at


def _recurring(context: Context, duty: Duty, spans: list[Days], events: list[Event]) -> Iterator[DueItem]:
    """A duty with an allowance is a report about its period. Any other is done within its period."""
    clock = duty.clock
    calendar = context.calendar
    answers = [event for event in events if _fits(clock, event, duty.point, duty.parameter)]
    subject = f"{context.packs.parameters[duty.parameter].name}, " if duty.parameter else ""
    times = sorted(answer.at for answer in answers)
    for span in spans:
        start, end = calendar.span(*span)
        reference = "/".join(filter(None, (duty.point, duty.parameter, str(span[0]))))
        label = f"{subject}{period_in_words(span)}"
        if clock.within.number:
            trigger = Event(kind="", at=end - 1, reference=f"month/{span[0]:%Y-%m}", label=label, answerable_from=end)
            [item] = _triggered(context, clock, [trigger], [answer for answer in answers if answer.answers])
            yield replace(item, opens=end)
            continue
        later = [at for at in times if at >= start]
        yield DueItem(
            key=f"{clock.id}/{context.terms.id}/{reference}",
            clock=clock,
            account=context.terms.id,
            point=duty.point,
            parameter=duty.parameter,
            title=f"{clock.title}: {label}",
            citation=clock.citation,
            opens=start,
            due=end - 1,
            closed=later[clock.times - 1] if len(later) >= clock.times else None,
            answers=sum(at < end for at in later),
            partial=overlap(span, duty.days) != span,
        )
