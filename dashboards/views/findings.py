"""What happened, and what did we do?"""

from dataclasses import replace

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.finding import show_finding
from dashboards.parts.navigation import account_names, begin, choose, choose_day, number_in_address
from dashboards.parts.tables import download
from dashboards.parts.text import answer, tone_of
from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.findings import ACTIVE, KINDS, SEVERITIES
from pretreat.model.localtime import END_OF_TIME
from pretreat.model.numbers import count
from pretreat.site.compliance import findings
from pretreat.site.compliance.findings import Filter
from pretreat.site.site import Site

ANY = "any"
MOST_SHOWN = 5000
STATUSES = {
    "active": "Not yet resolved",
    "ongoing": "In progress",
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
        account = choose("account", "Industry", {"": "Any"} | account_names(site))
        parameter = choose("parameter", "Pollutant", {"": "Any"} | findings.pollutants(site))
        status = choose("status", "Status", STATUSES)
    with st.container(horizontal=True):
        severity = choose("severity", "Severity", {ANY: "Any"} | {each: each.capitalize() for each in SEVERITIES})
        kind = choose("kind", "Kind", {ANY: "Any"} | KINDS)
        first = choose_day("from", "From", None)
        last = choose_day("to", "To", None)
    return Filter(
        accounts=[account] if account else None,
        kinds=only(kind),
        severities=only(severity),
        statuses=ACTIVE if status in ("active", "ongoing", "mine") else only(status),
        parameter=parameter or None,
        assignee=site.actor.name.lower() if status == "mine" else None,
        first=site.calendar.midnight(first) if first else 0,
        last=site.calendar.end_of(last) - 1 if last else END_OF_TIME,
        ongoing=status == "ongoing" or None,
        withdrawn=status == ANY,
    )


def show_all(site: Site) -> None:
    top = st.container()
    wanted = filters(site)
    total = findings.count(site, wanted)
    violations = 0
    if not wanted.severities or "violation" in wanted.severities:
        violations = findings.count(site, replace(wanted, severities=["violation"]))
    shown = findings.worst_first(site, replace(wanted, limit=MOST_SHOWN))
    with top:
        sentence = f"{count(total, 'finding')}, with {count(violations, 'violation')}."
        if total > len(shown):
            sentence += f" Only the newest {len(shown):,} are shown, so narrow the filters."
        sentence += " Those furthest past their limits come first."
        answer(tone_of(violations, total), sentence if total else "No finding fits these filters.")
    lists.finding_table(site, "findings", shown, "", is_filtered=True)
    download(
        site,
        "All of these, with every field (CSV)",
        "findings.csv",
        lambda s: csv_bytes(outputs.FINDING, (outputs.finding(s, f) for f in findings.search(s, wanted))),
        repr(wanted),
    )


site = begin("findings")
if number := number_in_address("finding"):
    show_finding(site, number)
else:
    show_all(site)
