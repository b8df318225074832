"""One value against one limit, and the finding that it makes."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Literal

from pretreat.model.findings import SEVERITIES, Finding, Severity
from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import Instant
from pretreat.model.numbers import percent
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Amount
from pretreat.model.wording import listed

Outcome = Literal["broken", "undetermined", "complies"]
OUTCOMES: tuple[Outcome, ...] = ("broken", "undetermined", "complies")  # worst first
Evidence = Literal[
    "grab",
    "grab for a composite",
    "composite",
    "analyzer",
    "analyzer, part of a day",
    "meter",
    "meter's daily total",
    "reported figure",
]
UNKNOWN = Amount(None)


def outcome(amount: Amount, bound: Bound, is_quantified: bool = False) -> Outcome:
    """A value equal to its limit complies. `<x` and `>x` decide only when every value that they allow agrees."""
    value, qualifier = amount
    if qualifier == "<" and (bound.any_detection or value is None):
        return "complies" if bound.side == "max" else "undetermined"
    if value is None:
        return "undetermined"
    level = None if is_quantified else bound.quantified_from
    if level and bound.side == "max" and (value < level or (qualifier == "<" and value == level)):
        return "undetermined" if qualifier == ">" else "complies"
    excess = value - bound.value if bound.side == "max" else bound.value - value
    if qualifier is None:
        return "broken" if excess > 0 else "complies"
    if (qualifier == ">") == (bound.side == "max"):
        return "broken" if excess >= 0 else "undetermined"
    return "complies" if excess <= 0 else "undetermined"


def outcome_of_part(amount: Amount, bound: Bound) -> Outcome:
    """Of what was measured in only part of the time. The whole is at least as much."""
    settled = "broken" if bound.side == "max" else "complies"
    return settled if outcome(amount, bound) == settled and amount.qualifier != "<" else "undetermined"


def margin(value: Fraction, bound: Bound, parameter: Parameter) -> str:
    """ "30% over the daily maximum of 2.0 mg/L". A percentage of a pH or a temperature would mean nothing."""
    if bound.any_detection:
        return "and any detection is prohibited"
    side = "over" if bound.side == "max" else "under"
    if parameter.never_averaged or not bound.value or value == bound.value:
        return f"{side} the {bound.in_words}"
    return f"{percent(abs(value / bound.value - 1))} {side} the {bound.in_words}"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A measurement held against a limit. Comparisons with one `key` are of the same measurement."""

    key: str
    evidence: Evidence
    bound: Bound
    amount: Amount
    outcome: Outcome
    start: Instant
    end: Instant | None = None
    # Completes "Copper was 2.6 mg/L ...".
    occasion: str
    remarks: tuple[str, ...] = ()
    # Remarks on how the data was read, which a letter leaves out.
    assumptions: tuple[str, ...] = ()
    working: tuple[str, ...] = ()
    results: tuple[int, ...] = ()
    # Limits of a shorter basis that the same measurement breaks.
    also: tuple[Bound, ...] = ()
    # Breaking the limit is only a warning: the clause is open to doubt, or the month has not ended.
    advisory: bool = False
    provisional: bool = False

    @property
    def severity(self) -> Severity | None:
        if self.outcome == "broken":
            return "warning" if self.advisory or self.provisional else "violation"
        return "undetermined" if self.outcome == "undetermined" else None

    @property
    def measurement(self) -> tuple[str, bool, str]:
        return self.bound.basis, self.bound.unit == MASS, self.key

    @property
    def shown(self) -> str:
        value, qualifier = self.amount
        if value is None:
            return "not detected" if qualifier else "unknown"
        return f"{qualifier or ''}{self.bound.shown(value)}"


def limits_broken(comparisons: list[Comparison]) -> list[Bound]:
    """Each limit once, in the order of the comparisons."""
    broken = [comparison for comparison in comparisons if comparison.outcome == "broken"]
    bounds = [each.bound for each in broken] + [bound for each in broken for bound in each.also]
    return list({(bound.in_words, bound.citation): bound for bound in bounds}.values())


def limit_findings(point: str, parameter: Parameter, comparisons: list[Comparison]) -> list[Finding]:
    """One finding for each measurement. It is of the most severe and strictest limit, and names the others."""
    failed = [(c.measurement, SEVERITIES.index(c.severity), c.bound.leniency, c) for c in comparisons if c.severity]
    failed.sort(key=lambda entry: entry[:3])
    found = []
    for _, group in groupby(failed, lambda entry: entry[0]):
        first, *others = (entry[3] for entry in group)
        alike = [first, *(other for other in others if other.severity == first.severity)]
        found.append(_finding(point, parameter, first, limits_broken(alike)))
    return found


def _finding(point: str, parameter: Parameter, comparison: Comparison, broken: list[Bound]) -> Finding:
    bound = comparison.bound
    value = comparison.amount.value
    assert comparison.severity
    if comparison.outcome == "broken" and value is not None:
        verdict = margin(value, bound, parameter)
    else:
        verdict = f"so it cannot be told whether the {bound.in_words} was met"
    subject = f"The mass of {parameter.name}" if value is None and bound.unit == MASS else parameter.name
    sentences = [f"{subject} was {comparison.shown} {comparison.occasion}, {verdict} ({bound.citation})."]
    if others := [f"the {other.in_words} ({other.citation})" for other in broken[1:]]:
        sentences.append(f"That is also beyond {listed(others)}.")
    sentences += comparison.remarks
    return Finding(
        key=f"{bound.basis}/{bound.unit}/{comparison.key}",
        kind="limit",
        severity=comparison.severity,
        point=point,
        parameter=parameter.id,
        basis=bound.basis,
        start=comparison.start,
        end=comparison.end,
        value=None if value is None else float(value),
        limit=float(bound.value),
        unit=bound.unit,
        citation=bound.citation,
        summary=" ".join([*sentences, *comparison.assumptions]),
        working=(
            *comparison.working,
            *bound.derivation,
            f"{comparison.shown} is held against the {bound.in_words} ({bound.citation}).",
        ),
        results=comparison.results,
        categorical=any(each.is_categorical for each in broken),
        statement=" ".join(sentences),
        result_text=comparison.shown,
        limit_text=str(bound.written),
    )
