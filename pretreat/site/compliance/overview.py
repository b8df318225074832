"""How the program stands, in a few figures, and the findings that wait for somebody."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from pretreat.model.findings import ACTIVE
from pretreat.rules.due import DueItem
from pretreat.rules.duties import MONITORING
from pretreat.site.compliance import due, findings, snc
from pretreat.site.compliance.findings import Filter, FindingRow
from pretreat.site.site import Site

MOST_OF_A_NEED = 2000
NEEDS = {
    "In progress": Filter(ongoing=True, statuses=ACTIVE, limit=MOST_OF_A_NEED),
    "Silent or frozen": Filter(kinds=["silent", "frozen"], statuses=ACTIVE, limit=MOST_OF_A_NEED),
    "New violation": Filter(severities=["violation"], statuses=["open"], ongoing=False, limit=MOST_OF_A_NEED),
    "Early warning": Filter(kinds=["peak-forecast", "permit"], statuses=["open"], limit=MOST_OF_A_NEED),
}


@dataclass(frozen=True)
class Noncompliance:
    """Over the last window that has ended, and the one in progress."""

    ended: snc.Assessment
    running: snc.Assessment

    @property
    def in_snc(self) -> set[str]:
        return {criterion.account for criterion in self.ended.criteria}

    @property
    def would_be(self) -> set[str]:
        return {criterion.account for criterion in self.running.criteria}

    @property
    def one_result_away(self) -> set[str]:
        return {standing.account for standing in self.running.one_result_away} - self.would_be

    @property
    def near(self) -> set[str]:
        return (self.would_be | self.one_result_away) - self.in_snc


def noncompliance(site: Site) -> Noncompliance:
    ended = snc.assess(site, snc.last_window(site))
    return Noncompliance(ended, snc.assess(site, snc.window_in_progress(site), outlook=True))


def every_duty(site: Site) -> list[DueItem]:
    return due.due_list(site, done=True)


def of_this_year(site: Site, items: list[DueItem], what: str) -> list[DueItem]:
    """The utility's own `inspections` or `samples`, for each period of the year that has begun."""
    clocks = ("inspection",) if what == "inspections" else ("utility-sample", f"{MONITORING}utility")
    year = site.today.year
    return [item for item in items if item.clock.id.startswith(clocks) and site.calendar.day(item.due).year == year]


class Work(NamedTuple):
    """One industry's findings of one kind and pollutant, worst first."""

    need: str
    findings: list[FindingRow]


def work_list(site: Site) -> list[Work]:
    groups = defaultdict(list)
    for need, wanted in NEEDS.items():
        for finding in findings.worst_first(site, wanted):
            groups[need, finding.account, finding.kind, finding.parameter].append(finding)
    return [Work(key[0], found) for key, found in groups.items()]
