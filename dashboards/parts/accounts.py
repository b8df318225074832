"""The form that adds or changes an account, a point and its permit."""

import io
from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any, get_args

import pandas as pd
import streamlit as st

from dashboards.parts.forms import Form, Values
from dashboards.parts.navigation import account_names, choose, memory
from dashboards.parts.tables import download
from dashboards.parts.text import caption, heading
from ingest.files.lists.accounts import export_accounts, read_accounts
from pretreat.model.accounts import Kind
from pretreat.model.limits import Basis
from pretreat.model.program import Frequency
from pretreat.site.admin import accounts
from pretreat.site.site import Site

NEW = "+"
_MORE_OF_A_POINT = {
    "max_gap_minutes": "Longest gap between readings, in minutes (60)",
    "max_flow": "Highest possible flow",
    "totalizer_wraps_at": "The totalizer rolls over at",
    "timezone": "The logger's time zone",
    "meter_size": "Meter size (5/8 in)",
    "tier": "Tier, if fixed",
    "occupants": "Occupants",
    "flat_rate": "Flat rate (small or large)",
    "design_flow": "Design flow",
    "bedrooms": "Bedrooms",
    "contract_charge": "Contract charge, in dollars",
    "drains_to": "The point that it drains to",
    "travel_minutes": "Minutes to get there",
    "return_percent": "Percent that reaches the sewer (100)",
    "deduct_from": "A deduct meter: the point it is taken from",
}


def _same(names: Any) -> dict[str, str]:
    return {name: name for name in names}


def _as_date(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _grid(
    form: Form, name: str, label: str, rows: list[dict[str, Any]], columns: Mapping[str, tuple[str, Any]]
) -> None:
    """A list that is edited as a table. Each column is text, a date, or one of some choices."""
    config: dict[str, Any] = {}
    for key, (title, kind) in columns.items():
        if kind in (date, str):
            config[key] = (st.column_config.DateColumn if kind is date else st.column_config.TextColumn)(title)
        else:
            names: dict[Any, str] = kind if isinstance(kind, dict) else _same(kind)
            config[key] = st.column_config.SelectboxColumn(title, options=list(names), format_func=names.__getitem__)
    cells = {
        k: [_as_date(r.get(k)) if kind is date else r.get(k) and str(r[k]) for r in rows]
        for k, (_, kind) in columns.items()
    }
    frame = pd.DataFrame(
        {k: pd.Series(v, dtype="datetime64[s]" if columns[k][1] is date else "string") for k, v in cells.items()}
    )

    def parse(edited: pd.DataFrame) -> list[dict[str, Any]]:
        found = (
            {
                k: v
                for k, v in (rows[index] if isinstance(index, int) and index < len(rows) else {}).items()
                if k not in columns
            }
            | {
                str(k): pd.Timestamp(v).date() if columns[str(k)][1] is date else v
                for k, v in row.items()
                if not pd.isna(v) and v != ""
            }
            for index, row in edited.iterrows()
        )
        return [row for row in found if row]

    caption(label)
    form.field(
        name,
        lambda key: st.data_editor(
            frame, column_config=config, num_rows="dynamic", placeholder="", hide_index=True, key=key
        ),
        parse,
    )


def _pairs(form: Form, name: str, label: str, old: Mapping[str, Any], placeholder: str) -> None:
    def parse(text: str) -> dict[str, str]:
        pairs = [each.partition("=") for each in text.split(";") if each.strip()]
        if not all(key.strip() and value.strip() for key, _, value in pairs):
            raise ValueError(f"write it like {placeholder}")
        return {key.strip(): value.strip() for key, _, value in pairs}

    form.text(name, label, "; ".join(f"{key} = {value}" for key, value in old.items()), parse, placeholder=placeholder)


def _account_fields(site: Site, form: Form, old: Values) -> None:
    packs = site.packs
    left, middle, right = st.columns(3)
    with left:
        form.text("id", "Account number", old.get("id"), needed=True, disabled=bool(old))
        form.day("start", "First day covered", _as_date(old.get("start")) or site.today.replace(month=1, day=1))
        form.choice(
            "tariff",
            "Tariff (none: not billed)",
            {k: v.name for k, v in packs.tariffs.items()},
            old.get("tariff"),
            needed=False,
        )
    with middle:
        form.text("name", "Name", old.get("name"), needed=True)
        form.day("end", "Last day, if it has closed", _as_date(old.get("end")), needed=False)
        form.choice(
            "surcharge",
            "Strength surcharge",
            {k: v.name for k, v in packs.surcharges.items()},
            old.get("surcharge"),
            needed=False,
        )
    with right:
        form.choice("kind", "Kind", _same(get_args(Kind)), old.get("kind", "industrial"))
        form.choice(
            "reporting",
            "Owes a monthly report under",
            {k: v.name for k, v in packs.reporting.items()},
            old.get("reporting"),
            needed=False,
        )
        form.checkbox("significant", "Significant industrial user", old.get("significant", False))
    with st.expander("Address, billing and wholesale terms"):
        left, right = st.columns(2)
        with left:
            form.text("address", "Address", old.get("address"), long=True)
            form.choice(
                "billing_unit",
                "Billed in",
                {"kgal": "thousands of gallons", "ccf": "CCF"},
                old.get("billing_unit", "kgal"),
            )
            schedules = {k: v.name for k, v in packs.late_payment.items()}
            form.choice(
                "late_payment", "Late payment, if not the tariff's", schedules, old.get("late_payment"), needed=False
            )
            _pairs(form, "figures", "Figures that its tariff asks for", old.get("figures", {}), "property_tax = 10000")
        with right:
            form.text(
                "permitted_average_flow",
                "A community's permitted average flow",
                old.get("permitted_average_flow"),
                placeholder="1.5 MGD",
            )
            form.text(
                "permitted_peak_flow",
                "A community's permitted peak flow",
                old.get("permitted_peak_flow"),
                placeholder="3 MGD",
            )
            form.choice(
                "port_tests_every",
                "A community tests its ports every",
                _same(get_args(Frequency)),
                old.get("port_tests_every"),
                needed=False,
            )
            form.checkbox(
                "pretreatment_facility",
                "Owes a monthly report on its pretreatment facility",
                old.get("pretreatment_facility", False),
            )
    with st.expander("Permits, milestones and contacts"):
        permit = {
            "number": ("Number", str),
            "from": ("From", date),
            "until": ("Until", date),
            "category": ("Category", str),
        }
        _grid(form, "permit", "Permits", old.get("permit", []), permit)
        _grid(
            form,
            "milestone",
            "Compliance schedule",
            old.get("milestone", []),
            {"id": ("Short name", str), "title": ("What", str), "due": ("Due", date)},
        )
        _grid(
            form,
            "contact",
            "Contacts",
            old.get("contact", []),
            {key: (key.capitalize(), str) for key in ("name", "role", "email", "phone")},
        )


def _point_fields(site: Site, form: Form, old: Values) -> None:
    left, middle, right = st.columns(3)
    with left:
        form.text("point.id", "Point (a short id, such as EP-1)", old.get("id"), needed=True, disabled=bool(old))
    with middle:
        form.text("point.average_flow", "Permitted average flow", old.get("average_flow"), placeholder="20 gpm")
    with right:
        form.text(
            "point.aliases",
            "What labs call it, separated by ;",
            "; ".join(old.get("aliases", [])),
            lambda t: [a.strip() for a in t.split(";") if a.strip()],
        )
    packs = {k: v.name for k, v in site.packs.limits.items()}
    form.several("point.limits", "Limits", packs, old.get("limits", []))
    dated = {"from": ("From", date), "until": ("Until", date)}
    with st.expander("The permit's own limits, and its monitoring schedule"):
        limit = {
            "parameter": ("Parameter", {key: each.name for key, each in site.packs.parameters.items()}),
            "basis": ("Basis", get_args(Basis)),
            "max": ("Maximum", str),
            "min": ("Minimum", str),
        }
        _grid(form, "point.limit", "Limits, such as 1.5 mg/L or 2 lb/day", old.get("limit", []), limit | dated)
        need = {"parameter": limit["parameter"], "times": ("Times", str), "every": ("In every", get_args(Frequency))}
        need |= {"sample_type": ("Type", ("grab", "composite")), "by": ("By", ("user", "utility"))}
        _grid(form, "point.monitoring", "Samples that are required", old.get("monitoring", []), need | dated)
    with st.expander("Wastestreams that are mixed before it (40 CFR 403.6)"):
        stream: dict[str, tuple[str, Any]] = {
            "name": ("Name", str),
            "flow": ("Flow", str),
            "limits": ("Its standard", packs),
        }
        stream |= {"kind": ("Or, with none", ("dilute", "unregulated")), "production": ("Production", str)}
        _grid(form, "point.stream", "Flows like 30000 gpd, production like 5000 m2/day", old.get("stream", []), stream)
    with st.expander("The meter, and other terms of the point"):
        columns = st.columns(3)
        for place, (key, label) in enumerate(_MORE_OF_A_POINT.items()):
            with columns[place % 3]:
                form.text(f"point.{key}", label, old.get(key))
        assigned = old.get("assigned", {})
        _pairs(form, "point.assigned", "Strengths assigned to its class", assigned, "bod = 600 mg/L; tss = 400 mg/L")
        limits = [each for pack in site.packs.limits.values() for each in pack.limit]
        offered = _same(sorted({name for each in limits for name in (each.option, each.unless_option) if name}))
        form.several("point.options", "Alternatives that the permit allows", offered, old.get("options", []))
        form.day("point.start", "The point's own first day", _as_date(old.get("start")), needed=False)
        form.day("point.end", "The point's own last day", _as_date(old.get("end")), needed=False)
        form.checkbox("point.metered", "Metered", old.get("metered", True))
        form.checkbox(
            "point.reports_on_change",
            "The meter reports only when its value changes",
            old.get("reports_on_change", False),
        )
        form.checkbox("point.grabs_allowed", "Grabs may stand in for composites", old.get("grabs_allowed", False))


def edit_accounts(site: Site) -> None:
    kept = memory()
    left, right = st.columns(2)
    with left:
        account = choose("account", "Account", {NEW: "A new account"} | account_names(site))
    # The form shows the account as it was when it was opened, so that another's change is not overwritten.
    if kept.get("editing", (None,))[0] != account:
        terms = None if account == NEW else accounts.one(site, account)
        kept["editing"] = account, terms.revision if terms else 0, terms.as_of(site.today).document() if terms else {}
    _, revision, old = kept["editing"]
    points = {point["id"]: point for point in old.get("point", [])}
    with right:
        point = choose("point", "Point to edit", _same(points) | {NEW: "A new point"})

    def save(values: Values) -> str:
        given = {key: value for key, value in values.items() if value not in (None, [])}
        effective = given.pop("effective", None)
        edited = {key.removeprefix("point."): given.pop(key) for key in list(given) if key.startswith("point.")}
        document = given | {"point": list((points | {point: edited}).values())}
        [applied] = accounts.apply(site, {"account": [document]}, "The account", effective, {given["id"]: revision})
        del kept["editing"]
        return applied.in_words

    with Form(f"account-{account}-{point}-{revision}") as form:
        _account_fields(site, form, old)
        heading("Its point")
        _point_fields(site, form, points.get(point, {}))
        if old:
            form.day("effective", "Changes take effect on", site.today)
        form.submit({"Save the account": save})
    _in_bulk(site)


def _in_bulk(site: Site) -> None:
    def load(values: Values) -> str:
        found = [
            a for name, data in values["files"] for a in read_accounts(site, name, io.BytesIO(data)).get("account", [])
        ]
        applied = accounts.apply(site, {"account": found}, "The file", values["effective"])
        memory().pop("editing", None)
        said = [each.in_words for each in applied[:10]]
        if len(applied) > len(said):
            said.append(f"And {len(applied) - len(said)} more.")
        return " ".join(said)

    heading("Many at once")
    download(site, "All accounts, as a spreadsheet to edit", "accounts.xlsx", partial(export_accounts, suffix=".xlsx"))
    with Form("accounts-file") as form:
        form.files("files", "A spreadsheet with a row for each point, or an accounts file")
        form.day("effective", "Changes in the file take effect on", site.today)
        form.submit({"Apply the file": load})
