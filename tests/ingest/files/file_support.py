"""Reads a file without storing it, and puts its readings in a form that is easy to write by hand."""

import io

import openpyxl

from ingest.files import importer
from ingest.files.options import Options
from pretreat.model.readings import Result
from tests.support import account

ACCOUNTS = (
    account("A", point='aliases = ["Outfall 001", "North"]')
    + account("B", point='aliases = ["Outfall 002", "South"]')
    + account("00417", points=["EP-1"])
)


def prepare(site, content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return importer.prepare(site, "file", io.BytesIO(data), Options(**options))


def readings_of(prepared):
    batch = prepared.batch
    return [Result.of_row(*batch.keys[series], *rest) for series, *rest in batch.rows.tolist()] + batch.results


def brief(site, reading):
    """`A 03-13T09:00 copper <0.5`, in local time and in 2026."""
    when = site.calendar.iso(reading.at)[: 10 if reading.date_only else 16].removeprefix("2026-")
    value = "" if reading.value is None else f"{reading.value:.10g}"
    return f"{reading.point} {when} {reading.parameter} {reading.qualifier or ''}{value}"


def read(site, content, **options):
    """The readings, sorted, of a file in which nothing may be rejected."""
    prepared = prepare(site, content, **options)
    assert [str(problem) for problem in prepared.outcome.problems()] == []
    return sorted(brief(site, reading) for reading in readings_of(prepared))


def workbook(sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(data := io.BytesIO())
    return data.getvalue()
