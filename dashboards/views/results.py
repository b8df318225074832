"""What have the samples shown, across industries?"""

from collections import defaultdict
from datetime import timedelta
from typing import get_args

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.navigation import account_names, address, begin, choose, choose_day
from dashboards.parts.overlay import Mark, overlay_chart
from dashboards.parts.tables import Link, Measure, table
from dashboards.parts.text import answer, caption, tone_of
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.site.monitoring import readings
from pretreat.site.monitoring.selection import points_of
from pretreat.site.monitoring.verdicts import Verdict, Verdicts

MOST_SHOWN = 2000
ANY = {"": "Any"}

site = begin("results")
catalog = site.packs.parameters
roster = site.roster()
top = st.container()
with st.container(horizontal=True):
    parameter = choose("parameter", "Pollutant", ANY | {each: catalog[each].name for each in readings.sampled(site)})
    categories = sorted({category for terms in roster.values() for category in terms.categories})
    category = choose("category", "Category", ANY | {each: each for each in categories})
    account = choose("account", "Industry", ANY | account_names(site))
with st.container(horizontal=True):
    verdict = choose("verdict", "Verdict", ANY | {each: each.capitalize() for each in get_args(Verdict)})
    first, last = site.calendar.span(
        choose_day("from", "From", site.today - timedelta(90)), choose_day("to", "To", site.today)
    )


points = points_of(site, account or None, category or None)
found = readings.samples_at(site, points, parameter or None, first, last - 1)[::-1]
verdicts = Verdicts.across(site, found)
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


def ways_to_amend(result: Result) -> dict[str, Link]:
    own = {"account": roster.owners[result.point].id, "result": result.id}
    sections = {"Correct": "Correct a result", "Exclude": "Exclusions"} if site.actor.may(Right.RECORD) else {}
    return {verb: Link(verb, address("data", show=section, **own)) for verb, section in sections.items()}


rows = [
    {
        "When": site.calendar.day(result.at),
        "Industry": roster.owners[result.point].name,
        "Outfall": result.point,
        "Pollutant": catalog[result.parameter].name,
        "Result": Measure(result.in_words(catalog[result.parameter].unit), result.value or 0),
        "Type": result.sample_type,
        "Verdict": lists.VERDICT_MARKS.get(judged, "") + judged,
        **ways_to_amend(result),
    }
    for result, judged in shown
]
table("results", rows, "", is_filtered=True)
