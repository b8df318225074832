"""From something that happened to a finding to a message that was sent: gather, route, claim, settle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time

from pretreat.model.localtime import MINUTE, ONE_DAY, SECOND, Instant, instant
from pretreat.model.routes import Route
from pretreat.site.alerts.routes import all_routes
from pretreat.site.alerts.text import compose
from pretreat.site.site import Site
from pretreat.store import findings, stale
from pretreat.store.alerts import bring_retries_forward, routes_due, silences_at, unrouted, unrouted_backlog
from pretreat.store.alerts import due as deliveries_due
from pretreat.store.database import Db
from pretreat.store.findings import UPGRADE, Filter
from pretreat.store.tables import Alert, Delivery, FindingRow, Origin, Silence, Told

LOCK = ["outbox"]
QUIET = 2 * SECOND
LONGEST_HOLD = MINUTE
LONGEST_IMPORT = 10 * MINUTE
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
    title: str
    body: str
    urgent: bool
    # Whether each finding was in progress when this was written.
    ongoing: dict[int, bool]


def route_alerts(site: Site, behind: bool = False) -> list[str]:
    """Turns waiting alerts into deliveries, and names the routes that have one due.

    `behind` says that a backlog is still arriving, whose alerts then wait to go out as one.
    """
    with site.database.read() as db:
        waiting, _ = unrouted_backlog(db)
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
    for alert in unrouted(db):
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
            many = len(due) > MOST_SEPARATE_MESSAGES or due[0].event == "digest"
            group = [each for each in due if each.event == first.event and (many or each.cause == first.cause)]
            due = [each for each in due if each not in group]
            found = _findings(db, [number for each in group for number in each.findings])
            reasons = {finding.id: _why_not(db, first, finding, silences, now) for finding in found}
            found = [finding for finding in found if not reasons[finding.id]]
            for each in group:
                each.due = now + LEASE
                if not found:
                    each.state = "dropped"
                    each.detail = ", ".join(sorted(set(filter(None, reasons.values()))))
            if found:
                cause = first.cause if all(each.cause == first.cause for each in group) else "check"
                title, body = compose(site, db, first.event, cause, found)
                urgent = first.event in ("raised", "escalated", "resumed")
                return Message(
                    route, tuple(each.id for each in group), title, body, urgent, {f.id: f.ongoing for f in found}
                )
    return None


def _why_not(db: Db, delivery: Delivery, finding: FindingRow, silences: list[Silence], now: Instant) -> str | None:
    """Asked when the message is about to go, since things may have changed while it waited."""
    for each in silences:
        if (
            each.account in (None, finding.account)
            and each.point in (None, finding.point)
            and each.kind in (None, finding.kind)
        ):
            return f"silenced ({each.reason})"
    if finding.withdrawn and delivery.event not in ("changed", UPGRADE):
        return "withdrawn"
    if delivery.event == "escalated" and finding.status != "open":
        return "acknowledged"
    if delivery.event in ("ended", "resumed"):
        told = db.get(Told, (delivery.route, finding.id))
        hovering = not finding.ongoing and now < (finding.end or 0) + STAYED_BACK
        if not told or told.ongoing == finding.ongoing or hovering or finding.ongoing != (delivery.event == "resumed"):
            return "nothing new"
    return None


def settle(site: Site, message: Message, error: str | None) -> None:
    """Marks it as sent, or sets the next try: 2, 4, 8 seconds on and so forth, for as long as it takes."""
    with site.database.write(LOCK) as db:
        for delivery in (db.get_one(Delivery, number) for number in message.deliveries):
            delivery.attempts = delivery.attempts + 1
            delivery.detail = error or ""
            wait = min(SECOND * 2 ** min(delivery.attempts, 20), LONGEST_BACK_OFF) if error else 0
            delivery.state = "waiting" if error else "sent"
            delivery.due = site.clock() + wait
        for finding, ongoing in message.ongoing.items() if not error else ():
            db.merge(Told(route=message.route.name, finding=finding, ongoing=ongoing))


def retry_now(site: Site) -> None:
    """At start-up, failed messages need not wait out their back-off. One that is only claimed may be on its way."""
    with site.database.write(LOCK) as db:
        now = site.clock()
        bring_retries_forward(db, to=now, due_after=now + LEASE)
