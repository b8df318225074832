"""Brings a report's results into force, in the place of those of its earlier versions."""

from collections.abc import Collection
from dataclasses import replace

from pretreat.model.limits import MASS
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.readings import Result
from pretreat.model.submissions import Submission
from pretreat.site.monitoring.intake import result_spans, sample_windows
from pretreat.site.monitoring.verdicts import Verdicts
from pretreat.site.site import Site
from pretreat.store import findings, intake, origins, results, stale
from pretreat.store.database import Db
from pretreat.store.findings import Filter
from pretreat.store.stale import Window
from pretreat.store.tables.findings import FindingRow

Claim = tuple[object, object]


def _claim(result: Result) -> Claim:
    return result.key, result.says


def _stored(db: Db, versions: list[Submission]) -> list[Result]:
    """What these versions said that still counts, in force or as a repeat of another's."""
    stored = (each for version in versions for each in results.of_origin(db, version.record.values["origin"]))
    return [result for result, state in stored if state in ("standing", "repeat", "conflict")]


def violating(site: Site, versions: list[Submission]) -> set[Claim]:
    """Of their results, those that are violations, or that count in a mean or a mass that is one."""
    if not versions:
        return set()
    verdicts = Verdicts(site)
    with site.database.read() as db:
        stored = _stored(db, versions)
        violations = findings.search(db, Filter(accounts=[versions[0].record.account], severities=["violation"]))
        behind = results.by_id(db, sorted({number for finding in violations for number in finding.results}))
    found = [result for result, _ in behind]
    found += (result for result in stored if verdicts.of(result) == "violation")
    found += (result for result in stored if any(_gives_gallons(site, result, each) for each in violations))
    return set(map(_claim, found))


def _gives_gallons(site: Site, result: Result, finding: FindingRow) -> bool:
    if result.parameter not in FLOW_INPUTS or result.point != finding.point:
        return False
    day = site.calendar.day
    last = max(finding.start, (finding.end or 0) - 1)
    return (finding.unit == MASS or finding.parameter == "flow") and day(finding.start) <= day(result.at) <= day(last)


def awaiting_acceptance(site: Site, versions: list[Submission]) -> list[Result]:
    """The earlier results that the latest version leaves out or changes, and that are still in force."""
    said = set(map(_claim, versions[-1].contents.results))
    with site.database.read() as db:
        return list({_claim(each): each for each in _stored(db, versions) if _claim(each) not in said}.values())


def bring_into_force(site: Site, db: Db, versions: list[Submission], protected: Collection[Claim] = ()) -> None:
    """Of the last of the versions. A `protected` result stays, and whatever would take its place waits."""
    latest = versions[-1]
    origin = latest.record.values["origin"]
    offered = [replace(result, origin=origin) for result in latest.contents.results]
    said = set(map(_claim, offered))
    dropped = [result for result in _stored(db, versions) if _claim(result) not in said]
    day = site.calendar.day
    staying = {(each.point, each.parameter, day(each.at)) for each in dropped if _claim(each) in protected}
    going = [result for result in dropped if _claim(result) not in protected]
    intake.retire(db, going, origin, f"replaced by report {latest.id}")
    # What staff have corrected by hand is not offered a second time.
    corrected = set(map(_claim, results.corrected_by_others(db, [each.record.values["origin"] for each in versions])))
    ready = [r for r in offered if (r.point, r.parameter, day(r.at)) not in staying and _claim(r) not in corrected]
    tally = intake.store_results(db, ready, None)
    spans = result_spans([*going, *ready])
    origins.widen(db, origin, spans)
    origins.finish(db, origin, vars(tally))
    period = Window(
        latest.record.account, "months", "", "", *site.calendar.span(latest.period.first, latest.period.last)
    )
    stale.mark(db, [*sample_windows(site.roster(db), spans, f"file:{origin}"), period], site.clock())
