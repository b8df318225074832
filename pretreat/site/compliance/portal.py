"""A customer's monthly report, with its lab file and certification."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from pretreat.model.errors import Refused, required
from pretreat.model.localtime import Month
from pretreat.model.numbers import figure
from pretreat.model.people import Right
from pretreat.model.readings import Report
from pretreat.model.records import Record
from pretreat.site.compliance.records import Files, keep
from pretreat.site.monitoring.intake import Source
from pretreat.site.monitoring.reports import checked_after, store_reports
from pretreat.site.site import Site
from pretreat.store import records

CERTIFICATION = (
    "I certify that I am authorized to submit this report, and that to the best of my knowledge it is true, accurate "
    "and complete. I understand that there are penalties for submitting false information."
)


def certification(site: Site) -> str:
    """The utility's own words, or until it gives them, our example."""
    return site.settings.certification.strip() or CERTIFICATION


def submit_report(site: Site, rows: Sequence[Report], certified_by: str, files: Files = ()) -> Record:
    """The record is the receipt, and its time counts as `received`. A report sent twice gets one receipt."""
    account = rows[0].account
    month = Month(rows[0].month)
    site.require(Right.SUBMIT, account)
    if site.today <= month.last:
        raise Refused(f"{month.in_words} has not ended, so it cannot be reported yet.")
    if {(row.account, row.month) for row in rows} != {(account, month)}:
        raise Refused("A report is for one account and one month.")
    values = {
        "reported_month": str(month),
        "figures": {row.point: {"gallons": row.gallons, **row.strengths} for row in rows},
        "certified_by": required(certified_by, "the name of the person who certifies the report"),
        "certification": certification(site),
    }
    hashes = [hashlib.sha256(data).hexdigest() for _, data in files]
    with site.database.write() as db:
        earlier = [r for r in records.load(db, [account], "submission") if r.values["reported_month"] == month]
        if earlier and earlier[-1].values == values and [a.sha256 for a in earlier[-1].attachments] == hashes:
            return earlier[-1]
        receipt = keep(
            site, db, Record(id=0, kind="submission", account=account, at=site.clock(), values=values), files
        )
        timed = [replace(row, received=receipt.at) for row in rows]
        store_reports(site, db, timed, Source(f"portal receipt {receipt.id}"))
    checked_after(site, [account])
    return receipt


def receipt(site: Site, account: str, number: int) -> str:
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        found = [each for each in records.load(db, [account], "submission") if each.id == number]
    if not found:
        raise Refused(f"Account {account} has no receipt {number}.")
    values = found[0].values
    lines = [
        f"{site.settings.name}: receipt {number}",
        f"The report of {site.roster()[account].name} for {Month(values['reported_month']).in_words} was received at "
        f"{site.calendar.iso(found[0].at)}, from {found[0].by}.",
        *(
            f"{point}: {', '.join(f'{name} {figure(value, 12)}' for name, value in own.items() if value is not None)}"
            for point, own in values["figures"].items()
        ),
        *(f"Attached: {each.name} (SHA-256 {each.sha256})" for each in found[0].attachments),
        f"Certified by {values['certified_by']}: {values['certification']}",
    ]
    return "\n".join(lines) + "\n"
