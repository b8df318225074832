"""How are we doing, and what needs me now?"""

import streamlit as st

from dashboards.editors.first_run import first_run
from dashboards.parts import kept, lists
from dashboards.parts.navigation import address, begin, current_site
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, heading, sentences
from dashboards.parts.tiles import tiles
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import DAY, time_in_words
from pretreat.model.numbers import count
from pretreat.model.wording import listed
from pretreat.site import operations
from pretreat.site.compliance import findings, overview
from pretreat.site.compliance.findings import Filter
from pretreat.site.monitoring import corrections
from pretreat.site.site import Site

_MARKS = {"In progress": "✖ ", "Silent or frozen": "⚠ "}


def headline(site: Site, totals: dict[str, int]) -> None:
    status = operations.status(site)
    nouns = {
        "In progress": ("excursion in progress", "excursions in progress"),
        "New violation": ("new violation", ""),
        "Silent or frozen": ("silent or frozen meter", ""),
    }
    if parts := [count(totals[need], *noun) for need, noun in nouns.items() if totals[need]]:
        answer("error" if totals["In progress"] or totals["New violation"] else "warning", f"{listed(parts)}.")
    else:
        answer("success" if status.workers else "info", "No new violation has been found in the data that has come in.")
    if not status.workers:
        trouble = "The service is not running, so no live readings are coming in and no alerts are going out."
        st.warning(trouble, icon=":material/cloud_off:")
    elif not all(status.workers.values()):
        st.warning("The service cannot reach its broker.", icon=":material/cloud_off:")


def work_list(site: Site, total: int) -> None:
    work = overview.work_list(site)
    roster = site.roster()
    rows = []
    links = []
    for need, found in work:
        worst = found[0]
        rows.append(
            {
                "Industry": roster[worst.account].name,
                "Needs": _MARKS.get(need, "") + need,
                "The worst of them": worst.summary,
                "Findings": len(found),
                "Latest": site.calendar.day(max(each.start for each in found)),
            }
        )
        alike = {"account": worst.account, "kind": worst.kind, "parameter": worst.parameter or ""}
        links.append(address("findings", **alike) if found[1:] else address("findings", finding=worst.id))
    heading("Work list")
    ids = [" ".join(str(finding.id) for finding in each.findings) for each in work]
    table("work", rows, "No finding is waiting for anybody.", links, lists.finding_actions(site), ids)
    if total > (shown := sum(len(each.findings) for each in work)):
        caption(f"These are the newest {shown:,} of {total:,} findings. The rest appear as these are acknowledged.")


@st.fragment(run_every=5)
def now() -> None:
    site = current_site()
    totals = {need: findings.count(site, wanted) for need, wanted in overview.NEEDS.items()}
    headline(site, totals)
    tiles(site, totals["In progress"], totals["New violation"])
    caption(f"As of {time_in_words(site.calendar.local(site.clock()), seconds=True)}. This page refreshes by itself.")
    work_list(site, sum(totals.values()))
    with st.container():
        if changed := findings.changed_for(site, Filter(statuses=ACTIVE, limit=50)):
            heading("Yours, whose facts have changed")
            sentences(f"Finding {finding.id}: {note.text}" for finding, note in changed)
            lists.finding_table(site, "yours", [finding for finding, _ in changed])
    heading("Overdue, or due within 14 days")
    if (duties := kept.duties.lately(site)) is None:
        caption("This is being worked out.")
    else:
        lists.due_table(site, [each for each in lists.still_owed(site, duties) if each.due <= site.clock() + 14 * DAY])


site = begin("today")
if site.roster() and corrections.has_data(site):
    now()
else:
    first_run(site)
