"""Adding an industry, and changing it one short section at a time."""

import io
import re
from datetime import date
from functools import partial

import streamlit as st

from dashboards.editors import account_fields, outfall_fields
from dashboards.editors.account_fields import KINDS, pack_choice
from dashboards.editors.packs import offered, own_packs
from dashboards.parts.forms import Form, Values
from dashboards.parts.navigation import account_names, choose, memory, tabs
from dashboards.parts.tables import download
from dashboards.parts.text import caption, escaped
from ingest.files.lists.accounts import export_accounts, read_accounts
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month, day_in_words
from pretreat.site.admin import accounts
from pretreat.site.site import Site

NEW = "+"


def _filled(terms: Values) -> Values:
    return {key: value for key, value in terms.items() if value not in (None, [])}


def _of_the_outfall(values: Values) -> Values:
    """Takes them out of the rest."""
    return {key.removeprefix("point."): values.pop(key) for key in list(values) if key.startswith("point.")}


def _new_outfall(account: str, values: Values) -> Values:
    """Its id has the industry's number in it, so that any number of industries can call theirs 001."""
    terms = _of_the_outfall(values)
    name = terms.pop("id")
    is_its_own = name.lower().startswith(f"{account.lower()}-")
    identifier = re.sub(r"[^A-Za-z0-9_-]+", "-", name if is_its_own else f"{account}-{name}").strip("-")
    return _filled({"id": identifier, "aliases": [name] if name != identifier else None, **terms})


def _outfall_fields(site: Site, form: Form) -> None:
    with form.row():
        form.text("point.id", "What its outfall is called", needed=True, placeholder="001")
        form.text("point.average_flow", "Permitted average flow", placeholder="20 gpm")
    own = own_packs(site, "limits")
    form.several("point.limits", "Limits", offered(site, "limits"), own if len(own) == 1 else ())


def _check_the_start(site: Site, start: date, is_meant: bool) -> None:
    if start < Month.of(site.today).first and not is_meant:
        problem = (
            f"is_meant: from {day_in_words(start)} on, any report or sample that it owes and that is not entered will "
            "be a violation, and each month will be billed. Check this box if you mean that."
        )
        raise Refused("Nothing was saved.", [problem])


def _check_the_dates(edits: Values, old: Values, effective: date) -> None:
    """A term holds only from the day on which its change takes effect, whatever its own row says."""
    for key in ("limit", "monitoring"):
        known = {row.get("from") for row in old.get(key, [])}
        firsts = (row["from"] for row in edits.get(key, []) if "from" in row and str(row["from"]) not in known)
        if (first := min(firsts, default=effective)) < effective:
            problem = f"effective: a row is from {day_in_words(first)}, so make the change take effect then"
            raise Refused("Nothing was saved.", [problem])


def add_account(site: Site) -> None:
    def add(values: Values) -> str:
        _check_the_start(site, values["start"], values.pop("is_meant"))
        if values["surcharge"] and not values["tariff"]:
            values["tariff"] = "surcharge-only"
        outfall = _new_outfall(values["id"], values)
        document = _filled(values) | {"point": [outfall]}
        [applied] = accounts.apply(site, {"account": [document]}, "The industry", None, {values["id"]: 0})
        st.query_params.pop("step", None)
        st.query_params["account"] = values["id"]
        return applied.in_words

    only = {folder: own[0] for folder in ("tariffs", "surcharges") if len(own := own_packs(site, folder)) == 1}
    usual = {"tariff": only.get("tariffs"), "surcharge": only.get("surcharges")}
    with Form("new-account", guarded=True) as form:
        with form.row():
            form.text("name", "Name", needed=True)
            form.text("id", "Account number", needed=True)
            form.choice("kind", "Kind", KINDS, "industrial")
        form.checkbox("significant", "Significant industrial user")
        _outfall_fields(site, form)
        with form.row():
            pack_choice(site, form, "tariff", "tariffs", "Rates", usual)
            pack_choice(site, form, "surcharge", "surcharges", "Strength surcharge", usual)
            form.day("start", "First day covered", site.today)
        caption("Results from before its first day are kept as history, and are neither judged nor billed.")
        form.checkbox("is_meant", "Judge and bill it for months before this one")
        form.submit({"Add the industry": add})


def edit_accounts(site: Site) -> None:
    left, right = st.columns(2)
    with left:
        account = choose("account", "Industry or community", {NEW: "A new one"} | account_names(site))
    if account == NEW:
        add_account(site)
        return _in_bulk(site)
    # The form shows the account as it was when it was opened, so that another's change is not overwritten.
    kept = memory()
    if kept.get("editing", (None,))[0] != account:
        terms = accounts.one(site, account)
        kept["editing"] = account, terms.revision, terms.as_of(site.today).document()
    _, revision, old = kept["editing"]
    outfalls = {point["id"]: point for point in old.get("point", [])}
    with right:
        names = {name: name for name in outfalls} or {"": "It has none"}
        point = choose("point", "Outfall", names | {NEW: "A new outfall"})
    sections = account_fields.SECTIONS | (outfall_fields.SECTIONS if point else {})
    part = NEW if point == NEW else tabs("part", "Terms", {name: name for name in sections})

    def save(values: Values) -> str:
        effective = values.pop("effective")
        if "periodic_report.every" in values:
            rule = _filled({key: values.pop(f"periodic_report.{key}") for key in ("every", "due_days")})
            values["periodic_report"] = rule if "every" in rule else None
        if "point.id" in values:
            changed = [*outfalls.values(), _new_outfall(account, values)]
            st.query_params.pop("point", None)
        else:
            edits = _of_the_outfall(values)
            _check_the_dates(edits, outfalls.get(point, {}), effective)
            changed = [_filled(each | edits) if name == point else each for name, each in outfalls.items()]
        document = _filled(old | values) | {"point": changed}
        [applied] = accounts.apply(site, {"account": [document]}, "The change", effective, {account: revision})
        del kept["editing"]
        return applied.in_words

    for sentence in accounts.scheduled_changes(accounts.one(site, account)):
        st.info(escaped(sentence), icon=":material/event:")
    with Form(f"account-{account}-{point}-{part}-{revision}", guarded=True) as form:
        if part == NEW:
            _outfall_fields(site, form)
        else:
            sections[part](site, form, old if part in account_fields.SECTIONS else outfalls[point])
        with form.row():
            form.day("effective", "The change takes effect on", site.today)
        form.submit({"Save": save})
    return None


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

    with st.expander("Add or change many at once"):
        workbook = partial(export_accounts, suffix=".xlsx")
        download(site, "All accounts, as a spreadsheet to edit", "accounts.xlsx", workbook)
        with Form("accounts-file", border=False) as form:
            form.files("files", "A spreadsheet with a row for each outfall, or an accounts file")
            form.day("effective", "Changes in the file take effect on", site.today)
            form.submit({"Apply the file": load})
