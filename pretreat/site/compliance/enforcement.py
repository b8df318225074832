"""Enforcement. The plan suggests, a person decides, and nothing goes to a customer by itself."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import NO_MONEY, dollars
from pretreat.model.people import Right
from pretreat.model.program import Action
from pretreat.model.records import Record
from pretreat.site.compliance import findings, snc, templates
from pretreat.site.compliance.records import Files, keep
from pretreat.site.site import Site
from pretreat.store import records
from pretreat.store.database import Db
from pretreat.store.tables.findings import FindingRow, RecordRow

_SETTLED_LAST = ("findings", "respond_by", "reference", "penalty")


@dataclass(frozen=True)
class Suggestion:
    action: Action
    why: str


def _of_one_account(site: Site, ids: Sequence[int]) -> list[FindingRow]:
    with site.database.read() as db:
        found = findings.load(db, ids)
    if len({finding.account for finding in found}) != 1:
        raise Refused("An action goes to one account. Choose one or more findings, all of that account.")
    if withdrawn := [finding.id for finding in found if finding.withdrawn]:
        raise Refused(f"Finding {withdrawn[0]} is withdrawn, as the data no longer shows it. Leave it out.")
    return sorted(found, key=lambda finding: finding.start)


def suggest(site: Site, ids: Sequence[int]) -> Suggestion:
    """The first step of the plan that fits the kinds of violation and the user's history."""
    site.require(Right.READ)
    found = _of_one_account(site, ids)
    plan = site.packs.response_plan
    if not any(finding.severity == "violation" for finding in found):
        informal = next((action for action in plan.action if not action.template), plan.action[0])
        return Suggestion(informal, "No violation is shown here, so look into it first.")
    account = found[0].account
    since = site.calendar.midnight(Month.of(site.today).plus(-plan.history_months).first)
    with site.database.read() as db:
        earlier = sum(action.at >= since for action in records.load(db, [account], "action"))
    in_snc = bool(snc.assess(site, snc.last_window(site), account).criteria)
    for step in plan.step:
        fits = not step.kinds or any(finding.kind in step.kinds for finding in found)
        if fits and in_snc >= step.in_snc and earlier >= step.earlier_actions:
            caveat = " This is the example plan; replace it with your own." if plan.example else ""
            return Suggestion(next(action for action in plan.action if action.id == step.action), step.why + caveat)
    raise Refused(
        "No step of the response plan fits. End config/response-plan.toml with a step that has no conditions."
    )


@dataclass(frozen=True)
class Letter:
    """The list of findings goes between `before` and `after`."""

    title: str
    day: date
    before: str
    findings: list[FindingRow]
    after: str
    # None for a draft.
    reference: str | None = None


def _action(site: Site, action: str) -> Action:
    actions = {each.id: each for each in site.packs.response_plan.action}
    if action not in actions:
        raise Refused(unknown("action", action, actions))
    return actions[action]


def _respond_by(site: Site, action: Action, given: date | None) -> date | None:
    if given and given < site.today:
        raise Refused(f"The deadline for a response, {day_in_words(given)}, has already passed. Give a later one.")
    return given or (site.today + timedelta(action.respond_days) if action.respond_days else None)


def wording_of(site: Site, action: str, account: str) -> str | None:
    """The letter for a person to edit. What is not yet settled stays in it as a field, such as $respond_by."""
    site.require(Right.ENFORCE)
    if not (name := _action(site, action).template):
        return None
    fields = {field: f"\0{field}\0" for field in _SETTLED_LAST} | {"sender": site.actor.name}
    text = templates.load(site, name, templates.LETTER).substitute(templates.of_account(site, account) | fields)
    return re.sub(r"\0(\w+)\0", r"$\1", text)


def draft_letter(
    site: Site,
    action: str,
    ids: Sequence[int],
    respond_by: date | None = None,
    reference: str | None = None,
    wording: str | None = None,
    penalty: Decimal | None = None,
) -> Letter | None:
    """None for an action that has no letter, such as a telephone call. `wording` is an edited `wording_of`."""
    site.require(Right.ENFORCE)
    step = _action(site, action)
    found = _of_one_account(site, ids)
    if not (text := wording or wording_of(site, action, found[0].account)):
        return None
    if other := next((finding for finding in found if finding.severity != "violation"), None):
        raise Refused(
            f"This letter states violations, and finding {other.id} is not one ({other.severity}). Leave it out."
        )
    if dismissed := next((finding for finding in found if finding.status == "dismissed"), None):
        raise Refused(f"Finding {dismissed.id} was dismissed, so a letter cannot cite it. Leave it out, or reopen it.")
    if "$findings" not in text:
        raise Refused("The letter was not accepted:", ["wording: it must have $findings, where they are listed"])
    if penalty and "$penalty" not in text:
        text = text.replace("$findings", "$findings\n\nA penalty of $penalty is assessed for these violations.\n\n", 1)
    due = _respond_by(site, step, respond_by)
    fields = {
        "respond_by": day_in_words(due) if due else "the earliest date that you can",
        "reference": reference or "(none yet)",
        "penalty": dollars(penalty) if penalty else "(no amount yet)",
        "findings": "\0",
    }
    filled = re.sub(rf"\$({'|'.join(_SETTLED_LAST)})", lambda field: fields[field[1]], text.replace("\0", ""))
    before, _, after = filled.partition("\0")
    return Letter(step.name, site.today, before, found, after.replace("\0", ""), reference)


def _next_reference(site: Site, db: Db) -> str:
    """The year, and the letter's place among that year's."""
    year = f"{site.today.year}-"
    given = [each.values.get("reference", "") for each in records.load(db, None, "action", voided=True)]
    return f"{year}{sum(reference.startswith(year) for reference in given) + 1:04}"


def take_action(
    site: Site,
    action: str,
    ids: Sequence[int],
    render: Callable[[Site, Letter], bytes],
    respond_by: date | None = None,
    note: str = "",
    files: Files = (),
    wording: str | None = None,
    penalty: Decimal | None = None,
) -> Record:
    """Records the action against its findings, and keeps its letter as it was sent."""
    has_letter = draft_letter(site, action, ids, respond_by, None, wording, penalty) is not None
    step = _action(site, action)
    found = _of_one_account(site, ids)
    values = {"action": step.id, "title": step.name, "findings": sorted(ids), "notes": note}
    if due := _respond_by(site, step, respond_by):
        values["due"] = str(due)
    if (penalty is not None or step.is_penalty) and not (penalty and penalty > 0):
        raise Refused(f"The {step.name.lower()} was not recorded:", ["penalty: give its amount, of more than zero"])
    if penalty:
        values["penalty"] = str(penalty)
    if wording and wording.strip() != (wording_of(site, action, found[0].account) or "").strip():
        values["wording"] = wording
    with site.database.write() as db:
        account = found[0].account
        for earlier in records.load(db, [account], "action"):
            if earlier.values.items() >= values.items() and site.calendar.day(earlier.at) == site.today:
                return earlier
        papers = []
        if has_letter:
            values["reference"] = reference = _next_reference(site, db)
            letter = draft_letter(site, action, ids, respond_by, reference, wording, penalty)
            assert letter
            papers.append((f"{step.id}-{site.today}.pdf", render(site, letter)))
        kept = keep(
            site, db, Record(id=0, kind="action", account=account, at=site.clock(), values=values), [*papers, *files]
        )
        for finding in findings.load(db, ids):
            finding.status = "acknowledged" if finding.status == "open" else finding.status
            findings.note_on(site, db, finding.id, f"{step.name} (record {kept.id}). {note}".strip())
    return kept


def action_record(db: Db, number: int) -> Record:
    row = db.row(RecordRow, number)
    if row is None or row.kind != "action" or row.voided:
        raise Refused(f"There is no action {number} in force.")
    return records.as_record(row)


def collected(action: Record, kept: Sequence[Record]) -> Decimal:
    paid = (each for each in kept if each.kind == "penalty-collected" and each.answers == action.id)
    return sum((Decimal(each.values["amount"]) for each in paid), NO_MONEY)


def collect(site: Site, number: int, amount: Decimal, day: date) -> Decimal:
    """Records a payment of an action's penalty, and gives what is still owed."""
    site.require(Right.BILL if site.actor.may(Right.BILL) else Right.ENFORCE)
    with site.database.write() as db:
        action = action_record(db, number)
        owed = Decimal(action.values.get("penalty", 0)) - collected(action, records.load(db, [action.account]))
        if not 0 < amount <= owed:
            problem = f"amount: it must be more than zero, and no more than the {dollars(owed)} that is owed"
            raise Refused("Nothing was recorded.", [problem])
        values = {"title": f"{dollars(amount)} of the penalty of record {number}", "amount": str(amount)}
        at = site.calendar.midnight(day)
        keep(
            site,
            db,
            Record(id=0, kind="penalty-collected", account=action.account, at=at, values=values, answers=number),
            (),
        )
    return owed - amount
