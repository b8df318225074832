"""Imports a file of readings, or shows what importing it would do."""

import csv
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from ingest.files.decode.container import Decoded, decode
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.options import Options
from ingest.files.outcome import Outcome
from ingest.files.readings import find_tables, read_readings
from pretreat.documents.csv_text import inert
from pretreat.documents.saving import whole_file
from pretreat.model.errors import Refused, required, unknown
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.readings import Batch, Result, Tally
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.monitoring import profiles
from pretreat.site.monitoring.intake import Progress, Source, record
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
    options, tables, used = _with_profile(site, name, decoded, options, profile)
    with ThreadPoolExecutor(1) as pool:  # the file is hashed and compressed on another core meanwhile
        source = pool.submit(source_of, name, file)
        batch, outcome, sheets = read_readings(site, name, decoded, tables, options)
    if used:
        outcome.notes.insert(0, f"The profile '{used}' was used: {json.dumps(options.given(), ensure_ascii=False)}.")
    return Prepared(batch, outcome, replace(source.result(), sheets=sheets), options)


def _with_profile(
    site: Site, name: str, decoded: Decoded, options: Options, wanted: str | None
) -> tuple[Options, list[Table], str | None]:
    """The profile that was asked for, or else the one for this header. Options that are given override it."""
    saved = {profile.name: profile for profile in profiles.profiles(site)}
    if wanted and wanted not in saved:
        raise Refused(unknown("profile", wanted, saved))
    tables = [] if wanted else find_tables(site, name, decoded, options)
    signatures = {table.signature for table in tables} - {""}
    fitting = [wanted] if wanted else [key for key, each in saved.items() if each.header in signatures]
    if len(fitting) > 1:
        fitting = [
            key for key in fitting if options.point and saved[key].options.get("point") == options.point
        ] or fitting
    if len(fitting) > 1:
        raise Refused(f"{name} fits the profiles {' and '.join(fitting)}. Choose one with --profile.")
    if not fitting:
        return options, tables, None
    merged = Options.model_validate(saved[fitting[0]].options | options.given())
    return merged, find_tables(site, name, decoded, merged), fitting[0]


def store(
    site: Site,
    prepared: Prepared,
    correction: str | None = None,
    dry_run: bool = False,
    progress: Progress = lambda *_: None,
) -> Imported:
    batch = prepared.batch
    outcome = prepared.outcome
    correction = None if correction is None else required(correction)
    source = replace(prepared.source, options=json.dumps([prepared.options.given(), correction], sort_keys=True))
    counts = {"rejected": outcome.rejected, "skipped": outcome.skipped.total()}
    with site.dry_run() if dry_run else nullcontext(site) as target:
        recorded = record(target, batch, source, correction, counts, progress)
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


def headers_of(site: Site, name: str, file: BinaryIO) -> list[str]:
    """What --column can name, even in a file that cannot be read without it."""
    try:
        table = find_tables(site, name, decode(name, file), Options())[0]
    except Refused:
        return []
    return [
        header or f"column {place}"
        for place, (header, column) in enumerate(zip(table.header, table.columns, strict=True), 1)
        if column.share(looks_numeric)
    ]
