"""Letters and reminders to an account's contacts, which go only when a person says so, and the replies."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pretreat.model.errors import Refused, required
from pretreat.model.localtime import day_in_words
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.model.submissions import digest
from pretreat.rules.due import DueItem
from pretreat.site import mail
from pretreat.site.compliance import findings
from pretreat.site.compliance.enforcement import action_record
from pretreat.site.compliance.records import Files, check_after, keep, kind_name
from pretreat.site.site import Site
from pretreat.store import records
from pretreat.store.tables.findings import RecordRow

# Of each, only its first attachment is ours to send.
_WITH_A_PAPER = ("action", "issued-permit", "inspection")


def has_a_paper(record: Record) -> bool:
    is_ours = record.kind == "issued-permit" or bool({"reference", "checklist"} & record.values.keys())
    return record.kind in _WITH_A_PAPER and is_ours and not record.voided


def mail_record(site: Site, number: int) -> list[str]:
    """Sends a letter, a permit or an inspection's report as it was kept. Gives those that it is now going to."""
    site.require(Right.ENFORCE)
    mail.require_a_server(site)
    with site.database.write() as db:
        row = db.row(RecordRow, number)
        if row is None or not has_a_paper(record := records.as_record(row)):
            raise Refused(f"Record {number} has no letter, permit or inspection report to send.")
        terms = site.roster(db)[record.account]
        if not (recipients := mail.addresses(terms)):
            raise Refused(f"No contact of {terms.name} has an e-mail address. Add one under Setup.")
        title = record.values.get("title") or f"{kind_name(site, record.kind)} report"
        day = day_in_words(site.calendar.day(record.at))
        body = f"To {terms.name}:\n\nAttached, from {site.settings.name}: {title}, dated {day}."
        letter = mail.Letter(f"record {number}", f"{title}, from {site.settings.name}", body, record.attachments[:1])
        sent = mail.queue(site, db, terms.id, recipients, letter)
        for finding in record.values.get("findings", []) if sent else ():
            findings.note_on(site, db, finding, f"{title} (record {number}) was e-mailed to {', '.join(sent)}.")
    return sent


def remind(site: Site, items: Sequence[DueItem]) -> tuple[list[str], list[str]]:
    """One message to each account, of what it owes. Gives the names of those reminded, and of those with no address."""
    site.require(Right.ENFORCE)
    mail.require_a_server(site)
    now = site.clock()
    owed = defaultdict(list)
    for item in items:
        if item.clock.owed_by == "user" and item.state(now) in ("open", "overdue"):
            tense = "was" if item.due < now else "is"
            where = f" at {item.point}" if item.point else ""
            due = day_in_words(site.calendar.day(item.due))
            owed[item.account].append(f"- {item.title}{where}. It {tense} due on {due} ({item.citation}).")
    reminded = []
    unreachable = []
    with site.database.write() as db:
        for account, lines in owed.items():
            terms = site.roster(db)[account]
            body = "\n".join(
                [f"To {terms.name}:", "", "Our records show that you still owe the following.", "", *lines]
            )
            about = f"reminder {site.today} {digest({'lines': lines})[:8]}"
            if not (recipients := mail.addresses(terms)):
                unreachable.append(terms.name)
            elif mail.queue(
                site, db, account, recipients, mail.Letter(about, f"A reminder from {site.settings.name}", body)
            ):
                reminded.append(terms.name)
    return reminded, unreachable


def reply(site: Site, number: int, text: str, files: Files = (), day: date | None = None) -> Record:
    """To an action: by the customer in the portal, or as staff record it, with the `day` that it came."""
    is_staff = site.actor.may(Right.ENFORCE)
    with site.database.write() as db:
        row = db.row(RecordRow, number)
        is_theirs = row is not None and site.actor.role == "customer" and bool(row.attachments)
        site.require(Right.SUBMIT if is_theirs else Right.ENFORCE, row.account if row else None)
        action = action_record(db, number)
        values = {"notes": required(text, "the reply")} | ({} if is_staff else {"through": "portal"})
        for earlier in records.load(db, [action.account], "response"):
            if (earlier.answers, earlier.values, len(earlier.attachments)) == (number, values, len(files)):
                return earlier
        at = site.calendar.midnight(day) if is_staff and day and day != site.today else site.clock()
        kept = keep(
            site, db, Record(id=0, kind="response", account=action.account, at=at, values=values, answers=number), files
        )
        for finding in action.values["findings"]:
            findings.note_on(site, db, finding, f"Reply to record {number} (record {kept.id}): {values['notes']}")
    check_after(site, action.account)
    return kept


def replies_to(action: Record, kept: Sequence[Record]) -> list[Record]:
    return [each for each in kept if each.kind == "response" and each.answers == action.id]
