"""Who sent it? What each point upstream was discharging when something arrived. It is evidence, and clears nobody."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from pretreat.model.errors import Refused
from pretreat.model.localtime import HOUR, MINUTE, Instant, Month
from pretreat.model.numbers import exact, figure
from pretreat.model.parameters import FLOW_INPUTS, Parameter
from pretreat.model.people import Right
from pretreat.model.readings import Qualifier
from pretreat.model.units import conversion
from pretreat.rules.context import Context
from pretreat.rules.daily_values import DailyValue, analyzer_means, daily_means
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.samples import sample_months
from pretreat.site.monitoring import readings
from pretreat.site.site import Site
from pretreat.store import summaries
from pretreat.store.database import Db

NEUTRAL_PH = 7
NO_DATA = "No data for that time, which does not clear it."


@dataclass(frozen=True)
class Sender:
    point: str
    account: str
    name: str
    # The points that its water passes, ending with the one that is traced.
    route: tuple[str, ...]
    travel_minutes: int
    value: float | None = None
    qualifier: Qualifier = None
    # Of the pollutant, that day.
    pounds: float | None = None
    gallons: float | None = None
    share: float | None = None
    working: str = NO_DATA

    @property
    def has_data(self) -> bool:
        return self.working != NO_DATA


@dataclass(frozen=True)
class Arrival:
    parameter: Parameter
    span: tuple[Instant, Instant]
    received: Sender
    # Likeliest first, and those with no data last.
    senders: list[Sender]

    @property
    def unexplained(self) -> float | None:
        """A point behind a measured trunk is already in the trunk's share."""
        measured = {each.point for each in self.senders if each.share is not None}
        nearest = [each for each in self.senders if each.point in measured and measured.isdisjoint(each.route)]
        return 1 - sum(each.share or 0 for each in nearest if each.qualifier != "<") if nearest else None


def receiving_points(site: Site) -> list[str]:
    """Those that another drains to."""
    site.require(Right.READ)
    points = (point for terms in site.roster().values() for _, account in terms.versions for point in account.point)
    return sorted({point.drains_to for point in points if point.drains_to})


def who_sent(site: Site, point: str, parameter: str, at: Instant, date_only: bool = False) -> Arrival:
    terms = site.require_point(Right.READ, point)
    known = site.packs.parameters.named(parameter).parameter
    day = site.calendar.day(at)
    if not (senders := list(_upstream(site, (point,), 0, day))):
        raise Refused(f'No point drained to {point} on that day. Give those that do drains_to = "{point}".')
    span = site.calendar.span(day, day) if date_only else (at - HOUR, at + HOUR)
    received = Sender(point, terms.id, terms.name, (), 0, working="No data for that time.")
    catch_up_with_rules(site, list({each.account for each in (received, *senders)}))
    if known.never_averaged:
        return _by_extremes(site, known, span, received, senders)
    return _by_load(site, known, sum(span) // 2, received, senders)


def _upstream(site: Site, route: tuple[str, ...], minutes: int, day: date) -> Iterator[Sender]:
    for terms in site.roster().values():
        for point in terms.on(day).point:
            if point.drains_to == route[0] and point.id not in route and terms.in_service(point.id, day, day):
                travel = minutes + point.travel_minutes
                yield Sender(point.id, terms.id, terms.name, route, travel)
                yield from _upstream(site, (point.id, *route), travel, day)


def _by_extremes(
    site: Site, parameter: Parameter, span: tuple[Instant, Instant], received: Sender, senders: list[Sender]
) -> Arrival:
    def furthest(sender: Sender, direction: int) -> Sender:
        """With no `direction`, whichever way is furthest from neutral."""
        travel = sender.travel_minutes * MINUTE
        first, last = span[0] - travel - travel // 4, span[1] - travel + travel // 4  # travel time varies with flow
        since = site.calendar.midnight(site.calendar.day(first))
        found = [
            result
            for result in readings.in_force(site, sender.point, parameter.id, since, last - 1)
            if result.value is not None and (result.date_only or result.at >= first)
        ]
        if not found:
            return sender
        worst = max(found, key=lambda result: reach(result.value or 0, direction))
        when = site.calendar.in_words(worst.at, worst.date_only)
        working = f"{worst.in_words(parameter.unit)} on {when}, the furthest of {len(found):,} read."
        return replace(sender, value=worst.value, qualifier=worst.qualifier, working=working)

    def reach(value: float, direction: int) -> float:
        return value * direction if direction else abs(value - NEUTRAL_PH)

    direction = {"ph": 0, "flash_point": -1}.get(parameter.id, 1)
    received = furthest(received, direction)
    if not direction and received.value is not None:
        direction = 1 if received.value > NEUTRAL_PH else -1
    found = [furthest(each, direction) for each in senders]
    found.sort(key=lambda each: (each.value is None, -reach(each.value or 0, direction)))
    return Arrival(parameter, span, received, found)


def _by_load(site: Site, parameter: Parameter, at: Instant, received: Sender, senders: list[Sender]) -> Arrival:
    def load(sender: Sender) -> float | None:
        return sender.gallons if parameter.id in FLOW_INPUTS else sender.pounds

    with site.database.read() as db:
        roster = site.roster(db)
        received, *found = (
            _of_day(db, site.context(roster[each.account]), each, parameter, at - each.travel_minutes * MINUTE)
            for each in (received, *senders)
        )
    if (arrived := load(received)) and not received.qualifier:
        found = [each if (sent := load(each)) is None else replace(each, share=sent / arrived) for each in found]
    found.sort(key=lambda each: (not each.has_data, each.qualifier == "<", -(load(each) or 0), -(each.value or 0)))
    day = site.calendar.day(at)
    return Arrival(parameter, site.calendar.span(day, day), received, found)


def _of_day(db: Db, context: Context, sender: Sender, parameter: Parameter, left_at: Instant) -> Sender:
    day = context.calendar.day(left_at)
    volume = summaries.days(db, [sender.point], day, day)[sender.point].get(day)
    if volume and volume.measured >= context.calendar.length(day, day) * context.settings.rules.coverage:
        sender = replace(sender, gallons=volume.gallons)
    if parameter.id in FLOW_INPUTS:
        measured = f"{figure(sender.gallons or 0, 9)} gallons that day."
        return sender if sender.gallons is None else replace(sender, working=measured)
    if not (daily := _daily_value(db, context, sender.point, parameter, day)):
        return sender
    value, qualifier = daily.amount
    sender = replace(sender, value=None if value is None else float(value), qualifier=qualifier)
    if value is None or sender.gallons is None:
        lacks = "" if value is None else ". The day's flow was not measured, so its pounds are not known"
        return replace(sender, working=f"{daily.working(parameter.unit)}{lacks}.")
    factor = context.packs.standards.pounds_factor
    million = exact(sender.gallons) / 1_000_000
    mg_per_l = conversion(parameter.unit, "mg/L").exact(value)
    pounds = million * Fraction(factor) * mg_per_l
    arithmetic = f"{figure(million)} MG x {factor} x {figure(mg_per_l)} mg/L = {qualifier or ''}{figure(pounds)} lb"
    return replace(sender, pounds=float(pounds), working=f"{daily.working(parameter.unit)}. {arithmetic}.")


def _daily_value(db: Db, context: Context, point: str, parameter: Parameter, day: date) -> DailyValue | None:
    """The best that the day has: a composite, an analyzer's mean, or its grabs."""
    for month in sample_months(db, context, point, parameter.id, Month.of(day), Month.of(day)):
        by_analyzer = analyzer_means(context, month.summaries, month.samples)
        composites, grabs = (daily_means(context, month.samples, kind) for kind in ("composite", "grab"))
        return composites.get(day) or by_analyzer.get(day) or grabs.get(day)
    return None
