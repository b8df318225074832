"""Which self-monitoring reports wait for us, and which are still to come?"""

from datetime import timedelta

import streamlit as st

from dashboards.parts import kept, lists
from dashboards.parts.forms import Form, Values, button
from dashboards.parts.navigation import address, begin, choose_account, link, number_in_address, section
from dashboards.parts.report_form import report_form
from dashboards.parts.report_view import show_contents, show_review
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, heading, sentences
from pretreat.documents.submission import flow_sentences, result_rows
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.submissions import Submission
from pretreat.site import mail
from pretreat.site.self_monitoring import figures, submissions

site = begin("reports")
roster = site.roster()


def report_table(found: list[Submission], empty: str) -> None:
    rows = [
        {
            "Industry": roster[each.record.account].name,
            "Period": each.period.in_words,
            "Received": site.calendar.day(each.record.at),
            "Status": "⚠ returned" if each.status == "returned" else each.status,
            "Results": len(each.record.values["contents"]["results"]),
            "Missing": len(each.record.values["missing"]),
            "Came": "signed here" if each.record.values["agreement"] else "on paper",
            "No.": str(each.id),
        }
        for each in found
    ]
    table("reports", rows, empty, [address("reports", report=each.id) for each in found])


def changes(versions: list[Submission]) -> None:
    """Against the version before."""
    old, new = ({(r.key, r.says): r for r in each.contents.results} for each in versions[-2:])
    rows = [
        {"Change": change, **row}
        for change, own, other in (("⚠ gone", old, new), ("new", new, old))
        for row in result_rows(site, [result for claim, result in own.items() if claim not in other])
    ]
    heading(f"What differs from report {versions[-2].id}")
    table("changes", rows, "No result differs.", is_filtered=True)
    if versions[-1].flows != versions[-2].flows:
        sentences(f"Before, {sentence}" for sentence in flow_sentences(versions[-2].contents))
    link("reports", f"Report {versions[-2].id}", report=versions[-2].id)


def decide(versions: list[Submission]) -> None:
    report = versions[-1]

    def accept() -> str:
        submissions.accept(site, report.id)
        return f"Report {report.id} is accepted."

    def send_back(values: Values) -> str:
        submissions.send_back(site, report.id, values["reason"], values["by"], values.get("mail", False))
        return f"Report {report.id} is returned. The portal shows the reason."

    if staying := figures.awaiting_acceptance(site, versions):
        answer("warning", f"Accepting it takes away {count(len(staying), 'violating result')}, which until then stand:")
        table("staying", result_rows(site, staying), is_filtered=True)
    if report.status == "submitted":
        button(f"accept-{report.id}", "Accept", accept)
    with st.expander("Return it"), Form(f"return-{report.id}", border=False) as form:
        form.text("reason", "Why it is returned", needed=True, long=True)
        form.day("by", "To be sent again by", site.today + timedelta(submissions.DAYS_TO_RESUBMIT))
        if site.settings.mail and (addresses := mail.addresses(roster[report.record.account])):
            form.checkbox("mail", f"E-mail the reason to {', '.join(addresses)}", True)
        form.submit({"Return the report": send_back})


def show_report(number: int) -> None:
    versions = submissions.versions(site, number)
    report = versions[-1]
    record = report.record
    heading(f"{roster[record.account].name}, {report.period.in_words}: {report.status}")
    caption(
        f"Report {number} was received on {site.calendar.in_words(record.at)}, certified by "
        f"{record.values['certified_by']}. The SHA-256 hash of its copy of record is {report.copy_of_record}"
    )
    if reviewer := record.values.get("reviewed_by"):
        day = site.calendar.in_words(record.values["reviewed_at"])
        sentences([f"{report.status.capitalize()} by {reviewer} on {day}. {record.values.get('reason', '')}"])
    with st.container(horizontal=True, vertical_alignment="center"):
        link("reports", "All reports")
        link("account", "This industry", account=record.account)
    lists.attachment_links(site, [record])
    show_review(site, record.account, report.period, report.contents)
    if versions[1:]:
        changes(versions)
    show_contents(site, report.contents)
    later = [each for each in submissions.search(site, record.account) if each.record.values["replaces"] == number]
    if later:
        link("reports", f"It was followed by report {later[0].id}", report=later[0].id)
    elif report.status != "returned" and site.actor.may(Right.ENFORCE):
        decide(versions)


def still_to_come() -> None:
    owed = lists.still_owed(site, kept.duties.exactly(site))
    lists.due_table(site, [item for item in owed if item.clock.after == "period-ended"])


if number := number_in_address("report"):
    show_report(number)
    st.stop()
every = submissions.search(site)
waiting = [each for each in every if each.status == "submitted"]
answer("warning" if waiting else "info", f"Reports that wait for review: {len(waiting):,}.")
if not site.settings.certification:
    caption("What signatories certify is our example. Put in the words of 40 CFR 403.6(a)(2)(ii) under Setup, Wording.")
section(
    site,
    {
        "To review": lambda: report_table(waiting, "Results are judged when a report comes, without waiting for this."),
        "Still to come": still_to_come,
        "All": lambda: report_table(every[::-1][:5000], "None has come yet."),
        "Enter one from paper": (lambda: report_form(site, choose_account(site)), Right.RECORD),
    },
)
