"""Changing limits, rates or a surcharge: edit, see the effect on past months, and adopt."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import streamlit as st

from dashboards.editors.limits import limit_grid
from dashboards.editors.rates import surcharge_fields, tariff_fields
from dashboards.parts.forms import Form, Values
from dashboards.parts.navigation import choose, memory
from dashboards.parts.replay import show_replay
from dashboards.parts.tables import Rows, table
from dashboards.parts.text import caption, heading, sentences
from pretreat.model import prices
from pretreat.model.localtime import LATEST, Month, day_in_words
from pretreat.model.packs import SHIPPED
from pretreat.model.program import utility_of
from pretreat.site.admin import proposals
from pretreat.site.admin.proposals import Folder, Proposal
from pretreat.site.billing.entries import amount_of
from pretreat.site.billing.what_if import what_if
from pretreat.site.site import Site

NEW = "+"
MONTHS_REPLAYED = 12
_FIRST_NAMES: dict[Folder, str] = {
    "limits": "Local limits",
    "tariffs": "Sewer rates",
    "surcharges": "Strength surcharge",
}


class Draft(NamedTuple):
    """It is kept for the visit, so that going back to the form, or to another page, loses nothing."""

    title: str
    # The limits or the rate, as they were typed. A raise has none.
    terms: Any
    proposal: Proposal
    is_under_review: bool = True


def offered(site: Site, folder: str, also: Any = ()) -> dict[str, str]:
    """By id: the site's own packs first, and another utility's only under that utility's ordinance."""
    packs = site.packs.folders[folder]
    ids = [name for name in packs if site.offers(utility_of(name)) or name in also]
    return {name: packs[name].name for name in sorted(ids, key=lambda name: name not in own_packs(site, folder))}


def own_packs(site: Site, folder: str) -> list[str]:
    packs = site.packs.folders[folder]
    return [name for name in packs if not packs.paths[name].is_relative_to(SHIPPED)]


def edit_packs(site: Site, folder: Folder) -> None:
    may_edit = site.actor.may(proposals.RIGHTS[folder])
    names = offered(site, folder)
    choices = names | ({NEW: "A new one"} if may_edit else {})
    local = [name for name in names if name in own_packs(site, folder) or utility_of(name)]
    if not choices:
        return caption("There is none.")
    accounts = [terms.current for terms in site.roster().values()]
    used = Counter(name for each in accounts for name in (each.tariff, each.surcharge))
    used.update(name for each in accounts for point in each.point for name in point.limits)
    pack = choose("pack", "Which", choices, max(local, key=used.__getitem__, default=NEW if may_edit else None))
    if may_edit and not pack.startswith("cfr-"):
        edit_pack(site, folder, pack)
    if pack != NEW:
        _history(site, folder, pack)
    return None


def edit_pack(site: Site, folder: Folder, pack: str) -> None:
    drafts: dict[tuple[str, str], Draft] = memory().setdefault("drafts", {})
    draft = drafts.get((folder, pack))
    if draft and draft.is_under_review:
        return _review(site, draft, drafts, (folder, pack))

    def propose(title: str, terms: Any, effective: date) -> str:
        name = proposals.new_id(site, folder, title) if pack == NEW else pack
        if folder == "limits":
            proposal = proposals.of_limits(site, name, title, terms, effective)
        else:
            proposal = proposals.of_rate(site, folder, name, title, terms, effective)
        drafts[folder, pack] = Draft(title, terms, proposal)
        return ""

    def propose_raise(values: Values) -> str:
        proposal = proposals.of_raise(site, folder, pack, values["percent"], values["from"])
        drafts[folder, pack] = Draft("", None, proposal)
        return ""

    if folder != "limits" and pack != NEW:
        with Form(f"raise-{folder}-{pack}") as form:
            with form.row():
                form.text("percent", "Raise every price by, in percent", parse=_percent, needed=True)
                form.day("from", "From", _usual_day(site, folder, pack))
            form.submit({"Review the raise": propose_raise})
    with Form(f"pack-{folder}-{pack}", guarded=True) as form:
        if pack != NEW and (latest := _last_change(site, folder, pack)) > site.today:
            caption(f"These are as they will be from {day_in_words(latest)}. The table below has the present ones.")
        if pack == NEW:
            first_name = None if own_packs(site, folder) else _FIRST_NAMES[folder]
            form.text("title", "Name", draft.title if draft else first_name, needed=True)
        read = _fields(site, form, folder, pack, draft)
        with form.row():
            form.day(
                "effective", "In force from", draft.proposal.effective if draft else _usual_day(site, folder, pack)
            )
        form.submit({"Review": lambda values: propose(values.get("title", ""), read(values), values["effective"])})
    return None


def _fields(site: Site, form: Form, folder: Folder, pack: str, draft: Draft | None) -> Callable[[Values], Any]:
    if folder == "limits":
        limits = draft.terms if draft else proposals.latest_limits(site, pack)
        limit_grid(site, form, "limit", "A row for each limit. Rows can be pasted from a spreadsheet.", limits, False)
        return lambda values: values["limit"]
    rate = draft.terms if draft else proposals.latest_rate(site, folder, pack)
    return (tariff_fields if folder == "tariffs" else surcharge_fields)(site, form, rate)


def _last_change(site: Site, folder: Folder, pack: str) -> date:
    stored = site.packs.folders[folder][pack]
    last: date = max(each.first for each in ((stored, *stored.limit) if folder == "limits" else stored.rate))
    return last


def _usual_day(site: Site, folder: Folder, pack: str) -> date | None:
    """A new pack has none, since only the ordinance can say since when it has held."""
    if pack == NEW:
        return None
    return site.today if folder == "limits" else Month.of(site.today).plus(1).first


def _percent(text: str) -> Decimal:
    percent = amount_of(text.removesuffix("%"), places=4)
    if not -100 < percent <= 1000:
        raise ValueError("Give a percentage, such as 4.")
    return percent


def _review(site: Site, draft: Draft, drafts: dict[tuple[str, str], Draft], key: tuple[str, str]) -> None:
    proposal = draft.proposal

    def adopt(_: Values) -> str:
        proposals.adopt(site, proposal)
        del drafts[key]
        st.query_params.pop("step", None)
        st.query_params["pack"] = proposal.pack
        return f"Adopted, from {day_in_words(proposal.effective)}."

    def go_back(_: Values) -> str:
        drafts[key] = draft._replace(is_under_review=False)
        return ""

    def discard(_: Values) -> str:
        del drafts[key]
        return "Discarded. Nothing was changed."

    heading(f"Not yet adopted: from {day_in_words(proposal.effective)}")
    sentences(proposal.changes)
    if proposal.folder != "limits" and proposal.effective.day != 1:
        first_month = Month.of(proposal.effective).plus(1)
        caption(f"A month is billed at the rates of its first day, so these begin with {first_month.in_words}.")
    if proposal.before:
        _effect(site, proposal)
    else:
        caption("It is new, so it changes nothing until an industry is put under it.")
    with st.container(key="not-yet-adopted"), Form(f"adopt-{key}", border=False) as form:
        form.submit({"Adopt": adopt, **({"Change it": go_back} if draft.terms is not None else {}), "Discard": discard})


def _effect(site: Site, proposal: Proposal) -> None:
    this = Month.of(site.today)
    first = this.plus(-MONTHS_REPLAYED)
    last = this if proposal.folder == "limits" else this.plus(-1)
    heading(f"Had it held from {first.in_words} to {last.in_words}")
    if memory().get("replay", (None,))[0] != proposal:
        with st.spinner("Replaying those months"):
            memory()["replay"] = proposal, what_if(site, proposal.document, "It", proposal.pack, first, last)
    show_replay(memory()["replay"][1])
    if proposal.effective < this.first:
        caption(
            "It is backdated. Findings since then are worked out again."
            if proposal.folder == "limits"
            else "It is backdated. Issued bills stay as they are, and any difference goes on the next bill."
        )


def _history(site: Site, folder: Folder, pack: str) -> None:
    catalog = site.packs.parameters
    rows: Rows
    if folder == "limits":
        limits = site.packs.limits[pack]
        rows = [
            {
                "Pollutant": catalog[limit.parameter].name,
                "Limit": bound.in_words,
                "From": max(limit.first, limits.first),
                "Until": None if limit.until == LATEST else limit.until,
                "Clause": limit.citation,
            }
            for limit in limits.limit
            for bound in limit.bounds(catalog[limit.parameter], "")
        ]
    else:
        rows = [
            {"Charge": price.label, "Price": price.value, "From": date.fromisoformat(str(rate["from"]))}
            for rate in reversed(proposals.document_of(site, folder, pack)["rate"])
            for price in prices.of(rate, catalog)
        ]
    heading("As adopted")
    table(pack, rows, "It has no prices of its own.")
