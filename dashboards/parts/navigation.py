"""One person's visit: their site, the pages, and the choices that are kept in the address."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, TypeVar

import streamlit as st

from dashboards.parts.text import escaped
from dashboards.session import server
from pretreat.model.errors import Refused
from pretreat.model.localtime import EARLIEST, LATEST
from pretreat.model.people import Right
from pretreat.model.terms import Terms
from pretreat.site import operations
from pretreat.site.admin import accounts
from pretreat.site.site import Site

T = TypeVar("T", bound=str)
PAGES = {
    "today": ("Today", "notifications", Right.READ),
    "industries": ("Industries", "list", Right.READ),
    "account": ("Account", "factory", Right.READ),
    "findings": ("Findings", "flag", Right.READ),
    "results": ("Results", "science", Right.READ),
    "trace": ("Who sent it?", "travel_explore", Right.READ),
    "wholesale": ("Wholesale", "location_city", Right.READ),
    "billing": ("Billing", "receipt_long", Right.READ),
    "compliance": ("Compliance", "fact_check", Right.READ),
    "data": ("Data", "upload_file", Right.READ),
    "setup": ("Setup", "settings", Right.READ),
    "portal": ("Portal", "storefront", Right.READ),
}


def current_site() -> Site:
    server().site.refresh()
    if not (site := server().visitor(st.context.cookies)):
        st.warning("Your sign-in has ended.", icon=":material/lock:")
        st.html('<a href="/sign-in">Sign in again</a>')
        st.stop()
    return site


def begin(title: str, right: Right | None = Right.READ) -> Site:
    """Starts a page, and says how the last thing that was done there went."""
    site = current_site()
    st.title(title, anchor=False)
    if right:
        site.require(right)
    if memory().get("page") != title:
        memory().pop("editing", None)
        memory()["page"] = title
    memory()["links"] = 0
    with st.container(key="said"):  # always there, so that a message does not shift what follows and reset it
        if said := memory().pop("said", None):
            st.success(escaped(said), icon=":material/check_circle:")
    with st.container():
        if site.actor.may(Right.READ) and (problems := operations.status(site).problems):
            more = [f"And {len(problems) - 3} more, on the Setup page."] if problems[3:] else []
            st.warning(escaped("\n".join([*problems[:3], *more])), icon=":material/build:")
    return site


def memory() -> dict[str, Any]:
    """A plain dict. Streamlit may interrupt a script whenever its own state is touched, but not when this is."""
    kept: dict[str, Any] = st.session_state.setdefault("memory", {})
    return kept


def link(page: str, label: str, **query: object) -> None:
    params = {k: str(v) for k, v in query.items()}
    icon = ":material/arrow_forward:"
    kept = memory()
    if PAGES[page][0] != kept.get("page"):
        st.page_link(f"views/{page}.py", label=escaped(label), icon=icon, query_params=params)
        return
    # Streamlit's link to the page that is open leaves the address as it was, so the next click would lead back.
    kept["links"] = kept.get("links", 0) + 1
    key = f"link-{kept['links']}-{params}"
    st.button(escaped(label), key, on_click=st.query_params.from_dict, args=(params,), type="tertiary", icon=icon)


def _in_address(name: str, options: Sequence[T], default: T | None) -> tuple[str, Callable[[], None]]:
    """Makes a widget follow the address, and the address the widget."""
    key = f"address-{name}"

    def changed() -> None:
        st.query_params[name] = st.session_state[key] or default or options[0]

    given = st.query_params.get(name)
    st.session_state[key] = next((option for option in options if option == given), default or options[0])
    return key, changed


def choose(name: str, label: str, options: Mapping[T, str], default: T | None = None) -> T:
    key, changed = _in_address(name, list(options), default)
    chosen: T = st.selectbox(label, list(options), format_func=options.__getitem__, key=key, on_change=changed)
    return chosen


def choose_day(name: str, label: str, default: date) -> date:
    """Like `choose`, it is kept in the address."""
    key = f"address-{name}"

    def changed() -> None:
        st.query_params[name] = str(st.session_state[key] or default)

    given = st.query_params.get(name) or str(default)
    try:
        st.session_state[key] = min(max(date.fromisoformat(given), EARLIEST), LATEST)
    except ValueError:
        raise Refused(f"This link is damaged: '{given[:40]}' is not a date.") from None
    return st.date_input(label, "today", EARLIEST, LATEST, key, on_change=changed, format="MM/DD/YYYY")


def section(site: Site, sections: Mapping[str, Callable[[], None] | tuple[Callable[[], None], Right]]) -> None:
    """Like tabs, but only the open one is worked out, and each has its own link. Some need a right."""
    found = {name: each if isinstance(each, tuple) else (each, None) for name, each in sections.items()}
    if right := found.get(st.query_params.get("show", ""), (None, None))[1]:
        site.require(right)
    offered = [name for name, (_, right) in found.items() if right is None or site.actor.may(right)]
    key, changed = _in_address("show", offered, None)
    chosen = st.segmented_control(
        "Section", offered, key=key, on_change=changed, required=True, label_visibility="collapsed", wrap=True
    )
    found[chosen or offered[0]][0]()


def account_names(site: Site) -> dict[str, str]:
    return {
        terms.id: f"{terms.name} ({terms.id})" for terms in sorted(accounts.visible(site), key=lambda t: t.name.lower())
    }


def choose_account(site: Site) -> Terms:
    """An account in the address that the person may not see is refused, not passed over."""
    if wanted := st.query_params.get("account"):
        accounts.one(site, wanted)
    if not (names := account_names(site)):
        st.info("There are no accounts yet.")
        link("setup", "Add the first account")
        st.stop()
    return accounts.one(site, choose("account", "Account", names) if len(names) > 1 else next(iter(names)))


def number_in_address(name: str) -> int | None:
    text = st.query_params.get(name)
    if text and not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Refused(f"This link is damaged: '{text[:40]}' is not the number of a {name}.")
    return int(text) if text else None
