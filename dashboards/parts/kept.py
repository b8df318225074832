"""What takes seconds to work out for a city. It is kept for all staff, until something that it rests on changes."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Lock
from typing import Any, Generic, TypeVar

import streamlit as st

from pretreat.model.bills import Bill
from pretreat.model.errors import Refused
from pretreat.model.localtime import MINUTE, Month
from pretreat.site.billing.bills import month_bills
from pretreat.site.billing.review import ReviewItem, review
from pretreat.site.checks.revision import revision
from pretreat.site.compliance import overview
from pretreat.site.monitoring import readings
from pretreat.site.site import Site

T = TypeVar("T")
# Work that nobody waits for takes at most this share of the time, so that pages stay quick.
BACKGROUND_SHARE = 0.1
QUICK_SECONDS = 0.3
MOST_KEPT = 4
log = logging.getLogger("pretreat.dashboard")
_background = ThreadPoolExecutor(1)


@dataclass
class _Run(Generic[T]):
    version: object
    result: Future[T]
    before: T | None
    rests_until: float = 0

    @property
    def has_failed(self) -> bool:
        return self.result.done() and self.result.exception() is not None

    @property
    def is_rested(self) -> bool:
        return self.result.done() and time.monotonic() > self.rests_until

    @property
    def latest(self) -> T | None:
        """After a failure nothing is known, and no old figure may stand in."""
        if self.has_failed:
            return None
        return self.result.result() if self.result.done() else self.before


class Kept(Generic[T]):
    """`version` says what the work rests on. It is asked on every visit, and so also checks the visitor's rights."""

    def __init__(self, work: Callable[..., T], version: Callable[..., object]) -> None:
        self._work = work
        self._version = version
        self._runs: dict[tuple[Any, ...], _Run[T]] = {}
        self._lock = Lock()

    def exactly(self, site: Site, *about: Any) -> T:
        run = self._run(site, about, eager=True)
        if run.result.done():
            return run.result.result()
        with st.spinner("Working it out"):
            return run.result.result()

    def at_once(self, site: Site, *about: Any) -> T:
        """While it is worked out afresh, the page has the last one, says so, and is drawn again when that is done."""
        run = self._run(site, about, eager=True)
        if run.before is None or not wait([run.result], QUICK_SECONDS).not_done:
            return self.exactly(site, *about)

        @st.fragment(run_every=1)
        def notice() -> None:
            if run.result.done():
                st.rerun()
            st.info("This is from before the latest changes, and is being brought up to date.", icon=":material/sync:")

        notice()
        return run.before

    def lately(self, site: Site, *about: Any) -> T | None:
        """Perhaps a little out of date, or None until it is first known. `settle` gives it a moment to finish."""
        return self._run(site, about, eager=False).latest

    def _run(self, site: Site, about: tuple[Any, ...], eager: bool) -> _Run[T]:
        version = self._version(site, *about)
        with self._lock:
            run = self._runs.pop(about, None)
            if run is None or run.has_failed or (run.version != version and (eager or run.is_rested)):
                run = _Run(version, Future(), run.latest if run else None)
                (ThreadPoolExecutor(1) if eager else _background).submit(self._do, run, site, about)
            self._runs = dict([*self._runs.items(), (about, run)][-MOST_KEPT:])
        return run

    def _do(self, run: _Run[T], site: Site, about: tuple[Any, ...]) -> None:
        started = time.monotonic()
        try:
            found = self._work(site, *about)
        except Exception as error:
            log.warning("A figure could not be worked out. %s", error, exc_info=not isinstance(error, Refused))
            run.result.set_exception(error)
        else:
            spent = time.monotonic() - started
            run.rests_until = started + spent / BACKGROUND_SHARE if spent > QUICK_SECONDS else 0
            run.result.set_result(found)


def settle() -> None:
    """Gives the work that is under way a moment, which is all that a small site needs."""
    wait([_background.submit(lambda: None)], QUICK_SECONDS)


def _of_findings(site: Site) -> object:
    """With the time, since deadlines pass and meters' readings arrive without any act."""
    return revision(site), site.clock() // (5 * MINUTE)


def _bills(site: Site, month: Month) -> tuple[list[Bill], list[ReviewItem]]:
    found = month_bills(site, month)
    return found, review(site, month, found)


noncompliance = Kept(overview.noncompliance, _of_findings)
duties = Kept(overview.every_duty, _of_findings)
meters = Kept(readings.meters, lambda site: (revision(site), site.clock() // (MINUTE // 6)))
bills = Kept(_bills, revision)
