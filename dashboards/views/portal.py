"""What does my company owe, or need to send?"""

from functools import partial

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.bill import line_table
from dashboards.parts.enforcing import replies, reply_form
from dashboards.parts.forms import Form, Values
from dashboards.parts.navigation import begin, choose, choose_account, section
from dashboards.parts.report_form import report_form
from dashboards.parts.reporting import report_fields, report_rows, reportable_months
from dashboards.parts.tables import download
from dashboards.parts.text import answer, caption, escaped, heading
from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.localtime import DAY, Month, day_in_words
from pretreat.model.numbers import NO_MONEY, count, dollars
from pretreat.model.people import Right
from pretreat.site.billing.bills import issued_to
from pretreat.site.compliance import due, portal, records
from pretreat.site.monitoring import readings, reports
from pretreat.site.site import Site

site = begin("portal", right=None)
terms = choose_account(site)
bills = issued_to(site, terms.id)
papers = [r for r in records.search(site, terms.id) if r.kind in (*records.OWN_KINDS, "response")]
owed = [
    item for item in due.due_list(site, terms.id, days=45) if item.clock.owed_by == "user" and item.clock.answered_by
]
reports_its_monitoring = any(account.periodic_report for _, account in terms.versions)
overdue = sum(item.state(site.clock()) == "overdue" for item in owed)
latest = (
    f"The latest bill is {dollars(bills[-1].total or NO_MONEY)}, due by {day_in_words(bills[-1].due_on)}."
    if bills and bills[-1].due_on
    else ""
)
to_send = f"{count(len(owed), 'thing')} to send or do" if owed else "nothing to send right now"
if overdue:
    to_send += f", {overdue} overdue"
answer("error" if overdue else "info", f"{terms.name}: {to_send}. {latest}")


def receipt_file(number: int, visitor: Site) -> bytes:
    return portal.receipt(visitor, terms.id, number).encode()


def send() -> None:
    lists.due_table(site, owed, with_account=False)
    if reports_its_monitoring:
        heading("Your self-monitoring report")
        report_form(site, terms)
        if not (terms.current.reporting or terms.current.tariff):
            return
    months = reportable_months(site, terms)
    if reports_its_monitoring and not st.toggle("Report a month's gallons", bool(terms.current.reporting)):
        return
    if months and site.actor.may(Right.SUBMIT, terms.id):
        heading("Submit a monthly report")
        month = choose("month", "Month reported", months)

        def submit(values: Values) -> str:
            kept = portal.submit_report(
                site, report_rows(site, terms, month, 0, values), values["name"], values["files"]
            )
            return (
                f"Receipt {kept.id}: your report for {month.in_words} was received on "
                f"{site.calendar.in_words(kept.at)}."
            )

        with Form(f"submit-{terms.id}-{month}") as form:
            report_fields(site, form, terms, month)
            form.files("files", "The lab's report")
            form.checkbox("certified", portal.certification(site), needed=True)
            form.text("name", "Your name and title", needed=True)
            form.submit({"Submit the report": submit})
    heading("Your reports")
    for kept in [record for record in reversed(papers) if record.kind == "submission"][:12]:
        label = f"Receipt {kept.id}, for {Month(kept.values['reported_month']).in_words}"
        download(site, label, f"receipt-{kept.id}.txt", partial(receipt_file, kept.id))
    lists.report_table(site, terms.id, reports.of_account(site, terms.id)[:24])


def every_result(visitor: Site) -> bytes:
    found = readings.samples(visitor, terms.id)
    return csv_bytes(outputs.READING, outputs.readings(visitor, found))


def results() -> None:
    found = readings.samples(site, terms.id, site.clock() - 731 * DAY)
    lists.result_table(site, found, "There are no results from the last two years.")
    download(site, "All of your results, with their details (CSV)", "results.csv", every_result, terms.id)


def notices() -> None:
    sent = [each for each in reversed(papers) if each.kind in ("action", "issued-permit") and each.attachments]
    if not sent:
        caption("There are no notices.")
    for record in sent[:50]:
        with st.container(border=True, gap="xsmall"):
            day = day_in_words(site.calendar.day(record.at))
            st.markdown(f"**{escaped(lists.record_in_words(site, record))}** · {day}")
            lists.attachment_links(site, [record])
            replies(site, record, papers)
            if record.kind == "action" and site.actor.role == "customer":
                with st.expander("Reply"):
                    reply_form(site, record)


def issued() -> None:
    if bills:
        by_month = {each.month: each for each in reversed(bills)}
        chosen = by_month[st.selectbox("Bill", list(by_month), format_func=lambda month: Month(month).in_words)]
        line_table(site, chosen)
        lists.statement_link(site, chosen)
        caption("Payments are not shown here. Ask the utility for your balance.")
    lists.issued_table(site, bills, linked=False)


section(site, {"To send": send, "Results": results, "Notices": notices, "Bills": issued}, Notices="Notices and permit")
