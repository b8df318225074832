"""On a finding's page: the actions that were taken, the replies and penalties, and the next letter."""

from decimal import Decimal
from functools import partial

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.forms import Form, Values, with_message
from dashboards.parts.papers import paper
from dashboards.parts.tables import download
from dashboards.parts.text import caption, escaped
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import dollars
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.site.billing.entries import amount_of
from pretreat.site.compliance import correspondence, enforcement, findings, records
from pretreat.site.compliance.findings import Filter, FindingRow
from pretreat.site.site import Site


def actions_taken(site: Site, finding: FindingRow) -> None:
    kept = records.search(site, finding.account)
    for action in (each for each in kept if each.kind == "action" and finding.id in each.values["findings"]):
        with st.container(border=True, gap="xsmall"):
            day = day_in_words(site.calendar.day(action.at))
            st.markdown(f"**{escaped(lists.record_in_words(site, action))}** · {day}")
            paper(site, action)
            replies(site, action, kept)
            if site.actor.may(Right.ENFORCE):
                with st.expander("Record its reply"):
                    reply_form(site, action)
            if "penalty" in action.values:
                _penalty(site, action, enforcement.collected(action, kept))


def replies(site: Site, action: Record, kept: list[Record]) -> None:
    for reply in correspondence.replies_to(action, kept):
        day = day_in_words(site.calendar.day(reply.at))
        st.markdown(f"**Reply of {day}:** {escaped(reply.values.get('notes', ''))}")
        lists.attachment_links(site, [reply])


def reply_form(site: Site, action: Record) -> None:
    def send(values: Values) -> None:
        correspondence.reply(site, action.id, values["text"], values["files"], values.get("day"))

    is_staff = site.actor.may(Right.ENFORCE)
    with Form(f"reply-{action.id}", border=False, guarded=True) as form:
        form.text("text", "What it says" if is_staff else "Your reply", needed=True, long=True, max_chars=8000)
        if is_staff:
            form.day("day", "It came on", site.today)
        form.files("files", "Attachments to the reply")
        form.submit(
            {"Record the reply" if is_staff else "Send the reply": with_message("The reply is on record.", send)}
        )


def _penalty(site: Site, action: Record, collected: Decimal) -> None:
    def collect(values: Values) -> str:
        return f"{dollars(enforcement.collect(site, action.id, values['amount'], values['day']))} is still owed."

    assessed = Decimal(action.values["penalty"])
    st.markdown(escaped(f"Penalty assessed: {dollars(assessed)}. Collected: {dollars(collected)}."))
    if collected < assessed and (site.actor.may(Right.ENFORCE) or site.actor.may(Right.BILL)):
        with st.expander("Record a payment"), Form(f"collect-{action.id}", border=False) as form:
            with form.row():
                form.text("amount", "Dollars collected", parse=amount_of, needed=True)
                form.day("day", "Collected on", site.today)
            form.submit({"Record the payment": collect})


def next_action(site: Site, finding: FindingRow) -> None:
    from pretreat.documents.notice import render_letter

    since = site.calendar.midnight(Month.of(site.today).plus(-12).first)
    others = findings.search(
        site, Filter(accounts=[finding.account], severities=["violation"], statuses=ACTIVE, first=since, limit=100)
    )
    labels = {each.id: each.summary for each in [finding, *others]}
    ids = st.multiselect("Findings to cite", list(labels), [finding.id], labels.__getitem__) or [finding.id]
    suggested = enforcement.suggest(site, ids)
    plan = {action.id: action for action in site.packs.response_plan.action}
    st.info(escaped(f"The response plan suggests: {suggested.action.name}. {suggested.why}"))
    action = st.selectbox("Action", list(plan), list(plan).index(suggested.action.id), lambda key: plan[key].name)

    def show_draft(values: Values) -> None:
        terms = (values["respond_by"], None, values["wording"], values.get("penalty"))
        if letter := enforcement.draft_letter(site, action, ids, *terms):
            draft = partial(render_letter, letter=letter, stamp="DRAFT")
            download(site, "Read the draft (PDF)", f"{action}-DRAFT.pdf", draft, str(ids))

    def take(values: Values) -> str:
        given = (values["respond_by"], values["notes"] or "", values["files"])
        record = enforcement.take_action(
            site, action, ids, render_letter, *given, values.get("wording"), values.get("penalty")
        )
        return f"Recorded, as record {record.id}. Nothing has been sent."

    with Form(f"action-{finding.id}-{action}", guarded=True) as form:
        with form.row():
            form.day("respond_by", "Response due by, if not the plan's own deadline", needed=False)
            # Under a plan that has no action for it, a penalty can go with any.
            if plan[action].is_penalty or not any(each.is_penalty for each in plan.values()):
                form.text("penalty", "Penalty, in dollars", parse=amount_of, needed=plan[action].is_penalty)
        if wording := enforcement.wording_of(site, action, finding.account):
            form.text("wording", "The letter", wording, needed=True, long=True, height=380)
            caption("$findings becomes the table of violations. $respond_by and $penalty are filled in from above.")
        form.text("notes", "Note on the action")
        form.files("files", "Attachments")
        form.submit({"Record this action": take, **({"Make a draft": show_draft} if wording else {})})
