"""What the service keeps in the database: its identity, its heartbeat, and which scheduled work is done."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pretreat.model.errors import Refused
from pretreat.model.localtime import MINUTE, SECOND, Instant
from pretreat.model.people import Right
from pretreat.site import faults
from pretreat.site.site import Site
from pretreat.store import alerts, results, set_aside, stale, state
from pretreat.store.database import Db
from pretreat.store.faults import Fault

STUCK_AFTER = 10 * MINUTE
HEARTBEAT_LASTS = 45 * SECOND
COPY = "restored-copy"
_IS_A_COPY = (
    "This is a restored copy, so it sends no alerts and leaves the live site's broker alone. "
    "If it is now the live site, an administrator should say so: `pretreat go-live`, or the Setup page."
)


def site_id(site: Site) -> str:
    """Fixed for the site, so that the broker keeps its session while the service is down."""
    with site.database.read() as db:
        if found := state.get(db, "site-id"):
            return found
    with site.database.write(["state"]) as db:
        if not (found := state.get(db, "site-id")):
            state.put(db, "site-id", found := secrets.token_hex(5))
    return found


def is_a_copy(site: Site) -> bool:
    """Whether it was restored from a backup, and nobody has yet said that it is now the live site."""
    return bool(recall(site, COPY))


def go_live(site: Site) -> None:
    site.require(Right.ADMINISTER)
    if not is_a_copy(site):
        raise Refused("This is the live site already.")
    with site.database.write() as db:
        state.forget(db, COPY)
        site.audit(db, "restored copy made live", str(site.path))


def remember(site: Site, name: str, value: Any) -> None:
    with site.database.write(["state"]) as db:
        state.put(db, name, json.dumps(value))


def recall(site: Site, name: str) -> Any:
    with site.database.read() as db:
        return json.loads(state.get(db, name) or "null")


@contextmanager
def lease(site: Site, job: str, lasts: int = STUCK_AFTER) -> Iterator[bool]:
    """Whether this worker has the job. If it dies, another can take over when the lease runs out."""
    name = f"lease {job}"
    with site.database.write(["state"]) as db:
        if mine := not site.clock() < int(state.get(db, name) or 0) <= site.clock() + lasts:
            state.put(db, name, str(site.clock() + lasts))
    try:
        yield mine
    finally:
        if mine:
            with site.database.write(["state"]) as db:
                state.forget(db, name)


def release_leases(site: Site) -> None:
    """For a lone worker at start-up: any lease is its own, from before it was killed."""
    with site.database.write(["state"]) as db:
        for name in state.starting_with(db, "lease "):
            state.forget(db, name)


@dataclass(frozen=True)
class Status:
    now: Instant
    workers: dict[str, bool]
    checks_waiting: int
    checks_waiting_since: Instant | None
    alerts_waiting: int
    alerts_failing: int
    alerts_waiting_since: Instant | None
    set_aside: int
    conflicts: int
    last_backup: Instant | None
    faults: list[Fault]
    is_a_copy: bool

    @property
    def problems(self) -> list[str]:
        """What is wrong now, and what has lately been."""
        return self.stuck + [fault.text for fault in self.faults if fault.is_over]

    @property
    def stuck(self) -> list[str]:
        waits = {"Checks": self.checks_waiting_since, "Alerts": self.alerts_waiting_since}
        found = [
            f"{what} have waited more than 10 minutes."
            for what, since in waits.items()
            if since and self.now - since > STUCK_AFTER
        ]
        if self.is_a_copy:
            found = [_IS_A_COPY]
        found += [fault.text for fault in self.faults if not fault.is_over]
        if self.alerts_failing:
            found.append("Alerts cannot be delivered; `pretreat alerts log` says why.")
        return found


def workers(db: Db, now: Instant) -> dict[str, bool]:
    """Each running worker, and whether it is connected to the broker."""
    beats = {name: json.loads(value) for name, value in state.starting_with(db, "worker ").items()}
    return {name: connected for name, (at, connected) in sorted(beats.items()) if now - at < HEARTBEAT_LASTS}


def status(site: Site) -> Status:
    site.require(Right.READ)
    now = site.clock()
    degraded = faults.current(site)
    with site.database.read() as db:
        has_served = bool(state.starting_with(db, "worker "))
        checks_waiting, checks_since = stale.backlog(db)
        unrouted, unrouted_since = alerts.unrouted_backlog(db)
        return Status(
            now=now,
            workers=workers(db, now),
            checks_waiting=checks_waiting,
            checks_waiting_since=checks_since,
            alerts_waiting=alerts.count_waiting(db) + unrouted,
            alerts_failing=alerts.count_waiting(db, attempts=5),
            alerts_waiting_since=unrouted_since if has_served else None,
            set_aside=set_aside.count(db),
            conflicts=results.count_conflicts(db),
            last_backup=json.loads(state.get(db, "last-backup") or "null"),
            faults=degraded,
            is_a_copy=bool(state.get(db, COPY)),
        )
