"""Mailing the statements of issued bills."""

from collections.abc import Callable

from pretreat.model.bills import Bill
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import NO_MONEY, dollars
from pretreat.model.people import Right
from pretreat.model.records import Attachment
from pretreat.site import mail
from pretreat.site.billing.bills import month_bills
from pretreat.site.site import Site
from pretreat.store import origins


def mail_statements(site: Site, month: Month, render: Callable[[Site, Bill], bytes]) -> tuple[int, list[str]]:
    """Says how many are now going, and names the accounts with no address. None goes twice."""
    site.require(Right.BILL)
    mail.require_a_server(site)
    roster = site.roster()
    sent = 0
    unreachable = []
    for bill in (bill for bill in month_bills(site, month) if bill.number):
        about = f"bill {bill.number}"
        if not (recipients := mail.addresses(roster[bill.account])):
            unreachable.append(bill.name)
        elif set(recipients) - {each.recipient for each in mail.outbox(site, bill.account, about)}:
            statement = render(site, bill)
            due = f", and is due by {day_in_words(bill.due_on)}" if bill.due_on else ""
            body = f"To {bill.name}:\n\nYour statement is attached. It comes to {dollars(bill.total or NO_MONEY)}{due}."
            with site.database.write([bill.account]) as db:
                file = Attachment(f"statement-{month}.pdf", origins.keep_bytes(db, statement))
                letter = mail.Letter(
                    about, f"Your statement for {month.in_words}, from {site.settings.name}", body, [file]
                )
                sent += bool(mail.queue(site, db, bill.account, recipients, letter))
    return sent, unreachable
