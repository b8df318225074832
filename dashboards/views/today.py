"""What needs me now?"""

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.navigation import begin, current_site, link
from dashboards.parts.text import answer, caption, heading, sentences
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import time_in_words
from pretreat.model.numbers import count
from pretreat.model.wording import listed
from pretreat.site import operations
from pretreat.site.compliance import due, findings
from pretreat.site.compliance.findings import Filter
from pretreat.site.monitoring import corrections
from pretreat.site.site import Site

MOST_CARDS = 8


def first_steps(site: Site) -> bool:
    """Guides an empty site from its first account to its first import."""
    if not site.roster():
        answer(
            "info",
            "Welcome. Start by adding an account: an industry or a community, and the point where it is sampled.",
        )
        link("setup", "Step 1 of 2: add the first account")
    elif not corrections.has_data(site):
        answer("info", "There are accounts, but no readings yet, so nothing is known about compliance.")
        link("data", "Step 2 of 2: import a lab or meter file")
    else:
        return False
    return True


def cards(site: Site, title: str, wanted: Filter, total: int, **query: str) -> None:
    if total:
        heading(title)
        lists.finding_cards(site, findings.search(site, wanted), acknowledge=True)
        if total > MOST_CARDS:
            link("findings", f"All {total:,}", **query)


@st.fragment(run_every=5)
def now() -> None:
    site = current_site()
    wanted = {
        "in progress": Filter(ongoing=True, statuses=ACTIVE, limit=MOST_CARDS),
        "new": Filter(severities=["violation"], statuses=["open"], ongoing=False, limit=MOST_CARDS),
        "silent": Filter(kinds=["silent", "frozen"], statuses=ACTIVE, limit=MOST_CARDS),
        "ahead": Filter(kinds=["peak-forecast", "permit"], statuses=["open"], limit=MOST_CARDS),
    }
    totals = {name: findings.count(site, each) for name, each in wanted.items()}
    status = operations.status(site)
    parts = [
        f"{count(totals['in progress'], 'excursion')} in progress" if totals["in progress"] else "",
        count(totals["new"], "new violation") if totals["new"] else "",
        count(totals["silent"], "silent or frozen meter") if totals["silent"] else "",
    ]
    if any(parts):
        answer("error" if parts[0] or parts[1] else "warning", f"{listed(list(filter(None, parts)))}.")
    else:
        answer("success" if status.workers else "info", "No new violation has been found in the data that has come in.")
    trouble = []
    if not status.workers:
        trouble.append("The service is not running, so no live readings are coming in and no alerts are going out.")
    if not all(status.workers.values()):
        trouble.append("The service cannot reach its broker.")

    if trouble:
        st.warning(" ".join(trouble), icon=":material/cloud_off:")
    caption(f"As of {time_in_words(site.calendar.local(site.clock()), seconds=True)}. This page refreshes by itself.")
    cards(site, "In progress", wanted["in progress"], totals["in progress"])
    cards(site, "Silent or frozen meters", wanted["silent"], totals["silent"], kind="silent")
    cards(site, "New violations", wanted["new"], totals["new"], severity="violation")
    cards(site, "Early warnings", wanted["ahead"], totals["ahead"], severity="warning")
    if changed := findings.changed_for(site, Filter(statuses=ACTIVE, limit=50)):
        heading("Yours, whose facts have changed")
        sentences(f"Finding {finding.id}: {note.text}" for finding, note in changed)
        lists.finding_cards(site, [finding for finding, _ in changed[:MOST_CARDS]])


site = begin("Today")
if not first_steps(site):
    now()
    heading("Overdue, or due within 14 days")
    lists.due_table(site, due.due_list(site, days=14))
