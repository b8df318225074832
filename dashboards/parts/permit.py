"""An industry's permit as a document: to read, to issue and to renew."""

from datetime import date
from functools import partial

import streamlit as st

from dashboards.parts.forms import Form, Values, button
from dashboards.parts.navigation import choose
from dashboards.parts.papers import paper
from dashboards.parts.tables import download
from dashboards.parts.text import answer, caption, sentences
from pretreat.model.localtime import ONE_DAY, day_in_words
from pretreat.model.people import Right
from pretreat.model.terms import Terms
from pretreat.site.permits import issuing
from pretreat.site.permits.content import permit_text
from pretreat.site.site import Site


def _draft(account: str, starting: date, suffix: str, visitor: Site) -> bytes:
    from pretreat.documents.permit import permit_docx, permit_pdf

    return (permit_pdf if suffix == "pdf" else permit_docx)(visitor, permit_text(visitor, account, None, starting))


def permit_document(site: Site, terms: Terms) -> None:
    permits = {str(each.first): each for each in sorted(terms.latest.permit, key=lambda p: p.first, reverse=True)}
    if not permits:
        return caption("It has no permit. Give it one under Setup, and the document is written from its terms.")
    labels = {key: f"{p.number}, {day_in_words(p.first)} to {day_in_words(p.until)}" for key, p in permits.items()}
    permit = permits[choose("permit", "Permit", labels)]
    text = permit_text(site, terms.id, None, permit.first)
    issued = issuing.issued_copies(site, terms.id, permit)
    is_stale = bool(issued) and permit.until >= site.today and issuing.has_changed_since(issued[-1], text)

    def issue() -> str:
        from pretreat.documents.permit import permit_pdf

        return f"The issued copy is kept as record {issuing.issue(site, text, permit_pdf).id}. Nothing has been sent."

    def renew(values: Values) -> str:
        new = issuing.renew(site, terms.id, values["until"], values["number"])
        st.query_params.pop("permit", None)
        return (
            f"Permit {new.number} runs from {day_in_words(new.first)}, on the same terms. Read it, and then issue it."
        )

    if is_stale:
        answer("warning", "The terms or the wording have changed since this permit was issued. Issue it again.")
    if issued:
        paper(site, issued[-1])
    with st.container(horizontal=True):
        for suffix, name in (("pdf", "PDF"), ("docx", "Word")):
            file = partial(_draft, terms.id, permit.first, suffix)
            download(
                site, f"A draft from today's terms ({name})", f"permit-{terms.id}.{suffix}", file, str(permit.first)
            )
    if text.is_example:
        caption("Its wording is our example. An administrator can put in your own under Setup, Wording.")
    if not site.actor.may(Right.EDIT_ACCOUNTS):
        return None
    if is_stale or not issued:
        button(f"issue-{terms.id}-{permit.first}", "Issue it, and keep the copy", issue)
    if permit.first <= site.today and permit == next(iter(permits.values())):
        with st.expander("Renew it"), Form(f"renew-{terms.id}", border=False) as form:
            sentences(issuing.left_behind(site, terms, permit))
            with form.row():
                form.text("number", "The new permit's number", permit.number, needed=True)
                form.day("until", "Its last day", issuing.last_day_allowed(permit.until + ONE_DAY))
            form.submit({"Renew": renew})
    return None
