"""The fields of each kind of output. Commands, downloads and the Python API all use these."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from pretreat.model.records import SELF_MONITORING
from pretreat.site.compliance.findings import status_of

if TYPE_CHECKING:  # every command loads this module
    from pretreat.model.bills import Bill, Entry, Line
    from pretreat.model.localtime import Instant
    from pretreat.model.readings import Result
    from pretreat.model.records import Record
    from pretreat.model.submissions import Submission
    from pretreat.rules.due import DueItem
    from pretreat.rules.snc import Criterion, Standing
    from pretreat.site.billing.what_if import Revenue
    from pretreat.site.compliance.findings import FindingRow
    from pretreat.site.compliance.snc import Assessment
    from pretreat.site.fieldwork.sampling import Owed
    from pretreat.site.monitoring.corrections import Conflict
    from pretreat.site.monitoring.reports import MonthReport
    from pretreat.site.site import Site
    from pretreat.store.tables.findings import Mail
    from pretreat.store.tables.readings import Exclusion, Origin, SetAside
    from pretreat.store.tables.site import Audit

Row = dict[str, Any]

READING = [
    "point",
    "parameter",
    "timestamp",
    "value",
    "unit",
    "qualifier",
    "sample_type",
    "sample_id",
    "lab_flag",
    "date_only",
    "timed_on_arrival",
    "id",
    "verdict",
    "sampled_by",
    "analyzed_at",
    "split",
    "method",
    "laboratory",
    "analyst",
    "sampler",
    "detection_limit",
    "reporting_limit",
    "remark",
]
FINDING = [
    "id", "account", "point", "kind", "severity", "status", "parameter", "basis", "start", "end", "value", "limit",
    "unit", "citation", "summary", "assignee", "ongoing", "categorical",
]  # fmt: skip
SUBMISSION = [
    "id", "account", "month", "from", "to", "status", "received", "certified_by", "results", "flows", "missing",
    "replaces", "reviewed_by", "reason", "resubmit_by", "sha256",
]  # fmt: skip
OWED_SAMPLE = ["week", "account", "point", "parameter", "sample_type", "samples", "from", "due", "status", "citation"]
MAIL = ["id", "timestamp", "account", "recipient", "subject", "by", "state", "attempts", "detail"]
BILL_LINE = [
    "account", "name", "month", "status", "number", "issued_on", "due_on", "code", "point", "for_month", "description",
    "quantity", "unit", "rate", "amount", "citation",
]  # fmt: skip
CRITERION = [
    "account",
    "criterion",
    "point",
    "parameter",
    "basis",
    "count",
    "of",
    "mass",
    "measurements",
    "categorical",
]
OUTLOOK = [
    "account",
    "point",
    "parameter",
    "basis",
    "mass",
    "criteria",
    "outlook",
    "exceeding",
    "at_review_value",
    "of",
    "samples_to_clear",
]
DUE = ["due", "status", "account", "point", "title", "owed_by", "citation", "closed"]
RECORD = ["id", "kind", "account", "point", "timestamp", "values", "attachments", "answers", "by", "voided"]
EXCLUSION = ["id", "point", "parameter", "from", "to", "result", "reason", "by", "restored"]
CONFLICT = ["id", "point", "parameter", "timestamp", "first_value", "first_source", "new_value", "new_source"]
ORIGIN = ["id", "timestamp", "kind", "file", "by", "stored", "rejected", "status", "sha256"]
REPORT = ["account", "point", "month", "status", "due", "received", "volume_gal", "strengths"]
MESSAGE = ["id", "timestamp", "topic", "times", "reason", "payload"]
AUDIT = ["timestamp", "by", "action", "subject", "detail"]
REVENUE = ["account", "name", "before", "after", "change", "months_left_out"]
ENTRY = ["id", "kind", "account", "month", "code", "point", "for_month", "amount", "paid_on", "name", "reason", "by"]


def when(site: Site, at: Instant | None) -> str | None:
    return None if at is None else site.calendar.iso(at)


def readings(site: Site, results: Iterable[Result]) -> Iterator[Row]:
    from pretreat.site.monitoring.verdicts import Verdicts

    verdicts = Verdicts(site)
    return (_reading(site, result) | {"verdict": verdicts.of(result)} for result in results)


def _reading(site: Site, result: Result) -> Row:
    parameter = site.packs.parameters.get(result.parameter)
    given = {name: value for name in READING if (value := getattr(result, name, None)) != ""}
    return (
        dict.fromkeys(READING)
        | given
        | {
            "timestamp": site.calendar.iso(result.at),
            "unit": parameter.unit if parameter else None,
            "id": result.id or None,
            "analyzed_at": when(site, result.analyzed_at),
        }
    )


def finding(site: Site, row: FindingRow) -> Row:
    times = {"start": when(site, row.start), "end": when(site, row.end)}
    return {name: getattr(row, name) for name in FINDING} | times | {"status": status_of(row)}


def line(each: Line) -> Row:
    return {
        "code": each.code,
        "point": each.point,
        "for_month": each.for_month,
        "description": each.name,
        "quantity": each.quantity,
        "unit": each.unit,
        "rate": None if each.rate is None else f"{each.rate:f}",
        "amount": f"{each.amount:.2f}",
        "citation": each.citation,
        "working": each.working,
    }


def bill(each: Bill) -> Row:
    return {
        "account": each.account,
        "name": each.name,
        "month": each.month,
        "status": each.status,
        "number": each.number,
        "issued_on": each.issued_on and str(each.issued_on),
        "due_on": each.due_on and str(each.due_on),
        "total": None if each.total is None else f"{each.total:.2f}",
        "notes": each.notes,
        "lines": [line(one) for one in each.lines],
    }


def bill_lines(bills: list[Bill]) -> Iterator[Row]:
    """A row for each line. A bill that has none still has a row, which says why."""
    for each in map(bill, bills):
        for own in each["lines"] or [{"description": " ".join(each["notes"])}]:
            yield {name: own.get(name, each.get(name)) for name in BILL_LINE}


def criterion(each: Criterion) -> Row:
    return {name: getattr(each, name, None) for name in CRITERION} | {"measurements": list(each.behind)}


def _outlook(each: Standing) -> Row:
    counts = each.counts()
    return {name: getattr(each, name, None) for name in OUTLOOK} | {
        "outlook": "in SNC" if each.met() else "one result away",
        "criteria": each.met() or each.met(more_bad=1),
        "exceeding": counts["A"][0],
        "at_review_value": counts["B"][0] if "B" in counts else None,
        "of": len(each.measurements),
        "samples_to_clear": each.to_clear,
    }


def outlook_rows(found: Assessment) -> list[Row]:
    others = [
        {"account": c.account, "criteria": [c.criterion], "outlook": "in SNC"}
        for c in found.criteria
        if not c.parameter
    ]
    return [*(_outlook(each) for each in found.standings if each.met()), *others, *map(_outlook, found.one_result_away)]


def due(site: Site, item: DueItem) -> Row:
    # A deadline at the end of a day is its last millisecond, which is shown as its last second.
    return {name: getattr(item, name, None) for name in DUE} | {
        "due": when(site, item.due - item.due % 1000),
        "status": item.state(site.clock()),
        "owed_by": item.clock.owed_by,
        "closed": when(site, item.closed),
    }


def record(site: Site, each: Record) -> Row:
    names = [attachment.name for attachment in each.attachments]
    return {name: getattr(each, name, None) for name in RECORD} | {
        "timestamp": when(site, each.at),
        "attachments": names,
        # A report's figures are in its copy of record, and would fill pages here.
        "values": {
            key: value for key, value in each.values.items() if (each.kind, key) != (SELF_MONITORING, "contents")
        },
    }


def entry(each: Entry) -> Row:
    fields = asdict(each) | {"amount": f"{each.amount:.2f}", "paid_on": each.paid_on and str(each.paid_on)}
    return {name: fields[name] for name in ENTRY}


def exclusion(site: Site, each: Exclusion) -> Row:
    span = {"from": when(site, each.first_at), "to": when(site, each.last_at), "by": each.author}
    return {name: getattr(each, name, None) for name in EXCLUSION} | span


def conflict(site: Site, each: Conflict) -> Row:
    new = each.offered
    unit = site.packs.parameters[each.offered.parameter].unit
    first = "; ".join(result.in_words(unit) for result in each.standing)
    values = (
        new.point,
        new.parameter,
        when(site, new.at),
        first,
        each.standing_source,
        new.in_words(unit),
        each.offered_source,
    )
    return dict(zip(CONFLICT, (each.id, *values), strict=True))


def origin(site: Site, each: Origin) -> Row:
    status = "in force" if each.finished else "unfinished; import it again"
    if each.undone:
        status = f"undone: {each.undone}"
    counts = each.counts.get("stored"), each.counts.get("rejected", 0)
    return dict(
        zip(
            ORIGIN,
            (each.id, when(site, each.at), each.kind, each.name, each.author, *counts, status, each.sha256),
            strict=True,
        )
    )


def report_rows(site: Site, account: str, each: MonthReport) -> Iterator[Row]:
    owed = each.owed
    late = owed is not None and owed.is_late(site.today)
    status = "late" if late else "received"
    if owed and not owed.received:
        status = "missing" if late else "owed"
    shared = {"account": account, "month": each.month, "status": status, "due": owed and str(owed.due)}
    for row in each.rows:
        yield shared | {
            "point": row.point,
            "received": str(site.calendar.day(row.received)),
            "volume_gal": row.gallons,
            "strengths": row.strengths,
        }
    if not each.rows:
        yield shared


def message(site: Site, each: SetAside) -> Row:
    payload = each.payload[: 1 << 20].decode(errors="backslashreplace")
    return dict(zip(MESSAGE, (each.id, when(site, each.at), each.topic, each.times, each.reason, payload), strict=True))


def revenue(each: Revenue) -> Row:
    amounts = {"before": each.before, "after": each.after, "change": each.after - each.before}
    return vars(each) | {name: f"{amount:.2f}" for name, amount in amounts.items()}


def audit(site: Site, each: Audit) -> Row:
    return each.model_dump() | {"timestamp": when(site, each.at), "by": each.author}


def submission(site: Site, each: Submission) -> Row:
    values = each.record.values
    return {name: values.get(name) for name in SUBMISSION} | {
        "id": each.id,
        "account": each.record.account,
        "month": each.period.month,
        "from": each.period.first,
        "to": each.period.last,
        "received": when(site, each.record.at),
        "results": len(values["contents"]["results"]),
        "flows": values["contents"]["flows"],
        "sha256": each.copy_of_record,
    }


def owed_sample(each: Owed) -> Row:
    return vars(each) | {"from": each.opens, "status": "overdue" if each.is_overdue else "open"}


def mail(site: Site, each: Mail) -> Row:
    return {name: getattr(each, name, None) for name in MAIL} | {"timestamp": when(site, each.at), "by": each.author}
