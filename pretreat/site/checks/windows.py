"""Gives each kind of window to its check."""

from collections.abc import Collection

from pretreat.model.localtime import DAY, END_OF_TIME, ONE_DAY, Instant
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.terms import Terms
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.continuous import check_series
from pretreat.site.checks.monthly import check_months
from pretreat.site.checks.obligations import own_violations
from pretreat.site.checks.present import check_present
from pretreat.site.checks.samples import check_samples
from pretreat.site.site import Site
from pretreat.store import bills, findings, records, results, series, summaries
from pretreat.store.database import Damaged, Db
from pretreat.store.stale import Window

SLICE_OF_SERIES = 92 * DAY


def check_window(site: Site, db: Db, terms: Terms, window: Window, since: Instant | None) -> None:
    checker = Checker(db, site.context(terms), window.cause, since=since)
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
            checker.follow_up(rest)  # only the newest part can be urgent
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
    """The account's windows that have data or findings in them. If it names a parameter, only those that bear on it."""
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
    if window.parameter:
        touched = _bearing_on(checker, window.parameter)
        found = [each for each in found if each.parameter in touched]
    return [*found, Window(terms.id, "months", "", "", min(start, end), end)]


def _bearing_on(checker: Checker, parameter: str) -> Collection[str]:
    catalog = checker.context.packs.parameters
    if parameter not in catalog:
        return ()
    return FLOW_INPUTS if parameter in FLOW_INPUTS else catalog.with_parts(catalog[parameter])
