"""Commands that read files."""

from collections import Counter
from collections.abc import Callable
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ingest.commands import accounts, submissions
from pretreat.cli.common import (
    IN_PART,
    AccountOption,
    Format,
    FormatOption,
    Reason,
    day_of,
    emit,
    group,
    open_site,
    pairs,
    say,
    show,
    show_json,
)
from pretreat.model.errors import Refused

if TYPE_CHECKING:
    from ingest.files.importer import Imported
    from pretreat.site.site import Site

commands = typer.Typer()
commands.add_typer(accounts.commands)
commands.add_typer(submissions.commands)
imports = group(commands, "imports", "Past imports: list them, undo one, or get its file back.")
profiles = group(commands, "profiles", "Saved import options.")
reports = group(commands, "reports", "Monthly reports.")
payments = group(commands, "payments", "Payments, at a site that charges for late ones.")

File = Annotated[Path, typer.Argument(metavar="FILE")]
Id = Annotated[int, typer.Argument(metavar="ID")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show how it would be read, and store nothing.")]
DateOrder = Annotated[Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 03/04/2026.")]
MOST_SHOWN = 20


@commands.command("import")
def import_files(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    point: Annotated[str | None, typer.Option(metavar="ID", help="Where the file does not say.")] = None,
    parameter: Annotated[str | None, typer.Option(metavar="X", help="Where the file does not say.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="Where the file does not say.")] = None,
    sample_type: Annotated[
        Literal["grab", "composite", "continuous"] | None, typer.Option(help="Where the file does not say.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=PARAMETER[:UNIT]", help="Repeatable. Other value columns are left out."),
    ] = None,
    result_column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="In a file that names a parameter in each row.")
    ] = None,
    roles: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="HEADER=ROLE", help="What a column is. Repeatable, and remembered."),
    ] = None,
    word: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD=MEANING", help="What a cell's word means. Repeatable, and remembered."),
    ] = None,
    alias: Annotated[
        list[str] | None, typer.Option(metavar="NAME=POINT", help="The file's name for a point. Repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="TZ", help="A name, or a fixed offset such as UTC-05:00.")
    ] = None,
    date_order: DateOrder = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Only this sheet of a workbook.")] = None,
    header_line: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The line that names the columns.")
    ] = None,
    profile: Annotated[str | None, typer.Option(metavar="NAME", help="Use these saved options.")] = None,
    save_profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Save the options for files with this header.")
    ] = None,
    correct: Annotated[
        str | None, typer.Option(metavar="REASON", help="Conflicting values replace the old ones.")
    ] = None,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Store the readings in files, and check them."""
    from ingest.files import importer
    from ingest.files.options import Options
    from pretreat.model.schema import validated

    given = {
        "point": point,
        "parameter": parameter,
        "unit": unit,
        "sample_type": sample_type,
        "timezone": timezone,
        "date_order": date_order,
        "decimal": decimal,
        "sheet": sheet,
        "header_line": header_line,
        "result_column": result_column,
        "columns": pairs(column, "'Flow 1=flow:gpm'", at_last=True),
        "roles": pairs(roles, "'Locator=point'", at_last=True),
        "words": pairs(word, "'PS=sample'", at_last=True),
        "aliases": pairs(alias, "'Outfall 1=EP-1'", at_last=True),
    }
    options = validated(Options, given, "An option")
    site = open_site(context)
    prepared = []
    for path in site.counted("Reading", paths):  # all are read first, so that a refusal changes nothing
        with importer.opened(path) as file:
            prepared.append(importer.prepare(site, path.name, file, options, profile))
    imported = [importer.store(site, each, correct, dry_run) for each in prepared]
    if save_profile and not dry_run:
        importer.save_profile(site, save_profile, prepared[0])
        say(f"Saved the profile '{save_profile}'.")
        if not prepared[0].outcome.signature:
            say("This file has no header, so ask for it with --profile.")
    _report(site, imported, form, dry_run)


def _report(site: "Site", imported: "list[Imported]", form: Format, dry_run: bool = False) -> None:
    from ingest.files.importer import write_problems
    from ingest.files.preview import preview
    from ingest.files.summary import COUNTS, summary

    for each in imported:
        if not dry_run:
            say(*each.outcome.notes, *each.outcome.unused_columns, *each.outcome.skips, *each.found[:MOST_SHOWN])
            if (rest := len(each.findings) - MOST_SHOWN) > 0:
                say(f"And {rest:,} more; `pretreat findings` lists them all.")
        elif form is Format.TABLE:
            show(preview(site, each))
        else:
            say(*preview(site, each))
    done = summary(site, imported)
    outcomes = [each.outcome for each in imported]
    full_list = None
    say(*map(str, islice(chain.from_iterable(outcome.problems() for outcome in outcomes), MOST_SHOWN)))
    if done["rejected"] > MOST_SHOWN:
        write_problems(full_list := site.path / "exports" / f"rejected-{imported[0].number or 'rows'}.csv", outcomes)
        causes = sum((outcome.causes for outcome in outcomes), Counter[str]()).most_common()
        say(f"Rejected, by cause: {', '.join(f'{cause} {n:,}' for cause, n in causes)}. All are listed in {full_list}.")
    if form is Format.JSON:
        show_json(done | {"problems_file": full_list})
    elif form is Format.CSV:
        emit([done], form, COUNTS)
    else:
        caveat = " That is what would happen: this was a dry run." if dry_run else ""
        show(f"{each.summary}{caveat}" for each in imported)
    if any(each.in_part for each in imported):
        raise typer.Exit(IN_PART)


@imports.command("list")
def list_imports(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the imports, newest first."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.corrections import imports

    site = open_site(context)
    emit(
        (outputs.origin(site, each) for each in imports(site, 10**9)),
        form,
        outputs.ORIGIN,
        [c for c in outputs.ORIGIN if c != "sha256"],
    )


@imports.command()
def undo(context: typer.Context, number: Id, reason: Reason) -> None:
    """Take an import out of force. Findings and drafts follow, and nothing is erased."""
    from pretreat.site.monitoring.corrections import undo_import

    undo_import(open_site(context), number, reason)
    say(f"Import {number} is undone.")


@imports.command()
def original(
    context: typer.Context, number: Id, output: Annotated[Path, typer.Option(metavar="PATH", help="Where to write it.")]
) -> None:
    """Save an import's file as it was given."""
    from pretreat.documents.saving import write_bytes
    from pretreat.site.monitoring.corrections import original

    write_bytes(output, original(open_site(context), number)[1])
    show([str(output)])


@profiles.command("list")
def list_profiles(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the profiles."""
    from pretreat.site.monitoring.profiles import profiles

    emit((each.model_dump() for each in profiles(open_site(context))), form, ["name", "options", "header"])


@profiles.command()
def remove(context: typer.Context, name: str) -> None:
    """Remove a profile."""
    from pretreat.site.monitoring.profiles import remove

    remove(open_site(context), name)
    say("Removed.")


def _importer_of(records: str) -> Callable[..., None]:
    """The command that imports a list of reports or of payments."""

    def command(
        context: typer.Context,
        path: File,
        date_order: DateOrder = None,
        dry_run: DryRun = False,
        form: FormatOption = Format.TABLE,
    ) -> None:
        from ingest.files.importer import opened
        from ingest.files.lists.payments import import_payments
        from ingest.files.lists.reports import import_reports

        load = import_reports if records == "reports" else import_payments
        site = open_site(context)
        with opened(path) as file:
            _report(site, [load(site, path.name, file, dry_run, date_order)], form, dry_run)

    return command


reports.command("import", help="Record the monthly reports in a file.")(_importer_of("reports"))
payments.command(
    "import", help="Record the payments in a file with the columns account, paid_on, amount and optionally reference."
)(_importer_of("payments"))


@reports.command("list")
def list_reports(context: typer.Context, account: AccountOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the reports that have come, and those that are owed."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.reports import of_account

    site = open_site(context)
    names = [account] if account else site.roster()
    emit(
        (row for name in names for month in of_account(site, name) for row in outputs.report_rows(site, name, month)),
        form,
        outputs.REPORT,
    )


@payments.command("add")
def add_payment(
    context: typer.Context,
    account: str,
    amount: Annotated[str, typer.Option(help="In dollars.")],
    on: Annotated[str | None, typer.Option(metavar="DATE", help="When it was received, if not today.")] = None,
    reference: Annotated[str, typer.Option(help="Such as the check's number.")] = "",
) -> None:
    """Record one payment."""
    from pretreat.site.billing import entries
    from pretreat.site.monitoring.intake import Source

    site = open_site(context)
    payment = entries.payment(account, day_of(site, on) if on else site.today, entries.amount_of(amount), reference)
    if not entries.record_payments(site, [payment], Source("entered by hand")).stored:
        raise Refused("That payment is already recorded. If this is a second one, give it its own --reference.")
    say("Recorded.")
