"""A permit's mass limits, which rest on a day's gallons."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pretreat.model.localtime import day_in_words, days
from pretreat.model.numbers import exact_gallons, figure, percent
from pretreat.model.readings import Amount, mean_of
from pretreat.model.terms import Days
from pretreat.model.units import conversion
from pretreat.model.volumes import Volumes
from pretreat.rules.context import Context
from pretreat.rules.daily_values import DailyValue
from pretreat.rules.verdict import UNKNOWN, Comparison, outcome, outcome_of_part


class Gallons(NamedTuple):
    gallons: Fraction
    # Whether that is all of them. If not, it is a lower bound.
    whole: bool
    how: str


def gallons_in(context: Context, span: Days, volumes: Volumes) -> Gallons:
    """With enough coverage the gaps are filled at the mean rate. With less, only the measured part is known."""
    measured = [volumes[day] for day in days(*span) if day in volumes]
    gallons = exact_gallons(sum(volume.gallons for volume in measured))
    coverage = Fraction(sum(volume.measured for volume in measured), context.calendar.length(*span))
    if coverage < context.settings.rules.coverage:
        return Gallons(gallons, False, f"flow was measured for only {percent(coverage)} of the time")
    filled = "" if coverage == 1 else f" measured in {percent(coverage)} of the time"
    return Gallons(gallons / coverage, True, f"{figure(gallons)} gallons{filled}")


def pounds(context: Context, strength: Amount, unit: str, gallons: Fraction) -> tuple[Amount, str]:
    """mg/L x million gallons x 8.34, and that arithmetic. A bound on the strength is a bound on the mass."""
    factor = context.packs.standards.pounds_factor
    in_mg_per_l = strength.times(conversion(unit, "mg/L").scale)
    mass = in_mg_per_l.times(gallons / 1_000_000 * Fraction(factor))
    sign = strength.qualifier or ""
    arithmetic = f"{sign}{figure(in_mg_per_l.value or 0)} mg/L x {figure(gallons / 1_000_000)} MG x {factor}"
    return mass, f"{arithmetic} = {mass.qualifier or ''}{figure(mass.value or 0)} lb"


def as_mass(
    context: Context, concentration: Comparison, values: Sequence[DailyValue], unit: str, volumes: Volumes
) -> Comparison:
    """The mean of the daily masses, in place of the mean of the daily values."""
    if all(value.amount.value is None for value in values):
        return concentration
    masses = []
    working = []
    whole = True
    for value in values:
        flow = gallons_in(context, (value.day, value.day), volumes)
        mass, arithmetic = pounds(context, value.amount, unit, flow.gallons)
        masses.append(mass)
        working.append(f"{day_in_words(value.day)}: {arithmetic} ({flow.how})")
        whole = whole and (flow.whole or value.amount.value is None)
    average = mean_of(masses, context.settings.rules.non_detect_share)
    if len(values) > 1:
        working.append(f"Their mean is {average.qualifier or ''}{figure(average.value or 0)} lb/day.")
    found = replace(concentration, amount=average, working=tuple(working))
    if whole:
        return replace(found, outcome=outcome(average, found.bound))
    return replace(
        found,
        amount=average if average.value else UNKNOWN,
        outcome=outcome_of_part(average, found.bound),
        remarks=(*found.remarks, "Too little of the flow was measured to know the whole."),
    )
