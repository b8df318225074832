"""A value that is not in force must not hide a violation: one in conflict, undated, or outranked by a lab's total."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from pretreat.model.findings import Finding
from pretreat.model.readings import Result
from pretreat.model.volumes import Volumes
from pretreat.rules.comparing import compare_sample
from pretreat.rules.context import Context
from pretreat.rules.limits import SampleMonth
from pretreat.rules.plausibility import is_impossible
from pretreat.rules.verdict import OUTCOMES, Comparison, limit_findings

_IF_IT_STOOD = "according to a value that conflicts with the stored one"
_SETTLE_IT = "Settle the conflict to decide it."


class VolumeTrial(NamedTuple):
    """The daily volumes as they would be if a conflict went the other way."""

    name: str
    volumes: Volumes
    # Of several conflicts at once, each of which has a trial of its own for its day.
    is_joint: bool = False


def name_of(conflict: Result) -> str:
    return f"{conflict.qualifier or ''}{conflict.value}"


def disputed(comparison: Comparison, name: str) -> Comparison:
    return replace(
        comparison,
        key=f"{comparison.key}/if {name}",
        outcome="undetermined",
        occasion=f"{comparison.occasion} {_IF_IT_STOOD}",
        remarks=(_SETTLE_IT,),
        assumptions=(),
    )


def _worse(standing: Sequence[Comparison], trial: Iterable[Comparison]) -> Iterator[Comparison]:
    """The comparisons of the trial that come out worse than any of the same measurement does now."""
    now: dict[object, int] = {}
    for each in standing:
        now[each.measurement] = min(now.get(each.measurement, len(OUTCOMES)), OUTCOMES.index(each.outcome))
    complies = OUTCOMES.index("complies")
    return (each for each in trial if OUTCOMES.index(each.outcome) < now.get(each.measurement, complies))


def newly_in_doubt(standing: Sequence[Comparison], trial: Iterable[Comparison], name: str) -> list[Comparison]:
    return [disputed(comparison, name) for comparison in _worse(standing, trial)]


def of_volume_trials(
    standing: Sequence[Comparison], trials: Sequence[VolumeTrial], compare: Callable[[Volumes], Iterable[Comparison]]
) -> list[Comparison]:
    found: list[Comparison] = []
    for trial in trials:
        doubts = newly_in_doubt(standing, compare(trial.volumes), trial.name)
        told = {"instantaneous", "daily", *(each.bound.basis for each in found)} if trial.is_joint else set()
        found += (each for each in doubts if each.bound.basis not in told)
    return found


def trial_findings(month: SampleMonth, trial: SampleMonth, name: str) -> list[Finding]:
    """For a month with other samples, or other readings of its analyzer."""
    return limit_findings(month.point, month.parameter, newly_in_doubt(month.comparisons(), trial.comparisons(), name))


def sample_conflict_findings(month: SampleMonth, conflict: Result) -> list[Finding]:
    """A conflicting sample is shown if it would break a limit, even one that the stored value breaks too."""
    others = [r for r in month.stored if not r.could_be(conflict)]
    trial = [each for each in replace(month, stored=[*others, conflict]).comparisons() if conflict.id in each.results]
    worse = list(_worse(month.comparisons(), trial))
    shown = [each for each in trial if each in worse or (each.outcome == "broken" and each.bound.basis != "monthly")]
    return limit_findings(month.point, month.parameter, [disputed(each, name_of(conflict)) for each in shown])


def outranked_sum_findings(month: SampleMonth) -> list[Finding]:
    """Where the lab's own total complies, and the sum of its parts does not."""
    parts = [result for result in month.stored if result.parameter != month.parameter.id]
    if not parts or len(parts) == len(month.stored):
        return []
    day = month.context.calendar.day
    broken = {(each.bound.basis, day(each.start)) for each in month.comparisons() if each.outcome == "broken"}
    doubts = [
        replace(
            each,
            key=f"{each.key}/parts",
            outcome="undetermined",
            remarks=(*each.remarks, "The total that the lab reported is within the limit. Ask the lab which is right."),
        )
        for each in replace(month, stored=parts).comparisons()
        if each.outcome == "broken" and (each.bound.basis, day(each.start)) not in broken
    ]
    return limit_findings(month.point, month.parameter, doubts)


def disputed_episodes(standing: Sequence[Finding], trial: Iterable[Finding]) -> Iterator[Finding]:
    """Slugs and episodes that only the conflicting readings would make."""
    spans = [(each.start, each.end or each.start) for each in standing if each.severity == "violation"]
    for each in trial:
        overlaps = any(start <= (each.end or each.start) and each.start <= end for start, end in spans)
        if each.severity == "violation" and not overlaps:
            yield as_disputed(each)


def as_disputed(finding: Finding) -> Finding:
    summary = f"This is {_IF_IT_STOOD}. {finding.summary} {_SETTLE_IT}"
    return replace(finding, key=f"if {finding.key}", severity="undetermined", summary=summary, ongoing=False)


def joint_conflict_findings(month: SampleMonth, conflicts: Sequence[Result], shown: Sequence[Finding]) -> list[Finding]:
    """A whole file that was sent again may break a monthly limit, though no one of its values does."""
    rivals = {conflict.key: conflict for conflict in conflicts}
    if len(rivals) < 2 or any(each.basis == "monthly" for each in shown):
        return []
    others = (r for r in month.stored if not r.could_be(rivals.get(r.key, conflicts[0])))
    trial = replace(month, stored=[*others, *rivals.values()])
    return [each for each in trial_findings(month, trial, "all") if each.basis == "monthly"]


def outside_the_series(context: Context, readings: list[Result], undated: bool) -> list[Finding]:
    """Continuous readings that are in conflict or could not be dated: the worst of each day, if beyond a limit."""
    worst: dict[tuple[date, str], tuple[float, Comparison, Result]] = {}
    for reading in sorted((r for r in readings if not is_impossible(context, r)), key=lambda r: r.at):
        day = context.calendar.day(reading.at)
        for bound in context.bounds_on(reading.point, reading.parameter, day, "instantaneous"):
            comparison = compare_sample(context, f"{day}/{bound.side}/{undated}", reading, bound)
            excess = abs((reading.value or 0) - float(bound.value))
            if comparison.outcome == "broken" and excess > worst.get((day, bound.side), (-1.0,))[0]:
                worst[day, bound.side] = excess, comparison, reading
    found = []
    for _, comparison, reading in worst.values():
        if undated:
            arrival = f"in a message with no timestamp that was delivered on {context.calendar.in_words(reading.at)}"
            comparison = replace(comparison, occasion=arrival, remarks=(), assumptions=())
        else:
            comparison = disputed(comparison, name_of(reading))
        found += limit_findings(reading.point, context.packs.parameters[reading.parameter], [comparison])
    return found
