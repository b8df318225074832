"""The lists that several pages show: findings, what is due, records, bills and explanations."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from urllib.parse import urlencode

import streamlit as st

from dashboards.parts.forms import button
from dashboards.parts.navigation import link
from dashboards.parts.tables import download, table
from dashboards.parts.text import caption, escaped, sentences
from pretreat.documents import outputs
from pretreat.documents.csv_text import cell_text
from pretreat.documents.explanation import Explanation
from pretreat.model.bills import Bill
from pretreat.model.findings import KINDS
from pretreat.model.localtime import Calendar, Instant, Month, day_in_words
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.records import Record
from pretreat.rules.due import DueItem
from pretreat.site.billing.bills import issued_to, one_bill
from pretreat.site.compliance import findings, records
from pretreat.site.compliance.findings import FindingRow, status_of
from pretreat.site.monitoring.reports import MonthReport
from pretreat.site.monitoring.verdicts import Verdicts
from pretreat.site.site import Site

_BADGES = {"violation": ("red", "error"), "warning": ("orange", "warning"), "undetermined": ("gray", "help")}


def address(page: str, **query: object) -> str:
    return f"/{page}?{urlencode(query)}"


def badges(finding: FindingRow) -> str:
    color, icon = _BADGES[finding.severity]
    state = ["in progress"] if finding.ongoing else []
    if status_of(finding) != "open":
        state.append(status_of(finding))
    return " ".join(
        [f":{color}-badge[:material/{icon}: {finding.severity}]", *(f":blue-badge[{each}]" for each in state)]
    )


def finding_cards(site: Site, found: Sequence[FindingRow], acknowledge: bool = False) -> None:
    roster = site.roster()
    for finding in found:
        with st.container(border=True, gap="xsmall"):
            who = f"{roster[finding.account].name}{f', {finding.point}' if finding.point else ''}"
            st.markdown(f"{badges(finding)} **{escaped(who)}** · {KINDS[finding.kind]}  \n{escaped(finding.summary)}")
            with st.container(horizontal=True, vertical_alignment="center"):
                link("findings", "Open", finding=finding.id)
                if acknowledge and finding.status == "open" and site.actor.may(Right.ENFORCE):
                    button(f"acknowledge-{finding.id}", "Acknowledge", partial(_acknowledge, site, finding.id))


def _acknowledge(site: Site, number: int) -> str:
    findings.set_status(site, [number], "acknowledged")
    return "Acknowledged."


def finding_rows(site: Site, found: Sequence[FindingRow]) -> list[dict[str, object]]:
    roster = site.roster()
    return [
        {
            "Date": site.calendar.day(f.start),
            "Account": roster[f.account].name,
            "Severity": f.severity,
            "Status": status_of(f),
            "What was found": f.summary,
        }
        for f in found
    ]


def _deadline(calendar: Calendar, due: Instant) -> date:
    """Only its day, if all of that day is in time."""
    day = calendar.day(due)
    return day if due == calendar.end_of(day) - 1 else calendar.local(due)


def due_table(site: Site, items: Sequence[DueItem], with_account: bool = True) -> None:
    roster = site.roster()
    now = site.clock()
    calendar = site.calendar
    rows = [
        {
            "Due": _deadline(calendar, item.due),
            "Status": "✖ overdue" if item.state(now) == "overdue" else item.state(now),
            **({"Account": roster[item.account].name} if with_account else {}),
            "What": f"{item.title}{f' at {item.point}' if item.point else ''}",
            "Owed by": item.clock.owed_by,
            "Clause": item.citation,
        }
        for item in items
    ]
    table(site, "due", rows, "Nothing is due.")


def record_in_words(site: Site, record: Record) -> str:
    kind = site.packs.record_kinds.get(record.kind)
    if kind:
        labels = {field.id: field.label for field in kind.fields}
        return "; ".join(f"{labels.get(k, k)}: {cell_text(v)}" for k, v in record.values.items())
    values = record.values
    if record.kind == "submission":
        return f"For {Month(values['reported_month']).in_words}, certified by {values['certified_by']}"
    if "due" in values:
        return f"{values['title']}, response due by {day_in_words(date.fromisoformat(values['due']))}"
    return str(values["title"])


def record_table(site: Site, kept: Sequence[Record], most_files: int = 10) -> None:
    roster = site.roster()
    newest = list(reversed(kept))
    rows = [
        {
            "Date": site.calendar.day(record.at),
            "Account": roster[record.account].name,
            "Record": f"{records.kind_name(site, record.kind)} (no. {record.id})",
            "Details": record_in_words(site, record),
            "By": record.by,
        }
        for record in newest
    ]
    table(site, "records", rows, "There are no records yet.")
    attachment_links(site, [record for record in newest if record.attachments][:most_files])


def attachment_links(site: Site, kept: Sequence[Record]) -> None:
    for record in kept:
        for place, attachment in enumerate(record.attachments):
            label = f"{attachment.name} (record {record.id}, {day_in_words(site.calendar.day(record.at))})"
            download(site, label, attachment.name, partial(_attachment, record.id, place), f"{record.id} {place}")


def _attachment(number: int, place: int, site: Site) -> bytes:
    return records.attachment(site, number, place)[1]


def _statement(account: str, month: str, issued: bool, site: Site) -> bytes:
    from pretreat.documents.statement import statement

    if issued:
        return statement(site, next(each for each in issued_to(site, account) if each.month == month))
    return statement(site, one_bill(site, Month(month), account))


def statement_link(site: Site, each: Bill) -> None:
    name = f"statement-{each.account}-{each.month}{'' if each.number else '-DRAFT'}.pdf"
    download(
        site,
        f"Statement for {Month(each.month).in_words} (PDF)",
        name,
        partial(_statement, each.account, each.month, bool(each.number)),
    )


def issued_table(site: Site, bills: Sequence[Bill], linked: bool) -> None:
    newest = list(reversed(bills))
    rows = [
        {
            "Month": Month(b.month).in_words,
            "Bill": str(b.number),
            "Issued": b.issued_on,
            "Due": b.due_on,
            "Total": b.total,
        }
        for b in newest
    ]
    links = [address("billing", month=b.month, account=b.account) for b in newest] if linked else []
    table(site, "bills", rows, "No bill has been issued yet.", links)


def explanation(site: Site, explained: Explanation, skip: Sequence[str] = ()) -> None:
    for title, lines in explained.sections.items():
        if lines and title not in skip:
            st.markdown(f"**{title}**")
            sentences(lines)
    if explained.evidence:
        st.markdown("**The readings behind it**")
        rows = [
            {"When": e.when, "Point": e.point, "What": e.parameter, "Reading": e.what, "From": e.source}
            for e in explained.evidence
        ]
        table(site, "readings", rows)
    else:
        caption("It rests on no single readings.")


def report_table(site: Site, account: str, months: Sequence[MonthReport]) -> None:
    rows = [
        {
            "Month": Month(row["month"]).in_words,
            "Status": f"✖ {row['status']}" if row["status"] in ("late", "missing") else row["status"],
            "Due": row["due"] and date.fromisoformat(row["due"]),
            "Received": row.get("received") and date.fromisoformat(row["received"]),
            "Point": row.get("point"),
            "Gallons": row.get("volume_gal"),
        }
        for month in months
        for row in outputs.report_rows(site, account, month)
    ]
    table(
        site,
        "reports",
        rows,
        "It owes no monthly report, and has sent none.",
    )


def result_table(site: Site, found: Sequence[Result], empty: str) -> None:
    """Newest first, each with its verdict."""
    known = site.packs.parameters
    verdicts = Verdicts(site)
    marks = {"violation": "✖ ", "undetermined": "? "}
    rows = [
        {
            "Date": site.calendar.day(result.at),
            "Point": result.point,
            "Parameter": known[result.parameter].name,
            "Result": result.in_words(known[result.parameter].unit),
            "Type": result.sample_type,
            "Verdict": marks.get(verdict := verdicts.of(result), "") + verdict,
        }
        for result in reversed(found)
        if result.parameter in known
    ]
    table(site, "results", rows, empty)
