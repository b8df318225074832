"""A day's value and a month's mean, as limits and surcharges both use them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import figure, mean
from pretreat.model.readings import Result
from pretreat.rules.context import Context


@dataclass(frozen=True)
class DailyValue:
    day: date
    value: Fraction
    results: tuple[Result, ...]

    @property
    def of_grabs(self) -> bool:
        return self.results[0].sample_type == "grab"

    @property
    def working(self) -> str:
        each = ", ".join(result.in_words("mg/L") for result in self.results)
        kind = self.results[0].sample_type
        if len(self.results) > 1:
            return f"{day_in_words(self.day)}: {kind}s of {each}; their mean is {figure(self.value)} mg/L"
        counted = f", counted as {figure(self.value)}" if self.results[0].qualifier else ""
        return f"{day_in_words(self.day)}: {kind} of {each}{counted}"


def unpreserved(context: Context, result: Result) -> bool:
    """A cyanide composite that was not preserved says nothing about the discharge."""
    needed = context.packs.parameters[result.parameter].needs_preservation
    return needed and result.sample_type == "composite" and result.preserved is False


def daily_means(context: Context, results: list[Result], sample_type: str) -> dict[date, DailyValue]:
    by_day = defaultdict(list)
    for result in sorted(results, key=lambda r: (r.at, r.sample_id, r.value or 0, r.qualifier or "")):
        if result.sample_type == sample_type and not unpreserved(context, result):
            by_day[context.calendar.day(result.at)].append(result)
    share = context.settings.rules.non_detect_share
    return {
        day: DailyValue(day, mean([result.in_an_average(share) for result in found]), tuple(found))
        for day, found in by_day.items()
    }


def daily_values(context: Context, results: list[Result], terms_of: date | None = None) -> list[DailyValue]:
    """Each day's composites or, with none, its grabs where the parameter or the point allows them.

    A month's mean goes by the `terms_of` its first day in service, and otherwise each day goes by its own.
    """
    values = daily_means(context, results, "composite")
    for day, grabs in daily_means(context, results, "grab").items():
        first = grabs.results[0]
        by_default = context.packs.parameters[first.parameter].sampled_as == "grab"
        if by_default or context.terms.point(first.point, terms_of or day).grabs_allowed:
            values.setdefault(day, grabs)
    return [values[day] for day in sorted(values)]


def result_ids(values: list[DailyValue]) -> tuple[int, ...]:
    return tuple(result.id for value in values for result in value.results)
