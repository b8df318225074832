"""One account's whole file, for an audit."""

import json
from dataclasses import asdict

from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.documents.saving import safe_name, zipped
from pretreat.documents.statement import statement
from pretreat.model.people import Right
from pretreat.site.admin import accounts
from pretreat.site.billing.bills import issued_to
from pretreat.site.compliance import findings, records
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import corrections, readings, reports
from pretreat.site.site import Site


def account_file(site: Site, account: str) -> bytes:
    """A zip of its terms, readings, reports, findings, records, attachments and bills, even those withdrawn."""
    site.require(Right.READ)
    terms = accounts.one(site, account)
    found = findings.search(site, findings.Filter(accounts=[account], withdrawn=True))
    kept = records.search(site, account, voided=True)
    bills = issued_to(site, account)
    notes = [
        {"finding": note.finding, "timestamp": outputs.when(site, note.at), "by": note.author, "text": note.text}
        for note in findings.notes_of(site, account)
    ]
    filed = [
        asdict(row) | {"received": outputs.when(site, row.received)}
        for month in reports.of_account(site, account)
        for row in month.rows
    ]
    excluded = [outputs.exclusion(site, each) for each in corrections.exclusions(site) if each.point in terms.points]
    versions = [{"effective": str(max(day, terms.service[0])), **version.document()} for day, version in terms.versions]
    files = {
        "terms.json": json.dumps(versions, indent=2, ensure_ascii=False).encode(),
        "findings.csv": csv_bytes(outputs.FINDING, (outputs.finding(site, each) for each in found)),
        "finding-notes.csv": csv_bytes(["finding", "timestamp", "by", "text"], notes),
        "reports.csv": csv_bytes(["point", "month", "received", "gallons", "strengths"], filed),
        "exclusions.csv": csv_bytes(outputs.EXCLUSION, excluded),
        "records.csv": csv_bytes(outputs.RECORD, (outputs.record(site, each) for each in kept)),
        "due.csv": csv_bytes(outputs.DUE, (outputs.due(site, item) for item in due_list(site, account, done=True))),
        "bills.csv": csv_bytes(outputs.BILL_LINE, outputs.bill_lines(bills)),
    }
    for point in terms.points:
        files[f"readings/{point}.csv"] = csv_bytes(
            outputs.READING, (outputs.reading(site, r) for r in readings.in_force(site, point))
        )
    for record in kept:
        for index, attachment in enumerate(record.attachments):
            name = ".".join(map(safe_name, attachment.name.replace(" ", "_").rsplit(".", 1)))
            files[f"attachments/record-{record.id}-{index + 1}-{name}"] = records.attachment(site, record.id, index)[1]
    return zipped(files | {f"bills/{each.month}-bill-{each.number}.pdf": statement(site, each) for each in bills})
