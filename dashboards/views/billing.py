"""Can I close the month?"""

from collections import Counter
from functools import partial
from pathlib import PurePath

import streamlit as st

from dashboards.parts import kept
from dashboards.parts.bill import accept_form, show_bill
from dashboards.parts.forms import Form, Values, button, with_message
from dashboards.parts.navigation import account_names, address, begin, choose, link, section
from dashboards.parts.replay import show_replay
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, caption, escaped, heading
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import NO_MONEY, count, dollars
from pretreat.model.people import Right
from pretreat.model.schema import parse_toml
from pretreat.model.wording import listed
from pretreat.site.billing import batches, entries
from pretreat.site.billing.bills import issue
from pretreat.site.billing.statements import mail_statements
from pretreat.site.billing.what_if import what_if
from pretreat.site.monitoring.intake import Source
from pretreat.site.site import Site

MOST_HELD_SHOWN = 10


site = begin("billing")
this = Month.of(site.today)
months = {each: each.in_words for each in reversed(this.plus(-59).through(this))}
if (account := st.query_params.get("account")) and "month" in st.query_params:
    show_bill(site, Month.parse(st.query_params["month"]), account)
    st.stop()
top = st.container()
month = choose("month", "Month", months, this.plus(-1))
bills, reviewed = kept.bills.exactly(site, month)
held, drafts = ([each for each in bills if each.status == status] for status in ("held", "draft"))
total = dollars(sum((each.total or 0 for each in bills if each.status != "held"), NO_MONEY))
with top:
    if not bills:
        answer("info", f"No account with a tariff was in service in {month.in_words}.")
    elif month == this:
        answer("info", f"{month.in_words} has not ended. These are drafts so far.")
    elif held:
        answer(
            "warning",
            f"{month.in_words} cannot be closed yet: {count(len(held), 'bill')} of {len(bills):,} held. "
            f"The others come to {total}.",
        )
    elif drafts:
        answer(
            "info",
            f"{month.in_words} is ready: {count(len(drafts), 'bill')} can be issued. The month comes to {total}.",
        )
    else:
        answer("success", f"{month.in_words} is closed: {count(len(bills), 'bill')} issued, for {total}.")


def exported(kind: str, visitor: Site) -> bytes:
    from pretreat.documents.export import chosen_bills, export_files
    from pretreat.documents.saving import zipped

    chosen = chosen_bills(visitor, month, kind)
    files = export_files(visitor, month, chosen)
    if warning := batches.repeats(visitor, month, chosen):
        files["READ-ME-FIRST.txt"] = warning.encode()
    batches.note_plain_export(visitor, chosen)
    return zipped(files)


def batch_files(number: int, visitor: Site) -> bytes:
    from pretreat.documents.export import export_files
    from pretreat.documents.saving import zipped

    return zipped(export_files(visitor, month, batches.batch(visitor, month, number).bills, number))


def make_batch() -> str:
    if not (made := batches.new_batch(site, month)):
        return "Every issued bill is already in a batch."
    warning = batches.repeats(site, month, made.bills, besides_batch=made.number)
    return f"Batch {made.number} has {count(len(made.bills), 'bill')}. Download it below. {warning}"


def for_the_billing_system() -> None:
    """Batches come first, since no bill is ever in two of them."""
    made = batches.batches(site, month)
    waiting = sum(each.status == "issued" for each in bills) - sum(len(batch.bills) for batch in made)
    if bills:
        heading("For the billing system")
    if waiting and site.actor.may(Right.BILL):
        button(f"batch-{month}-{len(made)}", f"Make batch {len(made) + 1}, of {count(waiting, 'new bill')}", make_batch)
    elif bills and not made:
        caption("Once bills are issued, they go to the billing system in numbered batches.")
    for batch in reversed(made):
        label = (
            f"Batch {batch.number}: {count(len(batch.bills), 'bill')}, made on {site.calendar.in_words(batch.at)} (zip)"
        )
        download(site, label, f"bills-{month}-batch-{batch.number}.zip", partial(batch_files, batch.number))
    if warning := batches.repeats(site, month, bills):
        caption(f"A whole export is for your files. {warning}")
    with st.container(horizontal=True):
        for kind in ("all", "industrial", "wholesale"):
            if any(kind in ("all", each.kind) for each in bills):
                download(site, f"Export {kind} bills (zip)", f"bills-{month}-{kind}.zip", partial(exported, kind))


def send_statements() -> str:
    from pretreat.documents.statement import statement

    sent, unreachable = mail_statements(site, month, statement)
    lacking = f" There is no e-mail address for {listed(unreachable, most=10)}." if unreachable else ""
    return f"{count(sent, 'statement')} will go.{lacking}"


def issue_bills(_: Values) -> str:
    return f"Issued {count(len(issue(site, month)), 'bill')}."


def close() -> None:
    if held:
        heading("Held")
    for each in held[:MOST_HELD_SHOWN]:
        with st.container(border=True):
            st.markdown(
                f"**{escaped(each.name)}**  \n"
                f"{escaped(' '.join(f'{hold.reason} {hold.remedy}' for hold in each.holds))}"
            )
            link(
                "billing",
                "See the bill" if each.total is None else f"See the bill, of {dollars(each.total)}",
                month=month,
                account=each.account,
            )
            if each.total is not None and site.actor.may(Right.BILL) and month != this:
                accept_form(site, month, each.account)
    heading("Bills")
    rows = [
        {
            "Industry": f"{b.name} ({b.account})",
            "Kind": b.kind,
            "Status": "✖ held" if b.status == "held" else b.status,
            "Bill": b.number and str(b.number),
            "Total": b.total,
        }
        for b in bills
    ]
    table(
        f"bills-{month}",
        rows,
        links=[address("billing", month=month, account=b.account) for b in bills],
    )
    looks = st.container()
    buttons = st.container()
    with buttons:
        if drafts and month != this and site.actor.may(Right.BILL):
            with Form(f"issue-{month}") as form:
                caption("An issued bill never changes. Later corrections go on the next bill, as adjustments.")
                form.checkbox("reviewed", "I have reviewed these bills", needed=True)
                form.submit({f"Issue {count(len(drafts), 'bill')}": issue_bills})
        for_the_billing_system()
        if site.settings.mail and site.actor.may(Right.BILL) and any(each.number for each in bills):
            button(f"statements-{month}", "E-mail the statements that have not gone", send_statements, is_main=False)
    with looks:
        if held or drafts:
            heading("Worth a look before issuing")
            found = [each for each in reviewed if each.topic != "held"]
            rows = [{"Industry": each.name or "All", "What": each.topic, "Detail": each.detail} for each in found]
            links = [
                address("billing", month=month, account=e.account) if e.account else address("setup", show="Riders")
                for e in found
            ]
            nothing = "Nothing else" if held else "Nothing"
            table("review", rows, f"{nothing} is estimated, unset or unusual.", links)


def try_a_pack() -> None:
    link("rules", "Try a change of rates or limits, and adopt it", show="Rates")
    caption("Or replay past months under a file of rates or limits that somebody has drafted. Nothing is changed.")
    folders = (site.packs.tariffs, site.packs.surcharges, site.packs.limits)
    packs = {name: (folder[name].name, path) for folder in folders for name, path in folder.paths.items()}
    in_use = Counter(terms.current.tariff for terms in site.roster().values())
    replaced = st.selectbox(
        "In place of", sorted(packs, key=lambda name: -in_use[name]), format_func=lambda name: packs[name][0]
    )
    download(site, "This pack as it is now, to edit", f"{replaced}.toml", lambda _: packs[replaced][1].read_bytes())
    left, right = st.columns(2)
    first = left.selectbox("From", list(months), 12, months.__getitem__)
    last = right.selectbox("To", list(months), 1, months.__getitem__)
    if file := st.file_uploader("The proposed pack", type="toml"):
        name = PurePath(file.name).name
        show_replay(what_if(site, parse_toml(file.getvalue(), name), name, replaced, first, last))


def payments() -> None:
    def record(values: Values) -> str:
        payment = entries.payment(values["account"], values["paid_on"], values["amount"], values["reference"] or "")
        stored = entries.record_payments(site, [payment], Source("entered by hand")).stored
        return (
            "Recorded."
            if stored
            else "That payment was already recorded. If this is a second one, give it its own reference."
        )

    found = [each for each in reversed(entries.entries(site)) if each.kind == "payment"][:500]
    if site.actor.may(Right.BILL):
        with Form("payment") as form:
            form.choice("account", "Account", account_names(site))
            form.day("paid_on", "Received on", site.today)
            form.text("amount", "Amount", parse=entries.amount_of, needed=True)
            form.text("reference", "Reference")
            form.submit({"Record the payment": record})
        with st.expander("Take a payment back"), Form("void-payment", border=False) as form:
            form.choice(
                "entry",
                "Payment",
                {e.id: f"{e.account}, {day_in_words(e.paid_on)}, {dollars(e.amount)}" for e in found if e.paid_on},
            )
            form.text("reason", "Why", needed=True)
            form.submit(
                {"Take it back": with_message("Taken back.", lambda v: entries.void(site, v["entry"], v["reason"]))}
            )
    table(
        "payments",
        [
            {"Received": e.paid_on, "Industry": site.roster()[e.account].name, "Amount": e.amount, "Reference": e.name}
            for e in found
        ],
    )


section(
    site,
    {"Close the month": close, "What if": try_a_pack}
    | ({"Payments": payments} if site.settings.billing.record_payments else {}),
)
