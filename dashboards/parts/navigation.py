"""One person's visit: their site, the pages, and the choices that are kept in the address."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypeVar, overload
from urllib.parse import urlencode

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

Draw = Callable[[], None]
T = TypeVar("T", bound=str)
# By address: the sidebar's group, the title and the icon.
PAGES = {
    "today": ("", "Today", "notifications"),
    "industries": ("Watch", "Industries", "list"),
    "account": ("Watch", "One industry", "factory"),
    "findings": ("Watch", "Findings", "flag"),
    "results": ("Watch", "Results", "science"),
    "trace": ("Watch", "Who sent it?", "travel_explore"),
    "wholesale": ("Watch", "Wholesale", "location_city"),
    "compliance": ("Watch", "Compliance", "fact_check"),
    "reports": ("Collect", "Reports", "inbox"),
    "sampling": ("Collect", "Sampling", "water_drop"),
    "inspections": ("Collect", "Inspections", "checklist"),
    "data": ("Collect", "Data", "upload_file"),
    "portal": ("Collect", "Portal", "storefront"),
    "billing": ("Send", "Billing", "receipt_long"),
    "outbox": ("Send", "Outbox", "mail"),
    "rules": ("Set up", "Limits and rates", "gavel"),
    "setup": ("Set up", "Setup", "settings"),
}


def current_site() -> Site:
    server().site.refresh()
    if not (site := server().visitor(st.context.cookies)):
        st.warning("Your sign-in has ended.", icon=":material/lock:")
        st.html('<a href="/sign-in">Sign in again</a>')
        st.stop()
    return site


def begin(page: str, right: Right | None = Right.READ) -> Site:
    """Starts a page, and says how the last thing that was done there went."""
    site = current_site()
    st.title(PAGES[page][1], anchor=False)
    if right:
        site.require(right)
    if memory().get("page") != page:
        memory().pop("editing", None)
        memory()["page"] = page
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


def address(page: str, **query: object) -> str:
    return f"/{page}?{urlencode(query)}"


def link(page: str, label: str, **query: object) -> None:
    params = {k: str(v) for k, v in query.items()}
    icon = ":material/arrow_forward:"
    kept = memory()
    if page != kept.get("page"):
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


@overload
def choose_day(name: str, label: str, default: date) -> date: ...
@overload
def choose_day(name: str, label: str, default: None) -> date | None: ...
def choose_day(name: str, label: str, default: date | None) -> date | None:
    """Like `choose`, it is kept in the address."""
    key = f"address-{name}"

    def changed() -> None:
        st.query_params[name] = str(st.session_state[key] or default or "")

    given = st.query_params.get(name) or str(default or "")
    try:
        st.session_state[key] = min(max(date.fromisoformat(given), EARLIEST), LATEST) if given else None
    except ValueError:
        raise Refused(f"This link is damaged: '{given[:40]}' is not a date.") from None
    start: Literal["today"] | None = "today" if default else None
    return st.date_input(label, start, EARLIEST, LATEST, key, on_change=changed, format="MM/DD/YYYY")


def tabs(name: str, label: str, options: Mapping[str, str], default: str | None = None) -> str:
    """Like Streamlit's, but only the open one is worked out, and each has its own link."""
    key, changed = _in_address(name, list(options), default)
    chosen = st.segmented_control(
        label,
        list(options),
        format_func=options.__getitem__,
        key=key,
        on_change=changed,
        required=True,
        label_visibility="collapsed",
        wrap=True,
    )
    return chosen or next(iter(options))


def section(site: Site, sections: Mapping[str, Draw | tuple[Draw, Right]], **titles: str) -> None:
    """By their names in the address, which are also their `titles` unless those are given. Some need a right."""
    found = {name: each if isinstance(each, tuple) else (each, None) for name, each in sections.items()}
    if right := found.get(st.query_params.get("show", ""), (None, None))[1]:
        site.require(right)
    offered = {
        name: titles.get(name, name) for name, (_, right) in found.items() if right is None or site.actor.may(right)
    }
    found[tabs("show", "Section", offered)][0]()


def account_names(site: Site) -> dict[str, str]:
    return {
        terms.id: f"{terms.name} ({terms.id})" for terms in sorted(accounts.visible(site), key=lambda t: t.name.lower())
    }


def choose_account(site: Site) -> Terms:
    """An account in the address that the person may not see is refused, not passed over."""
    if wanted := st.query_params.get("account"):
        accounts.one(site, wanted)
    if not (names := account_names(site)):
        st.info("There are no industries yet.")
        link("setup", "Add the first one")
        st.stop()
    return accounts.one(
        site, choose("account", "Industry or community", names) if len(names) > 1 else next(iter(names))
    )


def number_in_address(name: str) -> int | None:
    text = st.query_params.get(name)
    if text and not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Refused(f"This link is damaged: '{text[:40]}' is not the number of a {name}.")
    return int(text) if text else None
