"""The fields of a monthly report, which staff and customers both fill in."""

from functools import partial

import streamlit as st

from dashboards.parts.forms import Form, Values
from ingest.files.lists.reports import read_figure, report_of
from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Amount, Report
from pretreat.model.terms import Terms
from pretreat.site.site import Site

STRENGTHS = ("bod", "tss", "nh3n")


def _figure(site: Site, name: str, text: str) -> Amount:
    """As a file's cell is read, so `<5` and `1.2 MG` will do."""
    if (amount := read_figure(site, text, site.packs.parameters[name])) is None:
        raise ValueError("Give a number, or leave this blank.")
    return amount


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
            form.text(f"{point} gallons", f"Gallons{at}", parse=partial(_figure, site, "volume"), needed=True)
        for column, name in zip(others, STRENGTHS, strict=True):
            with column:
                form.text(
                    f"{point} {name}",
                    f"{site.packs.parameters[name].name}{at}, mg/L",
                    parse=partial(_figure, site, name),
                )


def report_rows(site: Site, terms: Terms, month: Month, received: Instant, values: Values) -> list[Report]:
    def figures(point: str) -> dict[str, Amount | None]:
        return {"volume": values[f"{point} gallons"]} | {name: values[f"{point} {name}"] for name in STRENGTHS}

    return [report_of(site, terms, point, month, received, figures(point)) for point in terms.points_in_service(month)]
