"""What happened, and what did we do?"""

from dataclasses import replace

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.finding import show_finding
from dashboards.parts.forms import button
from dashboards.parts.navigation import account_names, begin, choose, number_in_address
from dashboards.parts.tables import download
from dashboards.parts.text import answer, tone_of
from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.findings import ACTIVE, KINDS, SEVERITIES
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.site.compliance import findings
from pretreat.site.compliance.findings import Filter
from pretreat.site.site import Site

ANY = "any"
ON_A_PAGE = 15
STATUSES = {
    "active": "Not yet resolved",
    "open": "Open",
    "acknowledged": "Acknowledged",
    "mine": "Assigned to me",
    "resolved": "Resolved",
    "dismissed": "Dismissed",
    ANY: "All, withdrawn ones too",
}


def only(choice: str) -> list[str]:
    return [] if choice == ANY else [choice]


def filters(site: Site) -> Filter:
    with st.container(horizontal=True):
        status = choose("status", "Status", STATUSES)
        severity = choose("severity", "Severity", {ANY: "Any"} | {each: each.capitalize() for each in SEVERITIES})
        kind = choose("kind", "Kind", {ANY: "Any"} | KINDS)
        account = choose("account", "Account", {"": "Any"} | account_names(site))
    return Filter(
        accounts=[account] if account else None,
        kinds=only(kind),
        severities=only(severity),
        statuses=ACTIVE if status in ("active", "mine") else only(status),
        assignee=site.actor.name if status == "mine" else None,
        withdrawn=status == ANY,
    )


def show_all(site: Site) -> None:
    top = st.container()
    wanted = filters(site)
    total = findings.count(site, wanted)
    violations = 0
    if not wanted.severities or "violation" in wanted.severities:
        violations = findings.count(site, replace(wanted, severities=["violation"]))
    with top:
        sentence = f"{count(total, 'finding')}, with {count(violations, 'violation')}. The worst come first."
        answer(
            tone_of(violations, total),
            sentence if total else "No finding fits these filters.",
        )
    pages = {str(page): f"Page {page}" for page in range(1, min(-(-total // ON_A_PAGE), 200) + 1)}
    cards = st.container()
    page = int(choose("page", "More", pages)) if len(pages) > 1 else 1
    shown = findings.search(site, replace(wanted, limit=page * ON_A_PAGE))[(page - 1) * ON_A_PAGE :]
    with cards:
        lists.finding_cards(site, shown)
    if (unseen := [each.id for each in shown if findings.status_of(each) == "open"]) and site.actor.may(Right.ENFORCE):

        def acknowledge() -> str:
            findings.set_status(site, unseen, "acknowledged")
            return f"Acknowledged {count(len(unseen), 'finding')}."

        button(f"acknowledge-{unseen}", "Acknowledge those on this page", acknowledge)
    download(
        site,
        "All of these (CSV)",
        "findings.csv",
        lambda s: csv_bytes(outputs.FINDING, (outputs.finding(s, f) for f in findings.search(s, wanted))),
        repr(wanted),
    )


site = begin("Findings")
if number := number_in_address("finding"):
    show_finding(site, number)
else:
    show_all(site)
