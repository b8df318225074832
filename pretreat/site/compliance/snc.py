"""Who is in significant noncompliance, and who is about to be."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from pretreat.model.localtime import Month
from pretreat.model.people import Right
from pretreat.rules import snc
from pretreat.rules.context import Context
from pretreat.rules.deadlines import period_of
from pretreat.rules.flow_limits import flow_comparisons
from pretreat.rules.monthly_volumes import History
from pretreat.rules.no_discharge import PROBES
from pretreat.rules.snc import CRITERIA, Criterion, Standing
from pretreat.rules.verdict import Comparison
from pretreat.site.checks.checker import stored_months
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.monthly import reported_gallons, reported_strength
from pretreat.site.checks.obligations import items_of
from pretreat.site.checks.samples import sample_months
from pretreat.site.compliance.due import owed_reports
from pretreat.site.site import Site
from pretreat.store import findings, records, reports, series, summaries
from pretreat.store.database import Db
from pretreat.store.findings import Filter


@dataclass(frozen=True)
class Assessment:
    month: Month
    criteria: list[Criterion]
    standings: list[Standing]

    @property
    def one_result_away(self) -> list[Standing]:
        """Those that have already exceeded a limit come first."""
        near = [standing for standing in self.standings if not standing.met() and standing.met(more_bad=1)]
        return sorted(near, key=lambda standing: -standing.counts()["A"][0])


def window_in_progress(site: Site) -> Month:
    """The month that ends it."""
    return Month.of(period_of(site.today, site.settings.rules.snc_every)[1])


def last_window(site: Site) -> Month:
    return Month.of(period_of(site.today, site.settings.rules.snc_every)[0]).plus(-1)


def assess(
    site: Site, month: Month, account: str | None = None, outlook: bool = False, thorough: bool = False
) -> Assessment:
    """For the six months that end with `month`. An outlook counts the month in progress as if it had ended.

    Unless it is `thorough`, it leaves out what has never exceeded a limit, and meters that are far from SNC.
    """
    site.require(Right.READ)
    catch_up_with_rules(site, [account] if account else None)
    days = snc.window(month)
    criteria: list[Criterion] = []
    standings: list[Standing] = []
    with site.database.read() as db:
        roster = site.roster(db)
        names = [roster[account].id] if account else None
        received = reports.received(db, names)
        kept = records.load(db, names)
        failing = None if thorough else findings.failing_series(db, *site.calendar.span(*days))
        for terms in site.counted("Assessing compliance", [roster[name] for name in names or roster]):
            if not (served := terms.in_service(None, *days)):
                continue
            context = site.context(terms)
            own = [record for record in kept if record.account == terms.id]
            significant = any(terms.on(max(day, served[0])).significant for day in terms.changes if day <= served[1])
            if significant:
                found = list(_standings(db, context, month, outlook, failing))
                standings += found
                criteria += (criterion for standing in found for criterion in snc.numeric_criteria(standing))
                items = items_of(context, own, [])
                criteria += snc.lateness_criteria(
                    context, days, owed_reports(context, received.get(terms.id, {}), month), items
                )
            criteria += snc.determinations(context, days, own, significant)
    return Assessment(month, criteria, standings)


def _standings(
    db: Db, context: Context, month: Month, outlook: bool, failing: set[tuple[str, str]] | None
) -> Iterator[Standing]:
    """`failing` narrows them to the points and parameters that were beyond a limit."""
    terms = context.terms
    history = History(context, stored_months(db, context.calendar, [terms.id], terms.points))
    for point in terms.points:
        names = terms.limited(point, context.packs) if failing is None else {n for p, n in failing if p == point}
        for parameter in (name for name in context.packs.parameters if name in names):
            found = _comparisons(db, history, point, parameter, month, thorough=failing is None)
            counted = [comparison for comparison in found if outlook or not comparison.provisional]
            yield from snc.standings(context, point, parameter, counted, month.last)


def _comparisons(db: Db, history: History, point: str, parameter: str, last: Month, thorough: bool) -> list[Comparison]:
    """Every measurement of the window, from each kind of evidence."""
    context = history.context
    months = last.plus(-5).through(last)
    days = snc.window(last)
    found = [
        each for month in sample_months(db, context, point, parameter, months[0], last) for each in month.comparisons()
    ]
    found += (each for month in months for each in reported_strength(db, history, point, parameter, month))
    if parameter == "flow":
        volumes = summaries.days(db, [point], *days)[point]
        found += snc.daily_peaks(context, point, volumes.values())
        for month in months:
            found += flow_comparisons(context, point, month, volumes, reported_gallons(history, point, month))
    if number := series.at_point(db, point).get(parameter):
        summarized = summaries.of_series(db, number, *days)
        if thorough or found or not snc.far_from_snc(context, point, parameter, summarized):
            worst = list(snc.daily_worst(context, point, parameter, summarized))
            found += _without_dry_days(db, context, point, parameter, worst) if parameter in PROBES else worst
    return _as_they_lasted(db, context, point, parameter, found)


def _violated_days(db: Db, context: Context, point: str, parameter: str) -> Callable[[Comparison], bool]:
    """Says whether a day's measurement is within an episode that is a violation."""
    wanted = Filter(
        accounts=[context.terms.id], point=point, parameter=parameter, kinds=["limit"], severities=["violation"]
    )
    day = context.calendar.day
    spans = [(day(each.start), day(each.end)) for each in findings.search(db, wanted) if each.end and not each.results]
    return lambda each: any(first <= day(each.start) <= last for first, last in spans)


def _as_they_lasted(db: Db, context: Context, point: str, parameter: str, found: list[Comparison]) -> list[Comparison]:
    """A day's worst reading does not say how long it lasted, but its episode does."""

    def is_timed(each: Comparison) -> bool:
        return bool(each.bound.must_last) and each.key.startswith("day/") and each.outcome == "undetermined"

    if not any(map(is_timed, found)):
        return found
    is_violated = _violated_days(db, context, point, parameter)
    return [
        replace(each, outcome="broken" if is_violated(each) else "complies") if is_timed(each) else each
        for each in found
    ]


def _without_dry_days(
    db: Db, context: Context, point: str, parameter: str, worst: list[Comparison]
) -> list[Comparison]:
    """A day on which a probe was beyond its limit only in standing water is no measurement."""
    if not any(each.outcome == "broken" for each in worst):
        return worst
    is_violated = _violated_days(db, context, point, parameter)
    dry = {each.key for each in worst if each.outcome == "broken" and not is_violated(each)}
    return [each for each in worst if each.key not in dry]


def criterion_in_words(site: Site, met: Criterion) -> str:
    if not met.parameter:
        return f"{met.criterion}. {CRITERIA[met.criterion]}: {'; '.join(met.behind)}"
    name = site.packs.parameters[met.parameter].name
    what = "over the limit" if met.criterion == "A" else "at or over the review value"
    return (
        f"{met.criterion}. {CRITERIA[met.criterion]}: {name} at {met.point}, "
        f"{met.count} of {met.of} {met.basis} {'masses' if met.mass else 'results'} {what}"
        + (", a violation of a categorical standard" if met.categorical else "")
    )


def by_month(site: Site, number: int = 6) -> tuple[list[Month], dict[str, dict[Month, tuple[int, int, bool]]]]:
    """For each account's latest months in service: violations, undetermined findings, and whether it had any results.

    Those with the most violations come first.
    """
    site.require(Right.READ)
    months = Month.of(site.today).plus(1 - number).through(Month.of(site.today))
    cells = defaultdict[str, dict[Month, tuple[int, int, bool]]](dict)
    with site.database.read() as db:
        for month in months:
            start, end = site.calendar.span(month.first, month.last)
            counts = findings.counts_by_account(db, start, end - 1)
            known = summaries.points_with_results(db, None, (month.first, month.last), (start, end - 1))
            for name, terms in site.roster(db).items():
                if terms.month_in_service(None, month):
                    found = counts.get((name, "violation"), 0), counts.get((name, "undetermined"), 0)
                    cells[name][month] = *found, not known.isdisjoint(terms.points)
    return months, dict(sorted(cells.items(), key=lambda each: -sum(cell[0] for cell in each[1].values())))
