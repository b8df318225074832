"""Commands for what a clerk enters by hand."""

from typing import Annotated, Literal

import typer

from pretreat.cli.common import (
    AccountOption,
    Format,
    FormatOption,
    MonthArgument,
    PointOption,
    Reason,
    day_of,
    emit,
    group,
    month_of,
    open_site,
    say,
)

commands = typer.Typer()
entries = group(commands, "entries", "Waivers, and charges or credits entered by hand.")
riders = group(commands, "riders", "The amounts of riders, which the tariffs do not give.")


@entries.command()
def waive(
    context: typer.Context,
    month: MonthArgument,
    account: str,
    code: Annotated[str, typer.Argument(help="The line's code, such as peak-flow.")],
    reason: Reason,
    point: PointOption = None,
    for_month: Annotated[
        str | None, typer.Option(metavar="MONTH", help="Only the fee or adjustment for this month.")
    ] = None,
) -> None:
    """Waive a line of a bill that is not yet issued."""
    from pretreat.site.billing.entries import waive

    number = waive(open_site(context), month_of(month), account, code, reason, point, for_month and month_of(for_month))
    say(f"Waived, as entry {number}.")


@entries.command()
def charge(
    context: typer.Context,
    month: MonthArgument,
    account: str,
    fee: Annotated[str, typer.Argument(help="One of `entries fees`, or `other`.")],
    reason: Reason,
    amount: Annotated[str | None, typer.Option(help="In dollars; negative for a credit.")] = None,
) -> None:
    """Add a charge or a credit to a bill that is not yet issued."""
    from pretreat.site.billing.entries import amount_of, charge

    number = charge(open_site(context), month_of(month), account, fee, reason, amount_of(amount) if amount else None)
    say(f"Added, as entry {number}.")


@entries.command()
def fees(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the fees that can be charged by hand."""
    from pretreat.site.billing.entries import fees

    site = open_site(context)
    emit(
        ({**vars(fee), "fee": key} for key, fee in fees(site, site.today).items()),
        form,
        ["fee", "name", "amount", "citation"],
    )


@entries.command()
def void(context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")], reason: Reason) -> None:
    """Take back a waiver, charge, acceptance or payment."""
    from pretreat.site.billing.entries import void

    void(open_site(context), number, reason)
    say("Voided.")


@entries.command("list")
def list_entries(context: typer.Context, account: AccountOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the entries in force, payments among them."""
    from pretreat.documents import outputs
    from pretreat.site.billing.entries import entries

    brief = ["id", "kind", "account", "month", "code", "amount", "reason", "by"]
    emit(map(outputs.entry, entries(open_site(context), account)), form, outputs.ENTRY, brief)


@riders.command("set")
def set_rider(
    context: typer.Context,
    code: Annotated[str, typer.Argument(help="Such as rider-a.")],
    amount: Annotated[str, typer.Option(help="In dollars; negative for a credit.")],
    per: Annotated[Literal["month", "kgal"], typer.Option(help="For each month, or each 1,000 gallons.")],
    effective: Annotated[str, typer.Option(metavar="DATE", help="The first day.")],
    tariff: Annotated[str | None, typer.Option(help="Only under this tariff.")] = None,
) -> None:
    """Set a rider's amount from a date."""
    from pretreat.model.bills import Rider
    from pretreat.site.billing.entries import amount_of, set_rider

    set_rider(
        site := open_site(context), Rider(code, day_of(site, effective), amount_of(amount, places=6), per, tariff)
    )
    say("Set.")


@riders.command("list")
def list_riders(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the riders that have been set."""
    from pretreat.site.billing.entries import riders

    emit(map(vars, riders(open_site(context))), form, ["code", "effective", "amount", "per", "tariff"])
