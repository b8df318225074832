"""Commands about readings and findings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pretreat.cli.common import (
    AccountOption,
    Format,
    FormatOption,
    PointOption,
    Reason,
    day_of,
    emit,
    group,
    open_site,
    say,
)

if TYPE_CHECKING:
    from pretreat.model.findings import Status

commands = typer.Typer()
finding = group(commands, "finding", "Acknowledge, assign, resolve or dismiss findings.")
conflicts = group(commands, "conflicts", "Readings for which two values were given.")
exclusions = group(commands, "exclusions", "Readings that are left out, such as a probe's in its buffers.")

From = Annotated[str | None, typer.Option("--from", metavar="WHEN", help="The first day or time.")]
To = Annotated[str | None, typer.Option("--to", metavar="WHEN", help="The last day or time.")]
ParameterOption = Annotated[str | None, typer.Option("--parameter", metavar="X", help="The parameter.")]
Ids = Annotated[list[int], typer.Argument(metavar="ID...")]
NoteOption = Annotated[str, typer.Option("--note", help="Kept with the finding.")]


@commands.command()
def check(
    context: typer.Context, afresh: Annotated[bool, typer.Option("--all", help="Work everything out afresh.")] = False
) -> None:
    """Bring all findings up to date, those that depend on the date too."""
    from pretreat.model.findings import ACTIVE, SEVERITIES
    from pretreat.site.checks.run import check
    from pretreat.site.compliance import findings

    check(site := open_site(context), afresh=afresh)
    counts = (f"{findings.count(site, findings.Filter(severities=[s], statuses=ACTIVE))} {s}" for s in SEVERITIES)
    say(f"Findings not yet resolved: {', '.join(counts)}.")


@commands.command()
def readings(
    context: typer.Context,
    point: PointOption = None,
    parameter: ParameterOption = None,
    first: From = None,
    last: To = None,
    form: FormatOption = Format.TABLE,
    account: AccountOption = None,
    category: Annotated[str | None, typer.Option(metavar="NAME", help="The category on their permits.")] = None,
    parquet: Annotated[Path | None, typer.Option(metavar="FILE", help="Write them to a Parquet file instead.")] = None,
) -> None:
    """List the readings in force, oldest first."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.selection import oldest_first, selection

    site = open_site(context)
    wanted = selection(site, point, parameter, first, last, account, category)
    if parquet:
        from pretreat.documents.parquet import write_parquet

        return say(f"Wrote {write_parquet(site, wanted, parquet):,} readings to {parquet}.")
    brief = [
        "timestamp",
        "point",
        "parameter",
        "qualifier",
        "value",
        "unit",
        "sample_type",
        "lab_flag",
        "verdict",
        "id",
    ]
    return emit(outputs.readings(site, oldest_first(site, wanted)), form, outputs.READING, brief)


@commands.command()
def trace(
    context: typer.Context,
    point: str,
    parameter: Annotated[str, typer.Option(metavar="X", help="What arrived.")],
    at: Annotated[str, typer.Option(metavar="WHEN", help="The day or time that it arrived.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """List the points upstream that may have sent something, likeliest first."""
    from pretreat.documents.trace import CAUTION, COLUMNS, in_words
    from pretreat.site.monitoring.upstream import who_sent

    site = open_site(context)
    arrival = who_sent(site, point, parameter, site.calendar.parse(at), date_only=":" not in at)
    emit(map(vars, arrival.senders), form, COLUMNS, ["point", "name", "value", "share", "working"])
    say(*in_words(arrival), CAUTION)


@commands.command()
def flows(
    context: typer.Context,
    point: str,
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """List a point's daily volumes."""
    from pretreat.site.monitoring.readings import flows

    site = open_site(context)
    emit(
        map(vars, flows(site, point, day_of(site, first), day_of(site, last))),
        form,
        ["date", "gallons", "coverage", "source"],
    )


@commands.command()
def findings(
    context: typer.Context,
    account: AccountOption = None,
    everything: Annotated[bool, typer.Option("--all", help="Withdrawn ones too.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """List findings, worst first."""
    from pretreat.documents import outputs
    from pretreat.site.checks.current import catch_up_with_rules
    from pretreat.site.compliance import findings

    catch_up_with_rules(site := open_site(context))
    say(*(why for _, why in site.failing.values()))
    found = findings.search(site, findings.Filter(accounts=[account] if account else None, withdrawn=everything))
    emit(
        (outputs.finding(site, each) for each in found),
        form,
        outputs.FINDING,
        ["id", "account", "point", "severity", "status", "summary"],
    )


def _set_status(context: typer.Context, ids: list[int], status: "Status", note: str) -> None:
    from pretreat.site.compliance.findings import set_status

    set_status(open_site(context), ids, status, note)
    say(f"Now {status}.")


@finding.command()
def acknowledge(context: typer.Context, ids: Ids, note: NoteOption = "") -> None:
    """Say that somebody has seen them, which stops their escalation."""
    _set_status(context, ids, "acknowledged", note)


@finding.command()
def resolve(context: typer.Context, ids: Ids, note: NoteOption = "") -> None:
    """Say that they have been dealt with."""
    _set_status(context, ids, "resolved", note)


@finding.command()
def dismiss(context: typer.Context, ids: Ids, reason: Reason) -> None:
    """Say that they need no action."""
    _set_status(context, ids, "dismissed", reason)


@finding.command()
def reopen(context: typer.Context, ids: Ids, note: NoteOption = "") -> None:
    """Make them open again."""
    _set_status(context, ids, "open", note)


@finding.command()
def assign(
    context: typer.Context, ids: Ids, to: Annotated[str, typer.Option(metavar="NAME", help="Empty for nobody.")]
) -> None:
    """Give them to somebody."""
    from pretreat.site.compliance.findings import assign

    assign(open_site(context), ids, to.strip().lower() or None)
    say("Assigned.")


@finding.command()
def note(context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")], text: str) -> None:
    """Add a note."""
    from pretreat.site.compliance.findings import add_note

    add_note(open_site(context), number, text)
    say("Noted.")


@conflicts.command("list")
def list_conflicts(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the conflicts that are not settled."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.corrections import conflicts

    site = open_site(context)
    emit((outputs.conflict(site, each) for each in conflicts(site, 10**9)), form, outputs.CONFLICT)


@conflicts.command()
def settle(
    context: typer.Context,
    ids: Ids,
    reason: Reason,
    use_new: Annotated[bool, typer.Option("--use-new/--keep-first", help="Which value is right.")],
) -> None:
    """Choose between the two values. The other is kept, out of force."""
    from pretreat.site.monitoring.corrections import settle

    settle(open_site(context), ids, use_new, reason)
    say("Settled.")


@exclusions.command("add")
def exclude(
    context: typer.Context,
    reason: Reason,
    point: PointOption = None,
    parameter: ParameterOption = None,
    first: From = None,
    last: To = None,
    result: Annotated[int | None, typer.Option(metavar="ID", help="One result, by its id in `readings`.")] = None,
) -> None:
    """Exclude one result, or a span of a series. Its time is then unmeasured."""
    from pretreat.site.monitoring.corrections import exclude_result, exclude_span

    if result is not None:
        number = exclude_result(open_site(context), result, reason)
    elif point and parameter and first and last:
        number = exclude_span(
            site := open_site(context),
            point,
            parameter,
            site.calendar.parse(first),
            site.calendar.parse_end(last),
            reason,
        )
    else:
        raise typer.BadParameter("give --result, or all of --point, --parameter, --from and --to")
    say(f"This is exclusion {number}.")


@exclusions.command("restore")
def restore(context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")], reason: Reason) -> None:
    """Put excluded readings back in force."""
    from pretreat.site.monitoring.corrections import restore

    restore(open_site(context), number, reason)
    say("Restored.")


@exclusions.command("list")
def list_exclusions(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the exclusions, restored ones too."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.corrections import exclusions

    site = open_site(context)
    emit((outputs.exclusion(site, each) for each in exclusions(site)), form, outputs.EXCLUSION)
