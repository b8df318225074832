"""What the checks of one account share, within one transaction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.localtime import END_OF_TIME, Calendar, Instant, Month
from pretreat.model.readings import Result, Series, flags_of
from pretreat.rules.context import Context
from pretreat.rules.monthly_volumes import Months
from pretreat.rules.plausibility import impossible_readings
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
    # For a trial of what would be found if the readings that are in conflict stood.
    with_conflicts: bool = False
    # Since when its follow-ups count as waiting, so that they are part of the same round. By default, now.
    since: Instant | None = None
    _loaded: dict[int, tuple[Instant, Instant, Series, Series]] = field(default_factory=dict)
    _numbers: dict[str, dict[str, int]] = field(default_factory=dict)

    def scope(self, name: str, first: Instant = 0, last: Instant = END_OF_TIME) -> Scope:
        return Scope(self.context.terms.id, name, first, last)

    def reconcile(self, scope: Scope, found: Iterable[Finding]) -> None:
        findings.reconcile(self.db, scope, found, self.cause, self.context.now)

    def follow_up(self, window: Window) -> None:
        """Marks what rests on the work just done."""
        stale.mark(self.db, [window._replace(cause=self.cause)], self.since or self.context.now)

    def number(self, point: str, parameter: str) -> int | None:
        if point not in self._numbers:
            self._numbers[point] = series.at_point(self.db, point)
        return self._numbers[point].get(parameter)

    def series(self, point: str, parameter: str, first: Instant, last: Instant) -> Series:
        """With two more readings on each side, since a reading's meaning depends on its neighbors.

        What is excluded or impossible is blank.
        """
        loaded, _ = self._load(point, parameter, first, last)
        start, end = np.searchsorted(loaded.at, [first, last + 1]).tolist()
        return loaded[max(0, start - NEIGHBORS) : end + NEIGHBORS]

    def impossible(self, point: str, parameter: str, start: Instant, end: Instant) -> list[tuple[Instant, float]]:
        """The times and values of the impossible readings."""
        found = self._load(point, parameter, start, end)[1].between(start, end)
        return list(zip(found.at.tolist(), found.value.tolist(), strict=True))

    def conflicts(self, point: str, parameter: str | None, first: Instant, last: Instant) -> list[Result]:
        return results.load(self.db, [point], parameter, first, last, "conflict")

    def trial(self) -> "Checker":
        return Checker(self.db, self.context, self.cause, with_conflicts=True)

    def _load(self, point: str, parameter: str, first: Instant, last: Instant) -> tuple[Series, Series]:
        if (number := self.number(point, parameter)) is None:
            return Series.empty(), Series.empty()
        low, high, loaded, impossible = self._loaded.get(number, (END_OF_TIME, 0, Series.empty(), Series.empty()))
        if first < low or high < last:
            low, high = min(low, first), max(high, last)
            start = series.before(self.db, number, low, NEIGHBORS) or low
            end = series.after(self.db, number, high, NEIGHBORS) or high
            loaded = series.load(self.db, number, start, end)
            if self.with_conflicts:
                _put_in_force(loaded, self.conflicts(point, parameter, start, end))
            loaded = without(loaded, results.excluded_spans(self.db, point, parameter), parameter != "volume")
            impossible = loaded[wrong := impossible_readings(self.context, point, parameter, loaded)]
            loaded.value[wrong] = np.nan
            self._loaded[number] = low, high, loaded, impossible
        return loaded, impossible


def _put_in_force(loaded: Series, conflicts: list[Result]) -> None:
    """A count takes the first value's place. Any other reading does so only if it is higher, and so hides nothing."""
    for conflict in sorted((each for each in conflicts if each.in_series), key=lambda each: each.value or 0):
        place = int(np.searchsorted(loaded.at, conflict.at))
        if conflict.parameter == "totalizer" or (conflict.value or 0) > loaded.value[place]:
            loaded.value[place] = conflict.value or 0
            loaded.flags[place] = flags_of(conflict.value, conflict.qualifier)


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


def stored_months(db: Db, calendar: Calendar, accounts: Sequence[str] | None, points: Sequence[str] | None) -> Months:
    """Each month is read when it is first needed, so the work does not grow with the site's history."""
    issued = cache(lambda: bills.issued(db, accounts))
    return Months(
        metered=cache(lambda month: summaries.metered(db, points, month)),
        reports=cache(lambda month: {report.point: report for report in reports.load(db, calendar, accounts, month)}),
        issued=lambda account: issued().get(account, {}),
        earliest=cache(lambda: summaries.earliest_month(db)),
    )


def months_of(context: Context, window: Window) -> list[Month]:
    return context.calendar.month(window.first).through(context.calendar.month(window.last))
