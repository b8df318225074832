"""What a finding rests on."""

from dataclasses import dataclass

from pretreat.model.bills import Evidence
from pretreat.model.localtime import Instant
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.rules.reports import REPORTED_VOLUME
from pretreat.site.compliance.findings import load
from pretreat.site.monitoring.sources import Sources
from pretreat.site.site import Site
from pretreat.store import findings
from pretreat.store.tables.findings import FindingRow, Note

MOST_READINGS_LISTED = 200


@dataclass(frozen=True)
class Explained:
    finding: FindingRow
    account_name: str
    evidence: list[Evidence]
    notes: list[Note]


def explain(site: Site, number: int) -> Explained:
    site.require(Right.READ)
    with site.database.read() as db:
        [finding] = load(db, [number])
        terms = site.roster(db)[finding.account]
        sources = Sources(site, db)
        evidence = sources.of_results(finding.results)
        if not evidence and finding.end and finding.parameter and finding.kind != "capacity":
            last: Instant = finding.end - (finding.basis in ("daily", "monthly"))
            for point in [finding.point] if finding.point else terms.points:
                for parameter in FLOW_INPUTS if finding.parameter in FLOW_INPUTS else [finding.parameter]:
                    evidence += sources.of_readings(point, parameter, finding.start, last, MOST_READINGS_LISTED)
        if finding.key.startswith(("late-report/", REPORTED_VOLUME)) or "/reported " in finding.key:
            evidence = sources.of_reports(finding.account, site.calendar.month(finding.start)) + evidence
        return Explained(finding, terms.name, evidence, findings.notes(db, number))
