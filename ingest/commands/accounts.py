"""Commands for the accounts file."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pretreat.cli.common import Format, FormatOption, day_of, emit, group, open_site, say, show

commands = typer.Typer()
accounts = group(commands, "accounts", "List the accounts, or export them for editing.")


@commands.command()
def apply(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="FILE", help="TOML, CSV or Excel.")],
    effective: Annotated[
        str | None, typer.Option(metavar="DATE", help="When changes take effect, if not today.")
    ] = None,
    date_order: Annotated[
        Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 03/04/2026.")
    ] = None,
) -> None:
    """Add or update the accounts in a file, all or nothing."""
    from ingest.files.importer import opened
    from ingest.files.lists.accounts import read_accounts
    from pretreat.site.admin.accounts import apply

    site = open_site(context)
    with opened(path) as file:
        document = read_accounts(site, str(path), file, date_order)
    for each in apply(site, document, str(path), day_of(site, effective) if effective else None):
        say(each.in_words, *(f"  {change}" for change in each.changes))


@accounts.command("list")
def list_accounts(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the accounts."""
    from pretreat.site.admin.accounts import visible

    site = open_site(context)
    rows = (terms.as_of(site.today).model_dump(mode="json") | {"points": terms.points} for terms in visible(site))
    emit(rows, form, ["id", "name", "kind", "start", "end", "tariff", "significant", "points"])


@accounts.command()
def export(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .toml, .csv or .xlsx.")],
) -> None:
    """Write the accounts' terms of today in a form that `apply` takes back unchanged."""
    from ingest.files.lists.accounts import export_accounts
    from pretreat.documents.saving import write_bytes

    write_bytes(path, export_accounts(open_site(context), path.suffix.lower()))
    show([str(path)])
