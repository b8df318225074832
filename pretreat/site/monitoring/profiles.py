"""The options that a kind of file needs, saved under a name."""

from typing import Any

from pretreat.model.errors import Refused, required, unknown
from pretreat.model.people import Right
from pretreat.site.site import Site
from pretreat.store import origins
from pretreat.store.tables.readings import Profile


def profiles(site: Site) -> list[Profile]:
    site.require(Right.READ)
    with site.database.read() as db:
        return origins.profiles(db)


def save(site: Site, name: str, header: str, options: dict[str, Any]) -> None:
    site.require(Right.RECORD)
    with site.database.write() as db:
        db.merge(Profile(name=required(name, "the profile a name"), header=header, options=options))
        site.audit(db, "import profile saved", name, str(options))


def remove(site: Site, name: str) -> None:
    site.require(Right.RECORD)
    with site.database.write() as db:
        if not (profile := db.get(Profile, name)):
            raise Refused(unknown("profile", name, (each.name for each in origins.profiles(db))))
        db.delete(profile)
        site.audit(db, "import profile removed", name)
