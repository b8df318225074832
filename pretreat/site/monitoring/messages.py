"""Stores what meters send, and keeps the messages that could not be read."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pretreat.model.findings import Finding
from pretreat.model.localtime import DAY, MINUTE, SECOND, Instant, day_in_words
from pretreat.model.people import Right
from pretreat.model.readings import Batch, Result, Rows, Tally
from pretreat.rules.slugs import slug_threshold
from pretreat.site import faults
from pretreat.site.checks.checker import Checker
from pretreat.site.checks.run import catch_up, watch
from pretreat.site.monitoring.backlogs import Backlogs
from pretreat.site.monitoring.intake import result_spans, sample_windows, store_rows
from pretreat.site.site import Roster, Site
from pretreat.store import findings, intake, origins, results, series, stale
from pretreat.store import set_aside as kept_aside
from pretreat.store.database import Db
from pretreat.store.series import Key
from pretreat.store.stale import Window
from pretreat.store.tables.readings import SetAside

URGENT: Instant = 0
LIVE_WITHIN = 5 * MINUTE
# Or a few fast meters that stay beyond their limits would keep a new excursion waiting.
NOTHING_NEW_WAITS = 10 * SECOND
MOST_SET_ASIDE = 50_000
MOST_BYTES_SET_ASIDE = 100 << 20
OVERFLOW = "There is no room for more. Fix the cause, then replay or clear the messages that are set aside."


class DeviceFault(ValueError):
    """A reading that shows its device to be at fault, and so makes a warning. With no parameter, its clock is."""

    def __init__(self, reason: str, point: str, parameter: str | None = None) -> None:
        super().__init__(reason)
        self.point = point
        self.parameter = parameter


@dataclass(frozen=True)
class Unread:
    topic: str
    payload: bytes
    reason: str
    at: Instant
    # Whether its time of arrival could stand for a missing timestamp.
    datable: bool = True
    # The fault of a point's device that is the reason, if one is.
    fault: "DeviceFault | None" = None


@dataclass
class Delivered:
    """Messages that are stored in one transaction. A reading's `origin` is an index into `topics`."""

    day: Instant
    batch: Batch = field(default_factory=Batch)
    topics: list[str] = field(default_factory=list)
    undated: list[Result] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    # Series whose gateway has said that it is on line again, or off line.
    alive: dict[Key, bool] = field(default_factory=dict)
    # The topic and payload of messages that were set aside, and have now been read.
    resolved: list[tuple[str, bytes]] = field(default_factory=list)
    # What is wrong with a source, or None if nothing is any longer.
    faults: dict[str, str | None] = field(default_factory=dict)
    waited: bool = False


class Excursion(NamedTuple):
    """The range of a series' readings since it went beyond a limit, and when that was last checked at once."""

    lowest: float = np.inf
    highest: float = -np.inf
    checked: Instant = 0


class Recorder:
    """Remembers what it has looked up, so that a batch costs few statements however many series are in it."""

    def __init__(self, site: Site) -> None:
        site.require(Right.RECORD)
        self.site = site
        self._numbers: dict[Key, int] = {}
        self._origins: tuple[Instant, dict[str, int]] = 0, {}
        self._ranges: tuple[Roster | None, dict[Key, tuple[float, float]]] = None, {}
        self._excursions: dict[Key, Excursion] | None = None
        self._anything_urgent = False
        self._backlogs = Backlogs()

    def store(self, delivered: Delivered) -> Tally:
        """When this returns, the messages are safe to acknowledge."""
        site = self.site
        batch = delivered.batch
        roster = self.site.roster()
        points = (
            batch.points | {r.point for r in delivered.undated} | {u.fault.point for u in delivered.unread if u.fault}
        )
        accounts = {roster.owners[point].id for point in points}
        with site.database.write(accounts | ({"set aside"} if delivered.unread or delivered.resolved else set())) as db:
            unnumbered = [key for key in batch.keys if key not in self._numbers]
            numbers = self._numbers | series.ids(db, unnumbered, live=True) if unnumbered else self._numbers
            known = self._origins[1] if self._origins[0] == delivered.day else {}
            if new := [topic for topic in delivered.topics if topic not in known]:
                known = known | origins.of_topics(db, new, delivered.day)
            origin_of = [known[topic] for topic in delivered.topics]
            rows = batch.rows.copy()
            keys = {numbers[key]: key for key in batch.keys}
            urgent, excursions = self._urgent(db, roster, batch.keys, rows)
            rows["series"] = np.array([numbers[key] for key in batch.keys], "i4")[rows["series"]]
            rows["origin"] = np.array(origin_of, "i4")[rows["origin"]]
            tally, windows = store_rows(db, roster, intake.in_order(rows), keys, None)
            singles, undated = (
                [replace(r, origin=origin_of[r.origin]) for r in found] for found in (batch.results, delivered.undated)
            )
            for single in singles:  # one at a time: two values for one date are in conflict unless a file holds both
                tally.add(intake.store_results(db, [single], None, separate_samples=False))
            results.add(db, undated, "undated")
            self._mark(
                db, windows + sample_windows(roster, result_spans(singles + undated), ""), urgent, delivered.waited
            )
            self._set_aside(db, roster, delivered.unread)
            if delivered.resolved:
                kept_aside.remove(db, kept_aside.ids_of(db, [_digest(*each) for each in delivered.resolved]))
            series.mark_dead(db, [key for key, alive in delivered.alive.items() if alive], None)
            series.mark_dead(db, [key for key, alive in delivered.alive.items() if not alive], site.clock())
        for key, text in delivered.faults.items():
            faults.report(site, key, text)
        self._numbers = numbers
        self._origins = (delivered.day, known)
        self._excursions = excursions
        return tally

    def _urgent(self, db: Db, roster: Roster, keys: list[Key], rows: Rows) -> tuple[set[Key], dict[Key, Excursion]]:
        """The series that may have a finding to raise, worsen or end, and the excursions as they will then stand."""
        if self._ranges[0] is not roster:
            self._ranges = roster, {}
        ranges = self._ranges[1]
        ranges |= {key: self._safe_range(roster, *key) for key in keys if key not in ranges}
        if self._excursions is None:
            self._excursions = dict.fromkeys(findings.ongoing(db), Excursion())
        low, high = np.array([ranges[key] for key in keys]).reshape(-1, 2)[rows["series"]].T
        beyond = (rows["value"] <= low) | (rows["value"] >= high)
        now = self.site.clock()
        urgent = self._excursions.keys() & keys
        excursions = {key: known for key, known in self._excursions.items() if key not in urgent}
        for index in np.unique(rows["series"][beyond]).tolist():
            key = keys[index]
            own = rows["series"] == index
            known = self._excursions.get(key, Excursion())
            values = rows["value"][own & beyond]
            span = min(known.lowest, values.min()), max(known.highest, values.max())
            if span == known[:2] and beyond[own].all() and 0 <= now - known.checked < NOTHING_NEW_WAITS:
                urgent.discard(key)
                excursions[key] = known
            else:
                urgent.add(key)
                excursions[key] = Excursion(*span, now)
        return urgent, excursions

    def _safe_range(self, roster: Roster, point: str, parameter: str) -> tuple[float, float]:
        """Strictly within it, a reading breaks no limit that the point has ever had."""
        context = self.site.context(roster.owners[point])
        packs_present = all(
            pack in context.packs.limits
            for day in context.terms.changes
            for pack in context.terms.point(point, day).limit_packs
        )
        bounds = [b for _, b in context.terms.bounds(point, parameter, context.packs)] if packs_present else []
        low = max((float(b.value) for b in bounds if (b.basis, b.side) == ("instantaneous", "min")), default=-np.inf)
        high = min((float(b.value) for b in bounds if (b.basis, b.side) == ("instantaneous", "max")), default=np.inf)
        slug = slug_threshold(context, context.terms.point(point, context.today))
        if parameter in ("totalizer", "volume") and self._safe_range(roster, point, "flow") != (-np.inf, np.inf):
            return 0, 0  # any step may be too fast
        return low, min(high, slug) if parameter == "flow" else high

    def _mark(self, db: Db, windows: list[Window], urgent: set[Key], waited: bool) -> None:
        now = self.site.clock()
        marked = dict[bool, list[Window]]({True: [], False: []})
        for window in windows:
            kind = "backlog" if waited or window.last < now - LIVE_WITHIN else "live"
            marked[window.what == "samples" or window[2:4] in urgent].append(
                Window(*window[:6], f"{kind}:{window.point}")
            )
        self._anything_urgent = bool(marked[True])
        self._backlogs.note(db, windows, now, now - LIVE_WITHIN)
        stale.mark(db, marked[True], URGENT)
        stale.mark(db, marked[False], now)

    def check_urgent(self, delivered: Delivered) -> None:
        if self._anything_urgent:
            catch_up(self.site, since=URGENT, contained=True)
        if delivered.alive:
            watch(self.site, sorted({self.site.roster().owners[point].id for point, _ in delivered.alive}))

    def _set_aside(self, db: Db, roster: Roster, unread: list[Unread]) -> None:
        """A flood fills neither memory nor disk: repeats are counted, and past a limit so is everything."""
        if not unread:
            return
        kept, size = kept_aside.room_used(db)
        for message in unread:
            digest = _digest(message.topic, message.payload)
            if kept >= MOST_SET_ASIDE or size + len(message.payload) > MOST_BYTES_SET_ASIDE:
                digest = "overflow"
                message = replace(message, topic="(any)", payload=b"", reason=OVERFLOW)
            if not kept_aside.count_repeat(db, digest):
                topic = _printable(message.topic)
                reason = _printable(message.reason)
                kept_aside.add(db, digest, message.at, topic, message.payload, reason, message.datable)
                kept = kept + 1
                size = size + len(message.payload)
        kept_aside.put_room_used(db, kept, size)
        faults = {(each.fault.point, each.fault.parameter): (each.fault, each.at) for each in unread if each.fault}
        for fault, at in faults.values():
            self._warn_of(Checker(db, self.site.context(roster.owners[fault.point]), f"live:{fault.point}"), fault, at)

    def _warn_of(self, checker: Checker, fault: DeviceFault, at: Instant) -> None:
        """One warning a day for each fault."""
        day = self.site.calendar.day(at)
        start = self.site.calendar.midnight(day)
        if fault.parameter:
            what = f"a reading that cannot be true: {_printable(str(fault))}. It was set aside. Check the probe."
        else:
            what = "readings stamped before 2000 or more than 10 minutes ahead. They were set aside. Set its clock."
        warning = Finding(
            key=f"{fault.parameter or 'clock'}/{day}",
            kind="data",
            severity="warning",
            point=fault.point,
            parameter=fault.parameter,
            start=start,
            citation=checker.context.cite("meter"),
            summary=f"On {day_in_words(day)}, {fault.point} sent {what}",
        )
        name = f"{fault.point}/{fault.parameter}/device" if fault.parameter else f"{fault.point}/clock"
        checker.reconcile(checker.scope(name, start, start), [warning])


def _digest(topic: str, payload: bytes) -> str:
    return hashlib.sha256(topic.encode() + b"\0" + payload).hexdigest()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text[:1000])


def arrival_day(at: Instant) -> Instant:
    return at - at % DAY


def set_aside(site: Site, ids: Sequence[int] | None = None, limit: int | None = None) -> list[SetAside]:
    """Newest first."""
    site.require(Right.READ)
    with site.database.read() as db:
        return kept_aside.load(db, ids, limit)


def close_set_aside(site: Site, ids: Sequence[int], action: str, reason: str = "") -> None:
    """Frees their room: they have been replayed, or a person has given them up."""
    site.require(Right.RECORD)
    with site.database.write() as db:
        kept_aside.remove(db, ids)
        site.audit(db, f"messages {action}", f"{len(ids)} set aside", reason)
