"""Imports a file of readings, or shows what importing it would do."""

import csv
import io
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from ingest.files.decode.container import decode
from ingest.files.layout.columns import column_names
from ingest.files.options import Options
from ingest.files.outcome import Outcome
from ingest.files.readings import find_tables, naming_other_sheets, read_readings, reader_for
from ingest.files.remembered import remember, with_remembered
from pretreat.documents.csv_text import inert
from pretreat.documents.saving import whole_file
from pretreat.model.errors import Refused, required
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.readings import Batch, Result, Tally
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.monitoring import profiles
from pretreat.site.monitoring.intake import Source, record
from pretreat.site.site import Site

PREVIEWED = 8


@dataclass(frozen=True)
class Prepared:
    """Read and understood, with nothing stored yet."""

    batch: Batch
    outcome: Outcome
    source: Source
    options: Options


@dataclass(frozen=True)
class Imported:
    outcome: Outcome
    tally: Tally
    number: int | None = None
    findings: tuple[FindingRow, ...] = ()
    preview: tuple[Result, ...] = ()

    @property
    def in_part(self) -> bool:
        return bool(self.outcome.rejected or self.tally.conflicts)

    @property
    def found(self) -> list[str]:
        return [f"Found at {finding.point or finding.account}: {finding.summary}" for finding in self.findings]

    @property
    def summary(self) -> str:
        tally = self.tally
        outcome = self.outcome
        parts = {
            "replacing earlier values": tally.corrected,
            "already stored": tally.duplicates,
            "in conflict": tally.conflicts,
            "rejected": outcome.rejected,
            "skipped": outcome.skipped.total(),
        }
        return (
            f"{outcome.file}: "
            + ", ".join([f"{tally.stored:,} stored", *(f"{n:,} {what}" for what, n in parts.items() if n)])
            + "."
        )


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refused(
            f"Cannot read {path}: {error.strerror}. Check the name, and close the file if it is open."
        ) from None
    with file:
        yield file


def source_of(name: str, file: BinaryIO) -> Source:
    file.seek(0)
    return Source.of_file(name, file)


def prepare(site: Site, name: str, file: BinaryIO, options: Options, profile: str | None = None) -> Prepared:
    site.require(Right.RECORD)
    decoded = decode(name, file)
    with naming_other_sheets(decoded, options, site), ThreadPoolExecutor(1) as pool:
        options, tables, notes = with_remembered(site, name, decoded, options, profile)
        source = pool.submit(source_of, name, file)  # hashed and compressed on another core meanwhile
        batch, outcome, sheets = read_readings(site, name, decoded, tables, options)
    outcome.notes[:0] = notes
    return Prepared(batch, outcome, replace(source.result(), sheets=sheets), options)


def read_plainly(site: Site, name: str, data: bytes, options: Options) -> Prepared:
    """With nothing that was remembered of other files. It needs no right, since it only reads what it is given."""
    decoded = decode(name, io.BytesIO(data))
    batch, outcome, _ = read_readings(site, name, decoded, find_tables(site, name, decoded, options), options)
    return Prepared(batch, outcome, Source(name), options)


def store(
    site: Site,
    prepared: Prepared,
    correction: str | None = None,
    dry_run: bool = False,
) -> Imported:
    batch = prepared.batch
    outcome = prepared.outcome
    correction = None if correction is None else required(correction)
    source = replace(prepared.source, options=json.dumps([prepared.options.given(), correction], sort_keys=True))
    counts = {"rejected": outcome.rejected, "skipped": outcome.skipped.total()}
    with site.dry_run() if dry_run else nullcontext(site) as target:
        recorded = record(target, batch, source, correction, counts)
    if not dry_run:
        remember(site, outcome.signature, prepared.options)
    if recorded.unchecked:
        unchecked = count(recorded.unchecked, "reading")
        outcome.notes.append(f"{unchecked} from outside the dates of service: kept as history, and not checked.")
    outcome.notes += [
        (
            f"Finding {f.id} is "
            f"withdrawn{'' if f.status == 'open' else f', though it was {f.status}; see its notes'}: {f.summary}"
        )
        for f in recorded.withdrawn[:PREVIEWED]
    ]
    if recorded.tally.conflicts:
        outcome.notes.append(
            "For a conflict the first value stands, until it is settled or the file is imported again with --correct."
        )
    number, preview = (None, _first_readings(batch)) if dry_run else (recorded.origin, ())
    return Imported(outcome, recorded.tally, number, tuple(recorded.findings), preview)


def _first_readings(batch: Batch) -> tuple[Result, ...]:
    rows = batch.rows[batch.rows["line"].argsort()[:PREVIEWED]].tolist()
    readings = [Result.of_row(*batch.keys[series], *rest) for series, *rest in rows] + batch.results
    return tuple(sorted(readings, key=lambda result: result.line)[:PREVIEWED])


def save_profile(site: Site, name: str, prepared: Prepared) -> None:
    profiles.save(site, name, prepared.outcome.signature, prepared.options.given())


def write_problems(path: Path, outcomes: list[Outcome]) -> None:
    with whole_file(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["file", "sheet", "line", "reason"])
        writer.writerows(
            [inert(p.file), inert(p.sheet), p.line, inert(p.reason)] for each in outcomes for p in each.problems()
        )


def columns_of(site: Site, name: str, file: BinaryIO) -> dict[str, list[str]]:
    """Each filled column's name and first cells, even of a file that cannot be read without help."""
    try:
        tables = find_tables(site, name, decode(name, file), Options())
    except Refused:
        return {}
    reader = reader_for(site, name, Options())
    found: dict[str, list[str]] = {}
    for table in tables:
        names = column_names(table, reader)
        for place, (header, column) in enumerate(zip(names, table.columns, strict=True), 1):
            if cells := column.pick(slice(2000)).distinct()[:3]:
                found.setdefault(header if names.count(header) == 1 else f"column {place}", cells)
    return found
