"""A day's value, and the days that make a month's mean, as limits and surcharges both use them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import exact, figure, percent
from pretreat.model.readings import Amount, Result, SampleType, mean_of, qualifier_of
from pretreat.rules.context import Context
from pretreat.rules.day_summaries import DaySummary
from pretreat.rules.samples import Combined, ids_of


@dataclass(frozen=True)
class DailyValue:
    day: date
    amount: Amount
    sample_type: SampleType
    results: tuple[Result, ...] = ()
    # The share of the day that an analyzer measured.
    coverage: Fraction = Fraction(1)

    def working(self, unit: str) -> str:
        value, qualifier = self.amount
        number = "not detected" if value is None else f"{qualifier or ''}{figure(value)} {unit}"
        if self.sample_type == "continuous":
            how = f"the analyzer's mean over {percent(self.coverage)} of the day is {number}"
        elif len(self.results) > 1:
            each = ", ".join(result.in_words(unit) for result in self.results)
            how = f"{self.sample_type}s of {each}; their mean is {number}"
        else:
            how = f"{self.sample_type} of {self.results[0].in_words(unit)}"
        combined = [result.working for result in self.results if isinstance(result, Combined) and result.working]
        return ". ".join([f"{day_in_words(self.day)}: {how}", *combined])


ByDay = Mapping[date, DailyValue]


def unpreserved(context: Context, result: Result) -> bool:
    """A cyanide composite that was not preserved says nothing about the discharge."""
    needed = context.packs.parameters[result.parameter].needs_preservation
    return needed and result.sample_type == "composite" and result.preserved is False


def daily_means(context: Context, samples: Iterable[Result], sample_type: SampleType) -> dict[date, DailyValue]:
    by_day = defaultdict(list)
    for sample in sorted(samples, key=lambda r: (r.at, r.sample_id, r.value or 0, r.qualifier or "")):
        if sample.sample_type == sample_type and not unpreserved(context, sample):
            by_day[context.calendar.day(sample.at)].append(sample)
    share = context.settings.rules.non_detect_share
    return {
        day: DailyValue(day, mean_of([sample.amount for sample in found], share), sample_type, tuple(found))
        for day, found in by_day.items()
    }


def analyzer_means(context: Context, summaries: Iterable[DaySummary], samples: Iterable[Result]) -> ByDay:
    """An analyzer's time-weighted mean for each day. A continuous value with only a date is already that."""
    means = {
        each.day: DailyValue(
            each.day,
            Amount(exact(each.mean), qualifier_of(each.mean_flags)),
            "continuous",
            coverage=Fraction(each.measured, context.calendar.length(each.day, each.day)),
        )
        for each in summaries
        if each.mean is not None
    }
    return means | daily_means(context, samples, "continuous")


def grabs_stand_in(context: Context, point: str, parameter: str, day: date) -> bool:
    """For a composite: where the parameter is sampled by grab, or the point allows it."""
    return context.packs.parameters[parameter].sampled_as == "grab" or context.terms.point(point, day).grabs_allowed


def days_of_a_mean(context: Context, composites: ByDay, grabs: ByDay, analyzer: ByDay) -> list[DailyValue]:
    """`grabs` are those that may stand in. An analyzer's well-measured days count only where there is no composite."""
    whole = {day: value for day, value in analyzer.items() if value.coverage >= context.settings.rules.coverage}
    values = {**grabs, **(composites or whole)}
    return [values[day] for day in sorted(values)]


def result_ids(values: Iterable[DailyValue]) -> tuple[int, ...]:
    return ids_of(result for value in values for result in value.results)
