"""Commands for self-monitoring reports that came on paper, and for reviewing any."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pretreat.cli.common import (
    IN_PART,
    AccountOption,
    Attach,
    Format,
    FormatOption,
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
)

if TYPE_CHECKING:
    from pretreat.model.submissions import Flow

commands = typer.Typer()
submissions = group(commands, "submissions", "Self-monitoring reports: add one from paper, and accept or return any.")
Id = Annotated[int, typer.Argument(metavar="ID")]


def _flows(given: list[str] | None, dry: list[str] | None) -> "dict[str, Flow]":
    from pretreat.model.submissions import Flow
    from pretreat.site.billing.entries import amount_of

    flows = {}
    for point, text in pairs(given, "EP-1=12000/18500").items():
        average, maximum = (float(amount_of(each, places=6)) if each else None for each in text.partition("/")[::2])
        flows[point] = Flow(average, maximum)
    return flows | {point: flows.get(point, Flow())._replace(no_discharge=True) for point in dry or ()}


@submissions.command()
def add(
    context: typer.Context,
    account: str,
    month: Annotated[str, typer.Argument(metavar="MONTH", help="That its period ends in, such as 2026-03.")],
    certified_by: Annotated[str, typer.Option(metavar="NAME", help="Who signed the paper.")],
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Its results, as any lab's file.")] = None,
    received: Annotated[str | None, typer.Option(metavar="DATE", help="If not today.")] = None,
    point: PointOption = None,
    flow: Annotated[
        list[str] | None, typer.Option(metavar="POINT=AVERAGE/HIGHEST", help="In gallons a day. Repeatable.")
    ] = None,
    no_discharge: Annotated[list[str] | None, typer.Option(metavar="POINT", help="Repeatable.")] = None,
    attach: Attach = None,
) -> None:
    """Record a report that came on paper. Its results are judged at once, in the place of any earlier version's."""
    from ingest.files.self_monitoring import results_in
    from pretreat.documents.submission import copy_of_record
    from pretreat.model.submissions import Contents
    from pretreat.site.self_monitoring import completeness, figures
    from pretreat.site.self_monitoring.submissions import add_paper, keep_with_report, versions

    site = open_site(context)
    files = files_at([*filter(None, [file]), *(attach or ())])
    kept = tuple(keep_with_report(site, account, *each) for each in files)
    results, outcome = results_in(site, account, *files[0], point) if file else ([], None)
    contents = Contents(tuple(results), _flows(flow, no_discharge), kept)
    day = day_of(site, received) if received else None
    report = add_paper(site, account, month_of(month), contents, certified_by, copy_of_record, day)
    found = completeness.review(site, account, report.period, report.contents)
    say(f"This is report {report.id}, for {report.period.in_words}. Results in it: {len(results):,}.")
    say(*(f"Missing: {each.in_words}" for each in found.missing), *(each.summary for each in found.beyond_limits))
    say(*found.discrepancies)
    if staying := figures.awaiting_acceptance(site, versions(site, report.id)):
        say(f"Violating results that it replaces or drops, which stand until it is accepted: {len(staying)}.")
    if outcome:
        say(*outcome.notes, *outcome.unused_columns, *outcome.skips, *map(str, outcome.problems()))
        raise typer.Exit(IN_PART if outcome.rejected else 0)


@submissions.command("list")
def list_submissions(context: typer.Context, account: AccountOption = None, form: FormatOption = Format.TABLE) -> None:
    """List every version of every report, oldest first."""
    from pretreat.documents import outputs
    from pretreat.site.self_monitoring.submissions import search

    site = open_site(context)
    rows = [outputs.submission(site, each) for each in search(site, account)]
    for row in rows if form is Format.TABLE else ():
        row["missing"] = sorted({each["parameter"] for each in row["missing"]})
    emit(
        rows, form, outputs.SUBMISSION, ["id", "account", "month", "status", "received", "results", "missing", "reason"]
    )


@submissions.command()
def accept(context: typer.Context, number: Id) -> None:
    """Accept a report. Any violating result that it replaces or drops now goes."""
    from pretreat.site.self_monitoring.completeness import review
    from pretreat.site.self_monitoring.submissions import accept, versions

    site = open_site(context)
    accept(site, number)
    report = versions(site, number)[-1]
    say("Accepted.", *review(site, report.record.account, report.period, report.contents).discrepancies)


@submissions.command("return")
def send_back(
    context: typer.Context,
    number: Id,
    reason: Reason,
    by: Annotated[str | None, typer.Option(metavar="DATE", help="To send it again by, if not in 14 days.")] = None,
    mail: Annotated[bool, typer.Option("--mail", help="E-mail the reason to its contacts.")] = False,
) -> None:
    """Return a report, which is then owed again."""
    from pretreat.site.self_monitoring.submissions import send_back

    site = open_site(context)
    send_back(site, number, reason, day_of(site, by) if by else None, mail)
    say("Returned." if mail else "Returned. The portal shows the reason; nothing has been mailed.")
