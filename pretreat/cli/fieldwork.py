"""Commands for permits, the utility's own sampling, and mail to accounts."""

from pathlib import Path
from typing import Annotated

import typer

from pretreat.cli.common import (
    AccountOption,
    Format,
    FormatOption,
    MonthArgument,
    Output,
    day_of,
    emit,
    group,
    month_of,
    open_site,
    say,
    write,
)
from pretreat.model.errors import Refused

commands = typer.Typer()
sampling = group(commands, "sampling", "The utility's own sampling: what is owed, and the form to take along.")
mail = group(commands, "mail", "Mail to accounts' contacts, which the service sends.")


_QUEUED = "The service sends it, and `pretreat mail list` shows how that went."


@commands.command()
def permit(
    context: typer.Context,
    account: str,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Ending in .pdf or .docx.")] = None,
    number: Annotated[
        str | None, typer.Option(help="Which permit, if not the latest. With --renew, the new one's.")
    ] = None,
    issue: Annotated[bool, typer.Option("--issue", help="Keep this copy as the one that was issued.")] = False,
    renew: Annotated[bool, typer.Option("--renew", help="First add the next permit, on the same terms.")] = False,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="A renewal's last day, if under five years.")
    ] = None,
) -> None:
    """Write an account's permit from the terms that are enforced."""
    from dataclasses import replace

    from pretreat.documents.permit import permit_docx, permit_pdf
    from pretreat.documents.saving import safe_name
    from pretreat.site.permits import issuing
    from pretreat.site.permits.content import permit_text

    site = open_site(context)
    output = output or site.path / "exports" / f"permit-{safe_name(account)}.pdf"
    if not (render := {".pdf": permit_pdf, ".docx": permit_docx}.get(output.suffix.lower())):
        raise Refused(f"{output.name} must end in .pdf or .docx.")
    if until and not renew:
        raise Refused("--until is for a renewal. Give --renew too, or change the permit's dates in the accounts file.")
    if renew:
        old = permit_text(site, account).permit
        new = issuing.renew(site, account, day_of(site, until) if until else None, number)
        say(f"Permit {new.number} now runs from {new.first} to {new.until}.")
        say(*issuing.left_behind(site, site.roster()[account], old))
    text = permit_text(site, account, number)
    if issue:
        say(f"The issued copy is record {issuing.issue(site, text, permit_pdf).id}. Nothing has been sent.")
    if text.is_example:
        say("Its wording is an example. Put your own in config/templates/permit.txt, or under Setup, Wording.")
    write(output, render(site, replace(text, is_issued=issue)))


@sampling.command()
def plan(
    context: typer.Context,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="If not today.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="If not 90 days on.")] = None,
    account: AccountOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the samples that the utility owes, by the week in which they fall due and by outfall."""
    from datetime import timedelta

    from pretreat.documents import outputs
    from pretreat.site.fieldwork.sampling import plan

    site = open_site(context)
    start = day_of(site, first) if first else site.today
    owed = plan(site, start, day_of(site, last) if last else start + timedelta(90), account)
    emit(map(outputs.owed_sample, owed), form, outputs.OWED_SAMPLE, outputs.OWED_SAMPLE[:-1])


@sampling.command()
def custody(
    context: typer.Context,
    place: Annotated[str, typer.Argument(metavar="POINT", help="Or an account, for all of its points.")],
    on: Annotated[str | None, typer.Option(metavar="DATE", help="If not today.")] = None,
    parameter: Annotated[list[str] | None, typer.Option(help="If not those that are owed. Repeatable.")] = None,
    output: Output = None,
) -> None:
    """Write a chain-of-custody form, with each bottle's preservative and holding time."""
    from pretreat.documents.custody import custody_form
    from pretreat.documents.saving import safe_name
    from pretreat.site.fieldwork.sampling import custody

    site = open_site(context)
    day = day_of(site, on) if on else site.today
    forms = custody(site, place, day, parameter or ())
    write(output or site.path / "exports" / f"custody-{safe_name(place)}-{day}.pdf", custody_form(site, forms))


@mail.command("list")
def list_mail(context: typer.Context, account: AccountOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the outbox, newest first."""
    from pretreat.documents import outputs
    from pretreat.site.mail import outbox

    site = open_site(context)
    emit((outputs.mail(site, each) for each in outbox(site, account)), form, outputs.MAIL)


@mail.command("record")
def mail_record(context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")]) -> None:
    """Send a record's letter, permit or inspection report to the account's contacts."""
    from pretreat.site.compliance.correspondence import mail_record

    sent = mail_record(open_site(context), number)
    say(f"It is going to {', '.join(sent)}. {_QUEUED}" if sent else "It has gone to each of them already.")


@mail.command()
def statements(context: typer.Context, month: MonthArgument) -> None:
    """Send the statement of each issued bill of MONTH that has not gone yet."""
    from pretreat.documents.statement import statement
    from pretreat.site.billing.statements import mail_statements

    sent, unreachable = mail_statements(open_site(context), month_of(month), statement)
    say(f"Statements that are now going: {sent}. {_QUEUED}", *(f"{name} has no address." for name in unreachable))


@mail.command()
def again(context: typer.Context, numbers: Annotated[list[int], typer.Argument(metavar="ID...")]) -> None:
    """Send messages again."""
    from pretreat.site.mail import send_again

    say(f"Messages that are going again: {send_again(open_site(context), numbers)}.")
