"""What every command shares: opening the site, common options, and printing."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pretreat.cli.progress import Ticker
from pretreat.documents.csv_text import cell_text, write_csv

if TYPE_CHECKING:
    from pretreat.model.localtime import Month
    from pretreat.site.site import IfWrong, Site

IN_PART = 3
_MOST_ROWS_FITTED = 2000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print it.")]
AccountOption = Annotated[str | None, typer.Option("--account", metavar="ID", help="Only this account.")]
PointOption = Annotated[str | None, typer.Option("--point", metavar="ID", help="The point.")]
Reason = Annotated[str, typer.Option("--reason", help="Why. It is kept in the audit trail.")]
MonthArgument = Annotated[str, typer.Argument(metavar="MONTH", help="Such as 2026-03.")]
Attach = Annotated[list[Path] | None, typer.Option("--attach", metavar="FILE", help="Repeatable.")]
Output = Annotated[Path | None, typer.Option("--output", metavar="PATH", help="Where to write it.")]


@dataclass
class Invocation:
    path: Path
    as_of: str | None
    site: "Site | None" = None

    def close(self) -> None:
        if self.site:
            self.site.close()


def group(parent: typer.Typer, name: str, purpose: str) -> typer.Typer:
    parent.add_typer(child := typer.Typer(help=purpose, no_args_is_help=True), name=name)
    return child


def ticker(context: typer.Context) -> Ticker:
    context.call_on_close((started := Ticker()).stop)
    return started


def open_site(context: typer.Context, if_wrong: "IfWrong" = "refuse") -> "Site":
    from pretreat.site import opening

    invocation: Invocation = context.obj
    runs_for_good = if_wrong == "last good"
    progress = None if runs_for_good else ticker(context)
    site = invocation.site = opening.open_site(invocation.path, if_wrong=if_wrong, progress=progress)
    return site.as_of(site.calendar.parse(invocation.as_of)) if invocation.as_of else site


def month_of(text: str) -> "Month":
    from pretreat.model.localtime import Month

    return Month.parse(text)


def day_of(site: "Site", text: str) -> date:
    return site.calendar.day(site.calendar.parse(text))


def _printable(text: str) -> str:
    """A user's text must not drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(*sentences: str) -> None:
    """Everything but data goes to standard error."""
    for sentence in sentences:
        print(_printable(sentence), file=sys.stderr)


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(_printable(line))


def write(path: Path, data: bytes) -> None:
    """Whole or not at all, and says where."""
    from pretreat.documents.saving import write_bytes

    write_bytes(path, data)
    show([str(path)])


def files_at(paths: list[Path] | None) -> list[tuple[str, bytes]]:
    """To attach. Of one that is too large, only enough is read for it to be refused."""
    from pretreat.site.compliance.records import ATTACHMENT_BYTES

    found = []
    for path in paths or ():
        with path.open("rb") as file:
            found.append((path.name, file.read(ATTACHMENT_BYTES + 1)))
    return found


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str))


def emit(rows: Iterable[Mapping[str, Any]], form: Format, columns: Sequence[str], brief: Sequence[str] = ()) -> None:
    """A table shows only the `brief` columns, if there are any."""
    if form is Format.CSV:
        printable = (
            {key: _printable(cell) if isinstance(cell, str) else cell for key, cell in row.items()} for row in rows
        )
        write_csv(sys.stdout, columns, printable, ending="\n")
    elif form is Format.JSON:
        sys.stdout.write("[")
        sys.stdout.writelines(
            f"{',' if n else ''}\n{json.dumps({c: row.get(c) for c in columns}, default=str)}"
            for n, row in enumerate(rows)
        )
        print("\n]")
    else:
        _table(rows, brief or columns)


def _table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    def text(value: Any) -> str:
        if isinstance(value, str) and (moment := re.fullmatch(r"([\d-]{10})T(\d\d:\d\d)[\d:.]*[+-]\d\d:\d\d", value)):
            return moment.expand(r"\1 \2")
        return _printable(f"{value:,.10g}" if isinstance(value, float) else cell_text(value))

    cells = ([text(row.get(column)) for column in columns] for row in rows)
    first = list(islice(cells, _MOST_ROWS_FITTED + 1))
    if not first:
        return say("None.")
    if len(first) > _MOST_ROWS_FITTED:  # fitting a long table to the terminal would take minutes
        widths = [max(len(row[place]) for row in [list(columns), *first]) for place in range(len(columns))]
        return show("  ".join(map(str.ljust, row, widths)).rstrip() for row in chain([list(columns)], first, cells))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, column in enumerate(columns):
        numeric = column in ("amount", "total", "gallons", "value", "quantity", "rate", "before", "after", "change")
        short = max(len(row[place]) for row in first) <= 25
        table.add_column(
            column.replace("_", " "), justify="right" if numeric else "left", no_wrap=short, overflow="fold"
        )
    for row in first:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = max(console.width, 100) if console.is_terminal else 160
    return console.print(table)


def pairs(texts: list[str] | None, example: str, at_last: bool = False) -> dict[str, str]:
    """From options like NAME=VALUE. With `at_last`, the name may itself hold an equals sign."""
    parts = [text.rpartition("=") if at_last else text.partition("=") for text in texts or ()]
    for name, sign, value in parts:
        if not sign or not name.strip():
            raise typer.BadParameter(f"'{name}{sign}{value}' must be written like {example}")
    return {name.strip(): value.strip() for name, _, value in parts}
