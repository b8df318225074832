"""Who do we regulate, and who needs us?"""

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.navigation import begin, link
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, tone_of
from pretreat.model.localtime import day_in_words
from pretreat.model.people import Right
from pretreat.site.compliance import snc
from pretreat.site.compliance.industries import Industry, industries

site = begin("Industries")
every = industries(site)


def row_of(industry: Industry) -> dict[str, object]:
    return {
        "Industry": industry.terms.name,
        "SNC": "✖ In SNC" if industry.in_snc else "",
        "Open violations": industry.open_violations,
        "Class": industry.user_class,
        "Category": ", ".join(industry.terms.categories),
        "Permit expires": industry.permit_expires,
        "Last inspected": industry.last_inspected,
        "Last sampled": industry.last_sampled,
    }


def searched(industry: Industry) -> str:
    terms = industry.terms
    return " ".join([terms.name, terms.id, industry.user_class, *terms.categories]).lower()


in_snc = sum(each.in_snc for each in every)
violating = sum(bool(each.open_violations) for each in every)
unsampled = sum(not each.last_sampled for each in every)
answer(
    tone_of(in_snc, violating),
    f"Industries: {len(every):,}. In significant noncompliance: {in_snc:,}. With open violations: {violating:,}. "
    f"Never sampled: {unsampled:,}.",
)
wanted = st.text_input("Search by name, account, class or category").strip().lower()
shown = [each for each in every if wanted in searched(each)]
links = [lists.address("account", account=each.terms.id) for each in shown]
table(site, "industries", list(map(row_of, shown)), "No industry fits." if every else "There are none yet.", links)
caption(f"SNC is for the six months to {day_in_words(snc.last_window(site).last)}.")
if site.actor.may(Right.EDIT_ACCOUNTS):
    link("setup", "Add an industry")
