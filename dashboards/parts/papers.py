"""A letter, permit or report that was kept: to download, to send by mail, and how its sending went."""

from dashboards.parts import lists
from dashboards.parts.forms import button
from dashboards.parts.text import caption
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.site import mail
from pretreat.site.compliance import correspondence
from pretreat.site.site import Site


def paper(site: Site, record: Record) -> None:
    lists.attachment_links(site, [record])
    if not correspondence.has_a_paper(record):
        return
    sent = mail.outbox(site, record.account, f"record {record.id}")
    for each in sent:
        caption(f"E-mail to {each.recipient}: {each.state}. {each.detail}")
    unsent = [each for each in mail.addresses(site.roster()[record.account]) if all(m.recipient != each for m in sent)]

    def send() -> str:
        return f"It is going to {', '.join(correspondence.mail_record(site, record.id))}."

    if unsent and site.settings.mail and site.actor.may(Right.ENFORCE):
        button(f"mail-{record.id}", f"E-mail it to {', '.join(unsent)}", send, is_main=False)
