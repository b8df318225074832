"""What did we see there last time, and what do we see now?"""

from datetime import timedelta
from functools import partial

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.forms import Form, Values, with_message
from dashboards.parts.grids import Column, grid
from dashboards.parts.navigation import begin, choose_account, section
from dashboards.parts.papers import paper
from dashboards.parts.text import answer, caption, escaped, heading, sentences
from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.site.compliance import records
from pretreat.site.fieldwork import inspections
from pretreat.site.fieldwork.inspections import Check, Verdict, Visit

ANSWERS: dict[Verdict, str] = {"yes": "Yes", "no": "No", "does not apply": "N/A"}
DAYS_TO_CORRECT = 30

site = begin("inspections")


def last_time(last: Record) -> None:
    day = day_in_words(site.calendar.day(last.at))
    is_bad = last.values["outcome"] == "deficiencies"
    answer("warning" if is_bad else "info", f"Last inspected on {day}, by {last.by}: {last.values['outcome']}.")
    sentences(filter(None, [last.values.get("notes")]))
    paper(site, last)


def corrections(account: str) -> None:
    if not (owed := {each.id: each.values["title"] for each in inspections.open_deficiencies(site, account)}):
        return

    def close(values: Values) -> None:
        for number in values["corrected"]:
            records.add(site, "deficiency-corrected", account, site.clock(), {"notes": owed[number]}, answers=number)

    st.markdown("**Still to be corrected**")
    sentences(owed.values())
    if site.actor.may(Right.ENFORCE):
        with st.expander("Mark some as corrected"), Form(f"corrected-{account}", border=False) as form:
            form.several("corrected", "Now corrected", owed, needed=True)
            form.submit({"Record that": with_message("Recorded.", close)})


def checklist_item(form: Form, place: int, item: str, before: Check | None) -> None:
    choice = partial(st.segmented_control, f"**{escaped(item)}**", list(ANSWERS), format_func=ANSWERS.__getitem__)
    with st.container(gap="xsmall"):
        form.field(f"answer {place}", lambda key: choice(key=key))
        if before and (before.note or before.answer == "no"):
            caption(f"Last time: {before.answer}. {before.note}")
        form.text(f"note {place}", f"Note on item {place + 1}", label_visibility="collapsed", placeholder="Note")


def inspect() -> None:
    terms = choose_account(site)
    earlier = records.search(site, terms.id, "inspection")
    with st.container():
        if earlier:
            last_time(earlier[-1])
        else:
            answer("info", "No inspection of it is on record.")
        corrections(terms.id)
    if not site.actor.may(Right.ENFORCE):
        return
    items = site.packs.checklist
    before = {check.item: check for check in inspections.checks_of(earlier[-1])} if earlier else {}

    def save(values: Values) -> str:
        from pretreat.documents.inspection import inspection_report

        answers = ((item, values[f"answer {n}"], values[f"note {n}"]) for n, item in enumerate(items))
        checks = [Check(item, answer or "not checked", note or "") for item, answer, note in answers]
        said = (values["announced"], values["met_with"] or "", values["notes"] or "")
        visit = Visit(terms.id, values["day"], checks, *said, values["photographs"], values["correct_by"])
        kept = inspections.record_visit(site, visit, inspection_report)
        return f"Saved as record {kept.id}, with {count(len(visit.deficiencies), 'deficiency', 'deficiencies')}."

    heading("This visit")
    with Form(f"inspection-{terms.id}", guarded=True) as form:
        with form.row():
            form.day("day", "Date", site.today)
            form.text("met_with", "Met with")
        form.checkbox("announced", "Announced")
        caption(
            "No is a deficiency, and its note says what is to be corrected. An item with no answer was not checked."
        )
        for place, item in enumerate(items):
            checklist_item(form, place, item, before.get(item))
        form.files("photographs", "Photographs")
        form.text("notes", "Notes", long=True)
        with form.row():
            form.day("correct_by", "Deficiencies to be corrected by", site.today + timedelta(DAYS_TO_CORRECT))
        form.submit({"Save the inspection": save})


def checklist() -> None:
    def save(values: Values) -> None:
        inspections.set_checklist(site, [row["item"] for row in values["items"]])

    with Form("checklist", guarded=True) as form:
        rows = [{"item": item} for item in site.packs.checklist]
        grid(form, "items", "Word each item so that yes is the good answer.", [Column("item", "Item")], rows)
        form.submit({"Save the checklist": with_message("Saved.", save)})


def past() -> None:
    lists.record_table(site, records.search(site, kind="inspection")[-2000:])


section(site, {"Inspect": inspect, "Past inspections": past, "Checklist": (checklist, Right.ENFORCE)})
