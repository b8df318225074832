"""What have the samples shown, across industries?"""

from collections import defaultdict
from datetime import timedelta
from typing import get_args

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.navigation import account_names, begin, choose, choose_day
from dashboards.parts.overlay import Mark, overlay_chart
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, tone_of
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.site.monitoring import readings
from pretreat.site.monitoring.verdicts import Verdict, Verdicts

MOST_SHOWN = 2000
ANY = {"": "Any"}

site = begin("Results")
catalog = site.packs.parameters
roster = site.roster()
top = st.container()
with st.container(horizontal=True):
    parameter = choose("parameter", "Pollutant", ANY | {each: catalog[each].name for each in readings.sampled(site)})
    categories = sorted({category for terms in roster.values() for category in terms.categories})
    category = choose("category", "Category", ANY | {each: each for each in categories})
    account = choose("account", "Account", ANY | account_names(site))
with st.container(horizontal=True):
    verdict = choose("verdict", "Verdict", ANY | {each: each.capitalize() for each in get_args(Verdict)})
    first, last = site.calendar.span(
        choose_day("from", "From", site.today - timedelta(90)), choose_day("to", "To", site.today)
    )

verdicts = Verdicts(site)
points = readings.points_of(site, account or None, category or None)
found = readings.samples_at(site, points, parameter or None, first, last - 1)[::-1]
found = [result for result in found if verdicts.of(result) == verdict] if verdict else found
shown = [(result, verdicts.of(result)) for result in found[:MOST_SHOWN]]
with top:
    violations = sum(judged == "violation" for _, judged in shown)
    newest = f" The newest {MOST_SHOWN:,} are shown;" if found[MOST_SHOWN:] else ""
    sentence = f"{count(len(found), 'result')}.{newest} {violations:,} in violation."
    answer(tone_of(violations, False), sentence if found else "No result fits these filters.")

if parameter and shown:
    marks = defaultdict(list)
    for result, judged in shown:
        words = f"{result.in_words(catalog[parameter].unit)}, {judged}"
        marks[result.point].append(Mark(result.at, result.value or 0, words, result.qualifier, judged == "violation"))
    overlay_chart(site, marks, catalog[parameter].unit, first, last)
elif shown:
    caption("Choose a pollutant to see its results on one chart.")
rows = [
    {
        "When": site.calendar.day(result.at),
        "Account": roster.owners[result.point].name,
        "Point": result.point,
        "Pollutant": catalog[result.parameter].name,
        "Result": result.in_words(catalog[result.parameter].unit),
        "Type": result.sample_type,
        "Verdict": f"✖ {judged}" if judged == "violation" else judged,
    }
    for result, judged in shown
]
links = [
    lists.address("data", show="Correct a result", account=roster.owners[result.point].id, result=result.id)
    for result, _ in (shown if site.actor.may(Right.RECORD) else ())
]
table(site, "results", rows, "", links)
if links:
    caption("Open a result to correct or exclude it.")
