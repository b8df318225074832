"""An industry's limits against its latest results: a row for each pollutant, and a column for each basis."""

from collections import defaultdict

from dashboards.parts.lists import SEVERITY_MARKS
from dashboards.parts.tables import table
from dashboards.parts.text import caption
from pretreat.model.findings import SEVERITIES
from pretreat.model.terms import Terms
from pretreat.model.wording import listed
from pretreat.rules.evidence import BASES
from pretreat.site.monitoring.latest import Latest, limits_and_results
from pretreat.site.site import Site

_TITLES = {"instantaneous": "At any time", "daily": "Daily", "4-day": "4-day average", "monthly": "Monthly average"}


def _rank(found: list[Latest]) -> int:
    """The worst comes first."""
    severities = (each.comparison.severity for each in found if each.comparison)
    return min((SEVERITIES.index(each) for each in severities if each), default=len(SEVERITIES))


def _cell(found: list[Latest]) -> str:
    """Of each side and unit, only the strictest limit."""
    by_strictness = sorted(found, key=lambda each: each.bound.leniency, reverse=True)
    strictest = {(each.bound.side, each.bound.unit): each for each in by_strictness}
    limits = defaultdict(list)
    for each in strictest.values():
        limit = "none allowed" if each.bound.any_detection else f"{each.bound.side} {each.bound.written}"
        if each.comparison and each.comparison.bound.value != each.bound.value:
            limit += f", then {each.comparison.bound.written}"
        limits[each.comparison.shown if each.comparison else "not measured"].append(limit)
    text = "; ".join(f"{result} ({', '.join(own)})" for result, own in limits.items())
    return f"{SEVERITY_MARKS[SEVERITIES[rank]]} {text}" if (rank := _rank(found)) < len(SEVERITIES) else text


def against_limits(site: Site, terms: Terms) -> None:
    catalog = site.packs.parameters
    found = limits_and_results(site, terms.id)
    groups = defaultdict(list)
    for each in found:
        groups[each.point, each.parameter].append(each)
    measured = {key: own for key, own in groups.items() if any(each.comparison for each in own)}
    bases = [basis for basis in BASES if any(each.bound.basis == basis for own in measured.values() for each in own)]
    rows = [
        {
            **({"Outfall": point} if terms.points[1:] else {}),
            "Pollutant": catalog[parameter].name,
            "Latest": site.calendar.day(max(each.comparison.start for each in own if each.comparison)),
            **{_TITLES[basis]: _cell([each for each in own if each.bound.basis == basis]) for basis in bases},
        }
        for (point, parameter), own in sorted(measured.items(), key=lambda each: _rank(each[1]))
    ]
    table("latest", rows, "" if found else "It has no limits.", is_filtered=True)
    if any(_rank(own) < len(SEVERITIES) for own in measured.values()):
        caption("✖ is a violation, ⚠ is beyond its limit but not yet a violation, and ? is undetermined.")
    for point in terms.points:
        if unknown := [catalog[name].name for at, name in groups if at == point and (at, name) not in measured]:
            names = listed(unknown, most=25)
            caption(f"Unknown at {point}, as no result of the last year was held against their limits: {names}.")
