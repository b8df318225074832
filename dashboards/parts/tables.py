"""Tables and downloads."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from dashboards.parts.text import caption
from dashboards.session import Download, server
from pretreat.documents.csv_text import cell_text, csv_bytes
from pretreat.model.localtime import day_in_words, moment_in_words
from pretreat.model.numbers import dollars, figure
from pretreat.site.site import Site

Rows = Sequence[Mapping[str, Any]]

# Up to this many rows a table is plain HTML, which wraps, and stacks on a phone. A longer one scrolls and sorts.
MOST_ROWS_IN_FULL = 30
_STYLE = """<style>
.pt { overflow-x: auto } .pt table { border-collapse: collapse; width: 100%; font-size: .9rem }
.pt th { text-align: left; color: #44545b; font-weight: 600; background: #f3f6f7 }
.pt th, .pt td { padding: .4rem .6rem; border-bottom: 1px solid #e1e7e9; vertical-align: top }
.pt .n { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums } .pt .s { white-space: nowrap }
.pt .l { min-width: 14rem } .pt .bad { background: #fde7e5; font-weight: 600 }
.pt .unknown { background: #eceff1; color: #55636a }
@media (max-width: 640px) {
  .pt tr { display: block; padding: .4rem 0; border-top: 1px solid #e1e7e9 } .pt tr:has(th) { display: none }
  .pt td[data-label] { display: flex; gap: .6rem; padding: .1rem 0; border: 0; min-width: 0; text-align: left;
    white-space: normal }
  .pt td[data-label]:empty { display: none }
  .pt td::before { content: attr(data-label); flex: 0 0 6.5rem; color: #55636a; font-weight: 400 }
}
</style>"""


def download(site: Site, label: str, name: str, make: Callable[[Site], bytes], key: str = "") -> None:
    """The file is made when the link is followed, with the rights that the person has then."""
    address = server().offer(Download(site.actor, name, make), key)
    st.html(
        f'<a href="{address}" download style="font-size: .9rem; color: #1F6F8B">⤓ {escape(label)}</a>', width="content"
    )


def _shown(value: Any) -> str:
    match value:
        case Decimal():
            return dollars(value)
        case float():
            return figure(value)
        case datetime():
            return moment_in_words(value)
        case date():
            return day_in_words(value)
    return cell_text(value)


def _marked(cell: str) -> str:
    """A cell that starts with a cross or a triangle is also colored, so that color is never the only signal."""
    return "bad" if cell.startswith(("✖", "▲")) else ""


def _columns_of(rows: Rows, kinds: type | tuple[type, ...]) -> set[str]:
    first_rows = rows[:50]
    return {
        column
        for column in rows[0]
        if any(isinstance(row[column], kinds) and not isinstance(row[column], bool) for row in first_rows)
    }


def _on_the_wall_clock(value: date | None) -> datetime | None:
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    return datetime.combine(value, time()) if value else None


def table(
    site: Site,
    name: str,
    rows: Rows,
    empty: str = "None.",
    links: Sequence[str] = (),
    tone: Callable[[str], str] = _marked,
) -> None:
    """Headed by the rows' keys. `links` gives each row's address, for its first cell. Every table downloads."""
    if not rows:
        caption(empty)
        return
    if len(rows) > MOST_ROWS_IN_FULL:
        _scrolling(rows, links)
    else:
        _in_full(name, rows, links, tone)
    key = f"{len(rows)} {rows[0]} {rows[-1]}"
    download(site, "CSV", f"{name}.csv", lambda _: csv_bytes(list(rows[0]), rows), key)


def _scrolling(rows: Rows, links: Sequence[str]) -> None:
    """Numbers and dates keep their types, so that they sort as such."""
    numeric = _columns_of(rows, (int, float, Decimal))
    money = _columns_of(rows, Decimal)
    dates = _columns_of(rows, date)
    columns: dict[str, Any] = {"": list(links)} if links else {}
    config: dict[str, Any] = {"": st.column_config.LinkColumn(display_text="Open", width=60)}
    for column in rows[0]:
        cells = [row[column] for row in rows]
        if column in numeric:
            columns[column] = pd.Series(cells).astype(float)
            config[column] = st.column_config.NumberColumn(format="dollar" if column in money else "localized")
        elif column in dates:
            timed = any(isinstance(cell, datetime) for cell in cells)
            columns[column] = list(map(_on_the_wall_clock, cells))
            config[column] = st.column_config.DatetimeColumn(format="MMM D, YYYY h:mm A" if timed else "MMM D, YYYY")
        else:
            columns[column] = list(map(_shown, cells))
    st.dataframe(pd.DataFrame(columns), hide_index=True, column_config=config, placeholder="")


def _in_full(name: str, rows: Rows, links: Sequence[str], tone: Callable[[str], str]) -> None:
    kinds = {column: "s" if max(len(_shown(row[column])) for row in rows) < 28 else "l" for column in rows[0]}
    kinds |= dict.fromkeys(_columns_of(rows, (int, float, Decimal)), "n")
    body = ""
    for place, row in enumerate(rows):
        cells = [escape(_shown(row[column])) for column in kinds]
        if links:
            cells[0] = f'<a href="{escape(links[place])}" style="color: #1F6F8B">{cells[0]}</a>'
        labeled = (
            f'<td class="{kinds[column]} {tone(cell)}" data-label="{escape(column)}">{cell}</td>'
            for column, cell in zip(kinds, cells, strict=True)
        )
        body += f"<tr>{''.join(labeled)}</tr>"
    head = "".join(f'<th class="{"n" if kind == "n" else ""}">{escape(column)}</th>' for column, kind in kinds.items())
    st.html(f'{_STYLE}<div class="pt"><table aria-label="{escape(name)}"><tr>{head}</tr>{body}</table></div>')
