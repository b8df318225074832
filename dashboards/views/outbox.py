"""What have we mailed to industries, and did it go?"""

from dashboards.parts.navigation import begin, link
from dashboards.parts.tables import table
from dashboards.parts.text import answer, tone_of
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.site import mail, operations

site = begin("outbox")
roster = site.roster()
found = mail.outbox(site)
failed, waiting = (sum(each.state == state for each in found) for state in ("failed", "waiting"))
answer(tone_of(failed, waiting), f"Messages that failed: {failed:,}. That wait to go: {waiting:,}.")
if waiting and not operations.status(site).workers:
    answer("warning", "The service is not running, and it is what sends mail.")
if not site.settings.mail:
    answer("info", "There is no mail server yet, so letters, reminders and receipts cannot go by e-mail.")
    if site.actor.may(Right.ADMINISTER):
        link("setup", "Enter the mail server", show="Mail")
rows = [
    {
        "When": site.calendar.local(each.at),
        "Industry": roster[each.account].name,
        "To": each.recipient,
        "Subject": each.subject,
        "By": each.author,
        "Status": {"failed": "✖ failed", "waiting": "⚠ waiting"}.get(each.state, each.state),
        "Why not": each.detail,
    }
    for each in found
]
actions = {
    "Send again": lambda ids: f"{count(mail.send_again(site, list(map(int, ids))), 'message')} will go again.",
    "Give up": lambda ids: f"Gave up on {count(mail.give_up(site, list(map(int, ids))), 'message')}.",
}
may_send = site.actor.may(Right.ENFORCE) or site.actor.may(Right.BILL)
table("outbox", rows, "Nothing has been mailed yet.", (), actions if may_send else None, [str(m.id) for m in found])
