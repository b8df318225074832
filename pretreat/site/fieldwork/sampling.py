"""The samples that the utility owes, and the bottles to take to an outfall."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import day_in_words
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.program import Bottle
from pretreat.model.terms import Terms
from pretreat.rules.deadlines import period_of
from pretreat.rules.due import DueItem
from pretreat.rules.duties import MONITORING, required_type
from pretreat.rules.evidence import BASES
from pretreat.site.compliance.due import due_list
from pretreat.site.site import Site

_CLOCKS = (f"{MONITORING}utility", "utility-sample", "utility-repeat-sample")
MOST_DAYS = 731


@dataclass(frozen=True)
class Owed:
    # The Sunday of the week in which it falls due, or of this week if it is overdue.
    week: date
    account: str
    point: str
    # None for the yearly sample, which any result of the utility's closes.
    parameter: str | None
    sample_type: str | None
    samples: int
    opens: date
    due: date
    is_overdue: bool
    citation: str


def plan(site: Site, first: date, last: date, account: str | None = None) -> list[Owed]:
    """What can be taken between two days, by week and outfall. What is overdue is in any plan that has today in it."""
    site.require(Right.READ)
    if not 0 <= (last - first).days <= MOST_DAYS:
        raise Refused("Give the earlier day first, and no more than two years between them.")
    day = site.calendar.day
    roster = site.roster()
    items = [
        item
        for item in due_list(site, account, until=max(last, site.today))
        if item.clock.id.startswith(_CLOCKS) and day(item.opens) <= last
        if first <= day(item.due) or (item.due < site.clock() and first <= site.today <= last)
    ]
    # A scheduled sample in the same year closes the yearly one too.
    scheduled = {(item.account, day(item.due).year) for item in items if item.point}
    owed = (
        _owed(site, item, point)
        for item in items
        if item.point or (item.account, day(item.due).year) not in scheduled
        for point in ([item.point] if item.point else _in_service(roster[item.account], site.today)[:1])
    )
    return sorted(owed, key=lambda each: (each.week, roster[each.account].name.lower(), each.point))


def _in_service(terms: Terms, day: date) -> list[str]:
    return [point for point in terms.points if terms.in_service(point, day, day) and not terms.point(point).deduct_from]


def _owed(site: Site, item: DueItem, point: str) -> Owed:
    due = site.calendar.day(item.due)

    usual = item.parameter and site.packs.parameters[item.parameter].default_type(timed=False)
    return Owed(
        week=period_of(max(due, site.today), "week")[0],
        account=item.account,
        point=point,
        parameter=item.parameter,
        sample_type=required_type(item.clock) or usual,
        samples=max(1, item.clock.times - item.answers),
        opens=site.calendar.day(item.opens),
        due=due,
        is_overdue=item.due < site.clock(),
        citation=item.citation,
    )


class Filling(NamedTuple):
    """One bottle to fill. With no `bottle`, the laboratory must say what it goes into."""

    bottle: Bottle | None
    sample_type: str
    analyses: list[str]


class Custody(NamedTuple):
    terms: Terms
    point: str
    day: date
    fillings: list[Filling]


def custody(site: Site, place: str, day: date, parameters: Sequence[str] = ()) -> list[Custody]:
    """For an outfall, or each of an account's. Unless they are named, its pollutants are those that are owed there."""
    site.require(Right.READ)
    roster = site.roster()
    if place not in roster.owners and place not in roster:
        raise Refused(unknown("outfall or account", place, [*roster.owners, *roster]))
    terms = roster.owners.get(place) or roster[place]
    named = [site.packs.parameters.named(name).parameter.id for name in parameters]
    forms = []
    for point in [place] if place in roster.owners else _in_service(terms, day):
        usual = to_sample(site, point, day)
        forms.append(Custody(terms, point, day, _fillings(site, {name: usual.get(name) for name in named or usual})))
    if not any(form.fillings for form in forms):
        raise Refused(f"Nothing is owed, limited or surcharged at {place} on {day_in_words(day)}. Name the pollutants.")
    return [form for form in forms if form.fillings]


def to_sample(site: Site, point: str, day: date) -> dict[str, str | None]:
    """Each pollutant with its type of sample, if one is required.

    With none that is owed by name, they are those of the permit's schedule, or else all that are limited or surcharged.
    """
    terms = site.require_point(Right.READ, point)
    owed = [each for each in plan(site, min(day, site.today), day, terms.id) if each.point == point]
    named = {
        each.parameter: each.sample_type for each in owed if each.parameter and (each.is_overdue or day <= each.due)
    }
    scheduled = {need.parameter: need.sample_type for need in terms.point(point, day).monitoring if need.covers(day)}
    context = site.context(terms)
    limited = [name for name in terms.limited(point, site.packs) if context.bounds_on(point, name, day, *BASES)]
    chosen: Mapping[str, str | None] = named or scheduled or dict.fromkeys([*limited, *terms.surcharged(site.packs)])
    return {name: chosen[name] for name in site.packs.parameters if name in chosen and name not in FLOW_INPUTS}


def _fillings(site: Site, wanted: dict[str, str | None]) -> list[Filling]:
    """A sum, such as TTO, takes every bottle that one of its parts does."""
    catalog = site.packs.parameters
    bottles = {name: bottle for bottle in site.packs.bottles.values() for name in bottle.parameters}
    analyses: dict[tuple[Bottle | None, str], dict[str, None]] = defaultdict(dict)
    for name, required in wanted.items():
        parts = [name] if name in bottles else [p for p in catalog.with_parts(catalog[name]) if not catalog[p].sum_of]
        for part in parts:
            usual = catalog[part].default_type(timed=False)
            kind = "grab" if usual == "grab" and part != name else required or usual
            analyses[bottles.get(part), kind][catalog[name].name] = None
    return [Filling(bottle, kind, list(names)) for (bottle, kind), names in analyses.items()]
