"""One value against one limit."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Literal

from pretreat.model.findings import SEVERITIES, Finding, Severity
from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import Instant
from pretreat.model.numbers import figure, figure_beside, percent
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Qualifier

Outcome = Literal["complies", "broken", "undetermined"]


def outcome(value: Fraction | None, qualifier: Qualifier, bound: Bound) -> Outcome:
    """A value equal to its limit complies. `<x` and `>x` decide only when every value that they allow agrees."""
    if qualifier == "<" and (bound.any_detection or value is None):
        return "complies" if bound.side == "max" else "undetermined"
    assert value is not None
    excess = value - bound.value if bound.side == "max" else bound.value - value
    if qualifier is None:
        return "broken" if excess > 0 else "complies"
    if (qualifier == ">") == (bound.side == "max"):
        return "broken" if excess >= 0 else "undetermined"
    return "complies" if excess <= 0 else "undetermined"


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
    bound: Bound
    value: Fraction | None
    qualifier: Qualifier = None
    outcome: Outcome
    start: Instant
    end: Instant | None = None
    # Completes "Copper was 2.6 mg/L ...".
    occasion: str
    remarks: tuple[str, ...] = ()
    working: tuple[str, ...] = ()
    results: tuple[int, ...] = ()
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
    def amount(self) -> str:
        if self.value is None:
            return "not detected" if self.qualifier else "unknown"
        number = figure_beside(self.value, self.bound.value) if self.value != self.bound.value else figure(self.value)
        return f"{self.qualifier or ''}{number} {self.bound.unit}"


def limit_findings(point: str, parameter: Parameter, comparisons: list[Comparison]) -> list[Finding]:
    """One finding for each measurement: the most severe, and of those the strictest limit."""
    failed = [(c.measurement, SEVERITIES.index(c.severity), c.bound.leniency, c) for c in comparisons if c.severity]
    failed.sort(key=lambda entry: entry[:3])
    return [_finding(point, parameter, next(group)[3]) for _, group in groupby(failed, lambda entry: entry[0])]


def _finding(point: str, parameter: Parameter, comparison: Comparison) -> Finding:
    bound = comparison.bound
    value = comparison.value
    assert comparison.severity
    if comparison.outcome == "broken" and value is not None:
        verdict = margin(value, bound, parameter)
    else:
        verdict = f"so it cannot be told whether the {bound.in_words} was met"
    subject = f"The mass of {parameter.name}" if value is None and bound.unit == MASS else parameter.name
    sentence = f"{subject} was {comparison.amount} {comparison.occasion}, {verdict} ({bound.citation})."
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
        summary=" ".join([sentence, *comparison.remarks]),
        working=(*comparison.working, f"{comparison.amount} is held against the {bound.in_words} ({bound.citation})."),
        results=comparison.results,
    )
