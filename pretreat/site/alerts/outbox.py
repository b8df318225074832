"""From something that happened to a finding to a message that was sent: gather, route, claim, settle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import NamedTuple

from pretreat.model.localtime import DAY, HOUR, MINUTE, ONE_DAY, SECOND, Instant, instant
from pretreat.model.routes import Route
from pretreat.site import faults
from pretreat.site.alerts.routes import all_routes
from pretreat.site.alerts.text import Wording, compose, of_fault
from pretreat.site.site import Site
from pretreat.store import faults as stored_faults
from pretreat.store import findings, stale
from pretreat.store.alerts import (
    CLOCKS_DIFFER,
    backlog_expected_until,
    bring_retries_forward,
    routes_due,
    silences_at,
    unrouted,
    unrouted_backlog,
)
from pretreat.store.alerts import due as deliveries_due
from pretreat.store.database import Db
from pretreat.store.findings import UPGRADE, Filter
from pretreat.store.tables.findings import Alert, Delivery, FindingRow, Silence, Told
from pretreat.store.tables.readings import Origin

LOCK = ["outbox"]
QUIET = 2 * SECOND
LONGEST_HOLD = MINUTE
LONGEST_IMPORT = 10 * MINUTE
LONGEST_BACKLOG = HOUR
FAULT = "fault"
OUTLASTED = "outlasted"
# These go on for as long as they are not withdrawn.
_LASTING = ("silent", "frozen")
# An episode is told as ended only once it has stayed so, or a hovering value would send a stream of messages.
STAYED_BACK = 5 * MINUTE
# A claimed message is tried again after this long, in case its sender died.
LEASE = 25 * SECOND
LONGEST_BACK_OFF = 15 * MINUTE
MOST_SEPARATE_MESSAGES = 10


@dataclass(frozen=True)
class Message:
    route: Route
    deliveries: tuple[int, ...]
    event: str
    wording: Wording
    # Whether each finding was in progress when this was written.
    ongoing: dict[int, bool]
    # The recipients that have had it or have refused it.
    settled: frozenset[str]

    @property
    def title(self) -> str:
        return self.wording.title

    @property
    def body(self) -> str:
        return self.wording.body()

    def is_owed_to(self, recipient: str) -> bool:
        return self.settled.isdisjoint((recipient, f"!{recipient}"))


class Attempt(NamedTuple):
    """What came of sending to one recipient, who goes by a digest. A `final` error is not worth another try."""

    recipient: str = "all"
    error: str | None = None
    final: bool = False


def route_alerts(site: Site, behind: bool = False) -> list[str]:
    """Turns waiting alerts into deliveries, and names the routes that have one due.

    `behind` says that a backlog is still arriving, whose alerts then wait to go out as one.
    """
    with site.database.read() as db:
        waiting, _ = unrouted_backlog(db)
        untold = any(not fault.told for fault in stored_faults.load(db))
    if untold:
        _route_faults(site)
    if waiting:
        with site.database.write(LOCK) as db:
            routes = all_routes(site, db).values()
            for cause, alerts in _ready(db, site.clock(), behind):
                by_id = {f.id: f for f in _findings(db, [alert.finding for alert in alerts])}
                events = [(alert.event, by_id[alert.finding]) for alert in alerts]
                if cause == UPGRADE:
                    db.add_all(_upgrade_summaries(site, routes, events))
                else:
                    db.add_all(each for route in routes for each in _deliveries(site, route, cause, events))
                for alert in alerts:
                    alert.routed = True
    with site.database.read() as db:
        return routes_due(db, site.clock())


def _route_faults(site: Site) -> None:
    """Once to each address that hears at once of any account."""
    with site.database.write([*LOCK, "state"]) as db:
        general = (
            r for r in all_routes(site, db).values() if not (r.assignee or r.after_minutes or r.digest or r.accounts)
        )
        names = {route.url: route.name for route in general}.values()
        for fault in (fault for fault in stored_faults.load(db) if not fault.told):
            stored_faults.put(db, replace(fault, told=True))
            db.add_all(
                Delivery(route=name, event=FAULT, cause=fault.key, findings=[], due=site.clock()) for name in names
            )


def _findings(db: Db, ids: list[int]) -> list[FindingRow]:
    unique = sorted(set(ids))
    return [
        f
        for at in range(0, len(unique), 5000)
        for f in findings.search(db, Filter(ids=unique[at : at + 5000], withdrawn=True))
    ]


def _ready(db: Db, now: Instant, behind: bool) -> Iterator[tuple[str, list[Alert]]]:
    """A live alert goes at once. Those of a file or a backlog wait until there are no more to come."""
    groups = defaultdict(list)
    unchecked = stale.causes(db)
    # What was found as of a later date waits until it has been checked as of today.
    for alert in (alert for alert in unrouted(db) if alert.at <= now + CLOCKS_DIFFER):
        groups[alert.cause].append(alert)
    for cause in [cause for cause in groups if cause.startswith("live:")]:
        groups[cause] = groups.pop(cause.replace("live:", "backlog:", 1), []) + groups[cause]
    for cause, alerts in groups.items():
        kind, _, what = cause.partition(":")
        if cause == UPGRADE:
            ready = cause not in unchecked
        elif kind == "file":
            ready = (db.get_one(Origin, int(what)).finished and cause not in unchecked) or now - alerts[
                -1
            ].at > LONGEST_IMPORT
        else:
            arriving = 0 <= now - alerts[-1].at < QUIET or (behind and kind == "backlog")
            ready = kind == "live" or not arriving or now - alerts[0].at > LONGEST_HOLD
            if kind == "backlog" and now < backlog_expected_until(db, what):
                ready = now - alerts[0].at > LONGEST_BACKLOG
        if ready:
            yield cause, alerts


def _deliveries(site: Site, route: Route, cause: str, events: list[tuple[str, FindingRow]]) -> Iterator[Delivery]:
    now = site.clock()
    grouped = defaultdict[tuple[str, Instant], list[int]](list)
    for event, finding in events:
        if route.assignee:
            if event in ("assigned", "changed") and finding.assignee == route.assignee:
                grouped[event, now].append(finding.id)
        elif not route.wants(finding.severity, finding.kind, finding.account):
            continue
        elif event == "raised" and route.digest:
            grouped["digest", _next_digest(site, now)].append(finding.id)
        elif event == "raised":
            grouped["escalated" if route.after_minutes else event, now + route.after_minutes * MINUTE].append(
                finding.id
            )
        elif event in ("ended", "resumed") and not route.digest:
            grouped[event, max(now, (finding.end or 0) + STAYED_BACK) if event == "ended" else now].append(finding.id)
    for (event, due), ids in grouped.items():
        yield Delivery(route=route.name, event=event, cause=cause, findings=list(dict.fromkeys(ids)), due=due)


def _upgrade_summaries(site: Site, routes: Iterable[Route], events: list[tuple[str, FindingRow]]) -> Iterator[Delivery]:
    """One message to each address, of all that any of its routes is for."""
    by_address = defaultdict(list)
    for route in (route for route in routes if not route.assignee and not route.after_minutes):
        by_address[route.url].append(route)
    for own in by_address.values():
        ids = [
            finding.id
            for event, finding in events
            if any(
                r.wants("violation" if event == "eased" else finding.severity, finding.kind, finding.account)
                for r in own
            )
        ]
        if ids:
            yield Delivery(
                route=own[0].name, event=UPGRADE, cause=UPGRADE, findings=list(dict.fromkeys(ids)), due=site.clock()
            )


def _next_digest(site: Site, now: Instant) -> Instant:
    """A stored instant, so that a clock change can neither skip it nor repeat it."""
    hour = time(site.settings.service.digest_hour)
    today = site.calendar.day(now)
    return next(
        at for day in (today, today + ONE_DAY) if (at := instant(datetime.combine(day, hour, site.calendar.zone))) > now
    )


def claim(site: Site, name: str) -> Message | None:
    """The route's next message, which no other worker will send meanwhile."""
    with site.database.write(LOCK) as db:
        route = all_routes(site, db).get(name)
        now = site.clock()
        due = deliveries_due(db, name, now)
        silences = silences_at(db, now)
        while route and due:
            first = due[0]
            many = (len(due) > MOST_SEPARATE_MESSAGES or first.event == "digest") and first.event not in (
                FAULT,
                OUTLASTED,
            )
            alike = (each for each in due if (each.event, each.settled) == (first.event, first.settled))
            group = [each for each in alike if many or each.cause == first.cause]
            due = [each for each in due if each not in group]
            if message := _message(site, db, route, group, silences):
                return message
        for each in due:
            each.state = "dropped"
            each.detail = "route removed"
    return None


def _message(site: Site, db: Db, route: Route, group: list[Delivery], silences: list[Silence]) -> Message | None:
    """Leases the deliveries, or drops them if nothing of them is still worth sending."""
    now = site.clock()
    first = group[0]
    found = _findings(db, [number for each in group for number in each.findings])
    reasons = {finding.id: _why_not(db, first, finding, silences, now) for finding in found}
    _watch_past_the_silence(db, first, [f for f in found if reasons[f.id]], silences)
    found = [finding for finding in found if not reasons[finding.id]]
    fault = stored_faults.get(db, first.cause) if first.event == FAULT else None
    for each in group:
        each.due = now + LEASE
        each.findings = [number for number in each.findings if not reasons.get(number)] or each.findings
        if not (found or fault):
            each.state = "dropped"
            each.detail = ", ".join(sorted(set(filter(None, reasons.values())))) or "fixed meanwhile"
    if not (found or fault):
        return None
    cause = first.cause if all(each.cause == first.cause for each in group) else "check"
    wording = of_fault(site, fault.text) if fault else compose(site, db, first.event, cause, found)
    ongoing = {finding.id: finding.ongoing for finding in found}
    return Message(
        route, tuple(each.id for each in group), first.event, wording, ongoing, frozenset(first.settled.split())
    )


def _muting(finding: FindingRow, silences: list[Silence]) -> Silence | None:
    fitting = (
        each
        for each in silences
        if each.account in (None, finding.account)
        and each.point in (None, finding.point)
        and each.kind in (None, finding.kind)
    )
    return max(fitting, key=lambda each: each.last_at, default=None)


def _watch_past_the_silence(db: Db, delivery: Delivery, unsent: list[FindingRow], silences: list[Silence]) -> None:
    """What may still be going on when its silence ends is looked at again then."""
    if delivery.event not in ("raised", "escalated", "resumed", OUTLASTED):
        return
    later = defaultdict[int, list[int]](list)
    for finding in (finding for finding in unsent if not finding.withdrawn):
        silence = _muting(finding, silences)
        if silence and (finding.end or finding.ongoing or finding.kind in _LASTING):
            later[silence.id].append(finding.id)
        elif delivery.event == OUTLASTED:
            db.merge(Told(route=delivery.route, finding=finding.id, ongoing=False))  # so that its return is news
    db.add_all(
        Delivery(
            route=delivery.route,
            event=OUTLASTED,
            cause=f"silence:{each.id}",
            findings=later[each.id],
            due=each.last_at,
            detail=f"silenced ({each.reason})",
        )
        for each in silences
        if each.id in later
    )


def _why_not(db: Db, delivery: Delivery, finding: FindingRow, silences: list[Silence], now: Instant) -> str | None:
    """Asked when the message is about to go, since things may have changed while it waited."""
    if silence := _muting(finding, silences):
        return f"silenced ({silence.reason})"
    if finding.start > now + DAY and finding.severity == "violation":
        return "has not happened"
    if finding.withdrawn and delivery.event not in ("changed", UPGRADE):
        return "withdrawn"
    if delivery.event == "escalated" and finding.status != "open":
        return "acknowledged"
    if delivery.event == OUTLASTED and not (finding.ongoing or finding.kind in _LASTING):
        ended = db.get_one(Silence, int(delivery.cause.partition(":")[2])).last_at
        return (
            None if finding.basis == "instantaneous" and (finding.end or 0) > ended else "over before the silence was"
        )
    if delivery.event in ("ended", "resumed"):
        told = db.get(Told, (delivery.route, finding.id))
        hovering = not finding.ongoing and now < (finding.end or 0) + STAYED_BACK
        if not told or told.ongoing == finding.ongoing or hovering or finding.ongoing != (delivery.event == "resumed"):
            return "nothing new"
    return None


def renew(site: Site, message: Message) -> None:
    """While a slow receiver takes its time."""
    with site.database.write(LOCK) as db:
        for number in message.deliveries:
            db.get_one(Delivery, number).due = site.clock() + LEASE


def settle(site: Site, message: Message, attempts: Sequence[Attempt]) -> None:
    """Whoever has not had it, and may yet, is tried again 2, 4, 8 seconds on and so forth, for as long as it takes."""
    done = {f"!{each.recipient}" if each.error else each.recipient for each in attempts if each.final or not each.error}
    settled = message.settled | done
    is_waiting = any(each.error and not each.final for each in attempts)
    was_heard = any(not each.startswith("!") for each in settled)
    errors = "; ".join(dict.fromkeys(each.error for each in attempts if each.error))
    with site.database.write(LOCK) as db:
        for delivery in (db.get_one(Delivery, number) for number in message.deliveries):
            delivery.attempts = delivery.attempts + 1
            delivery.detail = errors
            delivery.settled = " ".join(sorted(settled))
            delivery.state = "sent" if was_heard else "refused"
            delivery.due = site.clock()
            if is_waiting:
                delivery.state = "waiting"
                delivery.due += min(SECOND * 2 ** min(delivery.attempts, 20), LONGEST_BACK_OFF)
        for finding, ongoing in message.ongoing.items() if was_heard else ():
            db.merge(Told(route=message.route.name, finding=finding, ongoing=ongoing))
    name = message.route.name
    if refusals := [each.error for each in attempts if each.final and each.error]:
        faults.report(site, f"route {name}", f"The route '{name}' refuses alerts: {'; '.join(refusals)}.", alert=False)
    elif not is_waiting and not message.settled:
        faults.report(site, f"route {name}", None)


def retry_now(site: Site) -> None:
    """At start-up, failed messages need not wait out their back-off. One that is only claimed may be on its way."""
    with site.database.write(LOCK) as db:
        now = site.clock()
        bring_retries_forward(db, to=now, due_after=now + LEASE)
