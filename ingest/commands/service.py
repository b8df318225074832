"""Commands for the service: running it, alerts, devices and messages that were set aside."""

from pathlib import Path
from typing import Annotated

import typer

from pretreat.cli.common import (
    IN_PART,
    AccountOption,
    Format,
    FormatOption,
    PointOption,
    Reason,
    emit,
    group,
    open_site,
    say,
    show,
)
from pretreat.model.errors import Refused

commands = typer.Typer()
alerts = group(commands, "alerts", "Who is told of findings, and what was sent.")
routes = group(alerts, "routes", "Where alerts go.")
silences = group(alerts, "silences", "Mute alerts for a while. The findings are still made.")
devices = group(commands, "devices", "Gateways' credentials for the embedded broker.")
messages = group(commands, "messages", "MQTT messages that were set aside.")

NoDashboard = Annotated[bool, typer.Option("--no-dashboard", help="Do not start the dashboard.")]
Ids = Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="By default, all of them.")]
Several = list[str] | None


@commands.command()
def serve(
    context: typer.Context,
    no_dashboard: NoDashboard = False,
    worker: Annotated[
        str, typer.Option(metavar="N/OF", help="Which of several processes this is, such as 2/3.")
    ] = "1/1",
) -> None:
    """Run MQTT, the inbox, the scheduler, alerts and the dashboard, until stopped."""
    from ingest.mqtt.subscriber import Worker
    from ingest.service.serve import Service

    Service(open_site(context, "last good"), Worker.parse(worker), dashboard=not no_dashboard).run()


@commands.command()
def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Keep it here. By default it is thrown away.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the browser.")] = False,
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Only make the site.")] = False,
) -> None:
    """Show a fictional utility, with history and live meters, in the browser."""
    from ingest.demo.run import run_demo

    run_demo(folder, serve=not no_serve, browser=not no_browser)


@alerts.command()
def test(
    context: typer.Context, route: Annotated[str | None, typer.Argument(help="By default, every route.")] = None
) -> None:
    """Send a test message."""
    from ingest.service.sender import send_test

    outcomes = send_test(open_site(context), route)
    say(*(f"{name}: {error or 'sent'}" for name, error in outcomes.items()))
    if any(outcomes.values()):
        raise typer.Exit(1 if all(outcomes.values()) else IN_PART)


@alerts.command()
def log(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the latest messages: sent, waiting or dropped, and why."""
    from pretreat.site.alerts.routes import deliveries

    site = open_site(context)
    rows = (
        each.model_dump() | {"timestamp": site.calendar.iso(each.due), "status": each.state}
        for each in deliveries(site)
    )
    emit(rows, form, ["timestamp", "route", "event", "findings", "status", "attempts", "detail"])


@routes.command("set")
def set_route(
    context: typer.Context,
    name: str,
    url: Annotated[str, typer.Argument(help="An Apprise URL.")],
    severity: Annotated[Several, typer.Option(help="Repeatable. By default, violation.")] = None,
    kind: Annotated[Several, typer.Option(help="A kind of finding. Repeatable.")] = None,
    account: Annotated[Several, typer.Option(metavar="ID", help="Repeatable.")] = None,
    digest: Annotated[bool, typer.Option("--digest", help="One message a day.")] = False,
    after_minutes: Annotated[int, typer.Option(help="Only if nobody has acknowledged it by then.")] = 0,
    assignee: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only news of findings assigned to this person.")
    ] = None,
) -> None:
    """Add a route, or replace the one with this name."""
    from pretreat.site.alerts.routes import set_route

    which = {"severities": severity or ["violation"], "kinds": kind or [], "accounts": account or []}
    how = {"digest": digest, "after_minutes": after_minutes, "assignee": assignee and assignee.lower()}
    set_route(open_site(context), {"name": name, "url": url, **which, **how})
    say(f"Set. Try it with: pretreat alerts test {name}")


@routes.command("remove")
def remove_route(context: typer.Context, name: str) -> None:
    """Remove a route."""
    from pretreat.site.alerts.routes import remove_route

    remove_route(open_site(context), name)
    say("Removed.")


@routes.command("list")
def list_routes(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the routes, without their secrets."""
    from pretreat.site.alerts.routes import routes

    rows = (vars(route) | {"service": route.service} for route in routes(open_site(context)))
    emit(rows, form, ["name", "service", "severities", "kinds", "accounts", "digest", "after_minutes", "assignee"])


@silences.command("add")
def add_silence(
    context: typer.Context,
    until: Annotated[str, typer.Option(metavar="WHEN", help="A local date and time.")],
    reason: Reason,
    account: AccountOption = None,
    point: PointOption = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind of finding.")] = None,
) -> None:
    """Mute alerts from now."""
    from pretreat.site.alerts.routes import silence

    say(
        "This is silence "
        f"{silence(site := open_site(context), site.calendar.parse(until), reason, account, point, kind)}."
    )


@silences.command("end")
def end_silence(context: typer.Context, number: Annotated[int, typer.Argument(metavar="ID")]) -> None:
    """End a silence early."""
    from pretreat.site.alerts.routes import end_silence

    end_silence(open_site(context), number)
    say("Ended.")


@silences.command("list")
def list_silences(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the silences in force."""
    from pretreat.site.alerts.routes import silences

    site = open_site(context)
    rows = (
        each.model_dump() | {"until": site.calendar.iso(each.last_at), "by": each.author} for each in silences(site)
    )
    emit(rows, form, ["id", "account", "point", "kind", "until", "reason", "by"])


@devices.command("add")
def add_device(
    context: typer.Context, name: str, point: Annotated[list[str], typer.Option(metavar="ID", help="Repeatable.")]
) -> None:
    """Add a device, which can publish only to its own points. Prints its password, this once."""
    from pretreat.site.admin.devices import add

    show([add(open_site(context), name, point)])
    say(f"That is the password for the user name {name}. From now on, nobody reaches the broker without credentials.")


@devices.command()
def revoke(context: typer.Context, name: str) -> None:
    """Revoke a device. A running service cuts it off within seconds."""
    from pretreat.site.admin.devices import revoke

    revoke(open_site(context), name)
    say("Revoked.")


@devices.command("list")
def list_devices(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List the devices."""
    from pretreat.site.admin.devices import devices

    emit((each.model_dump() for each in devices(open_site(context))), form, ["name", "points", "revoked"])


@messages.command("list")
def list_messages(context: typer.Context, form: FormatOption = Format.TABLE) -> None:
    """List them with their reasons, newest first."""
    from pretreat.documents import outputs
    from pretreat.site.monitoring.messages import set_aside

    site = open_site(context)
    emit((outputs.message(site, each) for each in set_aside(site)), form, outputs.MESSAGE, outputs.MESSAGE[:-1])


@messages.command()
def replay(context: typer.Context, ids: Ids = None) -> None:
    """Read them again, once the cause is fixed."""
    from ingest.mqtt.replay import replay

    read, left = replay(open_site(context), ids)
    say(f"Messages read: {read:,}. Still set aside: {left:,}.")
    if left:
        raise typer.Exit(IN_PART)


@messages.command()
def clear(context: typer.Context, reason: Reason, ids: Ids = None) -> None:
    """Give them up for good."""
    from pretreat.model.errors import required
    from pretreat.site.monitoring.messages import close_set_aside, set_aside

    if not (found := set_aside(site := open_site(context), ids)):
        raise Refused("No such messages are set aside.")
    close_set_aside(site, [each.id for each in found], "cleared", required(reason))
    say(f"Cleared {len(found):,}.")
