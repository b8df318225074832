"""One bill: its lines, its explanation, and what a clerk can do to it."""

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.forms import Form, with_message
from dashboards.parts.navigation import link
from dashboards.parts.tables import table
from dashboards.parts.text import Tone, answer
from pretreat.documents.explanation import bill_heading, of_bill
from pretreat.model.bills import Bill
from pretreat.model.localtime import Month
from pretreat.model.numbers import dollars
from pretreat.model.people import Right
from pretreat.site.billing import bills, entries
from pretreat.site.site import Site

_TONES: dict[str, Tone] = {"held": "warning", "issued": "success", "draft": "info"}


def line_table(site: Site, each: Bill) -> None:
    rows = [
        {
            "Charge": f"{x.name}{f' at {x.point}' if x.point else ''}",
            "How it was worked out": x.working,
            "Clause": x.citation,
            "Amount": x.amount,
        }
        for x in each.lines
    ]
    table(f"bill-{each.month}", rows, "It has no lines.")


def show_bill(site: Site, month: Month, account: str) -> None:
    each = bills.one_bill(site, month, account)
    total = "There is no total yet" if each.total is None else f"The total is {dollars(each.total)}"
    answer(_TONES[each.status], f"{bill_heading(each)}. {total}.")
    with st.container(horizontal=True, vertical_alignment="center"):
        link("billing", f"All bills of {month.in_words}", month=month)
        link("account", "This account", account=account)
        lists.statement_link(site, each)
    line_table(site, each)
    if site.actor.may(Right.BILL) and not each.number:
        _change(site, each, month)
    lists.explanation(site, of_bill(site, each), skip=["Arithmetic"])


def accept_form(site: Site, month: Month, account: str) -> None:
    with Form(f"accept-{month}-{account}", border=False) as form:
        form.text("reason", "Why the estimate is accepted", needed=True)
        form.submit(
            {
                "Accept the estimate": with_message(
                    "Accepted.", lambda v: bills.accept_estimates(site, month, [account], v["reason"])
                )
            }
        )


def _change(site: Site, each: Bill, month: Month) -> None:
    account = each.account
    if each.holds and each.total is not None:
        accept_form(site, month, account)
    lines = {
        (x.code, x.point, x.for_month): f"{x.name}{f' at {x.point}' if x.point else ''}: {dollars(x.amount)}"
        for x in each.lines
        if x.amount
    }
    with st.expander("Waive a line"), Form(f"waive-{month}-{account}", border=False) as form:
        form.choice("line", "Line", lines)
        form.text("reason", "Why it is waived", needed=True)
        form.submit(
            {
                "Waive": with_message(
                    "Waived.", lambda v: entries.waive(site, month, account, v["line"][0], v["reason"], *v["line"][1:])
                )
            }
        )
    fees = {
        key: f"{fee.name} ({fee.citation}){f': {dollars(fee.amount)}' if fee.amount else ''}"
        for key, fee in entries.fees(site, month.last).items()
    }
    with st.expander("Add a charge or a credit"), Form(f"charge-{month}-{account}", border=False) as form:
        form.choice("fee", "Charge", fees | {"other": "Another charge, or a credit"})
        form.text("amount", "Amount, if it has no set price (negative for a credit)", parse=entries.amount_of)
        form.text("reason", "What it is for", needed=True)
        form.submit(
            {
                "Add": with_message(
                    "Added.", lambda v: entries.charge(site, month, account, v["fee"], v["reason"], v["amount"])
                )
            }
        )
    if own := {
        e.id: f"{e.kind} {e.code}: {e.reason}"
        for e in entries.entries(site, account)
        if e.month == month and e.kind != "payment"
    }:
        with (
            st.expander("Take back a waiver, charge or acceptance"),
            Form(f"void-{month}-{account}", border=False) as form,
        ):
            form.choice("entry", "Entry", own)
            form.text("reason", "Why it is taken back", needed=True)
            form.submit(
                {"Take it back": with_message("Taken back.", lambda v: entries.void(site, v["entry"], v["reason"]))}
            )
