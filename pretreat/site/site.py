"""An open site: its settings, packs, database and clock, and who is acting on it."""

import getpass
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from string import Template

from sqlalchemy import URL

from pretreat.model.errors import Forbidden, Refused, unknown
from pretreat.model.localtime import Calendar, Clock, Instant, parse_zone, wall_clock
from pretreat.model.packs import SHIPPED, Packs
from pretreat.model.people import Actor, Right
from pretreat.model.settings import Settings, load_settings
from pretreat.model.terms import Terms
from pretreat.rules.context import Context
from pretreat.store import accounts, schema
from pretreat.store.database import Database, Db, Rehearsal
from pretreat.store.tables import Audit

SETTINGS_FILE, DATABASE_FILE = "pretreat.toml", "pretreat.db"


class Roster(dict[str, Terms]):
    """Every account by its id, and the way back from a point."""

    def __init__(self, terms: Mapping[str, Terms], revision: int) -> None:
        super().__init__(terms)
        self.revision = revision
        self.owners = {point: account for account in self.values() for point in account.points}

    def __missing__(self, account: str) -> Terms:
        raise Refused(unknown("account", account, self))

    def owner(self, point: str) -> Terms:
        if point not in self.owners:
            raise Refused(unknown("point", point, self.owners))
        return self.owners[point]


@dataclass
class Setup:
    """What is read from the site's folder, and what was worked out under it."""

    settings: Settings
    packs: Packs
    stamp: object = None
    roster: Roster = field(default_factory=lambda: Roster({}, 0))

    def __post_init__(self) -> None:
        self.calendar = Calendar(parse_zone(self.settings.timezone))


class Site:
    def __init__(
        self, path: Path, clock: Clock = wall_clock, environment: Mapping[str, str] = os.environ, new: bool = False
    ) -> None:
        if not (path / SETTINGS_FILE).is_file():
            raise Refused(f"{path.resolve()} is not a site. Give --site DIR, or make one with `pretreat init DIR`.")
        self.path, self.clock, self._environment = path.resolve(), clock, environment
        self.actor = Actor(_login_name())
        # A list, so that the copies made for each person see a refresh too.
        self._setup = [self._read_setup(self._stamp())]
        if not (new or self.settings.database_url or (self.path / DATABASE_FILE).exists()):
            raise Refused(f"{self.path / DATABASE_FILE} is missing. Put it back, or run `pretreat restore BACKUP`.")
        self.database = Database(self.settings.database_url or sqlite_url(self.path / DATABASE_FILE))
        if (found := schema.version(self.database)) != schema.known_versions()[-1]:
            if found:
                from pretreat.site.backup import write_backup

                write_backup(self, self.path / "backups" / f"before-upgrade-from-{found}.zip")
            schema.migrate(self.database)

    def _stamp(self) -> object:
        files = [self.path / SETTINGS_FILE, *sorted((self.path / "config").rglob("*.toml"))]
        return [(file, file.stat().st_mtime_ns) for file in files]

    def _read_setup(self, stamp: object) -> Setup:
        packs = Packs([self.path / "config"])
        packs.check_own()
        return Setup(load_settings(self.path / SETTINGS_FILE, self._environment), packs, stamp)

    def refresh(self) -> None:
        """Reads the settings and packs again if they have been edited. If they are wrong, the old ones stay."""
        if (stamp := self._stamp()) != self._setup[0].stamp:
            self._setup[0] = self._read_setup(stamp)

    @property
    def settings(self) -> Settings:
        return self._setup[0].settings

    @property
    def packs(self) -> Packs:
        return self._setup[0].packs

    @property
    def calendar(self) -> Calendar:
        return self._setup[0].calendar

    @property
    def rules_fingerprint(self) -> str:
        """Changes with any pack or setting that stored findings rest on."""
        return f"{self.packs.fingerprint} {self.settings.timezone} {self.settings.rules.model_dump_json()}"

    @property
    def today(self) -> date:
        return self.calendar.day(self.clock())

    def acting_as(self, actor: Actor) -> "Site":
        other = copy(self)
        other.actor = actor
        return other

    def as_of(self, at: Instant) -> "Site":
        other = copy(self)
        other.clock = lambda: at
        return other

    def with_parts(self, database: Database, packs: Packs) -> "Site":
        other = copy(self)
        other.database, other._setup = database, [Setup(self.settings, packs, self._setup[0].stamp)]
        return other

    @contextmanager
    def rehearsal(self) -> Iterator["Site"]:
        """The same site, except that nothing done to it is kept."""
        with self.database.write() as db:
            other = copy(self)
            other.database, other._setup = Rehearsal(self.database, db), [copy(self._setup[0])]
            yield other
            db.rollback()

    def roster(self, db: Db | None = None) -> Roster:
        if db is None:
            with self.database.read() as own:
                return self.roster(own)
        setup = self._setup[0]
        if (revision := accounts.revision(db)) != (roster := setup.roster).revision:
            roster = setup.roster = Roster(accounts.load(db), revision)
        return roster

    def context(self, terms: Terms) -> Context:
        setup = self._setup[0]
        return Context(terms, setup.packs, setup.settings, setup.calendar, self.clock())

    def require(self, right: Right, account: str | None = None) -> None:
        if not self.actor.may(right, account):
            raise Forbidden(f"You are signed in as {self.actor.name} ({self.actor.role}), who may not {right.value}.")

    def require_point(self, right: Right, point: str) -> Terms:
        """The point's account. Somebody who may not see it learns nothing, not even whether it exists."""
        roster = self.roster()
        self.require(right, roster.owners[point].id if point in roster.owners else None)
        return roster.owner(point)

    def audit(self, db: Db, action: str, subject: str, detail: str = "") -> None:
        db.add(Audit(at=self.clock(), author=self.actor.name, action=action, subject=subject, detail=detail))

    def close(self) -> None:
        self.database.close()


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def create_site(
    path: Path, timezone: str, clock: Clock = wall_clock, environment: Mapping[str, str] = os.environ
) -> Site:
    try:
        year = Calendar(parse_zone(timezone)).day(clock()).year
    except ValueError as error:
        raise Refused(str(error)) from None
    if (path / SETTINGS_FILE).exists() or (path / DATABASE_FILE).exists():
        raise Refused(f"{path} is already a site. Choose another folder.")
    for folder in ("inbox", "exports"):
        (path / folder).mkdir(parents=True, exist_ok=True)
    for name in (SETTINGS_FILE, "accounts.toml"):
        template = Template((SHIPPED / "templates" / name).read_text(encoding="utf-8"))
        if not (path / name).exists():
            (path / name).write_text(
                template.substitute(timezone=timezone.strip(), start=f"{year}-01-01"), encoding="utf-8"
            )
    return Site(path, clock, environment, new=True)
