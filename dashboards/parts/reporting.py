"""The fields of a monthly report, which staff and customers both fill in."""

import streamlit as st

from dashboards.parts.forms import Form, Values
from ingest.text.values import parse_number
from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Report
from pretreat.model.terms import Terms
from pretreat.site.site import Site

STRENGTHS = ("bod", "tss", "nh3n")


def _figure(text: str) -> float:
    if not 0 <= (number := parse_number(text)) < 1e15:
        raise ValueError("This cannot be negative.")
    return number


def reportable_months(site: Site, terms: Terms) -> dict[Month, str]:
    ended = Month.of(site.today).plus(-1)
    return {
        month: month.in_words for month in reversed(ended.plus(-23).through(ended)) if terms.points_in_service(month)
    }


def report_fields(site: Site, form: Form, terms: Terms, month: Month) -> None:
    for point in (points := terms.points_in_service(month)):
        at = f" at {point}" if len(points) > 1 else ""
        volume, *others = st.columns(1 + len(STRENGTHS))
        with volume:
            form.text(f"{point} gallons", f"Gallons{at}", parse=_figure, needed=True)
        for column, name in zip(others, STRENGTHS, strict=True):
            with column:
                form.text(f"{point} {name}", f"{site.packs.parameters[name].name}{at}, mg/L", parse=_figure)


def report_rows(terms: Terms, month: Month, received: Instant, values: Values) -> list[Report]:
    return [
        Report(
            terms.id,
            point,
            month,
            received,
            values[f"{point} gallons"],
            {n: v for n in STRENGTHS if (v := values[f"{point} {n}"]) is not None},
        )
        for point in terms.points_in_service(month)
    ]
