"""Works through whatever is waiting to be checked."""

import hashlib
import logging
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, END_OF_TIME, MINUTE, ONE_DAY, Instant, Month
from pretreat.model.people import Right
from pretreat.model.terms import Terms
from pretreat.rules import EDITION
from pretreat.site import faults
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.continuous import check_series
from pretreat.site.checks.monthly import check_months
from pretreat.site.checks.obligations import own_violations
from pretreat.site.checks.present import check_present
from pretreat.site.checks.samples import check_samples
from pretreat.site.operations import workers
from pretreat.site.site import Site
from pretreat.store import alerts, bills, findings, records, results, series, stale, state, summaries
from pretreat.store.database import Damaged, Db, is_of_the_database
from pretreat.store.findings import UPGRADE
from pretreat.store.stale import Window

# Transactions are kept short, so that live readings never wait long for the lock.
SLICE_SECONDS = 0.1
REST_SECONDS = 0.3
SLICE_OF_SERIES = 92 * DAY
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


def check(site: Site, present: bool = True, afresh: bool = False, gently: bool = False) -> None:
    """Brings every finding up to date: with the data, with the date, and with the packs and settings.

    `gently` is for beside a subscriber: it rests between transactions, and leaves it the last minute's readings.
    """
    site.require(Right.READ)
    with site.database.write() as db:
        before = stale.backlog(db)
        ahead = alerts.dated_ahead(db, site.clock())
        _mark_changed_rules(site, db, afresh)
        _mark_passed_time(site, db, [site.calendar.day(at) for _, at in ahead[-1:]])
        left_to_subscriber = MINUTE if stale.backlog(db) == before else 0
        since = site.clock() - left_to_subscriber if gently else None

    def rest(*_: int) -> None:
        if gently:
            time.sleep(REST_SECONDS)

    catch_up(site, since=since, progress=rest, contained=True)
    names = list(site.roster()) if present else []
    for start in range(0, len(names), ACCOUNTS_AT_A_TIME):
        watch(site, names[start : start + ACCOUNTS_AT_A_TIME])
        rest()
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
    progress: Callable[[int, int], None] | None = None,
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
    if waiting and not (dates and dates[0] <= site.today <= dates[1]):
        with site.database.write() as db:
            dates = (*(_checked_dates(db) or ()), site.today)
            state.put(db, "checked-dates", f"{min(dates)} {max(dates)}")
    total = len(waiting)
    failed = {key: why for key, (retry, why) in site.failing.copy().items() if contained and site.clock() < retry}
    while waiting and (seconds is None or time.monotonic() - started < seconds):
        try:
            del waiting[: _check_a_slice(site, waiting[:ACCOUNTS_AT_A_TIME], since, seconds, failed)]
        except CheckFailed as failure:
            failed[failure.key] = str(failure)
            site.failing[failure.key] = site.clock() + FAILED_CHECK_WAITS, str(failure)
            if contained:
                faults.report(site, f"check {' '.join(failure.key)}", str(failure))
        if progress:
            progress(total - len(waiting), total)
    if failed and not contained:
        raise Refused("All else was checked.", failed.values())
    return not waiting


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
        _check_window(site, db, terms, window, since)
    return True


def _check_window(site: Site, db: Db, terms: Terms, window: Window, since: Instant | None) -> None:
    checker = Checker(db, site.context(terms), window.cause)
    if window.what in ("terms", "samples"):
        bills.disturb(db, terms.id, site.calendar.month(window.first))
    if window.what == "terms":
        for each in _everything(checker, window):
            checker.follow_up(each)
    elif window.what == "present":
        check_present(checker, records.load(db, [terms.id]), own_violations(db, [terms.id]))
    elif window.what == "months":
        check_months(checker, window)
    elif window.parameter not in site.packs.parameters:
        pass  # its readings are kept, and are checked again when the catalog has it back
    elif window.what == "samples":
        check_samples(checker, window)
    else:
        newest = window._replace(first=max(window.first, window.last - SLICE_OF_SERIES))
        if newest.first > window.first and (rest := _rest_of(checker, window, newest.first)):
            stale.mark(db, [rest], since or checker.context.now)  # only the newest part can be urgent
        check_series(checker, newest)


def _rest_of(checker: Checker, window: Window, before: Instant) -> Window | None:
    """Without the empty years that lie between the present and a reading from a clock that was reset."""
    db = checker.db
    calendar = checker.context.calendar
    number = checker.number(window.point, window.parameter)
    day = summaries.last_day_before(db, window.point, number, calendar.day(before) + ONE_DAY)
    dated = results.extents(db, window.point, window.first, before).get(window.parameter, (0, 0))
    last = max(dated[1], (number and series.before(db, number, before)) or 0, calendar.end_of(day) if day else 0)
    return window._replace(last=min(last, before)) if last >= window.first else None


def _everything(checker: Checker, window: Window) -> list[Window]:
    """The account's windows that have data or findings in them."""
    db = checker.db
    terms = checker.context.terms
    calendar = checker.context.calendar
    found = []
    first = calendar.midnight(calendar.month(window.first).first) if window.first else 0
    for point in terms.points:
        for parameter, number in series.at_point(db, point).items():
            try:
                low = series.after(db, number, first - 1)
                high = series.before(db, number, window.last) or low or 0
            except Damaged:  # its own check will say so, and the account's others can go on
                low, high = first or calendar.midnight(terms.service[0]), checker.context.now
            if low:
                found.append(Window(terms.id, "series", point, parameter, first or low, max(low, high)))
        for parameter, span in results.extents(db, point, first, window.last).items():
            found.append(Window(terms.id, "samples", point, parameter, *span))
            if parameter in ("flow", "volume"):
                found.append(Window(terms.id, "series", point, parameter, *span))
    for with_findings in findings.series_spans(db, terms.id, first, window.last):
        found += [Window(terms.id, "series", *with_findings), Window(terms.id, "samples", *with_findings)]
    earliest, latest = findings.starts(db, terms.id, "months")
    start = max(first, min(calendar.midnight(terms.service[0]), earliest or END_OF_TIME))
    end = min(window.last, max(checker.context.now, latest or 0))
    return [*found, Window(terms.id, "months", "", "", min(start, end), end)]


def _missing_packs(site: Site, terms: Terms) -> list[str]:
    versions = [account for _, account in terms.versions]
    missing = {
        pack for a in versions for point in a.point for pack in point.limit_packs if pack not in site.packs.limits
    }
    missing |= {a.reporting for a in versions if a.reporting and a.reporting not in site.packs.reporting}
    return [f"account '{terms.id}' names '{pack}', which is not in config/" for pack in sorted(missing)]


def _checked_dates(db: Db) -> tuple[date, ...]:
    """The earliest and latest date that the stored findings were worked out as of."""
    return tuple(date.fromisoformat(text) for text in (state.get(db, "checked-dates") or "").split())


def _mark_changed_rules(site: Site, db: Db, afresh: bool = False) -> None:
    checked_under = state.get(db, "rules")
    if afresh or checked_under not in (None, site.rules_fingerprint):
        upgraded = checked_under is not None and checked_under.split()[0] != str(EDITION)
        cause = UPGRADE if upgraded else "check"
        windows = [Window(name, "terms", "", "", 0, END_OF_TIME, cause) for name in site.roster(db)]
        if upgraded:
            windows += [window._replace(what="present") for window in windows]
        stale.mark(db, windows, site.clock())
    state.put(db, "rules", site.rules_fingerprint)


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


def catch_up_with_rules(site: Site, accounts: Sequence[str] | None = None) -> None:
    """For a reader of findings or volumes: they are in step with the data, and with any pack that was just edited.

    Live readings never stop coming, so what a moment cannot finish of them is left to the service, if it is running.
    """
    with site.database.read() as db:
        changed = state.get(db, "rules") != site.rules_fingerprint
        in_hand = workers(db, site.clock()) and all(cause.startswith("live:") for cause in stale.causes(db))
    if changed:
        with site.database.write() as db:
            _mark_changed_rules(site, db)
    catch_up(site, accounts, seconds=SLICE_SECONDS if in_hand and not changed else None, contained=True)


def revision(site: Site, of_bills: Month | None = None) -> str:
    """A key for caches, which differs after any act, sample, edit of a pack or new finding.

    A meter's further readings alone change it only `of_bills`, for a month that they fall in or before.
    """
    site.require(Right.READ)
    catch_up_with_rules(site)
    with site.database.read() as db:
        metered = summaries.metered_until(db, of_bills) if of_bills else findings.last_alert(db)
        stored = state.last_audited(db), results.last_id(db), metered
    setup = site.settings, site.rules_fingerprint, site.packs.price_fingerprint
    return hashlib.sha256(repr((of_bills, site.today, stored, setup)).encode()).hexdigest()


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
