"""The one table that every list uses, and downloads."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from html import escape
from typing import Any, NamedTuple

import streamlit as st

from dashboards.parts.navigation import memory
from dashboards.parts.text import caption
from dashboards.parts.web import mount
from dashboards.session import Download, server
from pretreat.documents.csv_text import cell_text
from pretreat.model.localtime import time_in_words
from pretreat.model.numbers import dollars, figure
from pretreat.site.site import Site

Rows = Sequence[Mapping[str, Any]]
# Each is given the ids of the rows that were ticked, and says what it did.
Actions = Mapping[str, Callable[[list[str]], str]]
# Color is never the only signal: a cell is colored by the mark that it starts with.
_TONES = {"✖": "bad", "▲": "bad", "⚠": "warn", "?": "unknown"}
# A word is never wrapped, and a long text gets no list to filter by.
_LENGTHS = {"word": 18, "short": 34}


class Measure(NamedTuple):
    """A cell that reads as words, and sorts as a number."""

    text: str
    size: float | None


class Link(NamedTuple):
    """A cell that only leads somewhere. Its column has no title, and is not downloaded."""

    text: str
    address: str


def download(site: Site, label: str, name: str, make: Callable[[Site], bytes], key: str = "") -> None:
    """The file is made when the link is followed, with the rights that the person has then."""
    address = server().offer(Download(site.actor, name, make), key)
    st.html(
        f'<a href="{address}" download style="font-size: .9rem; color: #1F6F8B">⤓ {escape(label)}</a>', width="content"
    )


def _cell(value: Any) -> list[Any]:
    """Its text, what it sorts and downloads as, its color and its address."""
    match value:
        case str():
            return [value, None, _TONES[value[0]]] if value[:1] in _TONES else [value]
        case Link():
            return [value.text, None, None, value.address]
        case Measure():
            return [value.text, value.size, _TONES.get(value.text[:1])]
        case bool():
            return [cell_text(value)]
        case Decimal():
            return [dollars(value), float(value)]
        case int() | float():
            return [figure(value), value]
        case datetime():
            return [f"{value:%b} {value.day}, {value.year} {time_in_words(value)}", f"{value:%Y-%m-%d %H:%M}"]
        case date():
            return [f"{value:%b} {value.day}, {value.year}", str(value)]
    return [cell_text(value)]


def _column(title: str, values: list[Any]) -> dict[str, object]:
    kinds = {Link: "link", Measure: "number", int: "number", float: "number", Decimal: "number"}
    first = next((value for value in values if value not in (None, "")), "")
    kind = "date" if isinstance(first, date) else kinds.get(type(first))
    longest = max((len(value) for value in values if isinstance(value, str)), default=0)
    kind = kind or next((name for name, most in _LENGTHS.items() if longest <= most), "long")
    return {"title": title, "kind": kind, "measured": isinstance(first, Measure)}


def table(
    name: str,
    rows: Rows,
    empty: str = "None.",
    links: Sequence[str] = (),
    actions: Actions | None = None,
    ids: Sequence[str] = (),
    is_filtered: bool = False,
) -> None:
    """Headed by the rows' keys. `links` gives each row's address, for its first cell. `actions` need its `ids`.

    A table that `is_filtered` by its page has no filters of its own.
    """
    if not rows:
        caption(empty)
        return
    cells = [list(map(_cell, row.values())) for row in rows]
    for row, address in zip(cells, links, strict=False):
        text, value, tone = [*row[0], None, None][:3]
        row[0] = [text, value, tone, address]
    data = {
        "name": name,
        "columns": [_column(title, [row[title] for row in rows]) for title in rows[0]],
        "rows": cells,
        "actions": list(actions or ()),
        "ids": list(ids),
        "isFiltered": is_filtered,
    }
    if (asked := mount("table", f"table-{name}", data, "action")) and actions:
        memory()["said"] = actions[asked["label"]](asked["ids"])
        st.rerun()
