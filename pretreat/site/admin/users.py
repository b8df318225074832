"""People who sign in to the dashboard."""

import hashlib
import secrets
from collections.abc import Sequence
from functools import cache
from typing import cast

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import DAY, HOUR, MINUTE, SECOND, duration_in_words
from pretreat.model.people import RIGHTS, Actor, Right, Role
from pretreat.site.site import Site
from pretreat.store import access, state
from pretreat.store.database import Db
from pretreat.store.tables.site import Attempts, Audit, SignIn, User

SHORTEST_PASSWORD = 12
FREE_ATTEMPTS = 3
LONGEST_WAIT = 15 * MINUTE
_hasher = PasswordHasher()


def _name(name: str) -> str:
    return name.replace("\0", "").strip().lower()[:200]


def acceptable(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise Refused(
            f"A password needs at least {SHORTEST_PASSWORD} characters. A few unrelated words make a good one."
        )
    return password


def sign_in_required(site: Site) -> bool:
    """From the first user on, for good: removing the last one must not throw the site open."""
    with site.database.read() as db:
        return bool(site.settings.dashboard.oidc or access.has_had_users(db))


def users(site: Site) -> list[Actor]:
    site.require(Right.READ)
    with site.database.read() as db:
        return [_actor(user) for user in access.users(db)]


def _actor(user: User) -> Actor:
    return Actor(user.name, cast(Role, user.role), tuple(user.accounts))


def add(site: Site, name: str, role: str, password: str | None, accounts: Sequence[str] = ()) -> None:
    """With OIDC the name is the person's e-mail address, and there is no password."""
    site.require(Right.ADMINISTER)
    name = _name(name)
    if not name or name == "pretreat":
        raise Refused("Give the user a name of their own.")
    if role not in RIGHTS:
        raise Refused(unknown("role", role, RIGHTS))
    if (role == "customer") != bool(accounts):
        raise Refused("A customer, and only a customer, is tied to one or more accounts.")
    hashed = None if site.settings.dashboard.oidc else _hasher.hash(acceptable(password or ""))
    with site.database.write() as db:
        active = access.users(db)
        own = [site.roster(db)[account].id for account in accounts]
        if any(user.name == name for user in active):
            raise Refused(f"There is already a user '{name}'. Remove them first, or choose another name.")
        if not active and role != "administrator":
            raise Refused("The first user must be an administrator, since signing in is required from then on.")
        db.merge(User(name=name, role=role, accounts=own, password=hashed, removed=False))
        site.audit(db, "user added", name, " ".join([role, *own]))


def _user(db: Db, name: str) -> User:
    found = {user.name: user for user in access.users(db)}
    if _name(name) not in found:
        raise Refused(unknown("user", name, found))
    access.end_sign_ins_of(db, _name(name))
    return found[_name(name)]


def remove(site: Site, name: str) -> None:
    """Ends their sign-ins too."""
    site.require(Right.ADMINISTER)
    with site.database.write() as db:
        _user(db, name).removed = True
        if not any(user.role == "administrator" for user in access.users(db)):
            raise Refused(f"{name} is the only administrator. Add another first.")
        site.audit(db, "user removed", _name(name))


def set_password(site: Site, name: str, password: str) -> None:
    """Ends their sign-ins too."""
    site.require(Right.ADMINISTER)
    _replace_password(site, name, password)


def change_own_password(site: Site, present: str, new: str) -> str:
    """Ends every sign-in of theirs, and gives a token for a fresh one."""
    acceptable(new)
    _prove(site, site.actor.name, present)
    _replace_password(site, site.actor.name, new)
    return admit(site, site.actor.name)


def knows_password_alone(site: Site) -> bool:
    """Whether the person chose their present password themselves. One that an administrator gave cannot sign."""
    with site.database.read() as db:
        return state.last_author(db, site.actor.name, ("user added", "password changed")) == site.actor.name


def confirm_password(site: Site, password: str) -> None:
    """For a signature. Wrong ones are slowed as they are at sign-in."""
    _prove(site, site.actor.name, password)
    with site.database.write(["sign-in"]) as db:
        access.forget_attempts(db, site.actor.name)


def choose_signing_password(site: Site, password: str) -> None:
    """With OIDC, a password is only for signing. An administrator's setting one lets its owner choose afresh."""
    if not site.settings.dashboard.oidc or knows_password_alone(site):
        raise Refused("You have a password already. If it is forgotten, ask the utility to reset it.")
    hashed = _hasher.hash(acceptable(password))
    with site.database.write() as db:
        db.get_one(User, site.actor.name).password = hashed
        site.audit(db, "password changed", site.actor.name)


def _replace_password(site: Site, name: str, password: str) -> None:
    hashed = _hasher.hash(acceptable(password))
    with site.database.write() as db:
        _user(db, name).password = hashed
        access.forget_attempts(db, _name(name))
        site.audit(db, "password changed", _name(name))


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_urlsafe())


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def sign_in(site: Site, name: str, password: str) -> str:
    """A token for the browser to keep."""
    _prove(site, name, password)
    return admit(site, name)


def _prove(site: Site, name: str, password: str) -> None:
    """Each wrong password after the third doubles the wait."""
    name = _name(name)
    now = site.clock()
    with site.database.write(["sign-in"]) as db:
        access.forget_expired(db, now, attempts_before=now - DAY)
        attempts = db.get(Attempts, name) or Attempts(name=name, failures=0, last_at=0)
        user = db.get(User, name)
        wait = min(5 * SECOND * 2 ** min(attempts.failures - FREE_ATTEMPTS, 20), LONGEST_WAIT)
        if attempts.failures >= FREE_ATTEMPTS and (left := attempts.last_at + wait - now) > 0:
            raise Refused(f"Too many wrong passwords. Try again in {duration_in_words(-(-left // SECOND) * SECOND)}.")
        # Counted before it is judged, so that guesses made side by side are slowed too.
        attempts.failures = attempts.failures + 1
        attempts.last_at = now
        db.add(attempts)
    try:  # an unknown name takes as long as a known one
        _hasher.verify(user.password if user and user.password and not user.removed else _decoy(), password)
    except VerificationError:
        raise Refused("That name and password do not match.") from None


def admit(site: Site, name: str) -> str:
    """Signs in somebody whose identity has been proved."""
    if not actor_named(site, name):
        raise Refused(f"{name} is not a user here. Ask an administrator to add you.")
    name = _name(name)
    now = site.clock()
    token = secrets.token_urlsafe(32)
    with site.database.write(["sign-in"]) as db:
        access.forget_attempts(db, name)
        db.add(SignIn(token_hash=_digest(token), name=name, expires=now + site.settings.dashboard.session_hours * HOUR))
        db.add(Audit(at=now, author=name, action="signed in", subject=name, detail=""))
    return token


def sign_out(site: Site, token: str) -> None:
    with site.database.write(["sign-in"]) as db:
        access.end_sign_in(db, _digest(token))


def actor_named(site: Site, name: str) -> Actor | None:
    with site.database.read() as db:
        user = db.get(User, _name(name))
    return _actor(user) if user and not user.removed else None


def actor_with(site: Site, token: str) -> Actor | None:
    with site.database.read() as db:
        name = access.signed_in_as(db, _digest(token), site.clock())
    return actor_named(site, name) if name else None


def audit_trail(site: Site, limit: int = 1000) -> list[Audit]:
    """Newest first."""
    site.require(Right.ADMINISTER)
    with site.database.read() as db:
        return state.audit_trail(db, limit)
