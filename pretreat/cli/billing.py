"""The clerk's commands."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pretreat.cli import entries
from pretreat.cli.common import (
    IN_PART,
    AccountOption,
    Format,
    FormatOption,
    MonthArgument,
    Output,
    emit,
    group,
    month_of,
    open_site,
    pairs,
    say,
    show,
    show_json,
)
from pretreat.model.errors import Refused
from pretreat.model.wording import listed

if TYPE_CHECKING:
    from pretreat.documents.explanation import Explanation
    from pretreat.model.bills import Bill

commands = typer.Typer()
commands.add_typer(entries.commands)
explain = group(commands, "explain", "The arithmetic, the clause and the readings behind a bill or a finding.")
packs = group(commands, "packs", "Tariffs, limits and the other rules that are data.")
PackFile = Annotated[Path, typer.Argument(metavar="FILE")]


def _bill_table(bills: "list[Bill]") -> Iterator[str]:
    from pretreat.documents.explanation import bill_heading
    from pretreat.model.localtime import day_in_words
    from pretreat.model.numbers import dollars

    for each in bills:
        yield bill_heading(each)
        yield from (
            f"  {dollars(x.amount):>15}  {x.name}{f' at {x.point}' if x.point else ''}: {x.working}" for x in each.lines
        )
        yield (
            f"  {'none' if each.total is None else dollars(each.total):>15}  "
            f"Total{f', due on {day_in_words(each.due_on)}' if each.due_on else ''}"
        )
        yield from (*(f"  Note: {note}" for note in each.notes), "")


def _exit_if_held(bills: "list[Bill]") -> None:
    if held := [each.account for each in bills if each.status == "held"]:
        say(f"Held: {listed(held, most=20)}. `pretreat review MONTH` says what would release each.")
        raise typer.Exit(IN_PART)


@commands.command()
def bill(
    context: typer.Context,
    month: MonthArgument,
    account: AccountOption = None,
    issue: Annotated[bool, typer.Option("--issue", help="Number and freeze every draft that is not held.")] = False,
    accept_estimates: Annotated[
        bool, typer.Option("--accept-estimates", help="Release bills held for an estimate.")
    ] = False,
    reason: Annotated[str, typer.Option(help="Why the estimates are accepted.")] = "no better data by the billing date",
    form: FormatOption = Format.TABLE,
) -> None:
    """Show the month's bills: as issued if they are, else drafts."""
    from pretreat.documents import outputs
    from pretreat.site.billing import bills as month_end

    site = open_site(context)
    chosen = month_of(month)
    accounts = [account] if account else None
    if issue:
        month_end.require_ended(site, chosen)
    if accept_estimates:
        say(f"Estimates accepted: {len(month_end.accept_estimates(site, chosen, accounts, reason))}.")
    if issue:
        say(f"Bills issued: {len(month_end.issue(site, chosen, accounts))}.")
    bills = month_end.month_bills(site, chosen, accounts)
    if form is Format.JSON:
        show_json([outputs.bill(each) for each in bills])
    elif form is Format.CSV:
        emit(outputs.bill_lines(bills), form, outputs.BILL_LINE)
    else:
        show(_bill_table(bills))
    if not bills:
        say(f"No account with a tariff was in service in {chosen.in_words}.")
    _exit_if_held(bills)


@commands.command()
def review(context: typer.Context, month: MonthArgument, form: FormatOption = Format.TABLE) -> None:
    """Show what needs a look before the month is issued."""
    from pretreat.site.billing.bills import month_bills
    from pretreat.site.billing.review import review

    site = open_site(context)
    chosen = month_of(month)
    emit(map(vars, review(site, chosen, month_bills(site, chosen))), form, ["account", "name", "topic", "detail"])


@commands.command()
def export(
    context: typer.Context,
    month: MonthArgument,
    kind: Annotated[Literal["all", "industrial", "wholesale"], typer.Option(help="Which accounts.")] = "all",
    output: Output = None,
) -> None:
    """Write the billing system's file, a workbook and a statement for each account."""
    from pretreat.documents.export import export

    folder, bills = export(open_site(context), month_of(month), kind, output)
    show([str(folder)])
    ready = [each for each in bills if each.status != "held"]
    say(
        f"Bills: {len(ready)} ({sum(not each.number for each in ready)} drafts). Control total: "
        f"{sum(each.total or 0 for each in ready):.2f}."
    )
    _exit_if_held(bills)


def _explained(explanation: "Explanation", form: Format) -> None:
    if form is Format.JSON:
        show_json(asdict(explanation))
    elif form is Format.CSV:
        emit(map(vars, explanation.evidence), form, ["point", "parameter", "when", "what", "source"])
    else:
        show(explanation.lines())


@explain.command("bill")
def explain_bill(
    context: typer.Context,
    month: MonthArgument,
    account: str,
    line: Annotated[str | None, typer.Option(metavar="CODE", help="Only the lines with this code.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Explain a bill or one of its lines. An issued bill is explained as it was issued."""
    from pretreat.documents.explanation import of_bill
    from pretreat.site.billing.bills import one_bill

    _explained(of_bill(site := open_site(context), one_bill(site, month_of(month), account), line), form)


@explain.command("finding")
def explain_finding(
    context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")], form: FormatOption = Format.TABLE
) -> None:
    """Explain a finding."""
    from pretreat.documents.explanation import of_finding
    from pretreat.site.compliance.findings import explain

    _explained(of_finding(site := open_site(context), explain(site, number)), form)


@commands.command()
def what_if(
    context: typer.Context,
    file: PackFile,
    first: Annotated[str, typer.Option("--from", metavar="MONTH", help="The first month.")],
    last: Annotated[str, typer.Option("--to", metavar="MONTH", help="The last month.")],
    in_place_of: Annotated[
        str | None, typer.Option(metavar="PACK", help="By default, the pack named as the file is.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Replay past months under a proposed tariff, surcharge schedule or limit pack. Changes nothing."""
    from pretreat.documents import outputs
    from pretreat.model.schema import read_toml
    from pretreat.site.billing.what_if import what_if

    replay = what_if(
        open_site(context), read_toml(file), str(file), in_place_of or file.stem, month_of(first), month_of(last)
    )
    if replay.of_limits:
        return emit(map(vars, replay.violations), form, ["account", "name", "change", "summary"])
    emit(map(outputs.revenue, replay.revenue), form, outputs.REVENUE)
    return say(replay.headline)


@packs.command("list")
def list_packs(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the packs that accounts can name."""
    site = open_site(context)
    rows = (
        {"kind": folder.noun, "id": name, "name": folder[name].name, "file": str(path)}
        for folder in site.packs.folders.values()
        for name, path in folder.paths.items()
    )
    emit(rows, form, ["kind", "id", "name", "file"], ["kind", "id", "name"])


@packs.command("check")
def check_pack(
    context: typer.Context,
    file: PackFile,
    gallons: Annotated[float, typer.Option(min=0, max=1e14, help="The sample month's volume.")] = 100_000,
    given: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A strength in mg/L (bod=600), or a term (tier=3). Repeatable."
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Check a pack, and price a sample month if it is a tariff or a surcharge schedule."""
    from pretreat.documents import outputs
    from pretreat.model.schema import read_toml
    from pretreat.site.billing.what_if import read_pack, sample_bill

    site = open_site(context)
    folder, pack = read_pack(site, read_toml(file), str(file))
    say(f"{file} is a sound {site.packs.folders[folder].noun}.")
    if folder in ("tariffs", "surcharges"):
        sample = sample_bill(site, pack, gallons, pairs(given, "bod=600"))
        if sample.total is None:
            raise Refused(f"The sample month cannot be priced. {sample.holds[0].reason} Give it with --set KEY=VALUE.")
        if form is Format.JSON:
            return show_json(outputs.bill(sample))
        return (
            emit(outputs.bill_lines([sample]), form, outputs.BILL_LINE)
            if form is Format.CSV
            else show(_bill_table([sample]))
        )
    return None
