"""The sections of an industry's own terms. Each field is named by its key in the accounts file."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import streamlit as st

from dashboards.editors.packs import offered
from dashboards.parts.forms import Form, Values
from dashboards.parts.grids import Column, day_column, grid
from pretreat.model.schema import email_address
from pretreat.site.site import Site

Section = Callable[[Site, Form, Values], None]
KINDS = {
    "industrial": "An industry",
    "wholesale": "A community, served wholesale",
    "nonindustrial": "Another business",
    "residential": "A home",
}
FREQUENCIES = {each: each.replace("-", " ") for each in ("day", "week", "month", "quarter", "half-year", "year")}


def as_date(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def pairs(form: Form, name: str, label: str, old: Mapping[str, Any], placeholder: str) -> None:
    def parse(text: str) -> dict[str, str]:
        found = [each.partition("=") for each in text.split(";") if each.strip()]
        if not all(key.strip() and value.strip() for key, _, value in found):
            raise ValueError(f"write it like {placeholder}")
        return {key.strip(): value.strip() for key, _, value in found}

    form.text(name, label, "; ".join(f"{key} = {value}" for key, value in old.items()), parse, placeholder=placeholder)


def pack_choice(site: Site, form: Form, key: str, folder: str, label: str, old: Values) -> None:
    form.choice(key, label, offered(site, folder, [old.get(key)]), old.get(key), needed=False)


def identity(site: Site, form: Form, old: Values) -> None:
    with form.row():
        form.text("name", "Name", old.get("name"), needed=True)
        form.choice("kind", "Kind", KINDS, old.get("kind"))
    form.text("address", "Address", old.get("address"), long=True)
    with form.row():
        form.day("start", "First day covered", as_date(old.get("start")))
        form.day("end", "Last day, if it has closed", as_date(old.get("end")), needed=False)
    form.checkbox("significant", "Significant industrial user", old.get("significant", False))


def contacts(site: Site, form: Form, old: Values) -> None:
    columns = [
        Column("name", "Name", needed=True),
        Column("role", "Role"),
        Column("email", "E-mail", parse=email_address),
        Column("phone", "Phone"),
    ]
    grid(form, "contact", "Letters are addressed to the first.", columns, old.get("contact", []))


def permit(site: Site, form: Form, old: Values) -> None:
    permits = [
        Column("number", "Number", needed=True),
        day_column("from", "From", needed=True),
        day_column("until", "Until", needed=True),
        Column("category", "Category", width=4),
    ]
    grid(form, "permit", "Its permits, past and present", permits, old.get("permit", []))
    milestones = [
        Column("id", "Short name", needed=True),
        Column("title", "What", needed=True, width=6),
        day_column("due", "Due", needed=True),
    ]
    grid(form, "milestone", "Its compliance schedule, if it has one", milestones, old.get("milestone", []))


def reports(site: Site, form: Form, old: Values) -> None:
    rule = old.get("periodic_report", {})
    with form.row():
        periods = {key: name for key, name in FREQUENCIES.items() if key not in ("day", "week")}
        form.choice("periodic_report.every", "Reports its own monitoring every", periods, rule.get("every"), False)
        form.text("periodic_report.due_days", "Due so many days after the period", rule.get("due_days", 30))
    label = "It has reduced reporting under 40 CFR 403.12(e)(3)"
    form.checkbox("reduced_reporting", label, old.get("reduced_reporting", False))
    pack_choice(site, form, "reporting", "reporting", "Owes a monthly report of its gallons under", old)
    if site.offers("westfield"):
        label = "Owes a monthly report on its pretreatment facility"
        form.checkbox("pretreatment_facility", label, old.get("pretreatment_facility", False))


def billing(site: Site, form: Form, old: Values) -> None:
    with form.row():
        pack_choice(site, form, "tariff", "tariffs", "Rates (with none, it is not billed)", old)
        pack_choice(site, form, "surcharge", "surcharges", "Strength surcharge", old)
    with form.row():
        units = {"kgal": "thousands of gallons", "ccf": "CCF"}
        form.choice("billing_unit", "Billed in", units, old.get("billing_unit", "kgal"))
        pack_choice(site, form, "late_payment", "late_payment", "Late payment, if not as its rates say", old)
    pairs(form, "figures", "Figures that its rates ask for", old.get("figures", {}), "property_tax = 10000")
    with st.expander("A community's terms", expanded=old.get("kind") == "wholesale"), form.row():
        for key, label in (("permitted_average_flow", "Permitted average"), ("permitted_peak_flow", "Permitted peak")):
            form.text(key, label, old.get(key), placeholder="1.5 MGD")
        form.choice("port_tests_every", "Tests its ports every", FREQUENCIES, old.get("port_tests_every"), needed=False)


SECTIONS: dict[str, Section] = {
    "Name": identity,
    "Contacts": contacts,
    "Permit": permit,
    "Reports": reports,
    "Billing": billing,
}
