"""The one way in. Files, meters and forms all end here: store, mark for checking, check."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from pretreat.model.localtime import Instant
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Batch, Result, Rows, Tally, by_series, joined
from pretreat.site.checks.run import catch_up
from pretreat.site.site import Roster, Site
from pretreat.store import findings, intake, origins, series, stale
from pretreat.store.database import Db
from pretreat.store.series import Key
from pretreat.store.stale import Window
from pretreat.store.tables.findings import FindingRow
from pretreat.store.tables.readings import Origin

ROWS_AT_A_TIME = 100_000
RESULTS_AT_A_TIME = 10_000


@dataclass(frozen=True)
class Source:
    """A file as it was given, or a form. The same file with the same options is the same import, carried on."""

    name: str
    sha256: str | None = None
    parts: list[bytes] = field(default_factory=list)
    options: str = ""
    sheets: list[tuple[str, int]] = field(default_factory=list)

    @staticmethod
    def of_file(name: str, file: BinaryIO) -> "Source":
        return Source(name, *origins.packed_parts(file))


@dataclass(frozen=True)
class Recorded:
    origin: int
    tally: Tally
    findings: list[FindingRow]
    withdrawn: list[FindingRow]
    # Readings from outside their point's dates of service, which are kept as history and not checked.
    unchecked: int


def open_origin(site: Site, db: Db, kind: str, source: Source) -> Origin:
    origin = origins.same_import(db, kind, source.sha256, source.options) if source.sha256 else None
    if origin is None:
        origin = Origin(
            kind=kind,
            name=source.name,
            at=site.clock(),
            author=site.actor.name,
            sha256=source.sha256,
            options=source.options,
            sheets=source.sheets,
            spans=[],
            counts={},
        )
        db.add(origin)
        db.flush()
        origins.keep(db, source.sha256 or "", source.parts)
    return origin


def spans_of(rows: Rows, keys: Mapping[int, Key]) -> dict[Key, tuple[Instant, Instant]]:
    """The first and last time of each series in rows that are in order."""
    firsts = np.flatnonzero(np.diff(rows["series"], prepend=-1))
    lasts = np.append(firsts[1:], len(rows))[: len(firsts)] - 1
    columns = rows["series"][firsts].tolist(), rows["at"][firsts].tolist(), rows["at"][lasts].tolist()
    return {keys[number]: (first, last) for number, first, last in zip(*columns, strict=True)}


def result_spans(results: Iterable[Result]) -> dict[Key, tuple[Instant, Instant]]:
    times = defaultdict(list)
    for result in results:
        times[result.point, result.parameter].append(result.at)
    return {key: (min(found), max(found)) for key, found in times.items()}


def sample_windows(roster: Roster, spans: Mapping[Key, tuple[Instant, Instant]], cause: str) -> list[Window]:
    """Date-only flows and volumes are stored with the samples, and make daily volumes too."""
    windows = [Window(roster.owner(key[0]).id, "samples", *key, *span, cause) for key, span in spans.items()]
    return windows + [window._replace(what="series") for window in windows if window.parameter in FLOW_INPUTS]


def store_rows(
    db: Db, roster: Roster, rows: Rows, keys: Mapping[int, Key], correction: str | None, of_import: int | None = None
) -> tuple[Tally, list[Window]]:
    """Also gives the windows that now need checking. An import's spans are noted, so that it can be undone."""
    tally, disputed = intake.store_rows(db, rows, keys, correction)
    spans = spans_of(rows, keys)
    if of_import:
        origins.widen(db, of_import, spans)
    if not (tally.stored or disputed):
        return tally, []
    windows = [Window(roster.owners[key[0]].id, "series", *key, *span) for key, span in spans.items()]
    return tally, windows + [window._replace(what="samples") for window in windows if window[2:4] in disputed]


def record(
    site: Site,
    batch: Batch,
    source: Source,
    correction: str | None = None,
    counts: Mapping[str, int] | None = None,
) -> Recorded:
    """In slices, each whole or not at all, so that an import that is killed and run again ends the same."""
    site.require(Right.RECORD)
    roster = site.roster()
    accounts = sorted({roster.owner(point).id for point in batch.points})
    with site.database.write() as db:
        origin = open_origin(site, db, "readings", source)
        numbers = series.ids(db, batch.keys, live=False)
        last_alert = findings.last_alert(db)
        last_note = findings.last_note(db)
    keys = {number: key for key, number in numbers.items()}
    cause = f"file:{origin.id}"
    tally = Tally()
    batch = replace(batch, rows=intake.in_order(batch.rows))
    numbered = np.array([numbers[key] for key in batch.keys], "i4")
    for start in site.counted("Storing readings", range(0, len(batch.rows), ROWS_AT_A_TIME)):
        rows = joined([batch.rows[start : start + ROWS_AT_A_TIME]])  # a copy, to be renumbered
        rows["series"] = numbered[rows["series"]]
        rows["origin"] = origin.id
        with site.database.write(accounts) as db:
            stored, windows = store_rows(db, roster, rows, keys, correction, origin.id)
            stale.mark(db, [window._replace(cause=cause) for window in windows], site.clock())
        tally.add(stored)
    for results in site.counted("Storing results", list(_slices(batch.results))):
        with site.database.write(accounts) as db:
            tally.add(intake.store_results(db, results, correction, origin=origin.id))
            spans = result_spans(results)
            stale.mark(db, sample_windows(roster, spans, cause), site.clock())
            origins.widen(db, origin.id, spans)
    catch_up(site, accounts)
    with site.database.write() as db:
        origins.finish(db, origin.id, {**vars(tally), **(counts or {})})
        site.audit(
            db, "readings imported", f"import {origin.id}", f"{source.name}: {tally.stored} stored. {correction or ''}"
        )
        raised = findings.raised_since(db, last_alert, cause)
        withdrawn = [
            each
            for each in findings.withdrawn_since(db, last_note, accounts)
            if tally.corrected or (each.kind, each.severity) == ("limit", "violation")
        ]
    return Recorded(origin.id, tally, raised, withdrawn, _unchecked(site, roster, batch))


def _slices(results: list[Result]) -> Iterable[list[Result]]:
    """A series is never split, because a day's samples are told apart by being in one file."""
    grouped = defaultdict(list)
    part: list[Result] = []
    for result in results:
        grouped[result.point, result.parameter].append(result)
    for found in grouped.values():
        part += found
        if len(part) >= RESULTS_AT_A_TIME:
            yield part
            part = []
    yield from filter(None, [part])


def _unchecked(site: Site, roster: Roster, batch: Batch) -> int:
    """Its rows are in order."""
    service = {}
    for point in batch.points:
        days = roster.owners[point].in_service(point)
        service[point] = site.calendar.span(*days) if days else (0, 0)
    inside = (np.searchsorted(own["at"], service[batch.keys[key][0]]) for key, own in by_series(batch.rows))
    outside = len(batch.rows) - sum(int(end - start) for start, end in inside)
    return outside + sum(not service[r.point][0] <= r.at < service[r.point][1] for r in batch.results)
