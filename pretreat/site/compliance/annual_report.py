"""Gathers the program's year, for the annual report (40 CFR 403.12(i))."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from pretreat.model.localtime import Month
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.model.terms import Days, Terms
from pretreat.model.wording import listed
from pretreat.rules.snc import Criterion
from pretreat.site.checks.run import check
from pretreat.site.compliance import snc
from pretreat.site.site import Site
from pretreat.store import accounts, findings, records, results, summaries
from pretreat.store.database import Db
from pretreat.store.findings import Filter
from pretreat.store.tables import FindingRow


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
    with site.database.read() as db:
        known = summaries.points_with_results(db, None, (first.first, last.last), (start, end - 1))
        began = _program_began(site, db)
        for terms in (terms for terms in site.roster(db).values() if terms.in_service(None, first.first, last.last)):
            kept = [record for record in records.load(db, [terms.id]) if start <= record.at < end]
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
            )
            if terms.kind == "industrial" or terms.latest.significant or user.violations or user.snc:
                users.append(user)
    return Year(year, windows, users)
