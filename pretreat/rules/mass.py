"""A permit's mass and flow limits, which rest on a day's gallons."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction

from pretreat.model.limits import Bound
from pretreat.model.localtime import MINUTE, Month, day_in_words, days
from pretreat.model.numbers import exact_gallons, figure, mean, percent
from pretreat.model.terms import Days
from pretreat.rules.context import Context
from pretreat.rules.daily_values import DailyValue
from pretreat.rules.daily_volumes import DayVolume
from pretreat.rules.verdict import Comparison, Outcome, outcome

Volumes = Mapping[date, DayVolume]


def gallons_in(context: Context, span: Days, volumes: Volumes) -> tuple[Fraction, bool, str]:
    """The gallons, whether that is all of them, and how they were found.

    With enough coverage the gaps are filled at the mean rate. With less, the measured part is a lower bound.
    """
    measured = [volumes[day] for day in days(*span) if day in volumes]
    gallons = exact_gallons(sum(volume.gallons for volume in measured))
    coverage = Fraction(sum(volume.measured for volume in measured), context.calendar.length(*span))
    if coverage < context.settings.rules.coverage:
        return gallons, False, f"flow was measured for only {percent(coverage)} of the time"
    filled = "" if coverage == 1 else f" measured in {percent(coverage)} of the time"
    return gallons / coverage, True, f"{figure(gallons)} gallons{filled}"


def _at_least(value: Fraction, whole: bool, comparison: Comparison) -> Outcome:
    found = outcome(value, comparison.qualifier, comparison.bound)
    settled_anyway = "broken" if comparison.bound.side == "max" else "complies"
    return found if whole or (found == settled_anyway and comparison.qualifier != "<") else "undetermined"


def _pounds(context: Context, strength: Fraction, day: date, volumes: Volumes) -> tuple[Fraction, bool, str]:
    gallons, whole, how = gallons_in(context, (day, day), volumes)
    factor = context.packs.standards.pounds_factor
    pounds = strength * gallons / 1_000_000 * Fraction(factor)
    arithmetic = f"{figure(strength)} mg/L x {figure(gallons / 1_000_000)} MG x {factor} = {figure(pounds)} lb"
    return pounds, whole, f"{day_in_words(day)}: {arithmetic} ({how})"


def _as_mass(comparison: Comparison, pounds: Fraction, whole: bool, working: list[str]) -> Comparison:
    return replace(
        comparison,
        value=pounds if whole or pounds else None,
        outcome=_at_least(pounds, whole, comparison),
        working=tuple(working),
        remarks=comparison.remarks + (() if whole else ("Too little of the flow was measured to know the whole.",)),
    )


def daily(context: Context, concentration: Comparison, day: date, volumes: Volumes) -> Comparison:
    """mg/L x that day's million gallons x 8.34."""
    if concentration.value is None:
        return concentration
    pounds, whole, working = _pounds(context, concentration.value, day, volumes)
    return _as_mass(concentration, pounds, whole, [working])


def monthly(context: Context, concentration: Comparison, values: list[DailyValue], volumes: Volumes) -> Comparison:
    """The mean of the daily masses."""
    masses = [_pounds(context, value.value, value.day, volumes) for value in values]
    average = mean([pounds for pounds, _, _ in masses])
    working = [*(line for _, _, line in masses), f"Their mean is {figure(average)} lb/day."]
    return _as_mass(concentration, average, all(whole for _, whole, _ in masses), working)


def flow_comparisons(context: Context, point: str, month: Month, volumes: Volumes) -> Iterator[Comparison]:
    """Each measured day's mean flow, and the month's. A running period counts only once it is over its limit."""
    in_service = context.terms.month_in_service(point, month)
    if not in_service or month.first > context.today:
        return
    periods: list[tuple[Bound, Days, str]] = [
        (bound, in_service, f"in {month.in_words}")
        for bound in context.bounds_on(point, "flow", in_service[0], "monthly")
    ]
    for day in (day for day in days(*in_service) if day in volumes):
        periods += [(b, (day, day), f"on {day_in_words(day)}") for b in context.bounds_on(point, "flow", day, "daily")]
    for bound, span, words in periods:
        gallons, whole, how = gallons_in(context, span, volumes)
        # A daily mean rate stands for 24 hours, on the days of a clock change too.
        minutes = sum(
            1440
            if day in volumes and volumes[day].source == "daily flow"
            else context.calendar.length(day, day) // MINUTE
            for day in days(*span)
        )
        start, end = context.calendar.span(*span)
        running = context.today <= span[1]
        comparison = Comparison(
            key=str(span[0]),
            bound=bound,
            value=gallons / minutes if whole or gallons else None,
            outcome="undetermined",
            start=start,
            end=end,
            occasion=f"on average {words}",
            remarks=() if whole else (f"This is a lower bound, as {how}.",),
            working=(f"{figure(gallons)} gallons / {minutes:,} minutes = {figure(gallons / minutes)} gpm ({how})",),
            provisional=running and bound.basis == "monthly",
        )
        # Compared in gallons, to the thousandth at which they are kept.
        rate = bound.value if abs(gallons - bound.value * minutes) < Fraction(1, 1000) else gallons / minutes
        verdict = _at_least(rate, whole, comparison)
        if not running or verdict == "broken":
            yield replace(comparison, outcome=verdict)
