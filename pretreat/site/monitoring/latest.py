"""Each limit in force beside the latest result that was held against it."""

from collections.abc import Iterator
from math import isnan
from typing import NamedTuple

from pretreat.model.limits import MASS, Bound
from pretreat.model.localtime import Instant, Month
from pretreat.model.numbers import exact
from pretreat.model.people import Right
from pretreat.model.readings import Amount, qualifier_of
from pretreat.rules.context import Context
from pretreat.rules.evidence import BASES
from pretreat.rules.flow_limits import flow_comparisons
from pretreat.rules.monthly_volumes import History
from pretreat.rules.verdict import Comparison, outcome
from pretreat.site.checks.checker import stored_months, without
from pretreat.site.checks.monthly import reported_gallons, reported_strength
from pretreat.site.checks.samples import sample_months
from pretreat.site.site import Site
from pretreat.store import results, series, summaries
from pretreat.store.database import Db

MONTHS_BACK = 12


class Latest(NamedTuple):
    point: str
    parameter: str
    bound: Bound
    # None if nothing was measured against it in the last twelve months.
    comparison: Comparison | None


def limits_and_results(site: Site, account: str) -> list[Latest]:
    site.require(Right.READ_OWN, account)
    context = site.context(site.roster()[account])
    terms = context.terms
    found: list[Latest] = []
    with site.database.read() as db:
        history = History(context, stored_months(db, site.calendar, [account], terms.points))
        for point in terms.points:
            limited = terms.limited(point, site.packs)
            for parameter in (name for name in site.packs.parameters if name in limited):
                bounds = context.bounds_on(point, parameter, site.today, *BASES)
                measured = list(_measurements(db, history, point, parameter, bounds))
                found += (Latest(point, parameter, bound, _latest(measured, bound)) for bound in bounds)
    return found


def _latest(measured: list[Comparison], bound: Bound) -> Comparison | None:
    """A result keeps the verdict that it had under the limit of its own day, if that has since changed."""
    alike = [
        c for c in measured if (c.bound.basis, c.bound.side, c.bound.unit) == (bound.basis, bound.side, bound.unit)
    ]
    return max(alike, key=lambda each: (each.start, each.bound.leniency == bound.leniency), default=None)


def _measurements(db: Db, history: History, point: str, parameter: str, bounds: list[Bound]) -> Iterator[Comparison]:
    context = history.context
    last = Month.of(context.today)
    months = last.plus(-MONTHS_BACK).through(last)
    for sampled in sample_months(db, context, point, parameter, months[0], last):
        yield from sampled.comparisons()
    for month in months if context.terms.current.reporting else ():
        yield from reported_strength(db, history, point, parameter, month)
    if parameter == "flow":
        volumes = summaries.days(db, [point], months[0].first, last.last)[point]
        for month in months:
            yield from flow_comparisons(context, point, month, volumes, reported_gallons(history, point, month))
    if reading := _last_reading(db, context, point, parameter, context.calendar.midnight(months[0].first)):
        at, amount = reading
        for bound in (bound for bound in bounds if bound.basis == "instantaneous"):
            judged = outcome(amount, bound)
            yield Comparison(
                key="meter",
                evidence="meter",
                bound=bound,
                amount=amount,
                outcome=judged,
                start=at,
                occasion=f"on {context.calendar.in_words(at)}",
            )


def _last_reading(
    db: Db, context: Context, point: str, parameter: str, since: Instant
) -> tuple[Instant, Amount] | None:
    number = series.at_point(db, point).get(parameter)
    at = number and series.before(db, number, context.now + 1)
    if not (number and at and at >= since):
        return None
    loaded = without(series.load(db, number, at, at), results.excluded_spans(db, point, parameter), holds=False)
    value = float(loaded.value[0])
    return None if isnan(value) else (at, Amount(exact(value), qualifier_of(int(loaded.flags[0]))))


def monthly_means(site: Site, point: str, parameter: str, first: Instant, last: Instant) -> list[Comparison]:
    """As they were held against a monthly limit on the concentration, if there is one."""
    context = site.context(site.require_point(Right.READ_OWN, point))
    if not any(bound.basis == "monthly" for _, bound in context.terms.bounds(point, parameter, site.packs)):
        return []
    with site.database.read() as db:
        months = sample_months(db, context, point, parameter, site.calendar.month(first), site.calendar.month(last))
    found = (each for month in months for each in month.comparisons() if each.key == str(month.month.first))
    return [each for each in found if each.bound.basis == "monthly" and each.bound.unit != MASS]
