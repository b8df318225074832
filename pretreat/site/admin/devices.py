"""Field gateways' credentials for the embedded broker."""

import re
import secrets
from collections.abc import Sequence

import bcrypt

from pretreat.model.errors import Refused, unknown
from pretreat.model.people import Right
from pretreat.site.site import Site
from pretreat.store import access
from pretreat.store.tables.site import Device


def new_password() -> tuple[str, str]:
    """The password and its hash. It is long and random, so a cheap hash is safe and keeps reconnecting quick."""
    password = secrets.token_urlsafe(24)
    return password, bcrypt.hashpw(password.encode(), bcrypt.gensalt(4, prefix=b"2a")).decode()


def add(site: Site, name: str, points: Sequence[str]) -> str:
    """The password, which is shown this once. Adding a revoked device again gives it a new one."""
    site.require(Right.ADMINISTER)
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise Refused(f"A device's name may hold only letters, digits, - and _, which '{name}' does not.")
    if not points:
        raise Refused("Give the point or points that the device may publish to.")
    password, hashed = new_password()
    with site.database.write() as db:
        for point in points:
            site.roster(db).owner(point)
        if (old := db.get(Device, name)) and not old.revoked:
            raise Refused(f"There is already a device '{name}'. Revoke it first, or choose another name.")
        db.merge(Device(name=name, password=hashed, points=list(points), revoked=False))
        site.audit(db, "device added", name, ", ".join(points))
    return password


def revoke(site: Site, name: str) -> None:
    site.require(Right.ADMINISTER)
    with site.database.write() as db:
        if not (device := db.get(Device, name)):
            raise Refused(unknown("device", name, (each.name for each in access.devices(db))))
        device.revoked = True
        site.audit(db, "device revoked", name)


def devices(site: Site) -> list[Device]:
    site.require(Right.ADMINISTER)
    with site.database.read() as db:
        return access.devices(db)
