"""The month's export: a file for the billing system, a workbook and the statements."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.documents.saving import safe_name, write_folder
from pretreat.documents.statement import statement
from pretreat.documents.workbook import Sheet, workbook_bytes
from pretreat.model.bills import Bill
from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import Month
from pretreat.model.numbers import NO_MONEY
from pretreat.site.billing.batches import Batch
from pretreat.site.billing.bills import month_bills
from pretreat.site.billing.review import review
from pretreat.site.site import Site

Which = Literal["all", "industrial", "wholesale"]


def chosen_bills(site: Site, month: Month, which: str) -> list[Bill]:
    return [bill for bill in month_bills(site, month, evidence=True) if which in ("all", bill.kind)]


def export_files(site: Site, month: Month, bills: list[Bill], batch: int | None = None) -> dict[str, bytes]:
    """Held bills are only in the workbook. A file with any draft in it has DRAFT in its name."""
    ready = [bill for bill in bills if bill.status != "held"]
    stem = f"{month}-DRAFT" if any(bill.status == "draft" for bill in ready) else month
    if batch:
        stem = f"{month}-batch-{batch}"
    columns, rows = _billing_rows(site, ready)
    control = {
        "month": month,
        "bills": len(ready),
        "lines": len(rows),
        "control_total": f"{sum((bill.total or 0 for bill in ready), NO_MONEY):.2f}",
        "drafts": sum(bill.status == "draft" for bill in ready),
        "held_and_left_out": len(bills) - len(ready),
    }
    files = {
        f"billing-{stem}.csv": csv_bytes(columns, rows, for_excel=False),
        f"control-{stem}.csv": csv_bytes(list(control), [control], for_excel=False),
        f"workbook-{stem}.xlsx": workbook_bytes(dict(_sheets(site, month, bills)), f"Bills for {month.in_words}"),
    }
    for place, bill in enumerate(ready, 1):
        label = f"bill-{bill.number}" if bill.number else f"DRAFT-{place}"
        files[f"statements/{safe_name(bill.account)}-{month}-{label}.pdf"] = statement(site, bill)
    return files


def export(site: Site, month: Month, which: Which = "all", into: Path | None = None) -> tuple[Path, list[Bill]]:
    """Into a folder of its own, which takes the place of the last export of the same bills."""
    bills = chosen_bills(site, month, which)
    if not bills:
        raise Refused(f"There are no {'' if which == 'all' else which + ' '}bills for {month.in_words}.")
    folder = (into or site.path / "exports") / f"bills-{month}{'' if which == 'all' else f'-{which}'}"
    write_folder(folder, export_files(site, month, bills))
    return folder, bills


def export_batch(site: Site, batch: Batch, into: Path | None = None) -> Path:
    """Into a folder of its own. Writing it again gives the same files."""
    folder = (into or site.path / "exports") / f"bills-{batch.month}-batch-{batch.number}"
    write_folder(folder, export_files(site, batch.month, batch.bills, batch.number))
    return folder


def _billing_rows(site: Site, bills: list[Bill]) -> tuple[list[str], list[outputs.Row]]:
    settings = site.settings.billing
    headers = settings.columns or {name: name for name in outputs.BILL_LINE}
    if strays := [unknown("field", name, outputs.BILL_LINE) for name in headers if name not in outputs.BILL_LINE]:
        raise Refused("[billing.columns] in pretreat.toml was not accepted:", strays)
    rows = [
        row | {"code": settings.codes.get(row["code"], row["code"])} for row in outputs.bill_lines(bills) if row["code"]
    ]
    return list(headers.values()), [{header: row[name] for name, header in headers.items()} for row in rows]


def _sheets(site: Site, month: Month, bills: list[Bill]) -> Iterator[tuple[str, Sheet]]:
    names = site.packs.parameters
    who = ["Account", "Name"]
    summary: list[list[Any]] = [
        [
            b.account,
            b.name,
            b.kind,
            b.status,
            b.number,
            b.issued_on,
            b.due_on,
            *((None, b.total) if b.holds else (b.total, None)),
        ]
        for b in bills
    ]
    totals = [sum((row[place] or 0 for row in summary), NO_MONEY) for place in (-2, -1)]
    summary.append(["Total", f"{len(bills):,} bills for {month.in_words}", *[None] * 5, *totals])
    yield "Summary", ([*who, "Kind", "Status", "Bill", "Issued", "Due", "Total", "Held"], summary)
    lines = [
        [
            b.account,
            b.name,
            b.status,
            x.code,
            x.point,
            x.name,
            x.quantity,
            x.unit,
            x.rate,
            x.amount,
            x.working,
            x.citation,
        ]
        for b in bills
        for x in b.lines
    ]
    yield (
        "Lines",
        (
            [*who, "Status", "Code", "Point", "Charge", "Quantity", "Unit", "Rate", "Amount", "Arithmetic", "Citation"],
            lines,
        ),
    )
    volumes = [
        [b.account, b.name, v.point, v.gallons, v.source, v.coverage and v.coverage * 100, v.working]
        for b in bills
        for v in b.volumes
    ]
    yield "Volumes", ([*who, "Point", "Gallons", "Source", "Coverage (%)", "How"], volumes)
    strengths = [
        [
            b.account,
            b.name,
            s.point,
            names[s.parameter].name if s.parameter in names else s.parameter,
            s.value,
            s.source,
            s.working,
        ]
        for b in bills
        for s in b.strengths
    ]
    yield "Strengths", ([*who, "Point", "Pollutant", "mg/L", "Source", "How"], strengths)
    exceptions = [[each.account, each.name, each.topic, each.detail] for each in review(site, month, bills)]
    exceptions += [[b.account, b.name, "note", note] for b in bills if b.number for note in b.notes]
    exceptions += [[b.account, b.name, "waived", x.working] for b in bills for x in b.lines if x.waived]
    yield "Exceptions", ([*who, "What", "Detail"], exceptions)
