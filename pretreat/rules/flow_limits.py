"""A permit's limits on a day's or a month's flow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction

from pretreat.model.findings import Finding
from pretreat.model.limits import Bound
from pretreat.model.localtime import DAY, MINUTE, Month, day_in_words, days, days_in_words
from pretreat.model.numbers import count, figure
from pretreat.model.readings import Amount
from pretreat.model.terms import Days
from pretreat.model.volumes import Volumes
from pretreat.rules.conflicts import VolumeTrial, of_volume_trials
from pretreat.rules.context import Context
from pretreat.rules.evidence import BASES, weighed
from pretreat.rules.mass import Gallons, gallons_in
from pretreat.rules.verdict import UNKNOWN, Comparison, Evidence, limit_findings, outcome, outcome_of_part

SELF_REPORTED = "The figure was self-reported."


def _minutes(context: Context, span: Days, bound: Bound, volumes: Volumes) -> int:
    """A limit in gallons a day allows a whole day's on the short day in spring. A daily mean rate is of 24 hours."""
    total = 0
    for day in days(*span):
        length = context.calendar.length(day, day)
        if day in volumes and volumes[day].source == "daily flow":
            length = DAY
        elif bound.written.is_per_day and bound.side == "max":
            length = max(length, DAY)
        total += length // MINUTE
    return total


def _compare(
    context: Context, evidence: Evidence, bound: Bound, span: Days, words: str, flow: Gallons, volumes: Volumes
) -> Comparison:
    minutes = _minutes(context, span, bound, volumes)
    # Compared in gallons, to the thousandth at which they are kept.
    at_the_limit = abs(flow.gallons - bound.value * minutes) < Fraction(1, 1000)
    rate = Amount(bound.value if at_the_limit else flow.gallons / minutes)
    start, end = context.calendar.span(*span)
    return Comparison(
        key=str(span[0]),
        evidence=evidence,
        bound=bound,
        amount=rate if flow.whole or flow.gallons else UNKNOWN,
        outcome=outcome(rate, bound) if flow.whole else outcome_of_part(rate, bound),
        start=start,
        end=end,
        occasion=f"on average {words}",
        remarks=() if flow.whole or not flow.gallons else (f"This is a lower bound, as {flow.how}.",),
        working=(
            f"{figure(flow.gallons)} gallons / {minutes:,} minutes = {figure(flow.gallons / minutes)} gpm ({flow.how})",
        ),
    )


def _of_days(context: Context, point: str, served: Days, volumes: Volumes) -> Iterator[Comparison]:
    for day in (day for day in days(*served) if day in volumes and volumes[day].measured):
        # Every other input gives rates of its own, which instantaneous limits judge.
        is_a_total = volumes[day].source == "daily volume"
        evidence: Evidence = "meter's daily total" if is_a_total else "meter"
        flow = gallons_in(context, (day, day), volumes)
        for bound in context.bounds_on(point, "flow", day, *(BASES[:2] if is_a_total else BASES[1:2])):
            comparison = _compare(context, evidence, bound, (day, day), f"on {day_in_words(day)}", flow, volumes)
            if day < context.today or comparison.outcome == "broken":
                yield comparison


def flow_comparisons(
    context: Context, point: str, month: Month, volumes: Volumes, reported: Fraction | None
) -> list[Comparison]:
    """Each measured day's mean flow, and the month's. A running period counts only once it is over its limit.

    The `reported` gallons are judged where too little of the month was metered, and that shows no violation.
    """
    served = context.terms.month_in_service(point, month)
    if not served or month.first > context.today:
        return []
    words = f"in {month.in_words}"
    running = context.today <= served[1]
    metered = gallons_in(context, served, volumes)
    of_days = list(_of_days(context, point, served, volumes))
    of_month = [
        replace(_compare(context, "meter", bound, served, words, metered, volumes), provisional=running)
        for bound in context.bounds_on(point, "flow", served[0], "monthly")
    ]
    of_month = [each for each in of_month if not running or each.outcome == "broken"]
    shown = {each.bound.basis for each in of_days + of_month if each.outcome == "broken"}
    if reported is not None and not metered.whole and "monthly" not in shown:
        flow = Gallons(reported, True, "as reported")
        of_month = [
            replace(
                _compare(context, "reported figure", bound, served, words, flow, {}),
                key=f"reported {month}",
                remarks=(SELF_REPORTED,),
                provisional=running,
            )
            for bound in context.bounds_on(point, "flow", served[0], *(set(BASES) - shown))
        ]
    return weighed(of_days + of_month)


def flow_findings(
    context: Context,
    point: str,
    month: Month,
    volumes: Volumes,
    reported: Fraction | None,
    trials: Sequence[VolumeTrial],
    declared_dry: Sequence[Days],
) -> list[Finding]:
    standing = flow_comparisons(context, point, month, volumes, reported)
    doubtful = of_volume_trials(
        standing, trials, lambda rivals: flow_comparisons(context, point, month, rivals, reported)
    )
    found = limit_findings(point, context.packs.parameters["flow"], standing + doubtful)
    served = context.terms.month_in_service(point, month)
    if not served or context.today <= served[1]:
        return found
    wet = [day for day in days(*served) if not any(first <= day <= last for first, last in declared_dry)]
    if not wet:
        return [each for each in found if each.value is not None]
    empty = [day for day in wet if day not in volumes or not volumes[day].measured]
    return _with_unmeasured_days(context, point, served, empty, found)


def _with_unmeasured_days(
    context: Context, point: str, served: Days, empty: list[date], found: list[Finding]
) -> list[Finding]:
    """Once a month has ended, one undetermined finding names its days that had a limit and no flow data."""
    month = Month.of(served[0])
    key = f"monthly/gpm/{served[0]}"
    if empty and any(each.key == key and each.severity == "undetermined" for each in found):
        sentence = f" There is no flow data for {days_in_words(empty)}."
        return [replace(each, summary=each.summary + sentence) if each.key == key else each for each in found]
    limited = {day: bounds for day in empty if (bounds := context.bounds_on(point, "flow", day, *BASES[:2]))}
    if not limited:
        return found
    bound = min(limited[min(limited)], key=lambda each: (each.basis != "daily", each.leniency))
    unmeasured = Finding(
        key=f"unmeasured/{point}/{month}",
        kind="limit",
        severity="undetermined",
        point=point,
        parameter="flow",
        basis=bound.basis,
        start=context.calendar.midnight(month.first),
        end=context.calendar.end_of(month.last),
        limit=float(bound.value),
        unit=bound.unit,
        citation=bound.citation,
        summary=f"There is no flow data for {count(len(limited), 'day')} ({days_in_words(limited)}), so it cannot be "
        f"told whether the {bound.in_words} was met ({bound.citation}).",
    )
    return [*found, unmeasured]
