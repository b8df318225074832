"""Every industry on one list, with how it stands."""

from dataclasses import dataclass
from datetime import date

from pretreat.model.findings import ACTIVE
from pretreat.model.people import Right
from pretreat.model.terms import Terms
from pretreat.site.compliance import records
from pretreat.site.compliance.findings import Filter
from pretreat.site.site import Site
from pretreat.store import findings, results


@dataclass(frozen=True)
class Industry:
    terms: Terms
    user_class: str
    permit_expires: date | None
    last_inspected: date | None
    last_sampled: date | None
    open_violations: int


def industries(site: Site) -> list[Industry]:
    """Those in service today, with the most open violations first."""
    site.require(Right.READ)
    day = site.calendar.day

    inspected = {record.account: day(record.at) for record in records.search(site, kind="inspection")}

    with site.database.read() as db:
        sampled = results.last_sampled(db, site.clock())
        violations = findings.count_by_account(db, Filter(severities=["violation"], statuses=ACTIVE))
    found = [
        Industry(
            terms,
            _class_of(terms),
            max((permit.until for permit in terms.latest.permit), default=None),
            inspected.get(terms.id),
            max((day(sampled[point]) for point in terms.points if point in sampled), default=None),
            violations.get(terms.id, 0),
        )
        for terms in site.roster().values()
        if terms.kind == "industrial" and terms.in_service(None, site.today, site.today)
    ]
    return sorted(found, key=lambda each: (-each.open_violations, each.terms.name.lower()))


def _class_of(terms: Terms) -> str:
    if any(pack.startswith("cfr-") for point in terms.current.point for pack in point.limit_packs):
        return "Categorical"
    return "Significant" if terms.current.significant else "Other"
