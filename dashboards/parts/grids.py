"""A form's field that is a grid of rows, which takes a paste from a spreadsheet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import Any

import streamlit as st

from dashboards.parts.forms import Form
from dashboards.parts.text import caption
from dashboards.parts.web import mount
from ingest.text.timestamps import parse_stamp
from pretreat.model.errors import Refused, suggestion
from pretreat.site.site import Site

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    """With `choices`, a cell is shown and typed by its name, and read as its key."""

    key: str
    title: str
    choices: Mapping[Any, str] = field(default_factory=dict)
    parse: Callable[[str], Any] | None = None
    needed: bool = False
    fixed: bool = False
    hint: str = ""
    width: int = 2
    show: Callable[[Any], str] = str

    def shown(self, value: Any) -> str:
        if value is None:
            return ""
        return (self.choices and self.choices.get(value)) or self.show(value)

    def read(self, text: str) -> Any:
        keys = {name.casefold(): key for key, shown in self.choices.items() for name in (str(key), shown)}
        if text.casefold() in keys:
            return keys[text.casefold()]
        if self.parse:
            return self.parse(text)
        if self.choices:
            raise ValueError(f"'{text}' is not one of the choices.{suggestion(text, self.choices.values())}")
        return text


def words(*names: str) -> dict[str, str]:
    """Choices that are shown as they are."""
    return {name: name for name in names}


def day_column(key: str, title: str, needed: bool = False) -> Column:
    def show(day: date | str) -> str:
        return f"{date.fromisoformat(str(day)):%m/%d/%Y}"

    return Column(key, title, parse=lambda text: parse_stamp(text).day, needed=needed, hint="MM/DD/YYYY", show=show)


def pollutant_column(site: Site) -> Column:
    """By any name that a lab's file could give it."""
    catalog = site.packs.parameters
    names = {key: each.name for key, each in catalog.items()}

    def parse(text: str) -> str:
        match = catalog.match(text)
        if not match:
            near = suggestion(text, names.values())
            raise ValueError(f"'{text}' is not known.{near} A new one can be added under Limits and rates, Pollutants.")
        if match.factor != 1:
            raise ValueError(f"state it as {match.parameter.name}, and convert its figure")
        return match.parameter.id

    return Column("parameter", "Pollutant", names, parse, needed=True, width=4)


def _read_row(columns: Sequence[Column], cells: Row, old: Row) -> Row:
    """What the grid has no column for stays with its row, unless the row is now about something else."""
    row = {}
    for column in (column for column in columns if not column.fixed):
        if text := cells[column.key].strip():
            try:
                row[column.key] = column.read(text)
            except (ValueError, Refused) as error:
                raise ValueError(f"{column.title}: {error}") from None
        elif column.needed:
            raise ValueError(f"{column.title}: this is needed")
    subject = columns[0]
    edited = {column.key for column in columns if not column.fixed}
    is_the_same = subject.fixed or not subject.choices or row.get(subject.key) == old.get(subject.key)
    return {key: value for key, value in old.items() if key not in edited and is_the_same} | row


def grid(
    form: Form,
    name: str,
    label: str,
    columns: Sequence[Column],
    rows: Sequence[Row],
    finish: Callable[[Row], Any] = lambda row: row,
    grows: bool = True,
    only_with: Sequence[str] = (),
) -> None:
    """Its value is the rows, each through `finish`. A row counts if it has text, in one of `only_with` if given."""
    shown = [
        {column.key: column.shown(row.get(column.key)) for column in columns} | {"source": str(place)}
        for place, row in enumerate(rows)
    ]
    telling = only_with or [column.key for column in columns if not column.fixed]

    def widget(key: str) -> Any:
        key = f"{key}-{sha256(repr(shown).encode()).hexdigest()[:8]}".replace("_", "-")
        total = sum(column.width for column in columns)
        layout = [
            {"key": c.key, "title": c.title, "fixed": c.fixed, "hint": c.hint}
            | {"share": 100 * c.width // total, "choices": sorted(c.choices.values(), key=str.lower)}
            for c in columns
        ]
        typed = st.session_state.get(key, {}).get("rows") or shown
        return mount("grid", key, {"name": name, "columns": layout, "rows": typed, "grows": grows}, "rows") or shown

    def parse(typed: list[Row]) -> list[Any]:
        found = []
        problems = []
        for number, cells in enumerate(typed, 1):
            if any(cells[key].strip() for key in telling):
                try:
                    found.append(
                        finish(_read_row(columns, cells, rows[int(cells["source"])] if cells["source"] else {}))
                    )
                except (ValueError, Refused) as error:
                    reasons = getattr(error, "problems", None) or [str(error)]
                    problems += [f"Row {number}, {reason}" for reason in reasons]
        if problems:
            raise ValueError("\n".join(problems))
        return found

    if label:
        caption(label)
    form.field(name, widget, parse)
