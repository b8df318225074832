"""Works through whatever is waiting to be checked."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from pretreat.model.errors import Refused
from pretreat.model.localtime import MINUTE, SECOND, Instant, Month
from pretreat.model.people import Right
from pretreat.model.terms import Terms
from pretreat.site import faults
from pretreat.site.checks.changes import mark_changed_rules
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.obligations import own_violations
from pretreat.site.checks.present import check_present
from pretreat.site.checks.windows import check_window
from pretreat.site.site import Site
from pretreat.store import alerts, records, results, stale, state, summaries
from pretreat.store.database import Db, is_of_the_database
from pretreat.store.stale import Window

# Transactions are kept short, so that live readings never wait long for the lock.
SLICE_SECONDS = 0.1
# Beside a subscriber, a check rests for this many times as long as it worked, and gives way after so many seconds.
REST = 3
LONGEST_GENTLE_RUN = 45
# Several times what one point's routine checks take. They wait this long for each point past the first few.
ROUTINE_WAIT_A_POINT = 30
POINTS_WITHOUT_A_WAIT = 100
LONGEST_ROUTINE_WAIT = 3 * MINUTE
LONG_ROUND = 20 * SECOND
ACCOUNTS_AT_A_TIME = 25
FAILED_CHECK_WAITS = MINUTE
log = logging.getLogger("pretreat.checks")


class CheckFailed(Refused):
    """One window's check failed. It is still waiting, and the others can go on."""

    def __init__(self, window: Window, error: Exception) -> None:
        self.key = tuple(window[:4])
        what = f"{window.parameter} at {window.point}" if window.point else f"account {window.account}"
        why = str(error) if isinstance(error, Refused) else f"The error was {error!r}."
        super().__init__(f"The findings of {what} are not up to date. {why}")


def routine_wait(site: Site) -> int:
    """How long live readings that are within their limits may gather, so that a large site checks several at once."""
    points = max(0, len(site.roster().owners) - POINTS_WITHOUT_A_WAIT)
    return min(points * ROUTINE_WAIT_A_POINT, LONGEST_ROUTINE_WAIT)


def check(site: Site, present: bool = True, afresh: bool = False, gently: bool = False) -> None:
    """Brings every finding up to date: with the data, with the date, and with the packs and settings.

    `gently` is for beside a subscriber: it rests between transactions, and leaves it the latest readings.
    """
    site.require(Right.READ)
    subscribers_time = MINUTE + 2 * routine_wait(site)
    with site.database.write() as db:
        before = stale.backlog(db)
        ahead = alerts.dated_ahead(db, site.clock())
        mark_changed_rules(site, db, afresh)
        _mark_passed_time(site, db, [site.calendar.day(at) for _, at in ahead[-1:]])
        left_to_subscriber = subscribers_time if stale.backlog(db) == before else 0
        since = site.clock() - left_to_subscriber if gently else None

    rest = REST if gently else 0
    catch_up(site, since=since, seconds=LONGEST_GENTLE_RUN if gently else None, rest=rest, contained=True)
    names = list(site.roster()) if present else []
    for start in site.counted("Checking meters and deadlines", range(0, len(names), ACCOUNTS_AT_A_TIME)):
        with _then_resting(rest):
            watch(site, names[start : start + ACCOUNTS_AT_A_TIME])
    if ahead and present:  # what was found as of a later date has now been withdrawn, or else holds today
        with site.database.write() as db:
            alerts.redate(db, [number for number, _ in ahead], site.clock())
    if failed := _report_failures(site):
        raise Refused("All else was checked.", failed)
    if missing := [problem for terms in site.roster().values() for problem in _missing_packs(site, terms)]:
        raise Refused("These accounts could not be checked. Put the pack back, or change their terms:", missing)


def catch_up(
    site: Site,
    accounts: Sequence[str] | None = None,
    since: Instant | None = None,
    seconds: float | None = None,
    rest: float = 0,
    contained: bool = False,
) -> bool:
    """Checks the waiting windows (those marked by `since`), for at most so many seconds. Says if it finished.

    A check that fails stops no other. Unless it is to be `contained`, the caller is refused once the rest are done.
    """
    started = time.monotonic()
    with site.database.read() as db:
        roster = site.roster(db)
        waiting = [name for name in stale.accounts(db, accounts, since) if not _missing_packs(site, roster[name])]
        dates = _checked_dates(db)
        under_other_rules = bool(waiting) and state.get(db, "rules") != site.rules_fingerprint
    if waiting and not (dates and dates[0] <= site.today <= dates[1]):
        with site.database.write() as db:
            dates = (*(_checked_dates(db) or ()), site.today)
            state.put(db, "checked-dates", f"{min(dates)} {max(dates)}")
    total = len(waiting)
    failed = {key: why for key, (retry, why) in site.failing.copy().items() if contained and site.clock() < retry}
    while waiting and (seconds is None or time.monotonic() - started < seconds):
        try:
            with _then_resting(rest):
                del waiting[: _check_a_slice(site, waiting[:ACCOUNTS_AT_A_TIME], since, seconds, failed)]
        except CheckFailed as failure:
            failed[failure.key] = str(failure)
            site.failing[failure.key] = site.clock() + FAILED_CHECK_WAITS, str(failure)
            if contained:
                faults.report(site, f"check {' '.join(failure.key)}", str(failure))
        site.progress("Checking", total - len(waiting), total)
    site.progress("Checking", total, total)
    if under_other_rules:  # so that an edit that is taken back is checked again
        with site.database.write() as db:
            mark_changed_rules(site, db)
    if failed and not contained:
        raise Refused("All else was checked.", failed.values())
    return not waiting


class Rounds:
    """One worker's share of the checks that are not urgent. It keeps its place, since a large site's list is long."""

    def __init__(self, site: Site, is_mine: Callable[[str], bool]) -> None:
        self.site = site
        self._is_mine = is_mine
        self._waiting: list[str] = []
        # What is marked later is for the next round, or a busy account would keep the rest waiting.
        self._since: Instant = 0
        self._begun: Instant = 0

    @property
    def is_slow(self) -> bool:
        return bool(self._waiting) and self.site.clock() - self._begun > LONG_ROUND

    def go_on(self, seconds: float, least_wait: int) -> bool:
        """Says whether it has come to the end of its list."""
        if not self._waiting:
            self._begun = self.site.clock()
            self._since = self._begun - max(least_wait, routine_wait(self.site))
            with self.site.database.read() as db:
                self._waiting = list(filter(self._is_mine, stale.accounts(db, since=self._since)))
        group = self._waiting[:ACCOUNTS_AT_A_TIME]
        if group and catch_up(self.site, group, self._since, seconds, contained=True):
            del self._waiting[: len(group)]
        return not self._waiting


@contextmanager
def _then_resting(times_as_long: float) -> Iterator[None]:
    started = time.monotonic()
    yield
    if times_as_long:
        time.sleep(times_as_long * min(time.monotonic() - started, SLICE_SECONDS))


def _check_a_slice(
    site: Site, accounts: list[str], since: Instant | None, seconds: float | None, failed: Collection[object]
) -> int:
    """In one transaction. Says how many of the accounts it finished."""
    finished = 0
    with site.database.write(accounts) as db:
        until = time.monotonic() + min(SLICE_SECONDS, seconds or SLICE_SECONDS)
        roster = site.roster(db)
        while finished < len(accounts):
            if not check_next(site, db, roster[accounts[finished]], since, failed):
                finished += 1
            elif time.monotonic() > until:
                break
    return finished


@contextmanager
def _as_its_own_failure(window: Window) -> Iterator[None]:
    """Anything but the database's being away, which is no one window's failure."""
    try:
        yield
    except Exception as error:
        if is_of_the_database(error):
            raise
        if not isinstance(error, Refused):
            log.exception("A check failed.")
        raise CheckFailed(window, error) from error


def _report_failures(site: Site) -> list[str]:
    """Forgets those that have since passed."""
    with site.database.read() as db:
        for key in [key for key in site.failing.copy() if key[1] != "present" and not stale.is_waiting(db, key)]:
            site.failing.pop(key, None)
    failed = {" ".join(key): why for key, (_, why) in site.failing.copy().items()}
    faults.report_all(site, "check", failed)
    return list(failed.values())


def check_next(
    site: Site, db: Db, terms: Terms, since: Instant | None = None, besides: Collection[object] = ()
) -> bool:
    """Checks one of the account's waiting windows, if it has any."""
    if not (window := stale.take(db, terms.id, since, besides)):
        return False
    with _as_its_own_failure(window):
        check_window(site, db, terms, window, since)
    return True


def _missing_packs(site: Site, terms: Terms) -> list[str]:
    missing = {pack for pack in terms.limit_packs if pack not in site.packs.limits}
    missing |= {a.reporting for _, a in terms.versions if a.reporting and a.reporting not in site.packs.reporting}
    return [f"account '{terms.id}' names '{pack}', which is not in config/" for pack in sorted(missing)]


def _checked_dates(db: Db) -> tuple[date, ...]:
    """The earliest and latest date that the stored findings were worked out as of."""
    return tuple(date.fromisoformat(text) for text in (state.get(db, "checked-dates") or "").split())


def _mark_passed_time(site: Site, db: Db, also_as_of: list[date]) -> None:
    dates = (*_checked_dates(db), *also_as_of, site.today)
    if min(dates) < max(dates):
        months = Month.of(min(dates)), Month.of(max(dates))
        first = site.calendar.midnight(months[0].plus(-1).first)
        last = site.calendar.midnight(max(dates))
        windows = [Window(name, "months", "", "", first, last) for name in site.roster(db)]
        # The days and the months that have ended meanwhile.
        ended = (min(dates), max(dates)) if months[0] == months[1] else (months[0].first, months[1].last)
        span = site.calendar.span(*ended)
        sampled = [each[:2] for each in results.series_between(db, *span)]
        owners = site.roster(db).owners
        for point, parameter in (*sampled, *summaries.of_analyzers(db, None, *ended)):
            windows.append(Window(owners[point].id, "samples", point, parameter, span[0], span[1] - 1))
        stale.mark(db, windows, site.clock())
    state.put(db, "checked-dates", f"{site.today} {site.today}")


def watch(site: Site, accounts: Sequence[str] | None = None) -> None:
    """Brings the findings about the present up to date: silent meters, early warnings and deadlines."""
    roster = site.roster()
    names = [name for name in (roster if accounts is None else accounts) if not _missing_packs(site, roster[name])]
    for start in range(0, len(names), ACCOUNTS_AT_A_TIME):
        group = names[start : start + ACCOUNTS_AT_A_TIME]
        while group:
            try:
                _watch_together(site, group)
                break
            except CheckFailed as failure:
                site.failing[failure.key] = site.clock(), str(failure)
                group.remove(failure.key[0])


def _watch_together(site: Site, accounts: list[str]) -> None:
    with site.database.write(accounts) as db:
        kept = records.load(db, accounts)
        roster = site.roster(db)
        violated = own_violations(db, accounts)
        for name in accounts:
            with _as_its_own_failure(window := Window(name, "present", "", "", 0, 0)):
                check_present(Checker(db, site.context(roster[name])), [r for r in kept if r.account == name], violated)
            site.failing.pop(tuple(window[:4]), None)
