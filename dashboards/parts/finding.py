"""One finding: its evidence, its explanation, and what can be done about it."""

from collections.abc import Callable

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.charts import daily_chart, trace_chart
from dashboards.parts.enforcing import actions_taken, next_action
from dashboards.parts.forms import Form, Values, with_message
from dashboards.parts.navigation import link
from dashboards.parts.text import caption, escaped, heading, sentences
from pretreat.documents.explanation import of_finding
from pretreat.model.findings import ACTIVE, KINDS, Status
from pretreat.model.localtime import DAY, HOUR
from pretreat.model.people import Right
from pretreat.site.admin import users
from pretreat.site.compliance import findings
from pretreat.site.compliance.evidence import explain
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.monitoring import readings, upstream
from pretreat.site.monitoring.readings import Community
from pretreat.site.site import Site


def show_finding(site: Site, number: int) -> None:
    explained = explain(site, number)
    finding = explained.finding
    explanation = of_finding(site, explained)
    with st.container(border=True):
        who = f"{explained.account_name}{f', {finding.point}' if finding.point else ''}"
        st.markdown(f"{lists.badges(finding)} **{escaped(who)}** · {KINDS[finding.kind]} · no. {finding.id}")
        heading(finding.summary)
        with st.container(horizontal=True, vertical_alignment="center"):
            link("account", "This industry", account=finding.account)
            link("findings", "All findings")
            if finding.parameter and finding.point in upstream.receiving_points(site):
                _link_to_trace(site, finding)
    _chart(site, finding)
    heading("What we did")
    sentences(explanation.sections["Notes"])
    caption(f"Assigned to {finding.assignee}." if finding.assignee else "Nobody is assigned.")
    with st.container():
        actions_taken(site, finding)
    if site.actor.may(Right.ENFORCE) and not finding.withdrawn:
        _handle(site, finding)
        if (
            finding.severity == "violation"
            and finding.status != "dismissed"
            and st.toggle("Draft a notice, or record another action")
        ):
            next_action(site, finding)
    heading("Why")
    lists.explanation(site, explanation, skip=("What was found", "Notes"))


def _link_to_trace(site: Site, finding: FindingRow) -> None:
    began = site.calendar.local(finding.start)
    is_timed = finding.basis != "daily" and finding.start != site.calendar.midnight(began.date())
    time = f"{began.hour:02}:{began.minute // 15 * 15:02}" if is_timed else ""
    link("trace", "Who sent it?", point=finding.point, parameter=finding.parameter, day=began.date(), time=time)


def community_chart(site: Site, community: Community) -> None:
    days = community.days
    daily_chart(
        site,
        {day.day: None if day.gallons is None else float(day.gallons) for day in days},
        {day.day: float(day.permitted) for day in days if day.permitted},
        {day.day for day in days if day.is_peak},
        {day.day for day in days if day.coverage < 0.999},
    )


def _chart(site: Site, finding: FindingRow) -> None:
    if finding.kind.startswith("peak"):
        for community in readings.communities(site, site.calendar.month(finding.start), finding.account):
            community_chart(site, community)
    elif finding.point and finding.parameter in site.packs.parameters and finding.parameter != "volume":
        end = finding.end or finding.start
        sampled = finding.results or finding.kind == "missed-sample"
        margin = 45 * DAY if sampled else max(HOUR // 2 if finding.end else 6 * HOUR, end - finding.start)
        first, last = finding.start - margin, max(end, min(end + margin, site.clock()))
        trace = readings.trace(site, finding.point, finding.parameter or "", first, last)
        trace_chart(site, trace, first, last, [finding])


def _handle(site: Site, finding: FindingRow) -> None:
    def to(status: Status) -> Callable[[Values], str]:
        def change(values: Values) -> None:
            findings.assign(site, [finding.id], values["assignee"] and values["assignee"].lower())
            findings.set_status(site, [finding.id], status, values["note"] or "")

        return with_message(f"The finding is now {status}.", change)

    def save(values: Values) -> str:
        findings.assign(site, [finding.id], values["assignee"] and values["assignee"].lower())
        if values["note"]:
            findings.add_note(site, finding.id, values["note"])
        return "Saved."

    with Form(f"finding-{finding.id}") as form:
        form.text("note", "Note (needed to dismiss)")
        if staff := {user.name: user.name for user in users.users(site) if user.may(Right.ENFORCE)}:
            form.choice(
                "assignee",
                "Assign to",
                staff | ({finding.assignee: finding.assignee} if finding.assignee else {}),
                finding.assignee,
                needed=False,
            )
        else:
            form.text("assignee", "Assign to", finding.assignee)
        moves = {"Acknowledge": to("acknowledged")} if finding.status == "open" else {}
        moves |= (
            {"Resolve": to("resolved"), "Dismiss": to("dismissed")}
            if finding.status in ACTIVE
            else {"Reopen": to("open")}
        )
        form.submit(moves | {"Save note and assignee": save})
