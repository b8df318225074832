"""What the checks of one account share, within one transaction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.localtime import END_OF_TIME, Instant, Month
from pretreat.model.readings import Series
from pretreat.rules.context import Context
from pretreat.rules.monthly_volumes import Months
from pretreat.store import bills, findings, reports, results, series, stale, summaries
from pretreat.store.database import Db
from pretreat.store.findings import Scope
from pretreat.store.stale import Window

NEIGHBORS = 2


@dataclass
class Checker:
    db: Db
    context: Context
    cause: str = "check"
    _loaded: dict[int, tuple[Instant, Instant, Series]] = field(default_factory=dict)
    _numbers: dict[str, dict[str, int]] = field(default_factory=dict)

    def scope(self, name: str, first: Instant = 0, last: Instant = END_OF_TIME) -> Scope:
        return Scope(self.context.terms.id, name, first, last)

    def reconcile(self, scope: Scope, found: Iterable[Finding]) -> None:
        findings.reconcile(self.db, scope, found, self.cause, self.context.now)

    def follow_up(self, window: Window) -> None:
        """Marks what rests on the work just done."""
        stale.mark(self.db, [window._replace(cause=self.cause)], self.context.now)

    def number(self, point: str, parameter: str) -> int | None:
        if point not in self._numbers:
            self._numbers[point] = series.at_point(self.db, point)
        return self._numbers[point].get(parameter)

    def series(self, point: str, parameter: str, first: Instant, last: Instant) -> Series:
        """With two more readings on each side, since a reading's meaning depends on its neighbors."""
        if (number := self.number(point, parameter)) is None:
            return Series.empty()
        low, high, loaded = self._loaded.get(number, (END_OF_TIME, 0, Series.empty()))
        if first < low or high < last:
            low, high = min(low, first), max(high, last)
            span = series.before(self.db, number, low, NEIGHBORS), series.after(self.db, number, high, NEIGHBORS)
            loaded = series.load(self.db, number, span[0] or low, span[1] or high)
            loaded = without(loaded, results.excluded_spans(self.db, point, parameter), parameter != "volume")
            self._loaded[number] = low, high, loaded
        start, end = np.searchsorted(loaded.at, [first, last + 1]).tolist()
        return loaded[max(0, start - NEIGHBORS) : end + NEIGHBORS]


def without(loaded: Series, spans: list[tuple[Instant, Instant]], holds: bool) -> Series:
    """Blanks the excluded readings. A value that `holds` until the next one also stops where an exclusion starts."""
    for first, last in spans if len(loaded) else ():
        at = loaded.at
        value = np.where((loaded.at >= first) & (loaded.at <= last), np.nan, loaded.value)
        flags = loaded.flags
        place = int(np.searchsorted(at, first))
        if holds and 0 < place < len(at) and at[place] != first:
            at = np.insert(at, place, first)
            value = np.insert(value, place, np.nan)
            flags = np.insert(flags, place, 0)
        loaded = Series(at, value, flags)
    return loaded


def stored_months(db: Db, accounts: Sequence[str] | None, points: Sequence[str] | None) -> Months:
    """Each month is read when it is first needed, so the work does not grow with the site's history."""
    return Months(
        metered=cache(lambda month: summaries.metered(db, points, month)),
        reports=cache(lambda month: {report.point: report for report in reports.load(db, accounts, month)}),
        issued=cache(
            lambda month: {account: found[month] for account, found in bills.issued(db, accounts, month).items()}
        ),
        earliest=cache(lambda: summaries.earliest_month(db)),
    )


def months_of(context: Context, window: Window) -> list[Month]:
    return context.calendar.month(window.first).through(context.calendar.month(window.last))
