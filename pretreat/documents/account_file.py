"""One account's whole file, for an audit."""

import json
from collections.abc import Iterator
from dataclasses import asdict

from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.documents.saving import safe_name, zipped
from pretreat.documents.statement import statement
from pretreat.model.people import Right
from pretreat.site.admin import accounts
from pretreat.site.billing.bills import issued_to
from pretreat.site.compliance import audit, findings, records
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import corrections, readings, reports
from pretreat.site.site import Site


def account_file(site: Site, account: str) -> bytes:
    """A zip of all that the site holds about the account, even what was withdrawn, voided or undone."""
    site.require(Right.READ)
    return zipped(dict(_tables(site, account)) | dict(_papers(site, account)))


def _tables(site: Site, account: str) -> Iterator[tuple[str, bytes]]:
    terms = accounts.one(site, account)
    versions = [{"effective": str(max(day, terms.service[0])), **version.document()} for day, version in terms.versions]
    yield "terms.json", json.dumps(versions, indent=2, ensure_ascii=False).encode()
    for point in terms.points:
        yield (
            f"readings/{point}.csv",
            csv_bytes(outputs.READING, outputs.readings(site, readings.in_force(site, point))),
        )
    found = findings.search(site, findings.Filter(accounts=[account], withdrawn=True))
    yield "findings.csv", csv_bytes(outputs.FINDING, (outputs.finding(site, each) for each in found))
    notes = (
        {"finding": note.finding, "timestamp": outputs.when(site, note.at), "by": note.author, "text": note.text}
        for note in findings.notes_of(site, account)
    )
    yield "finding-notes.csv", csv_bytes(["finding", "timestamp", "by", "text"], notes)
    filed = (
        asdict(row) | {"received": outputs.when(site, row.received)}
        for month in reports.of_account(site, account)
        for row in month.rows
    )
    yield "reports.csv", csv_bytes(["point", "month", "received", "gallons", "strengths"], filed)
    excluded = (outputs.exclusion(site, each) for each in corrections.exclusions(site) if each.point in terms.points)
    yield "exclusions.csv", csv_bytes(outputs.EXCLUSION, excluded)
    kept = (outputs.record(site, each) for each in records.search(site, account, voided=True))
    yield "records.csv", csv_bytes(outputs.RECORD, kept)
    yield "due.csv", csv_bytes(outputs.DUE, (outputs.due(site, item) for item in due_list(site, account, done=True)))
    yield "bills.csv", csv_bytes(outputs.BILL_LINE, outputs.bill_lines(issued_to(site, account)))
    yield (
        "imports.csv",
        csv_bytes(outputs.ORIGIN, (outputs.origin(site, each) for each in audit.imports_of(site, account))),
    )
    yield (
        "audit-trail.csv",
        csv_bytes(outputs.AUDIT, (outputs.audit(site, each) for each in audit.trail_of(site, account))),
    )


def _papers(site: Site, account: str) -> Iterator[tuple[str, bytes]]:
    for record in records.search(site, account, voided=True):
        for index, attachment in enumerate(record.attachments):
            name = f"attachments/record-{record.id}-{index + 1}-{_file_name(attachment.name)}"
            yield name, records.attachment(site, record.id, index)[1]
    for origin in (each for each in audit.imports_of(site, account, of_samples=True) if each.sha256):
        yield f"originals/import-{origin.id}-{_file_name(origin.name)}", corrections.original(site, origin.id)[1]
    for bill in issued_to(site, account):
        yield f"bills/{bill.month}-bill-{bill.number}.pdf", statement(site, bill)


def _file_name(name: str) -> str:
    return ".".join(map(safe_name, name.replace(" ", "_").rsplit(".", 1)))
