"""The inspector's commands: the due list, records, SNC, enforcement and reports."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pretreat.cli.common import (
    AccountOption,
    Attach,
    Format,
    FormatOption,
    MonthArgument,
    Output,
    PointOption,
    Reason,
    day_of,
    emit,
    files_at,
    group,
    month_of,
    open_site,
    pairs,
    say,
    show,
    write,
)

if TYPE_CHECKING:
    from pretreat.model.program import RecordField

commands = typer.Typer()
records = group(commands, "records", "Inspections, calibrations, accidental discharges and other records.")
enforce = group(commands, "enforce", "The response plan's suggestion, and the actions that a person takes.")

Id = Annotated[int, typer.Argument(metavar="ID")]
Findings = Annotated[list[int], typer.Argument(metavar="FINDING...")]
Fields = Annotated[
    list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help="See `records kinds`. Repeatable.")
]

On = Annotated[str | None, typer.Option("--on", metavar="WHEN", help="When it happened, if not now.")]


def _usage_of(field: "RecordField") -> str:
    name = f"{field.id}*" if field.required else field.id
    return f"{name}={'|'.join(field.choices)}" if field.choices else name


@commands.command()
def due(
    context: typer.Context,
    account: AccountOption = None,
    days: Annotated[int | None, typer.Option(min=0, help="Only what is overdue or due within so many days.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="What has been done too.")] = False,
    ical: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as iCalendar instead.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List what is due in the whole program, soonest first."""
    from pretreat.documents import outputs
    from pretreat.site.compliance.due import due_list

    items = due_list(site := open_site(context), account, days, everything)
    if ical:
        from pretreat.documents.calendar import due_calendar

        return write(ical, due_calendar(site, items))
    return emit((outputs.due(site, item) for item in items), form, outputs.DUE, outputs.DUE[:-1])


@commands.command()
def snc(
    context: typer.Context, month: MonthArgument, account: AccountOption = None, form: FormatOption = Format.TABLE
) -> None:
    """List the SNC criteria met in the six months ending with MONTH."""
    from pretreat.documents import outputs
    from pretreat.site.compliance.snc import assess

    rows = [outputs.criterion(each) for each in assess(open_site(context), month_of(month), account).criteria]
    for row in rows if form is Format.TABLE else ():
        row["measurements"] = "\n".join(row["measurements"])
    emit(rows, form, outputs.CRITERION, [column for column in outputs.CRITERION if column != "mass"])


@commands.command()
def outlook(context: typer.Context, account: AccountOption = None, form: FormatOption = Format.TABLE) -> None:
    """For the SNC window in progress: who would be in it today, and who is one result away."""
    from pretreat.documents import outputs
    from pretreat.site.compliance.snc import assess, window_in_progress

    found = assess(site := open_site(context), window_in_progress(site), account, outlook=True, thorough=True)
    say(f"The window runs from {found.month.plus(-5).in_words} to {found.month.in_words}.")
    rows = outputs.outlook_rows(found)
    for row in rows if form is Format.TABLE else ():
        if row.get("parameter") and row["samples_to_clear"] is None:
            row["samples_to_clear"] = "not in this window"
    emit(rows, form, outputs.OUTLOOK)


@records.command()
def kinds(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the kinds of record and their fields. A star marks a field that is needed."""
    rows = (
        {
            "kind": kind.id,
            "name": kind.name,
            "fields": [_usage_of(field) for field in kind.fields],
        }
        for kind in open_site(context).record_kinds.values()
    )
    emit(rows, form, ["kind", "name", "fields"])


@records.command()
def add(
    context: typer.Context,
    kind: str,
    account: str,
    on: On = None,
    point: PointOption = None,
    fields: Fields = None,
    attach: Attach = None,
    answers: Annotated[
        int | None, typer.Option(metavar="ID", help="The record that it responds to, if not the oldest.")
    ] = None,
) -> None:
    """Add a record. It closes the item on the due list that it answers."""
    from pretreat.site.compliance.records import add

    site = open_site(context)
    at = site.calendar.parse(on) if on else site.clock()
    say(
        "This is record "
        f"{add(site, kind, account, at, pairs(fields, 'notes=text'), point, files_at(attach), answers).id}."
    )


@records.command()
def correct(
    context: typer.Context, number: Id, reason: Reason, on: On = None, fields: Fields = None, attach: Attach = None
) -> None:
    """Correct a record. Its earlier wording is kept."""
    from pretreat.site.compliance.records import correct

    site = open_site(context)
    correct(
        site, number, reason, pairs(fields, "notes=text"), site.calendar.parse(on) if on else None, files_at(attach)
    )
    say("Corrected.")


@records.command()
def void(context: typer.Context, number: Id, reason: Reason) -> None:
    """Void a record. It is kept, and counts for nothing."""
    from pretreat.site.compliance.records import void

    void(open_site(context), number, reason)
    say("Voided.")


@records.command("list")
def list_records(
    context: typer.Context,
    account: AccountOption = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind; `action` for enforcement.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Voided ones too.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """List records, oldest first."""
    from pretreat.documents import outputs
    from pretreat.site.compliance.records import search

    site = open_site(context)
    brief = ["id", "kind", "account", "timestamp", "values", "attachments"]
    if everything:
        brief.append("voided")
    emit((outputs.record(site, each) for each in search(site, account, kind, everything)), form, outputs.RECORD, brief)


@records.command()
def attachment(
    context: typer.Context,
    number: Id,
    output: Annotated[Path, typer.Option(metavar="PATH", help="Where to write it.")],
    place: Annotated[int, typer.Option("--number", min=1, help="Which of its attachments.")] = 1,
) -> None:
    """Save a record's attachment, such as a notice as it was sent."""
    from pretreat.site.compliance.records import attachment

    write(output, attachment(open_site(context), number, place - 1)[1])


@enforce.command()
def suggest(context: typer.Context, ids: Findings, form: FormatOption = Format.TABLE) -> None:
    """Say what the response plan suggests for one account's findings."""
    from pretreat.site.compliance.enforcement import suggest

    found = suggest(open_site(context), ids)
    emit([{"action": found.action.id, "name": found.action.name, "why": found.why}], form, ["action", "name", "why"])


@enforce.command()
def take(
    context: typer.Context,
    action: Annotated[str, typer.Argument(help="An action of the plan, such as notice.")],
    ids: Findings,
    respond_by: Annotated[str | None, typer.Option(metavar="DATE", help="If not the plan's own deadline.")] = None,
    note: str = "",
    attach: Attach = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Write the letter as a draft, and record nothing.")
    ] = False,
    output: Output = None,
    penalty: Annotated[str | None, typer.Option(metavar="DOLLARS", help="What is assessed with it.")] = None,
    wording: Annotated[Path | None, typer.Option(metavar="FILE", help="The letter, as you edited it.")] = None,
) -> None:
    """Record an action, and write its letter for you to send."""
    from pretreat.documents.notice import render_letter
    from pretreat.model.schema import decoded_text
    from pretreat.site.billing.entries import amount_of
    from pretreat.site.compliance.enforcement import draft_letter, take_action
    from pretreat.site.compliance.records import attachment

    site = open_site(context)
    deadline = day_of(site, respond_by) if respond_by else None
    exports = site.path / "exports"
    amount = None if penalty is None else amount_of(penalty)
    text = decoded_text(wording.read_bytes()) if wording else None
    letter = draft_letter(site, action, ids, deadline, None, text, amount)
    if dry_run:
        return (
            write(output or exports / f"{action}-DRAFT.pdf", render_letter(site, letter, "DRAFT"))
            if letter
            else say("That action has no letter.")
        )
    record = take_action(site, action, ids, render_letter, deadline, note, files_at(attach), text, amount)
    say(f"This is record {record.id}. Nothing has been sent to the customer.")
    return write(output or exports / f"{action}-{record.id}.pdf", attachment(site, record.id)[1]) if letter else None


@enforce.command()
def wording(context: typer.Context, action: str, account: str) -> None:
    """Print an action's letter, to edit and give to `take --wording`."""
    from pretreat.site.compliance.enforcement import wording_of

    text = wording_of(open_site(context), action, account)
    return show([text]) if text else say("That action has no letter.")


@enforce.command()
def collect(context: typer.Context, number: Id, amount: str, on: On = None) -> None:
    """Record a payment of the penalty that was assessed with the action of this record."""
    from pretreat.model.numbers import dollars
    from pretreat.site.billing.entries import amount_of
    from pretreat.site.compliance.enforcement import collect

    site = open_site(context)
    say(f"{dollars(collect(site, number, amount_of(amount), day_of(site, on) if on else site.today))} is still owed.")


@commands.command()
def annual_report(
    context: typer.Context, year: Annotated[int, typer.Argument(min=1980, max=2899)], output: Output = None
) -> None:
    """Write the annual report as PDF and Excel, and the list of users in SNC for the newspaper."""
    from pretreat.documents.annual_report import annual_files
    from pretreat.documents.saving import write_folder
    from pretreat.site.compliance.annual_report import program_year

    site = open_site(context)
    write_folder(
        folder := (output or site.path / "exports") / f"annual-report-{year}",
        annual_files(site, program_year(site, year)),
    )
    show([str(folder)])


@commands.command()
def account_file(context: typer.Context, account: str, output: Output = None) -> None:
    """Write one account's whole file as a zip, for an audit."""
    from pretreat.documents.account_file import account_file
    from pretreat.documents.saving import safe_name

    site = open_site(context)
    write(output or site.path / "exports" / f"account-{safe_name(account)}.zip", account_file(site, account))
