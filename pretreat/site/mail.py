"""The outbox of mail to accounts. A message is written in its act's own transaction, and the service sends it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pretreat.model.errors import Refused
from pretreat.model.localtime import MINUTE
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.records import Attachment
from pretreat.model.schema import email_address
from pretreat.model.terms import Terms
from pretreat.site import faults
from pretreat.site.site import Site
from pretreat.store import mail, origins
from pretreat.store.database import Db
from pretreat.store.tables.findings import Mail

__all__ = ["Mail"]
MOST_ATTEMPTS = 5
# A claimed message is tried again after this long, in case its sender died.
LEASE = 5 * MINUTE


class Letter(NamedTuple):
    about: str
    subject: str
    body: str
    attachments: Sequence[Attachment] = ()


def addresses(terms: Terms) -> list[str]:
    """Its contacts' as of today, without any that is no address."""
    found = []
    for contact in terms.current.contact:
        with suppress(ValueError):
            found.append(email_address(contact.email or ""))
    return list(dict.fromkeys(found))


def require_a_server(site: Site) -> None:
    if not site.settings.mail:
        raise Refused("There is no mail server, so nothing was sent. An administrator can enter it under Setup, Mail.")


def queue(site: Site, db: Db, account: str, recipients: Sequence[str], letter: Letter) -> list[str]:
    """Gives those that it is now going to. Nobody gets the same thing twice, unless it is sent again by hand."""
    served = {each.recipient for each in mail.about(db, account, letter.about)}
    new = [each for each in recipients if each not in served]
    now = site.clock()
    db.add_all(
        Mail(
            account=account,
            about=letter.about,
            recipient=recipient,
            subject=letter.subject,
            body=letter.body,
            attachments=[[each.name, each.sha256] for each in letter.attachments],
            author=site.actor.name,
            at=now,
            due=now,
        )
        for recipient in new
    )
    if new:
        site.audit(db, "account mailed", account, f"{letter.subject}, to {', '.join(new)}")
    return new


def outbox(site: Site, account: str | None = None, about: str | None = None, limit: int = 2000) -> list[Mail]:
    site.require(Right.READ)
    with site.database.read() as db:
        return mail.about(db, account, about) if account and about else mail.latest(db, account, limit)


def _by_hand(site: Site, numbers: Sequence[int], state: str) -> int:
    site.require(Right.BILL if site.actor.may(Right.BILL) else Right.ENFORCE)
    changed = 0
    with site.database.write(["mail"]) as db:
        for number in numbers:
            if not (row := db.row(Mail, number)):
                raise Refused(f"There is no message {number}.")
            if row.state == state or (state == "given up" and row.state == "sent"):
                continue
            row.state = state
            row.attempts = 0
            row.due = site.clock()
            site.audit(db, "mail sent again" if state == "waiting" else "mail given up", f"mail {number}", row.subject)
            changed += 1
    _report_failures(site)
    return changed


def send_again(site: Site, numbers: Sequence[int]) -> int:
    return _by_hand(site, numbers, "waiting")


def give_up(site: Site, numbers: Sequence[int]) -> int:
    return _by_hand(site, numbers, "given up")


def claim(site: Site) -> tuple[Mail, list[tuple[str, bytes]]] | None:
    """The next message that is due, with its files."""
    with site.database.read() as db:
        if not mail.next_due(db, site.clock()):
            return None
    with site.database.write(["mail"]) as db:
        if not (row := mail.next_due(db, site.clock())):
            return None
        row.due = site.clock() + LEASE
        row.attempts += 1
        return row, [(name, b"".join(origins.content(db, sha256))) for name, sha256 in row.attachments]


def settle(site: Site, number: int, error: str | None, is_final: bool = False) -> None:
    with site.database.write(["mail"]) as db:
        row = db.get_one(Mail, number)
        row.detail = error or ""
        row.due = site.clock() + (MINUTE * 2 ** (row.attempts - 1) if error else 0)
        if not error:
            row.state = "sent"
        elif is_final or row.attempts >= MOST_ATTEMPTS:
            row.state = "failed"
    _report_failures(site)


def _report_failures(site: Site) -> None:
    with site.database.read() as db:
        failed = mail.count_failed(db)
    text = f"{count(failed, 'message')} to industries could not be sent. The Outbox page says why, and sends again."
    faults.report(site, "mail", text if failed else None)
