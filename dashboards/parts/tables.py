"""Tables and downloads."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from dashboards.parts.text import caption
from dashboards.session import Download, server
from pretreat.documents.csv_text import cell_text, csv_bytes
from pretreat.model.numbers import dollars, figure
from pretreat.site.site import Site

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
    address = server().offer(Download(site.actor.name, name, make), key)
    st.html(
        f'<a href="{address}" download style="font-size: .9rem; color: #1F6F8B">⤓ {escape(label)}</a>', width="content"
    )


def _shown(value: Any) -> str:
    return (
        dollars(value)
        if isinstance(value, Decimal)
        else figure(value)
        if isinstance(value, float)
        else cell_text(value)
    )


def table(
    site: Site,
    name: str,
    rows: Sequence[Mapping[str, Any]],
    empty: str = "None.",
    links: Sequence[str] = (),
    tone: Callable[[str], str] = lambda _: "",
) -> None:
    """Headed by the rows' keys. `links` gives each row's address, for its first cell. Every table downloads."""
    if not rows:
        return caption(empty)
    columns = list(rows[0])
    numeric = {
        c
        for c in columns
        if any(isinstance(r[c], int | float | Decimal) and not isinstance(r[c], bool) for r in rows[:50])
    }
    if len(rows) > MOST_ROWS_IN_FULL:
        frame = pd.DataFrame({c: [r[c] if c in numeric else _shown(r[c]) for r in rows] for c in columns})
        money = {c for c in numeric if any(isinstance(r[c], Decimal) for r in rows[:50])}
        config: dict[str, Any] = {
            c: st.column_config.NumberColumn(format="dollar" if c in money else "localized") for c in numeric
        }
        frame = frame.astype(dict.fromkeys(numeric, float))
        if links:
            frame.insert(0, "", list(links))
            config[""] = st.column_config.LinkColumn(display_text="Open", width=60)
        st.dataframe(frame, hide_index=True, column_config=config, placeholder="")
    else:
        longest = {c: max(len(_shown(row[c])) for row in rows) for c in columns}
        kinds = {c: "n" if c in numeric else "s" if longest[c] < 28 else "l" for c in columns}
        body = ""
        for place, row in enumerate(rows):
            cells = [escape(_shown(row[column])) for column in columns]
            cells[0] = f'<a href="{escape(links[place])}" style="color: #1F6F8B">{cells[0]}</a>' if links else cells[0]
            labelled = (
                f'<td class="{kinds[c]} {tone(x)}" data-label="{escape(c)}">{x}</td>'
                for c, x in zip(columns, cells, strict=True)
            )
            body += f"<tr>{''.join(labelled)}</tr>"
        head = "".join(f'<th class="{"n" * (c in numeric)}">{escape(c)}</th>' for c in columns)
        st.html(f'{_STYLE}<div class="pt"><table aria-label="{escape(name)}"><tr>{head}</tr>{body}</table></div>')
    return download(site, "CSV", f"{name}.csv", lambda _: csv_bytes(columns, rows), f"{len(rows)} {rows[0]} {rows[-1]}")
