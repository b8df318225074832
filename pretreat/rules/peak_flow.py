"""A community's peak days, peak months and capacity (CWA Rate 6, Capacity and Connections)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from pretreat.model.findings import Finding
from pretreat.model.localtime import DAY, HOUR, MINUTE, ONE_DAY, Month, day_in_words, days, days_in_words
from pretreat.model.numbers import exact_gallons, figure, figure_beside
from pretreat.model.units import Quantity
from pretreat.model.volumes import DayVolume
from pretreat.rules.context import Context
from pretreat.rules.monthly_volumes import History

Connections = Mapping[str, Mapping[date, DayVolume]]
FORECAST_AFTER = 3 * HOUR


@dataclass(frozen=True)
class CommunityDay:
    """The measured gallons of all connections together. Estimated gallons never make a peak day."""

    day: date
    gallons: Fraction | None
    permitted: Fraction | None
    coverage: float
    parts: dict[str, DayVolume]

    @property
    def over(self) -> bool:
        return self.gallons is not None and self.permitted is not None and self.gallons > self.permitted

    @property
    def is_peak(self) -> bool:
        """Connections whose gallons are certain make one by themselves, whatever the others did."""
        certain = exact_gallons(sum(part.gallons for part in self.parts.values() if not part.spread))
        return self.permitted is not None and certain > self.permitted


def community_days(context: Context, first: date, last: date, connections: Connections) -> Iterator[CommunityDay]:
    span = context.terms.in_service(None, first, last)
    for day in days(*span) if span else ():
        points = [point for point in context.terms.points if context.terms.in_service(point, day, day)]
        parts = {
            p: connections[p][day] for p in points if day in connections.get(p, ()) and connections[p][day].measured
        }

        length = context.calendar.length(day, day)
        yield CommunityDay(
            day,
            exact_gallons(sum(part.gallons for part in parts.values())) if parts else None,
            _permitted_gallons(context, context.terms.on(day).permitted_peak_flow, day),
            sum(part.measured for part in parts.values()) / (length * len(points)) if parts else 0.0,
            parts,
        )


def billable_peak_days(context: Context, month: Month, connections: Connections) -> list[date]:
    """A month is billed under its first day's terms, but never for a day that was within its own."""
    billed_peak = context.terms.of_month(month).permitted_peak_flow
    return [
        each.day
        for each in community_days(context, month.first, month.last, connections)
        if each.is_peak and replace(each, permitted=_permitted_gallons(context, billed_peak, each.day)).is_peak
    ]


def uncounted_days(context: Context, month: Month, connections: Connections) -> list[date]:
    """The days so far of which it cannot be told whether they were peak days."""
    return [
        each.day
        for each in community_days(context, month.first, min(month.last, context.today - ONE_DAY), connections)
        if each.permitted is not None
        and not each.is_peak
        and (each.coverage < context.settings.rules.coverage or any(part.spread for part in each.parts.values()))
    ]


def _permitted_gallons(context: Context, peak: Quantity | None, day: date) -> Fraction | None:
    """The peak rate for 24 hours, or for 25 on the day that the clocks go back."""
    minutes = max(context.calendar.length(day, day), DAY) // MINUTE
    return exact_gallons(float(peak.to("gpm") * minutes)) if peak else None


def peak_findings(context: Context, month: Month, connections: Connections) -> Iterator[Finding]:
    citation = context.cite("capacity")
    allowed = context.packs.standards.peak_days
    over = [day for day in community_days(context, month.first, month.last, connections) if day.over]
    for day in over:
        assert day.gallons is not None and day.permitted is not None
        doubt = " It does not count: the day starts or ends inside a long totalizer step, so its share is a guess."
        yield Finding(
            key=f"peak-day/{day.day}",
            kind="peak-day",
            severity="warning" if day.is_peak else "undetermined",
            parameter="volume",
            basis="daily",
            start=context.calendar.midnight(day.day),
            end=context.calendar.end_of(day.day),
            value=float(day.gallons),
            limit=float(day.permitted),
            unit="gal",
            citation=citation,
            summary=f"Flow was {figure_beside(day.gallons, day.permitted)} gallons on {day_in_words(day.day)}, over "
            f"the permitted peak of {figure(day.permitted)} ({citation}).{'' if day.is_peak else doubt}",
            working=tuple(f"{point}: {figure(v.gallons)} gallons, from {v.source}" for point, v in day.parts.items()),
        )
    if len(peaks := [day.day for day in over if day.is_peak]) >= allowed:
        yield Finding(
            key=f"peak-month/{month}",
            kind="peak-month",
            severity="violation",
            basis="monthly",
            start=context.calendar.midnight(month.first),
            end=context.calendar.end_of(month.last),
            value=len(peaks),
            limit=allowed,
            unit="days",
            citation=citation,
            summary=f"Flow was over the permitted peak on {len(peaks)} days in {month.in_words}; "
            f"{allowed} or more allow a surcharge ({citation}).",
            working=(f"Peak days: {days_in_words(peaks)}.",),
        )


def capacity_findings(context: Context, month: Month, history: History) -> Iterator[Finding]:
    span = context.terms.month_in_service(None, month)
    permitted = context.terms.on(span[0]).permitted_average_flow if span and span[0] <= context.today else None
    if permitted and (average := history.average_daily_flow(month)):
        limit = permitted.to("gpm") * 1440 / 1_000_000
        citation = context.cite("capacity")
        if average.mgd > limit:
            yield Finding(
                key=f"capacity/{month}",
                kind="capacity",
                severity="warning",
                parameter="flow",
                basis="monthly",
                start=context.calendar.midnight(month.first),
                end=context.calendar.end_of(month.last),
                value=float(average.mgd),
                limit=float(limit),
                unit="MGD",
                citation=citation,
                summary=f"Average Daily Flow for {month.in_words} was {figure_beside(average.mgd, limit)} MGD, over "
                f"the permitted {permitted} ({citation}).",
                working=(average.working,),
            )


def forecast(context: Context, today: CommunityDay) -> float | None:
    """Today's gallons if each connection keeps its mean rate so far."""
    length = context.calendar.length(today.day, today.day)
    if not today.parts or min(part.measured for part in today.parts.values()) < FORECAST_AFTER:
        return None
    return sum(part.gallons * length / part.measured for part in today.parts.values())


def early_warnings(context: Context, connections: Connections) -> Iterator[Finding]:
    """On course for a peak day today, and one peak day short of a peak month."""
    month = Month.of(context.today)
    allowed = context.packs.standards.peak_days
    so_far = list(community_days(context, month.first, context.today, connections))
    peaks = [day.day for day in so_far if day.is_peak]

    def warning(key: str, day: date, summary: str) -> Finding:
        start = context.calendar.midnight(day)
        citation = context.cite("capacity")
        return Finding(
            key=key, kind="peak-forecast", severity="warning", start=start, citation=citation, summary=summary
        )

    for today in (day for day in so_far if day.day == context.today and day.permitted and not day.over):
        if (expected := forecast(context, today)) and today.permitted and expected > today.permitted:
            yield warning(
                f"on course/{today.day}",
                today.day,
                f"At its rate so far, flow will reach about {figure(round(expected, -3))} gallons on "
                f"{day_in_words(today.day)}, over the permitted peak of {figure(today.permitted)}.",
            )
    if peaks and len(peaks) == allowed - 1:
        summary = f"There have been {len(peaks)} peak days in {month.in_words}. One more allows a surcharge."
        yield warning(f"one short/{month}", peaks[-1], summary)
