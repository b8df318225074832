"""The lists that several pages show: findings, what is due, records, bills and explanations."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import streamlit as st

from dashboards.parts.navigation import address
from dashboards.parts.tables import Actions, Measure, download, table
from dashboards.parts.text import caption, sentences
from pretreat.documents import outputs
from pretreat.documents.csv_text import cell_text
from pretreat.documents.explanation import Explanation
from pretreat.model.bills import Bill
from pretreat.model.findings import ACTIVE, Status
from pretreat.model.localtime import Calendar, Instant, Month, day_in_words
from pretreat.model.numbers import count, figure, percent
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.records import SELF_MONITORING, Record
from pretreat.model.submissions import Submission
from pretreat.model.wording import listed
from pretreat.rules.due import DueItem
from pretreat.site.billing.bills import issued_to, one_bill
from pretreat.site.compliance import correspondence, findings, records
from pretreat.site.compliance.findings import Filter, FindingRow, status_of
from pretreat.site.monitoring.reports import MonthReport
from pretreat.site.monitoring.verdicts import Verdicts
from pretreat.site.site import Site

SEVERITY_MARKS = {"violation": "✖", "warning": "⚠", "undetermined": "?"}
VERDICT_MARKS = {"violation": "✖ ", "undetermined": "? "}
_BADGES = {"violation": ("red", "error"), "warning": ("orange", "warning"), "undetermined": ("gray", "help")}


def badges(finding: FindingRow) -> str:
    color, icon = _BADGES[finding.severity]
    state = ["in progress"] if finding.ongoing else []
    if status_of(finding) != "open":
        state.append(status_of(finding))
    return " ".join(
        [f":{color}-badge[:material/{icon}: {finding.severity}]", *(f":blue-badge[{each}]" for each in state)]
    )


def finding_actions(site: Site) -> Actions:
    """For a table in which each row's id is the numbers of its findings."""

    def numbers(ids: list[str]) -> list[int]:
        return [int(number) for row in ids for number in row.split()]

    def move(status: Status, only: Sequence[str], ids: list[str]) -> str:
        found = findings.search(site, Filter(ids=numbers(ids), statuses=only))
        findings.set_status(site, [finding.id for finding in found], status)
        return f"{status.capitalize()} {count(len(found), 'finding')}."

    def take(ids: list[str]) -> str:
        findings.assign(site, numbers(ids), site.actor.name.lower())
        return f"{count(len(numbers(ids)), 'finding')} assigned to you."

    if not site.actor.may(Right.ENFORCE):
        return {}
    return {
        "Acknowledge": partial(move, "acknowledged", ["open"]),
        "Assign to me": take,
        "Resolve": partial(move, "resolved", ACTIVE),
    }


def _by_how_much(finding: FindingRow) -> Measure:
    excess = findings.excess(finding)
    if excess is None or finding.value is None or finding.limit is None:
        return Measure("", None)
    side = "over" if finding.value >= finding.limit else "under"
    if finding.unit in ("SU", "degF", "%"):  # a percentage of these would mean nothing
        unit = {"degF": "°F", "%": "points"}.get(finding.unit, finding.unit)
        return Measure(f"{figure(abs(finding.value - finding.limit), 2)} {unit} {side}", excess)
    return Measure(f"{percent(excess, 2)} {side}" if finding.limit else "detected", excess)


def finding_rows(site: Site, found: Sequence[FindingRow], with_account: bool = True) -> list[dict[str, object]]:
    roster = site.roster()
    return [
        {
            "Date": site.calendar.day(f.start),
            **({"Industry": roster[f.account].name} if with_account else {}),
            "What was found": f.summary,
            "By": _by_how_much(f),
            "Severity": f"{SEVERITY_MARKS[f.severity]} {f.severity}",
            "Status": "in progress" if f.ongoing and f.status == "open" else status_of(f),
        }
        for f in found
    ]


def finding_table(
    site: Site,
    name: str,
    found: Sequence[FindingRow],
    empty: str = "None.",
    with_account: bool = True,
    is_filtered: bool = False,
) -> None:
    links = [address("findings", finding=finding.id) for finding in found]
    ids = [str(finding.id) for finding in found]
    table(name, finding_rows(site, found, with_account), empty, links, finding_actions(site), ids, is_filtered)


def still_owed(site: Site, items: Sequence[DueItem]) -> list[DueItem]:
    now = site.clock()
    return [item for item in items if item.state(now) in ("open", "overdue")]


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
            **({"Industry": roster[item.account].name} if with_account else {}),
            "What": f"{item.title}{f' at {item.point}' if item.point else ''}",
            "Owed by": "the utility" if item.clock.owed_by == "utility" else "the industry",
            "Clause": item.citation,
        }
        for item in items
    ]

    def remind(keys: list[str]) -> str:
        reminded, unreachable = correspondence.remind(site, [item for item in items if item.key in keys])
        said = f"A reminder is going to {listed(reminded, most=5)}." if reminded else "No reminder went out."
        if unreachable:
            return f"{said} There is no e-mail address for {listed(unreachable, most=5)}."
        return said if reminded else f"{said} Only what an industry owes is reminded of, and only once a day."

    actions = {"E-mail a reminder": remind} if site.settings.mail and site.actor.may(Right.ENFORCE) else None
    table("due", rows, "Nothing is due.", (), actions, [item.key for item in items])


def record_in_words(site: Site, record: Record) -> str:
    kind = site.packs.record_kinds.get(record.kind)
    if kind:
        labels = {field.id: field.label for field in kind.fields}
        return "; ".join(f"{labels[k]}: {cell_text(v)}" for k, v in record.values.items() if k in labels)
    values = record.values
    if record.kind == "submission":
        return f"For {Month(values['reported_month']).in_words}, certified by {values['certified_by']}"
    if record.kind == SELF_MONITORING:
        return f"For {Submission(record).period.in_words}, certified by {values['certified_by']}: {values['status']}"
    if "due" in values:
        return f"{values['title']}, response due by {day_in_words(date.fromisoformat(values['due']))}"
    return str(values["title"])


def record_table(site: Site, kept: Sequence[Record], most_files: int = 10) -> None:
    roster = site.roster()
    newest = list(reversed(kept))
    rows = [
        {
            "Date": site.calendar.day(record.at),
            "Industry": roster[record.account].name,
            "Record": f"{records.kind_name(site, record.kind)} (no. {record.id})",
            "Details": record_in_words(site, record),
            "By": record.by,
        }
        for record in newest
    ]
    table("records", rows, "There are no records yet.")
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
    table("bills", rows, "No bill has been issued yet.", links)


def explanation(site: Site, explained: Explanation, skip: Sequence[str] = ()) -> None:
    for title, lines in explained.sections.items():
        if lines and title not in skip:
            st.markdown(f"**{title}**")
            sentences(lines)
    if explained.evidence:
        st.markdown("**The readings behind it**")
        rows = [
            {"When": e.when, "Outfall": e.point, "What": e.parameter, "Reading": e.what, "From": e.source}
            for e in explained.evidence
        ]
        table("readings", rows)
    else:
        caption("It rests on no single readings.")


def report_table(site: Site, account: str, months: Sequence[MonthReport]) -> None:
    rows = [
        {
            "Month": Month(row["month"]).in_words,
            "Status": f"✖ {row['status']}" if row["status"] in ("late", "missing") else row["status"],
            "Due": row["due"] and date.fromisoformat(row["due"]),
            "Received": row.get("received") and date.fromisoformat(row["received"]),
            "Outfall": row.get("point"),
            "Gallons": row.get("volume_gal"),
        }
        for month in months
        for row in outputs.report_rows(site, account, month)
    ]
    table(
        "reports",
        rows,
        "It owes no monthly report, and has sent none.",
    )


def result_table(site: Site, found: Sequence[Result], empty: str) -> None:
    """Newest first, each with its verdict."""
    known = site.packs.parameters
    verdicts = Verdicts(site)

    rows = [
        {
            "Date": site.calendar.day(result.at),
            "Outfall": result.point,
            "Pollutant": known[result.parameter].name,
            "Result": Measure(result.in_words(known[result.parameter].unit), result.value or 0),
            "Type": result.sample_type,
            "Verdict": VERDICT_MARKS.get(verdict := verdicts.of(result), "") + verdict,
        }
        for result in reversed(found)
        if result.parameter in known
    ]
    table("results", rows, empty)
