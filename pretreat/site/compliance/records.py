"""The inspector's records. They are corrected or voided with a reason, and never deleted."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import isfinite
from pathlib import PureWindowsPath
from typing import Any

from pretreat.model.errors import Refused, required, suggestion, unknown
from pretreat.model.localtime import DAY, Instant, Month
from pretreat.model.people import Right
from pretreat.model.program import RecordField, RecordKind
from pretreat.model.records import SELF_MONITORING, Record
from pretreat.model.schema import email_address
from pretreat.site.checks.run import catch_up, watch
from pretreat.site.site import Site
from pretreat.store import origins, records, stale
from pretreat.store.database import Db
from pretreat.store.stale import Window
from pretreat.store.tables.findings import RecordRow

ATTACHMENT_BYTES = 25 << 20
Files = Sequence[tuple[str, bytes]]
# Made by their own use cases, and not from the list of kinds.
OWN_KINDS = {
    "action": "Enforcement action",
    "submission": "Report submitted through the portal",
    SELF_MONITORING: "Self-monitoring report",
    "issued-permit": "Permit issued",
    "penalty-collected": "Penalty collected",
}


def kind_name(site: Site, kind: str) -> str:
    return site.packs.record_kinds[kind].name if kind in site.packs.record_kinds else OWN_KINDS.get(kind, kind)


def _value(site: Site, field: RecordField, given: object) -> Any:
    text = str(given).strip()
    if field.type == "date":
        return str(site.calendar.day(site.calendar.parse(text)))
    if field.type == "month":
        return str(Month.parse(text))
    if field.type == "number":
        try:
            if isfinite(float(text)):
                return float(text)
        except ValueError:
            pass
        raise Refused(f"'{text}' is not a number.")
    if field.type == "parameter":
        return site.packs.parameters.named(text).parameter.id
    if field.type == "email":
        try:
            return email_address(text)
        except ValueError as error:
            raise Refused(f"{error}.") from None
    if field.type == "text":
        return text.replace("\0", "")
    if field.type == "yes-no" and text.lower() in ("yes", "no", "true", "false"):
        return text.lower() in ("yes", "true")
    choices = {"yes-no": ("yes", "no"), "clause": tuple(site.narratives)}.get(field.type, field.choices)
    if text not in choices:
        raise Refused(f"'{text}' is not one of {', '.join(choices)}.")
    return text


def checked_values(
    site: Site, kind: RecordKind, given: Mapping[str, object], account: str, at: Instant
) -> dict[str, Any]:
    known = {field.id: field for field in kind.fields}
    problems = [f"{name}: unknown field.{suggestion(name, known)}" for name in given if name not in known]
    values = {}
    for field in kind.fields:
        if given.get(field.id) is None or not str(given[field.id]).strip():
            if field.required:
                problems.append(f"{field.id}: this is needed ({field.label})")
            continue
        try:
            values[field.id] = _value(site, field, given[field.id])
        except Refused as refusal:
            problems.append(f"{field.id}: {refusal}")
    day = site.calendar.day(at)
    milestones = [milestone.id for milestone in site.roster()[account].latest.milestone]
    if "milestone" in values and values["milestone"] not in milestones:
        problems.append(f"milestone: {unknown('milestone', values['milestone'], milestones)}")
    problems += [f"{name}: it cannot be negative" for name in ("old_count", "new_count") if values.get(name, 0) < 0]
    if "previous_test" in values and date.fromisoformat(values["previous_test"]) >= day:
        problems.append(f"previous_test: it must be before this test, on {day}")
    if not -100 < values.get("error_percent", 0) < 1000:
        problems.append(
            "error_percent: it must be above -100. For a stopped meter, exclude its readings, "
            "and the volume is estimated"
        )
    problems += [f"{n}: it must not be before {day}" for n in ("until", "due") if n in values and values[n] < str(day)]
    if problems:
        raise Refused(f"The {kind.name.lower()} was not accepted:", problems)
    return values


def keep_files(db: Db, files: Files) -> list[tuple[str, str]]:
    """By hash. The name is only a label, without any folder."""
    for name, data in files:
        if len(data) > ATTACHMENT_BYTES:
            raise Refused(
                f"{name} is larger than {ATTACHMENT_BYTES >> 20} MB. Split it, or scan it at a lower resolution."
            )
    return [(PureWindowsPath(name).name or "attachment", origins.keep_bytes(db, data)) for name, data in files]


def _mark_what_rests_on(site: Site, db: Db, row: RecordRow) -> None:
    """A meter swap changes volumes, and a time of no discharge or a certification the samples that were owed."""
    if row.kind == "meter-swap" and row.point:
        stale.mark(
            db, [Window(row.account, "series", row.point, "totalizer", row.at - DAY, row.at + DAY)], site.clock()
        )
    elif row.kind in ("no-discharge", "tto-certification"):
        stale.mark(db, [Window(row.account, "months", "", "", row.at, site.clock())], site.clock())


def check_after(site: Site, account: str) -> None:
    catch_up(site, [account])
    watch(site, [account])


def keep(site: Site, db: Db, draft: Record, files: Files) -> Record:
    terms = site.roster(db)[draft.account]
    if draft.point and draft.point not in terms.points:
        raise Refused(unknown(f"point of account {draft.account} called", draft.point, terms.points))
    if draft.at > site.clock():
        raise Refused("A record is of something that has happened. Give a date that is not in the future.")
    if draft.answers and _row(db, draft.answers).account != draft.account:
        raise Refused(f"Record {draft.answers} is of another account, so this one cannot answer it.")
    row = RecordRow(
        kind=draft.kind,
        account=draft.account,
        point=draft.point,
        at=draft.at,
        values=draft.values,
        attachments=keep_files(db, files),
        answers=draft.answers,
        author=site.actor.name,
        earlier=[],
    )
    db.add(row)
    db.flush()
    _mark_what_rests_on(site, db, row)
    site.audit(db, "record added", f"record {row.id}", f"{draft.kind} for {draft.account}")
    return records.as_record(row)


def add(
    site: Site,
    kind: str,
    account: str,
    at: Instant,
    given: Mapping[str, object],
    point: str | None = None,
    files: Files = (),
    answers: int | None = None,
) -> Record:
    site.require(Right.ENFORCE)
    if kind not in site.record_kinds:
        raise Refused(unknown("kind of record", kind, site.record_kinds))
    rule = site.packs.record_kinds[kind]
    points = site.roster()[account].points
    if rule.needs_point and not point:
        if len(points) != 1:
            raise Refused(f"Say which point the {rule.name.lower()} is of: {', '.join(points)}.")
        point = points[0]
    values = checked_values(site, rule, given, account, at)
    with site.database.write() as db:
        if kind == "response" and not answers:
            answers = _oldest_unanswered(db, account, at)
        kept = keep(
            site,
            db,
            Record(id=0, kind=kind, account=account, at=at, point=point, values=values, answers=answers),
            files,
        )
    check_after(site, account)
    return kept


def _oldest_unanswered(db: Db, account: str, at: Instant) -> int | None:
    """The action that a response is to, so that it shows with that action's findings."""
    kept = records.load(db, [account])
    responses = [each for each in kept if each.kind == "response"]
    if not all(each.answers for each in responses):  # the due list alone knows what those answered
        return None
    actions = (each for each in kept if each.kind == "action" and "due" in each.values and each.at < at + DAY)
    return next((each.id for each in actions if each.id not in {response.answers for response in responses}), None)


def _row(db: Db, number: int) -> RecordRow:
    row = db.row(RecordRow, number)
    if row is None or row.voided:
        raise Refused(f"There is no record {number} in force.")
    return row


def correct(
    site: Site, number: int, reason: str, given: Mapping[str, object], at: Instant | None = None, files: Files = ()
) -> None:
    """Changes the fields that are given. The earlier wording is kept."""
    site.require(Right.ENFORCE)
    with site.database.write() as db:
        row = _row(db, number)
        if row.kind not in site.packs.record_kinds:
            raise Refused(f"Record {number} is kept as it was sent. Void it, and make another.")
        before = {"at": row.at, "values": row.values, "corrected_by": site.actor.name, "reason": required(reason)}
        _mark_what_rests_on(site, db, row)
        row.at = at or row.at
        _mark_what_rests_on(site, db, row)
        kind = site.packs.record_kinds[row.kind]
        # What no field holds, such as an inspection's checklist, stays as it is.
        rest = {key: value for key, value in row.values.items() if all(key != field.id for field in kind.fields)}
        in_fields = {key: value for key, value in row.values.items() if key not in rest}
        row.values = rest | checked_values(site, kind, in_fields | dict(given), row.account, row.at)
        row.attachments = [*row.attachments, *keep_files(db, files)]
        row.earlier = [*row.earlier, before]
        site.audit(db, "record corrected", f"record {number}", f"{reason}. It had said: {before['values']}")
    check_after(site, row.account)


def void(site: Site, number: int, reason: str) -> None:
    site.require(Right.ENFORCE)
    with site.database.write() as db:
        row = _row(db, number)
        if row.kind == SELF_MONITORING:
            raise Refused(f"Record {number} is a signed report, which is never voided. Return it instead.")
        row.voided = required(reason)
        site.audit(db, "record voided", f"record {number}", row.voided)
        _mark_what_rests_on(site, db, row)
    check_after(site, row.account)


def _customer_may_see(record: Record) -> bool:
    if record.kind == "response":
        return record.values.get("through") == "portal" and not record.voided
    return record.kind in OWN_KINDS and bool(record.attachments or record.kind == "submission") and not record.voided


def search(site: Site, account: str | None = None, kind: str | None = None, voided: bool = False) -> list[Record]:
    """Oldest first. A customer sees the letters that were sent to them, and what they submitted."""
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        found = records.load(db, [site.roster(db)[account].id] if account else None, kind, voided)
    return [record for record in found if site.actor.may(Right.READ) or _customer_may_see(record)]


def attachment(site: Site, number: int, index: int = 0) -> tuple[str, bytes]:
    with site.database.read() as db:
        row = db.row(RecordRow, number)
        record = records.as_record(row) if row else None
        site.require(Right.READ_OWN, record.account if record and _customer_may_see(record) else None)
        if not record or not 0 <= index < len(record.attachments):
            raise Refused(f"Record {number} has no such attachment.")
        kept = record.attachments[index]
        return kept.name, b"".join(origins.content(db, kept.sha256))
