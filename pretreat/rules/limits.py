"""Samples against instantaneous, daily and monthly limits (Westfield 16.3 and 16.4, 40 CFR 433, permits)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

from pretreat.model.findings import Finding
from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import count, exact, figure, mean
from pretreat.model.readings import Result
from pretreat.rules import mass
from pretreat.rules.context import Context
from pretreat.rules.daily_values import DailyValue, daily_means, daily_values, result_ids, unpreserved
from pretreat.rules.daily_volumes import DayVolume, if_it_stood
from pretreat.rules.verdict import Comparison, limit_findings, outcome

THIRTY_DAYS = timedelta(days=29)


def keyed(results: list[Result]) -> list[tuple[str, Result]]:
    """Gives each result a key that survives a correction and does not depend on the order of arrival."""
    seen: Counter[str] = Counter()
    found = []
    for result in sorted(results, key=lambda r: (r.at, -(r.value or 0), r.qualifier or "")):
        key = f"{result.at}{'d' if result.date_only else ''}/{result.sample_type}/{result.sample_id}"
        seen[key] += 1
        found.append((f"{key}/{seen[key]}", result))
    return found


def occasion(context: Context, result: Result) -> str:
    noun = "reading" if result.sample_type == "continuous" else result.sample_type
    label = f" {result.sample_id}" if result.sample_id else ""
    return f"in the {noun}{label} of {context.calendar.in_words(result.at, result.date_only)}"


def remarks(*results: Result) -> tuple[str, ...]:
    found = [f"The sample type was not given, so {r.sample_type} was assumed." for r in results if r.type_assumed]
    found += [f"The lab qualified a result with {r.lab_flag}." for r in results if r.lab_flag]
    return tuple(dict.fromkeys(found))


def compare_result(context: Context, key: str, result: Result, bound: Bound) -> Comparison:
    value = None if result.value is None else exact(result.value)
    return Comparison(
        key=key,
        bound=bound,
        value=value,
        qualifier=result.qualifier,
        outcome=outcome(value, result.qualifier, bound),
        start=result.at,
        end=result.sample_end,
        occasion=occasion(context, result),
        remarks=remarks(result),
        results=(result.id,),
    )


class SampleMonth:
    """One parameter's samples at one point in one month. `results` may reach 29 days further back."""

    def __init__(
        self,
        context: Context,
        point: str,
        parameter: str,
        month: Month,
        results: list[Result],
        volumes: Mapping[date, DayVolume],
    ) -> None:
        self.context = context
        self.point = point
        self.month = month
        self.volumes = volumes
        self.parameter = context.packs.parameters[parameter]
        self.recent = self._between(results, month.first - THIRTY_DAYS, month.last)
        self.results = self._between(results, month.first, month.last)

    def _between(self, results: list[Result], first: date, last: date) -> list[Result]:
        days = self.context.terms.in_service(self.point, first, last)
        start, end = self.context.calendar.span(*days) if days else (0, 0)
        return [result for result in results if start <= result.at < end]

    def comparisons(self) -> list[Comparison]:
        found: list[Comparison] = []
        for bound, (first, last) in self._bounds():
            if bound.basis == "instantaneous":
                found += self._instantaneous(bound, first, last)
            elif bound.basis == "daily":
                found += self._daily(bound, first, last)
            elif bound.thirty_days and self.context.settings.rules.thirty_day_average == "rolling":
                found += self._rolling(bound, first, last)
            elif (days := self.context.terms.month_in_service(self.point, self.month)) and first <= days[0] <= last:
                found += self._monthly(bound, days[0])
        return found

    def findings(self, conflicts: list[Result], of_volumes: list[Result]) -> list[Finding]:
        """`conflicts` are of this parameter's samples, and `of_volumes` of a day's gallons, which make a mass."""
        standing = self.comparisons()
        found = limit_findings(self.point, self.parameter, standing) + list(self._not_preserved())
        for conflict in self._between(conflicts, self.month.first, self.month.last):
            found += self._if_it_stood(conflict, standing)
        for conflict in self._between(of_volumes, self.month.first, self.month.last):
            volumes = if_it_stood(self.context, self.volumes, conflict)
            trial = SampleMonth(self.context, self.point, self.parameter.id, self.month, self.recent, volumes)
            found += limit_findings(self.point, self.parameter, newly_broken(standing, trial.comparisons(), conflict))
        return found

    def _bounds(self) -> list[tuple[Bound, tuple[date, date]]]:
        every = self.context.terms.bounds(self.point, self.parameter.id, self.context.packs) if self.results else []
        return [(bound, days) for days, bound in every if days[0] <= self.month.last and self.month.first <= days[1]]

    def _instantaneous(self, bound: Bound, first: date, last: date) -> Iterator[Comparison]:
        """A composite hides the extremes, so it is judged only where it can still prove one."""
        any_type = bound.any_detection or self.parameter.never_averaged
        for key, result in keyed(self._between(self.results, first, last)):
            if any_type or result.sample_type != "composite":
                yield compare_result(self.context, key, result, bound)

    def _values(
        self, bound: Bound, results: list[Result], terms_of: date | None = None
    ) -> tuple[list[DailyValue], bool]:
        """The daily values that this limit judges, and whether breaking it with them is only a warning."""
        if bound.grabs == "stand-in":
            return daily_values(self.context, results, terms_of), False
        composites = daily_means(self.context, results, "composite")
        if composites or not (bound.grabs == "unless-preserved" and self.parameter.needs_preservation):
            return list(composites.values()), False
        grabs = daily_means(self.context, results, "grab")
        return list(grabs.values()), self.context.settings.rules.cyanide_grabs == "warning"

    def _daily(self, bound: Bound, first: date, last: date) -> Iterator[Comparison]:
        values, advisory = self._values(bound, self.results)
        for value in (value for value in values if first <= value.day <= last):
            if value.of_grabs:
                words = f"as the mean of the grabs of {day_in_words(value.day)}"
                compared = [self._mean(bound, [value], advisory, words, value.day, value.day)]
            else:
                compared = [compare_result(self.context, *each, bound) for each in keyed(list(value.results))]
            for comparison in compared:
                yield (
                    mass.daily(self.context, comparison, value.day, self.volumes) if bound.unit == MASS else comparison
                )

    def _monthly(self, bound: Bound, first: date) -> Iterator[Comparison]:
        values, advisory = self._values(bound, self.results, first)
        if values:
            month = self.month
            comparison = self._mean(bound, values, advisory, f"on average in {month.in_words}", month.first, month.last)
            if bound.unit == MASS:
                comparison = mass.monthly(self.context, comparison, values, self.volumes)
            if self.context.today <= month.last:
                remark = "The month has not ended, so further samples can still change this."
                comparison = replace(comparison, provisional=True, remarks=(*comparison.remarks, remark))
            yield comparison

    def _rolling(self, bound: Bound, first: date, last: date) -> Iterator[Comparison]:
        for day in (value.day for value in self._values(bound, self.results)[0] if first <= value.day <= last):
            values, advisory = self._values(bound, self._between(self.recent, day - THIRTY_DAYS, day))
            words = f"on average in the 30 days to {day_in_words(day)}"
            yield replace(self._mean(bound, values, advisory, words, day, day), key=f"30 days to {day}")

    def _mean(
        self, bound: Bound, values: list[DailyValue], advisory: bool, words: str, first: date, last: date
    ) -> Comparison:
        average = mean([value.value for value in values])
        start, end = self.context.calendar.span(first, last)
        doubt = (
            f"With no preserved composite, grabs were used; {self.context.cite('preservation')} can be read either way."
        )
        return Comparison(
            key=str(first),
            bound=bound,
            value=average,
            outcome=outcome(average, None, bound),
            start=start,
            end=end,
            occasion=words,
            remarks=remarks(*(result for value in values for result in value.results)) + ((doubt,) if advisory else ()),
            working=(
                *(value.working for value in values),
                f"The mean of {count(len(values), 'daily value')} is {figure(average)} mg/L.",
            ),
            results=result_ids(values),
            advisory=advisory,
        )

    def _not_preserved(self) -> Iterator[Finding]:
        for key, result in keyed([result for result in self.results if unpreserved(self.context, result)]):
            day = self.context.calendar.day(result.at)
            bounds = self.context.bounds_on(self.point, self.parameter.id, day, "daily", "monthly")
            if bounds:
                bound = min(bounds, key=lambda b: (b.basis != "daily", b.unit == MASS, b.leniency))
                citation = self.context.cite("preservation")
                comparison = replace(
                    compare_result(self.context, f"unpreserved/{key}", result, bound), outcome="undetermined"
                )
                [finding] = limit_findings(self.point, self.parameter, [comparison])
                yield replace(
                    finding,
                    basis="daily",
                    citation=citation,
                    summary=f"{self.parameter.name} was {result.in_words('mg/L')} {comparison.occasion}, but the "
                    f"sample was not preserved, so it shows neither compliance nor a violation ({citation}).",
                )

    def _if_it_stood(self, conflict: Result, standing: list[Comparison]) -> list[Finding]:
        """A conflicting value must not hide a violation while it waits to be settled."""
        others = [result for result in self.recent if result.key != conflict.key]
        trial = SampleMonth(self.context, self.point, self.parameter.id, self.month, [*others, conflict], self.volumes)
        already = {c.measurement for c in standing if c.outcome == "broken" and c.bound.basis == "monthly"}
        return limit_findings(
            self.point,
            self.parameter,
            [
                disputed(comparison, conflict)
                for comparison in trial.comparisons()
                if comparison.outcome == "broken"
                and conflict.id in comparison.results
                and comparison.measurement not in already
            ],
        )


def disputed(comparison: Comparison, conflict: Result) -> Comparison:
    return replace(
        comparison,
        key=f"{comparison.key}/if {conflict.qualifier or ''}{conflict.value}",
        outcome="undetermined",
        occasion=f"{comparison.occasion} according to a value that conflicts with the stored one",
        remarks=("Settle the conflict to decide it.",),
    )


def newly_broken(standing: list[Comparison], trial: Iterable[Comparison], conflict: Result) -> list[Comparison]:
    already = {comparison.measurement for comparison in standing if comparison.outcome == "broken"}
    return [disputed(c, conflict) for c in trial if c.outcome == "broken" and c.measurement not in already]


def flow_findings(
    context: Context, point: str, month: Month, volumes: Mapping[date, DayVolume], conflicts: list[Result]
) -> list[Finding]:
    """A permit's limits on a day's or a month's mean flow."""
    standing = list(mass.flow_comparisons(context, point, month, volumes))
    doubtful = []
    for conflict in (each for each in conflicts if context.calendar.month(each.at) == month):
        trial = mass.flow_comparisons(context, point, month, if_it_stood(context, volumes, conflict))
        doubtful += newly_broken(standing, trial, conflict)
    return limit_findings(point, context.packs.parameters["flow"], standing + doubtful)


def outside_the_series(context: Context, readings: list[Result], undated: bool) -> list[Finding]:
    """Continuous readings that are in conflict or could not be dated: the worst of each day, if beyond a limit."""
    worst: dict[tuple[date, str], tuple[float, Comparison, Result]] = {}
    for reading in sorted(readings, key=lambda r: r.at):
        day = context.calendar.day(reading.at)
        for bound in context.bounds_on(reading.point, reading.parameter, day, "instantaneous"):
            comparison = compare_result(context, f"{day}/{bound.side}/{undated}", reading, bound)
            excess = abs((reading.value or 0) - float(bound.value))
            if comparison.outcome == "broken" and excess > worst.get((day, bound.side), (-1.0,))[0]:
                worst[day, bound.side] = excess, comparison, reading
    found = []
    for _, comparison, reading in worst.values():
        arrival = f"in a message with no timestamp that was delivered on {context.calendar.in_words(reading.at)}"
        comparison = replace(comparison, occasion=arrival, remarks=()) if undated else disputed(comparison, reading)
        found += limit_findings(reading.point, context.packs.parameters[reading.parameter], [comparison])
    return found
