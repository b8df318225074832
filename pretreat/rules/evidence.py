"""What each kind of evidence can show about each basis of limit. No combination is left out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import Enum

from pretreat.model.limits import Basis
from pretreat.rules.verdict import OUTCOMES, Comparison, Evidence


class Shows(Enum):
    VERDICT = "It is what the limit was written for, so it decides."
    EXCESS = "It is a mean over a longer time. If it is beyond the limit, so was some part of it."
    DOUBT = "It is of too short a time. If it is beyond the limit, compliance is undetermined."


VERDICT, EXCESS, DOUBT = Shows
BASES: tuple[Basis, ...] = ("instantaneous", "daily", "4-day", "monthly")
SHOWS: dict[Evidence, tuple[Shows, Shows, Shows, Shows]] = {
    #                           instantaneous, daily, 4-day, monthly
    "grab":                     (VERDICT, DOUBT, DOUBT, DOUBT),
    "grab for a composite":     (VERDICT, VERDICT, VERDICT, VERDICT),
    "composite":                (EXCESS, VERDICT, VERDICT, VERDICT),
    "analyzer":                 (VERDICT, VERDICT, VERDICT, VERDICT),
    "analyzer, part of a day":  (VERDICT, VERDICT, DOUBT, DOUBT),
    "meter":                    (VERDICT, VERDICT, VERDICT, VERDICT),
    "meter's daily total":      (EXCESS, VERDICT, VERDICT, VERDICT),
    "reported figure":          (EXCESS, EXCESS, EXCESS, VERDICT),
}  # fmt: skip


def shows(comparison: Comparison) -> Shows:
    return SHOWS[comparison.evidence][BASES.index(comparison.bound.basis)]


def weighed(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """The comparisons that count, each with the outcome that its evidence can bear."""
    same: dict[object, list[Comparison]] = defaultdict(list)
    for comparison in comparisons:
        same[comparison.evidence, comparison.key, comparison.end].append(comparison)
    return [comparison for group in same.values() for comparison in _of_one_measurement(group)]


def _of_one_measurement(comparisons: list[Comparison]) -> Iterator[Comparison]:
    """A mean counts against a limit of a shorter basis only where that adds something."""
    kept: list[Comparison] = []
    for comparison in sorted(comparisons, key=lambda each: BASES.index(each.bound.basis), reverse=True):
        longer = [each for each in kept if each.bound.basis != comparison.bound.basis]
        if shows(comparison) is DOUBT:
            if comparison.outcome != "complies":
                kept.append(replace(comparison, outcome="undetermined"))
        elif shows(comparison) is EXCESS and any(_says_as_much(each, comparison) for each in longer):
            if comparison.outcome == "broken":
                kept = [replace(each, also=(*each.also, comparison.bound)) for each in kept]
        else:
            kept.append(comparison)
    return iter(kept)


def _says_as_much(longer: Comparison, shorter: Comparison) -> bool:
    if shorter.outcome != "complies":
        return OUTCOMES.index(longer.outcome) <= OUTCOMES.index(shorter.outcome)
    alike = (longer.bound.unit, longer.bound.side) == (shorter.bound.unit, shorter.bound.side)
    return alike and longer.bound.leniency[0] <= shorter.bound.leniency[0]
