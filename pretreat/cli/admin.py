"""Commands that make a site and keep it: backups, users and the audit trail."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pretreat.cli.common import (
    IN_PART,
    Format,
    FormatOption,
    Output,
    emit,
    group,
    open_site,
    say,
    show,
    show_json,
    ticker,
)

commands = typer.Typer()
users = group(commands, "users", "People who sign in to the dashboard.")
Password = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input, and do not ask.")
]


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    timezone: Annotated[str, typer.Option(metavar="TZ", help="Such as America/Indiana/Indianapolis.")],
    ordinance: Annotated[
        Literal["shipped", "own"],
        typer.Option(help="With own, no shipped utility's rules apply unless they are named."),
    ] = "shipped",
) -> None:
    """Make a site, with commented settings and an example accounts file."""
    from pretreat.site.opening import create_site

    create_site(folder, timezone, ordinance=ordinance).close()
    say(f"Made a site in {folder}. Edit accounts.toml there, then in that folder run: pretreat apply accounts.toml")


@commands.command()
def backup(context: typer.Context, output: Output = None) -> None:
    """Back the site up to one file, even while the service runs."""
    from pretreat.site.admin.backup import backup

    with (site := open_site(context, "salvage")).working("Backing up"):
        path, damage = backup(site, output)
    show([str(path)])
    if site.setup_problem:
        say(f"The settings and packs were backed up as they are. {site.setup_problem}")
    if damage:
        say(*damage, "The backup holds that damage too, so keep the older ones.")
        raise typer.Exit(IN_PART)


@commands.command()
def restore(
    context: typer.Context,
    archive: Annotated[Path, typer.Argument(metavar="BACKUP")],
    replace: Annotated[bool, typer.Option("--replace", help="Even if the site holds data.")] = False,
) -> None:
    """Restore a backup into the site's folder."""
    from pretreat.site.admin.backup import restore

    ticker(context)("Restoring", 0, 1)
    kept, is_live = restore(archive, context.obj.path, replace)
    say(f"Restored into {context.obj.path.resolve()}.")
    if kept:
        say(f"What was there is kept in {kept}.")
    if not is_live:
        say("It is a copy, which sends no alerts and leaves the live site's broker alone, until `pretreat go-live`.")


@commands.command()
def go_live(context: typer.Context) -> None:
    """Say that this restored copy is now the live site. Stop the old one first."""
    from pretreat.site.operations import go_live

    go_live(open_site(context))
    say("This is now the live site.")


@commands.command()
def verify(context: typer.Context) -> None:
    """Check the database, and that findings and volumes equal a fresh calculation."""
    from pretreat.model.errors import Refused
    from pretreat.site.admin.backup import verify

    with (site := open_site(context)).working("Verifying"):
        problems = verify(site)
    if problems:
        remedy = "For damage, restore a backup. For differences, run `pretreat check --all`."
        if len(problems) > 50:
            problems[50:] = [f"and {len(problems) - 50} more"]
        raise Refused(f"The site is not sound. {remedy}", problems)
    say("The database is sound, and its findings and volumes equal a fresh calculation.")


@commands.command()
def copy_to_postgres(context: typer.Context, url: Annotated[str, typer.Argument(metavar="URL")]) -> None:
    """Copy the site into an empty PostgreSQL database. Stop the service first."""
    from pretreat.site.admin.backup import copy_database

    with (site := open_site(context)).working("Copying"):
        rows = sum(copy_database(site, url).values())
    say(f"Copied {rows:,} rows. Now set PRETREAT_DATABASE_URL to that URL. The SQLite file was left as it was.")


@commands.command()
def status(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """Say whether the service is running, and what is waiting."""
    from pretreat.documents.outputs import when
    from pretreat.site import operations

    site = open_site(context, "salvage")
    found = operations.status(site)
    row = {
        "service": "running" if found.workers else "stopped",
        "workers": len(found.workers),
        "broker": "connected" if found.workers and all(found.workers.values()) else "not connected",
        **{
            name: getattr(found, name)
            for name in ("checks_waiting", "alerts_waiting", "alerts_failing", "set_aside", "conflicts")
        },
        "last_backup": when(site, found.last_backup),
        "problems": found.problems,
    }
    if form is Format.JSON:
        return show_json(row)
    rows = (
        [row] if form is Format.CSV else [{"what": name.replace("_", " "), "now": value} for name, value in row.items()]
    )
    return emit(rows, form, list(rows[0]))


@commands.command()
def audit(
    context: typer.Context,
    limit: Annotated[int, typer.Option(min=1, max=10**9)] = 100,
    form: FormatOption = Format.TABLE,
) -> None:
    """Show who changed what, newest first."""
    from pretreat.documents import outputs
    from pretreat.site.admin.users import audit_trail

    site = open_site(context)
    emit((outputs.audit(site, each) for each in audit_trail(site, limit)), form, outputs.AUDIT)


def _password(from_stdin: bool) -> str:
    return (
        typer.get_text_stream("stdin").readline().rstrip("\r\n")
        if from_stdin
        else typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    )


@users.command("add")
def add_user(
    context: typer.Context,
    name: str,
    role: Annotated[str, typer.Option(help="administrator, inspector, clerk, viewer or customer.")],
    account: Annotated[list[str] | None, typer.Option(metavar="ID", help="A customer's account. Repeatable.")] = None,
    password_stdin: Password = False,
) -> None:
    """Add a user. From the first one on, the dashboard needs a sign-in."""
    from pretreat.site.admin.users import add

    site = open_site(context)
    add(
        site,
        name,
        role,
        None if site.settings.dashboard.oidc else _password(password_stdin),
        account or (),
    )
    say(f"Added {name}.")


@users.command("password")
def change_password(context: typer.Context, name: str, password_stdin: Password = False) -> None:
    """Set a user's password, and end their sign-ins."""
    from pretreat.site.admin.users import set_password

    set_password(open_site(context), name, _password(password_stdin))
    say("Changed.")


@users.command("remove")
def remove_user(context: typer.Context, name: str) -> None:
    """Remove a user, and end their sign-ins."""
    from pretreat.site.admin.users import remove

    remove(open_site(context), name)
    say(f"Removed {name}.")


@users.command("list")
def list_users(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the users."""
    from pretreat.site.admin.users import users

    emit(map(vars, users(open_site(context))), form, ["name", "role", "accounts"])
