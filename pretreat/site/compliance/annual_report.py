"""Gathers the program's year, for the annual report (40 CFR 403.12(i))."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pretreat.model.localtime import Month
from pretreat.model.numbers import NO_MONEY
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.model.submissions import submissions_in
from pretreat.model.terms import Days, Terms
from pretreat.model.wording import listed
from pretreat.rules import duties
from pretreat.rules.context import Context
from pretreat.rules.due import due_items
from pretreat.rules.monthly_volumes import History
from pretreat.rules.snc import Criterion
from pretreat.site.checks.checker import stored_months
from pretreat.site.checks.run import check
from pretreat.site.compliance import snc
from pretreat.site.monitoring.upstream import receiving_points
from pretreat.site.site import Site
from pretreat.store import accounts, findings, records, results, summaries
from pretreat.store.database import Db
from pretreat.store.findings import Filter
from pretreat.store.tables.findings import FindingRow


@dataclass(frozen=True)
class UserYear:
    terms: Terms
    inspections: int
    # Days on which samples were taken: by the utility, by the user, and by somebody unrecorded.
    sample_days: Counter[str | None]
    violations: list[FindingRow]
    actions: list[Record]
    snc: list[tuple[Month, Criterion]]
    # Whether any sample or probe spoke for its wastewater.
    has_results: bool
    # `added`, `removed` or nothing.
    change: str
    # Over the days that have gallons, at all its outfalls.
    average_gallons: float | None
    samplings_required: int
    determinations: list[Record]
    is_published: bool
    penalties_collected: Decimal


@dataclass(frozen=True)
class Year:
    year: int
    windows: list[Month]
    users: list[UserYear]


def _program_began(site: Site, db: Db) -> set[date]:
    """The starts that only say when the site's records begin: the earliest, and January 1 of its first year."""
    starts = {min((terms.service[0] for terms in site.roster(db).values()), default=date.min)}
    if entered := accounts.first_entered(db):
        starts.add(site.calendar.day(entered).replace(month=1, day=1))
    return starts


def _change_in(year: Days, terms: Terms, began: set[date]) -> str:
    """Whether a user joined or left the program during the year."""
    first, last = terms.service
    permitted_before = any(permit.first < year[0] for permit in terms.latest.permit)
    joined = first >= year[0] and first not in began and not permitted_before
    return listed([word for word, holds in (("added", joined), ("removed", last <= year[1])) if holds])


def _average_gallons(db: Db, context: Context, months: list[Month], sent: list[Record]) -> float | None:
    """From each month's measured or reported gallons or, where there are none, from its self-monitoring reports."""
    terms = context.terms
    history = History(context, stored_months(db, context.calendar, [terms.id], terms.points))
    believed = (each for each in submissions_in(sent) if each.status != "returned")
    latest = {each.period.month: each for each in believed if each.period.month in months}.values()
    total = 0.0
    for point in (point for point in terms.points if not terms.point(point).deduct_from):
        served = {month: days for month in months if (days := terms.month_in_service(point, month))}
        lengths = {month: (last - first).days + 1 for month, (first, last) in served.items()}
        known = [(gallons, lengths[m]) for m in served if (gallons := history.firm_gallons(point, m)) is not None]
        reported = ((each.flows.get(point), (each.period.last - each.period.first).days + 1) for each in latest)
        stated = ((flow.average or 0, days) for flow, days in reported if flow and (flow.average or flow.no_discharge))
        known = known or [(average * days, days) for average, days in stated]
        if served and not known:
            return None
        total += sum(gallons for gallons, _ in known) / sum(days for _, days in known) if known else 0
    return total


def _samplings_required(context: Context, year: Days) -> int:
    """At each outfall, as many as its most often sampled pollutant takes."""
    owed = [duty for duty in duties.duties(context, []) if duty.clock.id.startswith(f"{duties.MONITORING}user")]
    samples = Counter[tuple[str | None, str | None]]()
    for item in due_items(context, [], owed, *year):
        if item.clock.id.startswith(duties.MONITORING) and not item.partial:
            samples[item.point, item.parameter] += item.clock.times
    return sum(max(n for (at, _), n in samples.items() if at == point) for point in {at for at, _ in samples})


def program_year(site: Site, year: int) -> Year:
    """Every industrial user in service, and any other that had a violation. SNC is of the windows that have ended."""
    site.require(Right.READ)
    check(site, present=False)
    first, last = Month.parse(f"{year}-01"), Month.parse(f"{year}-12")
    step = 3 if site.settings.rules.snc_every == "quarter" else 6
    windows = [month for month in first.through(last)[step - 1 :: step] if month.last < site.today]
    met = [(month, criterion) for month in windows for criterion in snc.assess(site, month).criteria]
    start, end = site.calendar.span(first.first, last.last)
    users = []
    receiving = set(receiving_points(site))
    with site.database.read() as db:
        known = summaries.points_with_results(db, None, (first.first, last.last), (start, end - 1))
        began = _program_began(site, db)
        for terms in (terms for terms in site.roster(db).values() if terms.in_service(None, first.first, last.last)):
            ever = records.load(db, [terms.id])
            kept = [record for record in ever if start <= record.at < end]
            collected = (Decimal(each.values["amount"]) for each in kept if each.kind == "penalty-collected")
            stored = results.load(db, terms.points, None, start, end - 1, samples_only=True)
            samples = [result for result in stored if result.sample_type != "continuous"]
            found = findings.search(
                db, Filter(accounts=[terms.id], severities=["violation"], first=start, last=end - 1)
            )
            user = UserYear(
                terms,
                sum(record.kind == "inspection" for record in kept),
                Counter(by for by, _ in {(result.sampled_by, site.calendar.day(result.at)) for result in samples}),
                [finding for finding in reversed(found) if finding.status != "dismissed"],
                [record for record in kept if record.kind == "action"],
                [(month, criterion) for month, criterion in met if criterion.account == terms.id],
                bool(stored) or not known.isdisjoint(terms.points),
                _change_in((first.first, last.last), terms, began),
                _average_gallons(
                    db, site.context(terms), [m for m in first.through(last) if m.last < site.today], ever
                ),
                _samplings_required(site.context(terms), (first.first, last.last)),
                [record for record in kept if record.kind == "snc-determination"],
                any(record.kind == "snc-published" and record.values["year"] == year for record in ever),
                sum(collected, NO_MONEY),
            )
            is_the_utilitys = not receiving.isdisjoint(terms.points) and terms.kind == "nonindustrial"
            has_trouble = (user.violations or user.snc) and not is_the_utilitys
            if terms.kind == "industrial" or terms.latest.significant or has_trouble:
                users.append(user)
    return Year(year, windows, users)
