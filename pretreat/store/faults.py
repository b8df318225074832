"""What is degraded, kept among the site's small facts."""

import json
from dataclasses import asdict, dataclass

from pretreat.model.localtime import Instant
from pretreat.store import state
from pretreat.store.database import Db

_PREFIX = "fault "


@dataclass(frozen=True)
class Fault:
    key: str
    text: str
    since: Instant
    # It happened and has passed, so there is nothing left to fix.
    is_over: bool = False
    told: bool = False


def load(db: Db) -> list[Fault]:
    found = (Fault(**json.loads(value)) for value in state.starting_with(db, _PREFIX).values())
    return sorted(found, key=lambda fault: (fault.since, fault.key))


def get(db: Db, key: str) -> Fault | None:
    return Fault(**json.loads(value)) if (value := state.get(db, _PREFIX + key)) else None


def put(db: Db, fault: Fault) -> None:
    state.put(db, _PREFIX + fault.key, json.dumps(asdict(fault)))


def remove(db: Db, key: str) -> None:
    state.forget(db, _PREFIX + key)
