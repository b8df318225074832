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
    from pretreat.model.localtime import Month
    from pretreat.site.site import Site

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
        say(
            f"There is no bill for {chosen.in_words}. An account has one if it has a tariff and was in service; "
            "a quarter or a year is billed in its last month."
        )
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
    new: Annotated[
        bool, typer.Option("--new", help="A numbered batch of the issued bills that no batch has held.")
    ] = False,
    batch: Annotated[int | None, typer.Option(metavar="N", min=1, help="Write that batch again.")] = None,
    output: Output = None,
) -> None:
    """Write the billing system's file, a workbook and a statement for each account."""
    from pretreat.documents.export import export
    from pretreat.site.billing import batches

    if new and batch:
        raise typer.BadParameter("give --new or --batch, and not both")
    site = open_site(context)
    chosen = month_of(month)
    if new or batch:
        _export_batch(site, chosen, kind, batch, output)
        return
    folder, bills = export(site, chosen, kind, output)
    _exported(folder, [each for each in bills if each.status != "held"])
    if warning := batches.repeats(site, chosen, bills):
        say(f"{warning} Give --new for only the bills that no batch has held.")
    batches.note_plain_export(site, bills)
    _exit_if_held(bills)


def _export_batch(site: "Site", month: "Month", kind: str, number: int | None, output: Path | None) -> None:
    from pretreat.documents.export import export_batch
    from pretreat.site.billing import batches
    from pretreat.site.billing.bills import month_bills

    batch = batches.batch(site, month, number) if number else batches.new_batch(site, month, kind)
    if batch:
        say(f"This is batch {batch.number} of {month.in_words}. To write it again, give --batch {batch.number}.")
        _exported(export_batch(site, batch, output), batch.bills)
        say(*filter(None, [batches.repeats(site, month, batch.bills, besides_batch=batch.number)]))
    else:
        say(f"No issued bill of {month.in_words} is waiting for a batch, so nothing was written.")
    if waiting := [each.account for each in month_bills(site, month) if not each.number and kind in ("all", each.kind)]:
        say(f"Not yet issued, and so in no batch: {listed(waiting, most=20)}.")


def _exported(folder: Path, ready: "list[Bill]") -> None:
    show([str(folder)])
    drafts = sum(not each.number for each in ready)
    say(f"Bills: {len(ready)} ({drafts} drafts). Control total: {sum(each.total or 0 for each in ready):.2f}.")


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
    from pretreat.site.compliance.evidence import explain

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
        if name not in folder.broken
    )
    say(*site.packs.mistakes())
    emit(rows, form, ["kind", "id", "name", "file"], ["kind", "id", "name"])


@packs.command("check")
def check_pack(
    context: typer.Context,
    file: PackFile,
    gallons: Annotated[float, typer.Option(min=0, max=1e14, help="The sample month's volume.")] = 100_000,
    given: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A strength in mg/L (bod=600), a term (tier=3), peak_gpm or figures.NAME. Repeatable.",
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Check a pack, and price a sample month if it is a tariff or a surcharge schedule."""
    from pretreat.documents import outputs
    from pretreat.model.schema import read_toml
    from pretreat.site.billing.what_if import doubts_of, read_pack, sample_bill

    site = open_site(context)
    folder, pack = read_pack(site, read_toml(file), str(file), file)
    say(f"{file} is a sound {site.packs.folders[folder].noun}.", *doubts_of(pack))
    if folder in ("tariffs", "surcharges"):
        sample = sample_bill(site, pack, gallons, pairs(given, "bod=600"))
        if sample.total is None:
            raise Refused(f"The sample month cannot be priced. {sample.holds[0].reason} Values go in --set KEY=VALUE.")
        if form is Format.JSON:
            return show_json(outputs.bill(sample))
        return (
            emit(outputs.bill_lines([sample]), form, outputs.BILL_LINE)
            if form is Format.CSV
            else show(_bill_table([sample]))
        )
    return None
