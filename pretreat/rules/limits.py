"""Samples and analyzers against instantaneous, daily and monthly limits (Westfield 16.3 and 16.4, 40 CFR 433)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

from pretreat.model.findings import Finding
from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import ONE_DAY, Month, day_in_words
from pretreat.model.numbers import percent
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Result
from pretreat.model.terms import Days
from pretreat.model.volumes import Volumes
from pretreat.rules.comparing import compare_mean, compare_sample
from pretreat.rules.context import Context
from pretreat.rules.daily_values import (
    ByDay,
    DailyValue,
    analyzer_means,
    daily_means,
    days_of_a_mean,
    grabs_stand_in,
    unpreserved,
)
from pretreat.rules.day_summaries import DaySummary
from pretreat.rules.evidence import weighed
from pretreat.rules.mass import as_mass
from pretreat.rules.plausibility import is_impossible
from pretreat.rules.samples import Combined, as_samples, ids_of, is_partial, keyed, sums
from pretreat.rules.verdict import Comparison, limit_findings, outcome, outcome_of_part

THIRTY_DAYS = timedelta(days=29)


@dataclass(frozen=True)
class SampleMonth:
    """One parameter at one point in one month. `stored` and `summaries` may reach 29 days further back.

    For a parameter that is a sum, `stored` also has the results of its parts.
    """

    context: Context
    point: str
    parameter: Parameter
    month: Month
    stored: Sequence[Result]
    volumes: Volumes
    summaries: Sequence[DaySummary] = ()
    # For each 4-day limit, the monitoring days before this month that its next set holds.
    carried: Mapping[Bound, Sequence[DailyValue]] = field(default_factory=dict)

    # No later month has a result, so a set that is open at its end is still open.
    is_latest: bool = False

    def within(self, results: Sequence[Result], first: date, last: date) -> list[Result]:
        days = self.context.terms.in_service(self.point, first, last)
        start, end = self.context.calendar.span(*days) if days else (0, 0)
        return [result for result in results if start <= result.at < end]

    @cached_property
    def _recent(self) -> list[Result]:
        """The samples. A total that the lab reported outranks the sum of its parts."""
        context = self.context
        stored = self.within(self.stored, self.month.first - THIRTY_DAYS, self.month.last)
        own = [r for r in stored if r.parameter == self.parameter.id and not is_impossible(context, r)]
        reported = {context.calendar.day(result.at) for result in own} if self.parameter.sum_of else set()
        parts = [r for r in stored if r.parameter != self.parameter.id and context.calendar.day(r.at) not in reported]
        return [*as_samples(context, own), *sums(context, self.parameter, parts)]

    @cached_property
    def samples(self) -> list[Result]:
        return self.within(self._recent, self.month.first, self.month.last)

    @cached_property
    def _usable(self) -> list[tuple[str, Result]]:
        return [(key, sample) for key, sample in keyed(self.samples) if not unpreserved(self.context, sample)]

    @cached_property
    def _means(self) -> tuple[ByDay, ByDay, ByDay]:
        """Each day's composites, grabs and analyzer, as far back as the samples go."""
        context = self.context
        if not self.parameter.is_concentration:
            return {}, {}, {}
        in_service = [each for each in self.summaries if context.terms.in_service(self.point, each.day, each.day)]
        return (
            daily_means(context, self._recent, "composite"),
            daily_means(context, self._recent, "grab"),
            analyzer_means(context, in_service, self._recent),
        )

    def _days(self, first: date, last: date) -> tuple[ByDay, ...]:
        return tuple({day: value for day, value in each.items() if first <= day <= last} for each in self._means)

    @cached_property
    def _bounds(self) -> list[tuple[Days, Bound]]:
        """The limits in force in the month, each with its days in it."""
        every = self.context.terms.bounds(self.point, self.parameter.id, self.context.packs)
        month = self.month
        return [
            ((max(first, month.first), min(last, month.last)), bound)
            for (first, last), bound in every
            if first <= month.last and month.first <= last
        ]

    def comparisons(self) -> list[Comparison]:
        found: list[Comparison] = []
        for days, bound in self._bounds:
            if bound.basis == "instantaneous":
                found += (
                    compare_sample(self.context, *each, bound) for each in self._usable if self._in(each[1], days)
                )
            elif bound.basis == "daily":
                found += self._daily(bound, days)
            elif bound.basis == "4-day":
                sets, open_set = self._sets(bound, days)
                found += (*(self._of_four_days(bound, each) for each in sets), *self._already_over(bound, open_set))
            elif bound.thirty_days and self.context.settings.rules.thirty_day_average == "rolling":
                found += self._rolling(bound, days)
            elif (served := self.context.terms.month_in_service(self.point, self.month)) and days[0] <= served[0]:
                found += self._monthly(bound, served[0])
            if bound.basis != "instantaneous":
                found += self._doubts(bound, days)
        # A sum that lacks some of its parts can prove a violation, and nothing else.
        partial = set(ids_of(filter(is_partial, self._recent)))
        return weighed(each for each in found if each.outcome == "broken" or partial.isdisjoint(each.results))

    def findings(self) -> list[Finding]:
        return [*limit_findings(self.point, self.parameter, self.comparisons()), *self._not_preserved()]

    def has_a_mean(self, bound: Bound) -> bool:
        """Whether samples or an analyzer speak for the month, under this limit."""
        return bool(self._values(bound, self.month.first, self.month.last)[0])

    def _in(self, sample: Result, days: Days) -> bool:
        start, end = self.context.calendar.span(*days)
        return start <= sample.at < end

    def _grabs(self, bound: Bound, composites: ByDay, grabs: ByDay, terms_of: date | None) -> tuple[ByDay, bool]:
        """Those that stand in for composites under this limit, and whether breaking it with them is only a warning."""
        context = self.context
        if bound.grabs == "stand-in":
            allowed = (day for day in grabs if grabs_stand_in(context, self.point, self.parameter.id, terms_of or day))
            return {day: grabs[day] for day in allowed if day not in composites}, False
        if bound.grabs == "unless-preserved" and self.parameter.needs_preservation and grabs and not composites:
            return grabs, context.settings.rules.cyanide_grabs == "warning"
        return {}, False

    def _values(
        self, bound: Bound, first: date, last: date, terms_of: date | None = None
    ) -> tuple[list[DailyValue], bool]:
        """The daily values of a mean over these days, and whether it is only advisory."""
        composites, grabs, analyzer = self._days(first, last)
        grabs, advisory = self._grabs(bound, composites, grabs, terms_of)
        values = [
            value
            for value in days_of_a_mean(self.context, composites, grabs, analyzer)
            # A partial sum is too low, and must not pull a mean under its limit.
            if not any(map(is_partial, value.results))
            or self._mean(bound, [value], "", (value.day, value.day)).outcome == "broken"
        ]
        return values, advisory and any(value.sample_type == "grab" for value in values)

    def _mean(
        self, bound: Bound, values: list[DailyValue], words: str, days: Days, advisory: bool = False
    ) -> Comparison:
        comparison = compare_mean(self.context, self.parameter.unit, values, bound, words, *days)
        if advisory:
            clause = self.context.cite("preservation")
            doubt = f"With no preserved composite, grabs were used; {clause} can be read either way."
            comparison = replace(comparison, advisory=True, remarks=(*comparison.remarks, doubt))
        return self._in_its_unit(comparison, values)

    def _in_its_unit(self, comparison: Comparison, values: list[DailyValue]) -> Comparison:
        if comparison.bound.unit != MASS:
            return comparison
        return as_mass(self.context, comparison, values, self.parameter.unit, self.volumes)

    def _alone(self, key: str, sample: Result, bound: Bound) -> Comparison:
        """One sample, as if it were the day's value."""
        value = DailyValue(self.context.calendar.day(sample.at), sample.amount, sample.sample_type)
        found = self._in_its_unit(compare_sample(self.context, key, sample, bound), [value])
        halves = sample.halves if isinstance(sample, Combined) and found.outcome == "complies" else ()
        if any(self._alone(key, half, bound).outcome == "broken" for half in halves):
            return replace(found, outcome="undetermined")
        return found

    def _daily(self, bound: Bound, days: Days) -> Iterator[Comparison]:
        for key, sample in self._usable:
            if sample.sample_type == "composite" and self._in(sample, days):
                yield self._alone(key, sample, bound)
        composites, grabs, analyzer = self._days(self.month.first, self.month.last)
        grabs, advisory = self._grabs(bound, composites, grabs, None)
        for day in (day for day in grabs if days[0] <= day <= days[1]):
            yield self._mean(
                bound, [grabs[day]], f"as the mean of the grabs of {day_in_words(day)}", (day, day), advisory
            )
        for day in (day for day in analyzer if days[0] <= day <= days[1] and day not in composites):
            yield from self._analyzer_day(bound, analyzer[day])

    def _analyzer_day(self, bound: Bound, value: DailyValue) -> Iterator[Comparison]:
        """With too little of the day measured, the day's mean is at least what that part adds to it."""
        day = value.day
        words = f"as the analyzer's mean on {day_in_words(day)}"
        comparison = replace(self._mean(bound, [value], words, (day, day)), key=f"analyzer {day}")
        if value.coverage < self.context.settings.rules.coverage:
            before = self._means[2].get(day - ONE_DAY)
            closes_a_series = before and (comparison.outcome != "broken" or outcome(before.amount, bound) == "broken")
            if not value.coverage and (closes_a_series or comparison.outcome == "complies"):
                return  # it measured none of the day, and gives no ground for doubt
            comparison = replace(
                comparison,
                evidence="analyzer, part of a day",
                outcome=outcome_of_part(comparison.amount.times(value.coverage), bound),
                remarks=(*comparison.remarks, f"The analyzer measured only {percent(value.coverage)} of the day."),
            )
        if day < self.context.today or comparison.outcome == "broken":
            yield comparison

    def _monthly(self, bound: Bound, terms_of: date) -> Iterator[Comparison]:
        month = self.month
        values, advisory = self._values(bound, month.first, month.last, terms_of)
        if values:
            comparison = self._mean(
                bound, values, f"on average in {month.in_words}", (month.first, month.last), advisory
            )
            if self.context.today <= month.last:
                remark = "The month has not ended, so further samples can still change this."
                comparison = replace(comparison, provisional=True, remarks=(*comparison.remarks, remark))
            yield comparison

    def _sets(self, bound: Bound, days: Days) -> tuple[list[list[DailyValue]], list[DailyValue]]:
        """Those of four monitoring days that end in this month, and the days that are left for the next."""
        slides = self.context.settings.rules.four_day_average == "sliding"
        sets = []
        open_set = list(self.carried.get(bound, ()))
        for value in self._values(bound, *days)[0]:
            open_set.append(value)
            if len(open_set) == 4:
                sets.append(open_set)
                open_set = open_set[1:] if slides else []
        return sets, open_set

    @property
    def left_over(self) -> dict[Bound, Sequence[DailyValue]]:
        """What the next month is `carried`."""
        own = {bound: self._sets(bound, days)[1] for days, bound in self._bounds if bound.basis == "4-day"}
        return {**self.carried, **own}

    def _of_four_days(self, bound: Bound, values: list[DailyValue]) -> Comparison:
        first, last = values[0].day, values[-1].day
        words = f"on average on the four monitoring days from {day_in_words(first)} to {day_in_words(last)}"
        return self._mean(bound, values, words, (last, last))

    def _already_over(self, bound: Bound, open_set: list[DailyValue]) -> Iterator[Comparison]:
        """A set that lacks some of its days, and would be over its maximum even if those were zero."""
        if not (self.is_latest and open_set and bound.side == "max"):
            return
        day = open_set[-1].day
        if day < self.month.first or self._has_a_shorter_limit(bound, day):
            return
        words = f"on average in the first {len(open_set)} of four monitoring days, to {day_in_words(day)}"
        so_far = self._mean(bound, open_set, words, (day, day))
        if outcome(so_far.amount.times(Fraction(len(open_set), 4)), bound) != "complies":
            remark = "The set is not complete, but these days alone can put it over."
            yield replace(so_far, provisional=True, remarks=(*so_far.remarks, remark))

    def _rolling(self, bound: Bound, days: Days) -> Iterator[Comparison]:
        for day in (value.day for value in self._values(bound, self.month.first, self.month.last)[0]):
            values, advisory = self._values(bound, day - THIRTY_DAYS, day)
            if values and days[0] <= day <= days[1]:
                words = f"on average in the 30 days to {day_in_words(day)}"
                yield replace(self._mean(bound, values, words, (day, day), advisory), key=f"30 days to {day}")

    def _doubts(self, bound: Bound, days: Days) -> Iterator[Comparison]:
        """What cannot make this limit's value, where neither better evidence nor a limit of the same pack speaks."""
        composites, grabs, analyzer = self._days(self.month.first, self.month.last)
        is_monthly = bound.basis != "daily"
        if not (grabs or analyzer):
            return
        if is_monthly and self.has_a_mean(bound):
            yield from () if composites or bound.basis == "4-day" else self._left_out_of_the_mean(bound, analyzer)
            return
        standing_in, _ = self._grabs(bound, composites, grabs, None)
        for key, grab in self._usable:
            day = self.context.calendar.day(grab.at)
            spoken_for = day in composites or day in standing_in or self._has_a_shorter_limit(bound, day)
            if grab.sample_type == "grab" and self._in(grab, days) and not spoken_for:
                comparison = self._alone(key, grab, bound)
                remark = "A grab cannot stand in for a composite here, and there was no composite."
                yield replace(comparison, remarks=(*comparison.remarks, remark))
        for day in (day for day in analyzer if is_monthly and days[0] <= day <= days[1]):
            if day < self.context.today and not self._has_a_shorter_limit(bound, day):
                words = f"in the {percent(analyzer[day].coverage)} of {day_in_words(day)} that the analyzer measured"
                comparison = self._mean(bound, [analyzer[day]], words, (day, day))
                yield replace(comparison, key=f"analyzer {day}", evidence="analyzer, part of a day")

    def _left_out_of_the_mean(self, bound: Bound, analyzer: ByDay) -> Iterator[Comparison]:
        """Days that the analyzer measured too little of, if they would put the month over a limit that it meets."""
        month = self.month
        counted, _ = self._values(bound, month.first, month.last)
        in_the_mean = {value.day for value in counted}
        partial = [
            v for day, v in analyzer.items() if day not in in_the_mean and v.coverage and day < self.context.today
        ]
        if not partial:
            return
        words = f"on average in {month.in_words}, with the days that the analyzer measured only in part"
        without, with_them = (
            self._mean(bound, each, words, (month.first, month.last)) for each in (counted, counted + partial)
        )
        if without.outcome == "complies" and with_them.outcome == "broken":
            yield replace(
                with_them, key=f"analyzer {month}", evidence="analyzer, part of a day", outcome="undetermined"
            )

    def _has_a_shorter_limit(self, bound: Bound, day: date) -> bool:
        shorter = ("instantaneous",) if bound.basis == "daily" else ("instantaneous", "daily")
        return any(
            other.basis in shorter and (other.source, other.side) == (bound.source, bound.side) and first <= day <= last
            for (first, last), other in self._bounds
        )

    def _not_preserved(self) -> Iterator[Finding]:
        context = self.context
        for key, result in keyed([result for result in self.samples if unpreserved(context, result)]):
            day = context.calendar.day(result.at)
            if bounds := [bound for (first, last), bound in self._bounds if first <= day <= last]:
                bound = min(
                    bounds, key=lambda b: (b.basis != "daily", b.basis != "monthly", b.unit == MASS, b.leniency)
                )
                citation = context.cite("preservation")
                comparison = replace(
                    compare_sample(context, f"unpreserved/{key}", result, bound), outcome="undetermined"
                )
                [finding] = limit_findings(self.point, self.parameter, [comparison])
                yield replace(
                    finding,
                    basis="daily",
                    citation=citation,
                    summary=f"{self.parameter.name} was {result.in_words(self.parameter.unit)} {comparison.occasion}, "
                    f"but the sample was not preserved, so it shows neither compliance nor a violation ({citation}).",
                    statement="",
                )
