"""An open site: its settings, packs, database and clock, and who is acting on it."""

import getpass
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from pretreat.model.errors import Forbidden, Refused, unknown
from pretreat.model.limits import Narrative
from pretreat.model.localtime import Calendar, Clock, Instant, parse_zone
from pretreat.model.packs import Packs
from pretreat.model.people import Actor, Right
from pretreat.model.program import RecordKind, utility_of
from pretreat.model.settings import Settings
from pretreat.model.terms import Terms
from pretreat.rules import EDITION
from pretreat.site import setup
from pretreat.store import accounts
from pretreat.store.database import Database, Db, DryRun, Unavailable
from pretreat.store.tables.site import Audit

if TYPE_CHECKING:
    from pretreat.rules.context import Context

# What to do about settings or packs that are wrong: refuse, use the last good ones, or only find the database.
IfWrong = Literal["refuse", "last good", "salvage"]


# Told a stage of long work, how much of it is done, and of how much.
Progress = Callable[[str, int, int], None]
T = TypeVar("T")


class Roster(dict[str, Terms]):
    """Every account by its id, and the way back from a point."""

    def __init__(self, terms: Mapping[str, Terms], revision: object) -> None:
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
    # Why the files as they are now are not in force, if they are not.
    problem: str | None = None

    def __post_init__(self) -> None:
        self.calendar = Calendar(parse_zone(self.settings.timezone))


class Site:
    """Get one from `opening`, which also brings its database up to date."""

    def __init__(self, path: Path, clock: Clock, environment: Mapping[str, str], if_wrong: IfWrong = "refuse") -> None:
        self.path = path.resolve()
        self.clock = clock
        self._environment = environment
        self.actor = Actor(_login_name())
        self.progress: Progress = lambda *_: None
        # A list, so that the copies made for each person see a refresh too.
        self._setup = [self._first_setup(if_wrong)]
        self._only: Roster | None = None
        self._keeps_good_setups = if_wrong == "last good"
        # Each check that has failed in this process, with when to try it again and why it failed.
        self.failing: dict[tuple[str, ...], tuple[Instant, str]] = {}
        self.database = Database(self.settings.database_url or self.path / setup.DATABASE_FILE)

    def _first_setup(self, if_wrong: IfWrong) -> Setup:
        stamp = setup.stamp(self.path)
        try:
            found = Setup(*setup.read(self.path, self._environment), stamp)
        except Refused as refusal:
            if if_wrong == "salvage":
                return Setup(setup.salvaged(self.path, self._environment), Packs(), stamp, problem=str(refusal))
            if if_wrong == "refuse" or not (self.path / setup.LAST_GOOD).exists():
                raise
            return Setup(
                *setup.read(self.path / setup.LAST_GOOD, self._environment, self.path),
                stamp,
                problem=_not_in_force(refusal),
            )
        if if_wrong == "last good":
            setup.keep_as_good(self.path, self._environment)
        return found

    def refresh(self) -> None:
        """Reads the settings and packs again if they have been edited. If they are wrong, the old ones stay."""
        self._take_up_edits()
        if (stamp := setup.stamp(self.path)) == self._setup[0].stamp:
            return
        try:
            self._setup[0] = Setup(*setup.read(self.path, self._environment), stamp)
        except Refused as refusal:
            self._setup[0] = replace(self._setup[0], stamp=stamp, problem=_not_in_force(refusal))
        else:
            if self._keeps_good_setups:
                setup.keep_as_good(self.path, self._environment)

    def _take_up_edits(self) -> None:
        try:
            setup.take_up_edits(self.path, self.database)
        except Unavailable:
            pass  # whatever needs the database says so
        except (OSError, ValueError) as error:
            problem = f"An edit that was made in the browser is not in force in {self.path}: {error}"
            self._setup[0] = replace(self._setup[0], problem=problem)

    def try_edit(self, name: str, content: str) -> None:
        """Refuses an edit of a file in the site's folder, if the site could not be read with it."""
        with setup.copied(self.path) as copy:
            setup.write(copy, name, content)
            try:
                setup.read(copy, self._environment, self.path)
            except Refused as refusal:
                reasons = refusal.problems or [str(refusal)]
                raise Refused("Nothing was saved.", (each.replace(f"{copy}/", "") for each in reasons)) from None

    @property
    def setup_problem(self) -> str | None:
        drafts = " ".join(self.packs.mistakes())
        return self._setup[0].problem or (f"A pack that no account uses has a mistake. {drafts}" if drafts else None)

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
        """Changes with the rules' edition, and with any pack or setting that stored findings rest on."""
        return self._with_settings(self.packs.fingerprint)

    @property
    def fingerprint_but_for_limits(self) -> str:
        return self._with_settings(self.packs.fingerprint_but_for_limits)

    def _with_settings(self, of_packs: str) -> str:
        settings = self.settings
        return f"{EDITION} {of_packs} {settings.timezone} {settings.ordinance} {settings.rules.model_dump_json()}"

    @property
    def today(self) -> date:
        return self.calendar.day(self.clock())

    def offers(self, utility: str | None) -> bool:
        """Under its own ordinance, a site has a shipped utility's records and fees only by naming its packs."""
        if utility is None or self.settings.ordinance != "own":
            return True
        return any(utility in terms.utilities for terms in self.roster().values())

    @property
    def record_kinds(self) -> dict[str, RecordKind]:
        return {name: kind for name, kind in self.packs.record_kinds.items() if self.offers(kind.utility)}

    @property
    def narratives(self) -> dict[str, Narrative]:
        return {key: each for key, each in self.packs.narratives.items() if self.offers(utility_of(each.citation))}

    def incidental_analytes(self) -> frozenset[str]:
        """Those beyond the routine ones that no limit, schedule or surcharge here names, alone or in a sum."""
        catalog = self.packs.parameters
        named = {name for terms in self.roster().values() for name in terms.watched(self.packs)}
        rates = (rate for schedule in self.packs.surcharges.values() for rate in schedule.rate)
        named |= {pollutant.parameter for rate in rates for pollutant in rate.pollutant}
        charges = (each for tariff in self.packs.tariffs.own() for rate in tariff.rate for each in rate.charge)
        named |= {word for each in charges if each.type == "formula" for word in re.findall(r"\w+", each.amount.text)}
        return frozenset(
            name for name in catalog.keys() - catalog.routine if named.isdisjoint(catalog.with_totals(name))
        )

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
        other.database = database
        other._setup = [Setup(self.settings, packs, self._setup[0].stamp)]
        return other

    def narrowed_to(self, account: str) -> "Site":
        """With no other account in its roster, so that nothing it says can name one."""
        other = copy(self)
        other._only = Roster({account: self.roster()[account]}, None)
        return other

    @contextmanager
    def dry_run(self) -> Iterator["Site"]:
        """The same site, except that nothing done to it is kept."""
        with self.database.write() as db:
            other = copy(self)
            other.database = DryRun(self.database, db)
            other._setup = [copy(self._setup[0])]
            yield other
            db.rollback()

    def roster(self, db: Db | None = None) -> Roster:
        if self._only is not None:
            return self._only
        if db is None:
            with self.database.read() as own:
                return self.roster(own)
        setup = self._setup[0]
        today = self.today
        # An account's name may change at midnight, with no edit.
        if (revision := (accounts.revision(db), today)) != (roster := setup.roster).revision:
            roster = setup.roster = Roster(accounts.load(db, today), revision)
        return roster

    def context(self, terms: Terms) -> "Context":
        from pretreat.rules.context import Context  # and numpy, which a listing can do without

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

    def counted(self, stage: str, items: Collection[T]) -> Iterator[T]:
        """The items, with progress told as each is done."""
        try:
            for done, item in enumerate(items):
                self.progress(stage, done, len(items))
                yield item
        finally:
            self.progress(stage, len(items), len(items))

    @contextmanager
    def working(self, stage: str) -> Iterator[None]:
        """For a stage whose length is not known."""
        self.progress(stage, 0, 1)
        try:
            yield
        finally:
            self.progress(stage, 1, 1)

    def audit(self, db: Db, action: str, subject: str, detail: str = "") -> None:
        db.add(Audit(at=self.clock(), author=self.actor.name, action=action, subject=subject, detail=detail))

    def close(self) -> None:
        self.database.close()


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _not_in_force(refusal: Refused) -> str:
    return f"The last good settings and packs stay in force until this is fixed. {refusal}"
