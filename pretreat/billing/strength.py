"""Excessive strength surcharges (CWA Rate 6; Westfield 7.1.2 for the estimate)."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from pretreat.billing.facts import Facts
from pretreat.billing.usage import Usage
from pretreat.model.bills import Bill, Line, Strength
from pretreat.model.localtime import Month
from pretreat.model.numbers import cents, count, dollars, exact, figure, mean
from pretreat.model.schedules import Pollutant, SurchargeRate
from pretreat.model.terms import Days
from pretreat.model.units import conversion
from pretreat.rules.daily_values import (
    DailyValue,
    analyzer_means,
    daily_means,
    days_of_a_mean,
    grabs_stand_in,
    result_ids,
)
from pretreat.rules.samples import as_samples

LOOK_BACK_MONTHS = 12


def surcharge_lines(rate: SurchargeRate, usages: list[Usage]) -> list[Line]:
    """Gallons are asked for only where there is a strength, since a flat tariff needs no volume otherwise."""
    facts = usages[0].facts
    names = list(dict.fromkeys(pollutant.parameter for pollutant in rate.pollutant))
    outfalls = []
    for usage, point in ((each, point) for each in usages for point in each.points):
        found = {name: strength_at(usage, point, name, rate.flow_weighted) for name in names}
        strengths = {name: value for name, value in found.items() if value is not None}
        charged = {each.instead_of for each in _chargeable(rate, strengths)}
        if missing := [_name(facts, name) for name in names if name not in strengths and name not in charged]:
            usage.bill.notes.append(
                f"{point} has no value for {', '.join(missing)}, so there is no surcharge for that."
            )
        outfalls.append(_Outfall(point, strengths, partial(_gallons_at, usage, point)))
    priced = [
        _line(
            facts,
            outfall.point,
            pollutant,
            rate,
            outfall.gallons(pollutant.parameter),
            outfall.strengths[pollutant.parameter],
        )
        for outfall in ([_pooled(usages[0].bill, facts, outfalls)] if rate.pool_points and outfalls[1:] else outfalls)
        for pollutant in _chargeable(rate, outfall.strengths)
    ]
    lines = [line for amount, line in priced if amount]
    unrounded = sum((amount for amount, _ in priced), Fraction())
    if rate.rounding == "sum" and (difference := cents(unrounded) - sum(line.amount for line in lines)):
        working = f"The surcharges come to ${figure(unrounded, 9)}, which is rounded once: {dollars(difference)}"
        name = "Rounding of the surcharges"
        citation = lines[0].citation
        lines.append(Line(code="surcharge-rounding", name=name, amount=difference, working=working, citation=citation))
    return lines


class _Outfall(NamedTuple):
    point: str | None
    strengths: dict[str, Fraction]
    # The gallons that have the strength of a parameter.
    gallons: Callable[[str], Fraction]


def _gallons_at(usage: Usage, point: str, _parameter: str) -> Fraction:
    return usage.surcharged_gallons(point)


def _pooled(bill: Bill, facts: Facts, outfalls: list[_Outfall]) -> _Outfall:
    """As one. An outfall with no strength of a parameter is left out of that parameter's pool."""
    strengths = {}
    gallons = {}
    for name in dict.fromkeys(name for each in outfalls for name in each.strengths):
        parts = [(each.gallons(name), each.strengths[name]) for each in outfalls if name in each.strengths]
        if total := sum((volume for volume, _ in parts), Fraction()):
            gallons[name] = total
            strengths[name] = sum(volume * strength for volume, strength in parts) / total
            terms = " + ".join(f"{figure(volume, 10)} gallons x {figure(strength, 9)}" for volume, strength in parts)
            bill.notes.append(
                f"{_name(facts, name)} is pooled: ({terms}) / {figure(total, 10)} = {figure(strengths[name], 9)} mg/L."
            )
    return _Outfall(None, strengths, gallons.__getitem__)


def strength_at(usage: Usage, point: str, parameter: str, flow_weighted: bool = False) -> Fraction | None:
    """In mg/L. The bill is told where it came from."""
    facts = usage.facts
    if not (found := _strength(facts, point, parameter, usage.months, flow_weighted)):
        return None
    value, strength = found
    if strength not in usage.bill.strengths:
        usage.bill.strengths.append(strength)
    if strength.source in ("estimated", "assigned"):
        usage.bill.notes.append(f"{_name(facts, parameter)} at {point} is {strength.working}.")
    return value


def _name(facts: Facts, parameter: str) -> str:
    return facts.context.packs.parameters[parameter].name


def _chargeable(rate: SurchargeRate, strengths: dict[str, Fraction]) -> Iterator[Pollutant]:
    """COD, say, takes BOD's place where it is more than a ratio times as strong, or where there is no BOD at all."""
    known = [pollutant for pollutant in rate.pollutant if pollutant.parameter in strengths]
    replacing = [
        pollutant
        for pollutant in known
        if pollutant.instead_of
        and strengths[pollutant.parameter]
        > Fraction(pollutant.above_ratio or 0) * strengths.get(pollutant.instead_of, 0)
    ]
    replaced = {pollutant.instead_of for pollutant in replacing}
    return (p for p in known if p in replacing or not (p.instead_of or p.parameter in replaced))


def _line(
    facts: Facts, point: str | None, pollutant: Pollutant, rate: SurchargeRate, gallons: Fraction, strength: Fraction
) -> tuple[Fraction, Line]:
    """Pounds = million gallons x 8.34 x (mg/L - threshold), never below zero and never rounded."""
    threshold = pollutant.threshold.to("mg/L")
    factor = rate.factor
    weight = "lb" if rate.gives_pounds else "units"
    million = gallons / 1_000_000
    pounds = million * exact(factor) * max(strength - threshold, Fraction())
    quantity = pounds / exact(pollutant.per_pounds)
    amount = quantity * exact(pollutant.price)
    unit = weight if pollutant.per_pounds == 1 else f"{pollutant.per_pounds:,} {weight}"
    return amount, Line(
        code=f"surcharge-{pollutant.parameter}",
        name=f"{_name(facts, pollutant.parameter)} surcharge",
        point=point,
        quantity=float(quantity),
        unit=unit,
        rate=pollutant.price,
        amount=cents(amount),
        citation=pollutant.citation,
        working=f"{figure(million, 9)} MG x {factor} x ({figure(strength, 9)} - {figure(threshold)}) mg/L = "
        f"{figure(pounds, 9)} {weight} x {dollars(pollutant.price)}{'' if unit == weight else f' per {unit}'} = "
        f"{dollars(cents(amount))}",
    )


def _strength(
    facts: Facts, point: str, parameter: str, months: list[Month], flow_weighted: bool
) -> tuple[Fraction, Strength] | None:
    """The period's own value; else the point's assigned one; else an industry's latest, but never a community's."""
    terms = facts.context.terms
    month = months[-1]
    if own := _of_months(facts, point, parameter, months, flow_weighted):
        return own
    if assigned := terms.point(point, terms.deciding_day(months[0])).assigned.get(parameter):
        value = assigned.to("mg/L")
        return value, Strength(
            point, parameter, float(value), "assigned", f"assigned {assigned}, with no sample", month
        )
    if terms.of_month(month).kind != "wholesale":
        for earlier in (months[0].plus(-back) for back in range(LOOK_BACK_MONTHS + 1)):
            of_earlier = partial(_of_months, facts, point, parameter, [earlier], flow_weighted)
            if found := of_earlier() or of_earlier(before_service=True):
                value, source = found
                working = (
                    f"estimated at {figure(value)} mg/L, its value for {earlier.in_words} "
                    f"({facts.context.cite('verification')})"
                )
                return value, Strength(
                    point, parameter, source.value, "estimated", working, earlier, source.results, source.days
                )
    return None


def _of_months(
    facts: Facts, point: str, parameter: str, months: list[Month], flow_weighted: bool, before_service: bool = False
) -> tuple[Fraction, Strength] | None:
    """Samples from `before_service` began are history, and so can only make an estimate."""
    terms = facts.context.terms
    in_mg_per_l = conversion(facts.context.packs.parameters[parameter].unit, "mg/L").exact
    month = months[-1]
    spans = {m: (m.first, terms.service[0]) if before_service else terms.counted_days(point, m) for m in months}
    values = [value for m, span in spans.items() if span for value in _daily_values(facts, point, parameter, m, span)]
    with_samples = {Month.of(value.day) for value in values}
    reports = (facts.history.months.reports(each).get(point) for each in months if each not in with_samples)
    reported = [in_mg_per_l(each.strengths[parameter]) for each in reports if each and parameter in each.strengths]
    if values:
        share = facts.context.settings.rules.non_detect_share
        counted = [in_mg_per_l(value.amount.counted(share)) for value in values]
        average = mean([*counted, *reported])
        how = "the mean"
        if flow_weighted and not reported:
            days = [facts.days(Month.of(value.day)).get(point, {}).get(value.day) for value in values]
            weights = [exact(day.gallons) / day.measured for day in days if day and day.measured]
            if len(weights) == len(values) and any(weights):
                average = sum((v * w for v, w in zip(counted, weights, strict=True)), Fraction()) / sum(weights)
                how = "the flow-weighted mean"
            else:
                how = "the plain mean (a sample day has no flow to weight it by)"
        working = f"{figure(average)} mg/L, {how} of {count(len(values), 'daily value')}"
        if any(value.sample_type == "continuous" for value in values):
            working += " from its analyzer"
        if reported:
            working += f", and of what was reported for months with no sample: {', '.join(map(figure, reported))}"
        if any(value.amount.qualifier == ">" for value in values):
            working += ", with a result that was above the lab's range counted at the top of that range"
        sampled = tuple(value.day for value in values)
        return average, Strength(
            point, parameter, float(average), "sampled", working, month, result_ids(values), sampled
        )
    if reported:
        value = mean(reported)
        how = f"the mean of {len(reported)} reports" if reported[1:] else "as reported"
        return value, Strength(point, parameter, float(value), "reported", f"{figure(value)} mg/L, {how}", month)
    return None


def _daily_values(facts: Facts, point: str, parameter: str, month: Month, span: Days) -> list[DailyValue]:
    context = facts.context
    stored = facts.samples(month).get((point, parameter), [])
    summaries = [each for each in facts.analyzers(month).get((point, parameter), []) if span[0] <= each.day <= span[1]]
    if not stored and not summaries:
        return []
    start, end = context.calendar.span(*span)
    samples = as_samples(context, (result for result in stored if start <= result.at < end))
    grabs = daily_means(context, samples, "grab") if grabs_stand_in(context, point, parameter, span[0]) else {}
    composites = daily_means(context, samples, "composite")
    return days_of_a_mean(context, composites, grabs, analyzer_means(context, summaries, samples))
