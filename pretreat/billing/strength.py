"""Excessive strength surcharges (CWA Rate 6; Westfield 7.1.2 for the estimate)."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial

from pretreat.billing.facts import Facts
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


def surcharge_lines(
    facts: Facts, bill: Bill, rate: SurchargeRate, points: list[str], gallons: Callable[[], dict[str, Fraction]]
) -> list[Line]:
    """`gallons` is asked only where there is a strength, since a flat tariff needs no volume otherwise."""
    month = Month(bill.month)
    lines = []
    unrounded = Fraction()
    for point in points:
        strengths: dict[str, Fraction] = {}
        for parameter in dict.fromkeys(pollutant.parameter for pollutant in rate.pollutant):
            if found := _strength(facts, point, parameter, month, rate):
                strengths[parameter] = found[0]
                bill.strengths.append(found[1])
                if found[1].source == "estimated":
                    bill.notes.append(f"{_name(facts, parameter)} at {point} is {found[1].working}.")
        if missing := [_name(facts, p.parameter) for p in rate.pollutant if p.parameter not in strengths]:
            bill.notes.append(f"{point} has no value for {', '.join(missing)}, so there is no surcharge for that.")
        for pollutant in _chargeable(rate, strengths):
            amount, line = _line(facts, point, pollutant, rate.factor, gallons()[point], strengths[pollutant.parameter])
            if amount:
                unrounded += amount
                lines.append(line)
    if rate.rounding == "sum" and (difference := cents(unrounded) - sum(line.amount for line in lines)):
        working = f"The surcharges come to ${figure(unrounded, 9)}, which is rounded once: {dollars(difference)}"
        name = "Rounding of the surcharges"
        citation = lines[0].citation
        lines.append(Line(code="surcharge-rounding", name=name, amount=difference, working=working, citation=citation))
    return lines


def _name(facts: Facts, parameter: str) -> str:
    return facts.context.packs.parameters[parameter].name


def _chargeable(rate: SurchargeRate, strengths: dict[str, Fraction]) -> Iterator[Pollutant]:
    """COD, say, takes BOD's place where it is more than a ratio times as strong."""
    known = [pollutant for pollutant in rate.pollutant if pollutant.parameter in strengths]
    replacing = [
        pollutant
        for pollutant in known
        if pollutant.instead_of in strengths
        and strengths[pollutant.parameter]
        > Fraction(pollutant.above_ratio or 0) * strengths[pollutant.instead_of or ""]
    ]
    replaced = {pollutant.instead_of for pollutant in replacing}
    return (p for p in known if p in replacing or not (p.instead_of or p.parameter in replaced))


def _line(
    facts: Facts, point: str, pollutant: Pollutant, factor: Decimal, gallons: Fraction, strength: Fraction
) -> tuple[Fraction, Line]:
    """Pounds = million gallons x 8.34 x (mg/L - threshold), never below zero and never rounded."""
    threshold = pollutant.threshold.to("mg/L")
    million = gallons / 1_000_000
    pounds = million * Fraction(factor) * max(strength - threshold, Fraction())
    quantity = pounds / Fraction(pollutant.per_pounds)
    amount = quantity * Fraction(pollutant.price)
    unit = "lb" if pollutant.per_pounds == 1 else f"{pollutant.per_pounds:,} lb"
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
        f"{figure(pounds, 9)} lb x {dollars(pollutant.price)}{'' if unit == 'lb' else f' per {unit}'} = "
        f"{dollars(cents(amount))}",
    )


def _strength(
    facts: Facts, point: str, parameter: str, month: Month, rate: SurchargeRate
) -> tuple[Fraction, Strength] | None:
    """The month's own value. Failing that, an industry's latest; a community pays only on sampled streams."""
    if own := _of_month(facts, point, parameter, month, rate):
        return own
    if facts.context.terms.of_month(month).kind != "wholesale":
        for earlier in (month.plus(-back) for back in range(LOOK_BACK_MONTHS + 1)):
            of_earlier = partial(_of_month, facts, point, parameter, earlier, rate)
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


def _of_month(
    facts: Facts, point: str, parameter: str, month: Month, rate: SurchargeRate, before_service: bool = False
) -> tuple[Fraction, Strength] | None:
    """Samples from `before_service` began are history, and so can only make an estimate."""
    terms = facts.context.terms
    in_mg_per_l = conversion(facts.context.packs.parameters[parameter].unit, "mg/L").exact
    span = (month.first, terms.service[0]) if before_service else terms.counted_days(point, month)
    if span and (values := _daily_values(facts, point, parameter, month, span)):
        share = facts.context.settings.rules.non_detect_share
        counted = [in_mg_per_l(value.amount.counted(share)) for value in values]
        average = mean(counted)
        how = "the mean"
        if rate.flow_weighted:
            volumes = facts.days(month).get(point, {})
            days = [volumes.get(value.day) for value in values]
            weights = [exact(day.gallons) / day.measured for day in days if day and day.measured]
            if len(weights) == len(values) and any(weights):
                average = sum((v * w for v, w in zip(counted, weights, strict=True)), Fraction()) / sum(weights)
                how = "the flow-weighted mean"
            else:
                how = "the plain mean (a sample day has no flow to weight it by)"
        working = f"{figure(average)} mg/L, {how} of {count(len(values), 'daily value')}"
        if any(value.sample_type == "continuous" for value in values):
            working += " from its analyzer"
        if any(value.amount.qualifier == ">" for value in values):
            working += ", with a result that was above the lab's range counted at the top of that range"
        sampled = tuple(value.day for value in values)
        return average, Strength(
            point, parameter, float(average), "sampled", working, month, result_ids(values), sampled
        )
    report = facts.history.months.reports(month).get(point)
    if report and parameter in report.strengths:
        value = in_mg_per_l(report.strengths[parameter])
        return value, Strength(point, parameter, float(value), "reported", f"{figure(value)} mg/L, as reported", month)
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
