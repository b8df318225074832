"""Alert routes and silences."""

import re
from collections.abc import Mapping
from typing import Any

from pretreat.model.errors import Refused, required, unknown
from pretreat.model.findings import KINDS
from pretreat.model.localtime import DAY, Instant
from pretreat.model.people import Right
from pretreat.model.routes import ADDRESS, BY_MAIL, Route
from pretreat.model.schema import validated
from pretreat.site import faults
from pretreat.site.site import Site
from pretreat.store import alerts
from pretreat.store.database import Db
from pretreat.store.tables.findings import Delivery, RouteRow, Silence


def all_routes(site: Site, db: Db) -> dict[str, Route]:
    """Each of `alert_urls` is told of violations at once, and of everything else in a daily digest."""
    found = alerts.routes(db)
    for number, url in enumerate(site.settings.alert_urls, 1):
        name = f"alert_urls {number}"
        if not re.fullmatch(ADDRESS, url):
            continue  # `unusable_urls` tells of it
        found.append(Route(name=name, url=url))
        found.append(Route(name=f"{name} digest", url=url, severities=("warning", "undetermined"), digest=True))
    return {route.name: route.through(site.settings.mail) for route in found}


def unusable_urls(site: Site) -> dict[str, str]:
    """Why, by each one's number in `alert_urls`. Its text may hold a secret."""
    from apprise import Apprise

    return {
        str(number): f"Nobody is told at address {number} of `alert_urls`, which Apprise cannot read. Correct it."
        for number, url in enumerate(site.settings.alert_urls, 1)
        if not re.fullmatch(ADDRESS, url) or not Apprise().add(url)
    }


def routes(site: Site) -> list[Route]:
    site.require(Right.ADMINISTER)
    with site.database.read() as db:
        return list(all_routes(site, db).values())


def set_route(site: Site, document: Mapping[str, Any]) -> None:
    from apprise import Apprise

    site.require(Right.ADMINISTER)
    route = validated(Route, document, "The route", {"accounts": site.roster()})
    if bool(route.to) == (route.url != BY_MAIL):
        raise Refused("Give either e-mail addresses or another service's address, and not both.")
    if route.to and not site.settings.mail:
        raise Refused("There is no mail server yet. Enter it first, under Setup, Mail.")
    if not Apprise().add(route.through(site.settings.mail).url):
        raise Refused(
            f"Apprise cannot read that {route.service}:// address. Check it against Apprise's list of services."
        )
    with site.database.write() as db:
        db.merge(RouteRow(name=route.name, document=route.model_dump(mode="json")))
        alerts.try_refused_again(db, route.name, site.clock() - 7 * DAY, site.clock())
        site.audit(db, "alert route set", route.name, route.service)
    faults.report(site, f"route {route.name}", None)


def remove_route(site: Site, name: str) -> None:
    site.require(Right.ADMINISTER)
    with site.database.write() as db:
        if not (row := db.get(RouteRow, name)):
            raise Refused(unknown("removable route", name, (route.name for route in alerts.routes(db))))
        db.delete(row)
        alerts.drop_waiting(db, name, "route removed")
        site.audit(db, "alert route removed", name)
    faults.report(site, f"route {name}", None)


def silence(
    site: Site,
    until: Instant,
    reason: str,
    account: str | None = None,
    point: str | None = None,
    kind: str | None = None,
) -> int:
    """Mutes messages from now until then. The findings are still made, and what outlasts it is sent then."""
    site.require(Right.ENFORCE)
    if until <= site.clock():
        raise Refused("A silence must end in the future.")
    if kind and kind not in KINDS:
        raise Refused(unknown("kind of finding", kind, KINDS))
    owner = None
    if point:
        owner = site.roster().owner(point).id
    elif account:
        owner = site.roster()[account].id
    row = Silence(
        account=owner,
        point=point,
        kind=kind,
        first_at=site.clock(),
        last_at=until,
        reason=required(reason),
        author=site.actor.name,
    )
    with site.database.write() as db:
        db.add(row)
        db.flush()
        site.audit(db, "alerts silenced", f"silence {row.id}", f"until {site.calendar.iso(until)}. {row.reason}")
    return row.id


def silences(site: Site) -> list[Silence]:
    site.require(Right.READ)
    with site.database.read() as db:
        return alerts.silences_at(db, site.clock())


def end_silence(site: Site, number: int) -> None:
    site.require(Right.ENFORCE)
    with site.database.write() as db:
        if not (found := [each for each in alerts.silences_at(db, site.clock()) if each.id == number]):
            raise Refused(f"There is no silence {number} in force.")
        found[0].last_at = site.clock()
        alerts.wake(db, f"silence:{number}", site.clock())
        site.audit(db, "silence ended", f"silence {number}")


def deliveries(site: Site, limit: int = 200) -> list[Delivery]:
    site.require(Right.READ)
    with site.database.read() as db:
        return alerts.latest(db, limit)
