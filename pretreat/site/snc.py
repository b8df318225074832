"""Who is in significant noncompliance, and who is about to be."""

from collections.abc import Iterator
from dataclasses import dataclass

from pretreat.model.localtime import Month
from pretreat.model.people import Right
from pretreat.rules import snc
from pretreat.rules.context import Context
from pretreat.rules.deadlines import period_of
from pretreat.rules.mass import flow_comparisons
from pretreat.rules.snc import Criterion, Standing
from pretreat.site.checks.monthly import sample_months
from pretreat.site.checks.run import catch_up_with_rules
from pretreat.site.due import items_of, owed_reports
from pretreat.site.site import Site
from pretreat.store import records, reports, results, series, summaries
from pretreat.store.database import Db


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


def assess(site: Site, month: Month, account: str | None = None, outlook: bool = False) -> Assessment:
    """For the six months that end with `month`. An outlook counts the month in progress as if it had ended."""
    site.require(Right.READ)
    catch_up_with_rules(site, [account] if account else None)
    days, criteria, standings = snc.window(month), list[Criterion](), list[Standing]()
    with site.database.read() as db:
        roster = site.roster(db)
        names = [roster[account].id] if account else None
        received, kept = reports.received(db, names), records.load(db, names)
        for terms in (roster[name] for name in names or roster):
            if not (served := terms.in_service(None, *days)):
                continue
            context, own = site.context(terms), [record for record in kept if record.account == terms.id]
            significant = any(terms.on(max(day, served[0])).significant for day in terms.changes if day <= served[1])
            if significant:
                found = list(_standings(db, context, month, outlook))
                standings += found
                criteria += (criterion for standing in found for criterion in snc.numeric_criteria(standing))
                items = items_of(context, own, [], reports_only=True)
                criteria += snc.lateness_criteria(
                    context, days, owed_reports(context, received.get(terms.id, {}), month), items
                )
            criteria += snc.determinations(context, days, own, significant)
    return Assessment(month, criteria, standings)


def _standings(db: Db, context: Context, month: Month, outlook: bool) -> Iterator[Standing]:
    first, last = snc.window(month)
    for point in context.terms.points:
        continuous, sampled = (
            series.at_point(db, point),
            results.extents(db, point, *context.calendar.span(first, last)),
        )
        for parameter in (name for name in context.packs.parameters if name in {*continuous, *sampled, "flow"}):
            if not context.terms.bounds(point, parameter, context.packs):
                continue
            months = sample_months(db, context, point, parameter, month.plus(-5), month) if parameter in sampled else []
            found = [comparison for each in months for comparison in each.comparisons()]
            if parameter in continuous:
                found += snc.daily_worst(
                    context, point, parameter, summaries.extremes(db, continuous[parameter], first, last)
                )
            if parameter == "flow":
                volumes = summaries.days(db, [point], first, last)[point]
                found += (
                    c for m in month.plus(-5).through(month) for c in flow_comparisons(context, point, m, volumes)
                )
            yield from snc.standings(context, point, parameter, [c for c in found if outlook or not c.provisional])
