"""What do we have to sample, and when?"""

from datetime import date, timedelta
from functools import partial
from itertools import groupby

import streamlit as st

from dashboards.parts.grids import pollutant_column
from dashboards.parts.navigation import address, begin, choose, choose_day, link, section
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, caption, tone_of
from pretreat.model.numbers import count
from pretreat.site.fieldwork import sampling
from pretreat.site.fieldwork.sampling import Owed
from pretreat.site.site import Site

site = begin("sampling")
roster = site.roster()
catalog = site.packs.parameters


def what(owed: Owed) -> str:
    if not owed.parameter:
        return "The yearly sample"
    return f"{catalog[owed.parameter].name} ({f'{owed.samples} ' if owed.samples > 1 else ''}{owed.sample_type})"


def plan() -> None:
    top = st.container()
    with st.container(horizontal=True):
        first = choose_day("from", "From", site.today)
        last = choose_day("to", "To", site.today + timedelta(90))
    found = sampling.plan(site, first, last)
    visits = [list(own) for _, own in groupby(found, lambda each: (each.week, each.point))]
    overdue = sum(any(each.is_overdue for each in visit) for visit in visits)
    with top:
        answer(tone_of(overdue, False), f"{count(len(visits), 'visit')} to make, of which {overdue:,} overdue.")
    rows = [
        {
            "Outfall": visit[0].point,
            "Industry": roster[visit[0].account].name,
            "Week of": visit[0].week,
            "What": ", ".join(dict.fromkeys(map(what, visit))),
            "From": max(each.opens for each in visit),
            "Due": min(each.due for each in visit),
            "Status": "✖ overdue" if any(each.is_overdue for each in visit) else "open",
        }
        for visit in visits
    ]
    days = (max(site.today, *(each.opens for each in visit)) for visit in visits)
    links = [
        address("sampling", show="Chain of custody", point=v[0].point, on=day)
        for v, day in zip(visits, days, strict=True)
    ]
    table("sampling-plan", rows, "", links)
    caption(
        "Each is in the week in which it falls due. An outfall leads to its form. The lab's results close the items."
    )


def form_of(point: str, day: date, parameters: list[str], visitor: Site) -> bytes:
    from pretreat.documents.custody import custody_form

    return custody_form(visitor, sampling.custody(visitor, point, day, parameters))


def custody() -> None:
    if not roster.owners:
        return caption("There are no outfalls yet.")
    with st.container(horizontal=True):
        point = choose("point", "Outfall", {name: f"{name}, {terms.name}" for name, terms in roster.owners.items()})
        day = choose_day("on", "To be sampled on", site.today)
    usual = list(sampling.to_sample(site, point, day))
    names = pollutant_column(site).choices
    chosen = st.multiselect("Pollutants", list(names), usual, names.__getitem__, key=f"pollutants-{point}-{day}")
    if not chosen:
        return None
    [form] = sampling.custody(site, point, day, chosen)
    rows = [
        {
            "Analyses": ", ".join(each.analyses),
            "Type": each.sample_type,
            "Container": each.bottle.container if each.bottle else "Ask the laboratory",
            "Preservative": each.bottle.preservative if each.bottle else "",
            "Holding time": each.bottle.holding if each.bottle else "",
        }
        for each in form.fillings
    ]
    file = f"custody-{point}-{day}.pdf"
    download(site, "The form to print (PDF)", file, partial(form_of, point, day, chosen), str(chosen))
    table("bottles", rows, is_filtered=True)
    return link("data", "Enter its results", show="Enter a result", account=form.terms.id, point=point)


section(site, {"Plan": plan, "Chain of custody": custody})
