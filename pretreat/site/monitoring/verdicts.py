"""Each result's verdict. It is read from the stored findings, so the two cannot disagree."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Literal

from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import DAY, Instant, Month
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.terms import Terms
from pretreat.rules.context import Context
from pretreat.rules.evidence import BASES
from pretreat.rules.plausibility import is_impossible
from pretreat.rules.samples import ids_of, is_partial
from pretreat.rules.verdict import outcome
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.samples import sample_months
from pretreat.site.site import Site
from pretreat.store import findings
from pretreat.store.findings import Filter
from pretreat.store.tables.findings import FindingRow

Verdict = Literal["complies", "violation", "undetermined", "no limit"]


class Verdicts:
    """Remembers what it has looked up, so that it can follow a long listing."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._contexts: dict[str, Context] = {}
        self._partial: dict[tuple[str, str, Month], set[int]] = {}
        self._findings: dict[str, dict[str, list[FindingRow]]] = {}
        self._days: dict[tuple[str, str, date], tuple[list[Bound], list[FindingRow]]] = {}

    @staticmethod
    def across(site: Site, results: Sequence[Result]) -> "Verdicts":
        """For these results only, with all their accounts looked up at once."""
        site.require(Right.READ)
        verdicts = Verdicts(site)
        owners = site.roster().owners
        if results:
            month = site.calendar.month(min(result.at for result in results))
            accounts = list({owners[result.point] for result in results})
            verdicts._look_up(accounts, site.calendar.midnight(month.first))
        return verdicts

    def of(self, result: Result) -> Verdict:
        if result.parameter not in self._site.packs.parameters:
            return "no limit"
        context = self._context(result.point)
        bounds, near = self._of_day(context, result)
        severities = [finding.severity for finding in near if _implicates(finding, result, bounds)]
        if severities:
            return "violation" if "violation" in severities else "undetermined"
        if not bounds:
            return "no limit"
        if all(self._in_a_partial_sum(context, result, bound.limit.parameter) for bound in bounds):
            return "undetermined"
        timed_volume = result.in_series and result.parameter == "volume"
        return "undetermined" if not timed_volume and is_impossible(context, result) else "complies"

    def _in_a_partial_sum(self, context: Context, result: Result, total: str) -> bool:
        if total == result.parameter or not context.packs.parameters[total].sum_of:
            return False
        month = context.calendar.month(result.at)
        if (key := (result.point, total, month)) not in self._partial:
            with self._site.database.read() as db:
                months = sample_months(db, context, result.point, total, month, month)
            self._partial[key] = set(ids_of(sample for each in months for sample in each.samples if is_partial(sample)))
        return result.id in self._partial[key]

    def _context(self, point: str) -> Context:
        if point not in self._contexts:
            terms = self._site.require_point(Right.READ_OWN, point)
            self._look_up([terms])
        return self._contexts[point]

    def _look_up(self, accounts: Sequence[Terms], since: Instant = 0) -> None:
        site = self._site
        names = [terms.id for terms in accounts]
        catch_up_with_rules(site, names)
        for terms in accounts:
            self._contexts |= dict.fromkeys(terms.points, site.context(terms))
            self._findings |= {point: defaultdict(list) for point in terms.points}
        with site.database.read() as db:
            for finding in findings.search(db, Filter(accounts=names, lasting_to=since)):
                if finding.point and (finding.kind in ("limit", "slug") or finding.key.startswith("ahead/")):
                    self._findings[finding.point][finding.parameter or ""].append(finding)

    def _of_day(self, context: Context, result: Result) -> tuple[list[Bound], list[FindingRow]]:
        """The limits that name the result that day, by itself or as part of a sum, and the findings it may be in."""
        day = context.calendar.day(result.at)
        key = result.point, result.parameter, day
        if key not in self._days:
            names = context.packs.parameters.with_totals(
                "flow" if result.parameter in FLOW_INPUTS else result.parameter
            )
            start, end = context.calendar.span(day, day)
            month_starts = context.calendar.midnight(Month.of(day).first)
            self._days[key] = (
                [bound for name in names for bound in context.bounds_on(result.point, name, day, *BASES)],
                [
                    each
                    for name in names
                    for each in self._findings[result.point][name]
                    if (each.results and each.start >= month_starts)
                    or (each.start < end and (each.end or each.start) >= start)
                ],
            )
        return self._days[key]


def _implicates(finding: FindingRow, result: Result, bounds: list[Bound]) -> bool:
    """A result shares the verdict of a month, a day or an episode only if it is itself beyond that limit."""
    if result.id in finding.results:
        if finding.parameter != result.parameter and result.qualifier == "<" and finding.severity == "violation":
            return False  # it added nothing to the sum
        if finding.basis not in ("4-day", "monthly") or finding.unit == MASS or finding.parameter != result.parameter:
            return True
        return len(finding.results) == 1 or _is_beyond(finding, result, bounds)
    if result.sample_type == "grab":  # the day's composite speaks for it, if no limit of its own does
        spoken_for = finding.basis == "daily" and all(bound.basis != "instantaneous" for bound in bounds)
        return spoken_for and abs(finding.start - result.at) < DAY and _is_beyond(finding, result, bounds)
    if result.sample_type == "composite" or finding.results or finding.value is None:
        return False
    # An interval's amount is stamped at its end.
    at = result.at - 1 if result.in_series and result.parameter in ("volume", "totalizer") else result.at
    during = finding.start <= at < (finding.end or 0) or (finding.basis == "instantaneous" and at == finding.end)
    is_a_rate = result.parameter not in ("volume", "totalizer") and finding.kind == "limit" and finding.unit != MASS
    return during and (not is_a_rate or _is_beyond(finding, result, bounds))


def _is_beyond(finding: FindingRow, result: Result, bounds: list[Bound]) -> bool:
    alike = (bound for bound in bounds if (bound.basis, bound.unit) == (finding.basis, finding.unit))
    return any(outcome(result.amount, bound) != "complies" for bound in alike)
