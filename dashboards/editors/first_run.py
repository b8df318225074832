"""Leads an empty site from the utility's name to its first file."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import streamlit as st

from dashboards.editors.account import add_account
from dashboards.editors.packs import NEW, edit_pack, own_packs
from dashboards.editors.utility import edit_utility
from dashboards.parts.navigation import link, memory, tabs
from dashboards.parts.text import answer, caption, heading
from dashboards.parts.upload import upload
from pretreat.model.people import Right
from pretreat.site.admin.proposals import RIGHTS, Folder
from pretreat.site.site import Site


class Step(NamedTuple):
    name: str
    question: str
    is_done: bool
    right: Right
    draw: Callable[[], None]
    is_optional: bool = False


def _pack_step(site: Site, folder: Folder, name: str, question: str) -> Step:
    own = own_packs(site, folder)
    is_done = bool(own) or (site.settings.ordinance == "shipped" and "ordinance" in site.settings.model_fields_set)
    draw = partial(edit_pack, site, folder, own[0] if own else NEW)
    return Step(name, question, is_done, RIGHTS[folder], draw, is_optional=True)


def _steps(site: Site) -> list[Step]:
    is_named = "name" in site.settings.model_fields_set
    return [
        Step("Utility", "Who are you?", is_named, Right.ADMINISTER, partial(edit_utility, site)),
        _pack_step(site, "limits", "Limits", "What are your local limits?"),
        _pack_step(site, "tariffs", "Rates", "What do you charge an industry for its sewage?"),
        _pack_step(site, "surcharges", "Surcharge", "What do you charge for extra strength?"),
        Step("Industry", "Whom do you regulate?", bool(site.roster()), Right.EDIT_ACCOUNTS, partial(add_account, site)),
        Step("File", "What have the samples shown?", False, Right.RECORD, partial(upload, site)),
    ]


def first_run(site: Site) -> None:
    steps = _steps(site)
    skipped: set[str] = memory().setdefault("skipped", set())
    waiting = [step for step in steps if not step.is_done and step.name not in skipped]
    if site.roster():
        answer("info", "There are no readings yet, so nothing is known about compliance.")
    else:
        answer("info", "Welcome. These steps set up your program. All of it can be changed later.")
    labels = {step.name: f"{'✓' if step.is_done else number} {step.name}" for number, step in enumerate(steps, 1)}
    chosen = tabs("step", "Step", labels, waiting[-1 if site.roster() else 0].name)
    [step] = [step for step in steps if step.name == chosen]
    heading(step.question)
    if not site.actor.may(step.right):
        return caption(f"This step is for somebody who may {step.right.value}.")
    step.draw()

    def skip() -> None:
        skipped.add(step.name)
        st.query_params.pop("step", None)

    if step.is_optional and not step.is_done:
        st.button("Skip this for now", f"link-skip-{step.name}", on_click=skip, type="tertiary")
    if step is steps[-1]:
        link("data", "Or type in a sample", show="Enter a result")
    return None
