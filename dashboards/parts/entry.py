"""Typing in a sample's results, or a month of daily flows, each through one grid."""

import streamlit as st

from dashboards.parts.forms import Form, Values
from dashboards.parts.grids import Column, day_column, grid, pollutant_column, words
from dashboards.parts.navigation import choose, choose_account
from dashboards.parts.text import caption
from ingest.files import by_hand
from ingest.files.importer import Imported
from pretreat.model.localtime import Month, day_in_words, days
from pretreat.model.numbers import count, figure
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.terms import Terms
from pretreat.site.monitoring import readings
from pretreat.site.site import Site

YES_OR_NO = words("yes", "no")
SAMPLE_TYPES = words("grab", "composite")
SAMPLERS = {"utility": "the utility", "user": "the industry"}
FLOW_UNITS = {"gal": "gallons", "kgal": "thousands of gallons", "MG": "millions of gallons (MGD)", "CCF": "CCF"}


def _choose_outfall(site: Site) -> tuple[Terms, str]:
    left, right = st.columns(2)
    with left:
        terms = choose_account(site)
    if not terms.points:
        caption("It has no outfall yet.")
        st.stop()
    with right:
        return terms, choose("point", "Outfall", words(*terms.points))


def _in_words(imported: Imported) -> str:
    news = [f"{count(len(imported.findings), 'new finding')}.", *imported.found[:3]]
    notes = [note for note in imported.outcome.notes if "--" not in note]
    if imported.tally.conflicts:
        notes.append("The first value stands until the conflict is settled, under Conflicts.")
    return " ".join([imported.summary, *news, *notes])


def enter_sample(site: Site) -> None:
    terms, point = _choose_outfall(site)
    catalog = site.packs.parameters
    required = {need.parameter: need.sample_type for need in terms.point(point, site.today).monitoring}
    usual = {*required, *terms.limited(point, site.packs), *terms.surcharged(site.packs)} - set(FLOW_INPUTS)
    rows = [
        {"parameter": name, "unit": each.unit, "sample_type": required.get(name) or each.default_type(timed=False)}
        for name, each in catalog.items()
        if name in usual
    ]
    columns = [
        pollutant_column(site),
        Column("value", "Result", width=3),
        Column("unit", "Unit"),
        Column("sample_type", "Type", SAMPLE_TYPES),
        day_column("analyzed_at", "Analyzed on"),
        Column("method", "Method"),
    ]

    def save(values: Values) -> str:
        typed = values.pop("results")
        preserved = values.pop("preserved")
        results = [
            {"point": point, "sample_type": known.default_type(timed=False), **values, **row}
            | {"preserved": preserved if known.needs_preservation else None}
            for row in typed
            if (known := catalog[row["parameter"]])
        ]
        return _in_words(by_hand.enter_all(site, results, [catalog[row["parameter"]].name for row in typed]))

    with Form(f"sample-{point}", guarded=True) as form:
        with form.row():
            form.day("day", "Collected on", site.today)
            form.field("time", lambda key: st.time_input("At, if known", None, key=key, step=60))
            form.choice("sampled_by", "Sampled by", SAMPLERS, "utility", needed=False)
            form.text("sample_id", "Sample number")
        grid(
            form,
            "results",
            "Write a result like 1.25, <0.01 or ND. A row with none is left out.",
            columns,
            rows,
            only_with=["value"],
        )
        with form.row():
            form.text("laboratory", "Laboratory")
            form.choice("preserved", "Preserved (for cyanide)", YES_OR_NO, needed=False)
            form.choice("split", "Half of a split sample", YES_OR_NO, needed=False)
        form.submit({"Save the sample": save})


def enter_flows(site: Site) -> None:
    _, point = _choose_outfall(site)
    this = Month.of(site.today)
    months = {each: each.in_words for each in reversed(this.plus(-24).through(this))}
    month = choose("month", "Month", months, this.plus(-1))
    last = min(month.last, site.today)
    known = {each.date: each.gallons for each in readings.flows(site, point, month.first, last)}
    rows = [
        {"day": day, "known": None if (gallons := known[day]) is None else figure(gallons)}
        for day in days(month.first, last)
    ]
    columns = [day_column("day", "Day", needed=True), Column("value", "Flow")]
    if any(row["known"] for row in rows):
        columns.append(Column("known", "Gallons on record", fixed=True))

    def save(values: Values) -> str:
        typed = values["results"]
        shared = {"point": point, "parameter": "volume", "unit": values["unit"]}
        flows = [shared | {"day": row["day"], "value": row["value"]} for row in typed]
        return _in_words(by_hand.enter_all(site, flows, [day_in_words(row["day"]) for row in typed]))

    with Form(f"flows-{point}-{month}", guarded=True) as form:
        form.choice("unit", "Each day's flow is in", FLOW_UNITS, "gal")
        label = "A blank day is unmeasured. For a day with no discharge, enter 0."
        grid(form, "results", label, columns, rows, grows=False, only_with=["value"])
        form.submit({"Save the flows": save})
