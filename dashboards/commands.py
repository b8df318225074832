"""The command that `dashboards` adds to `pretreat`."""

from typing import Annotated

import typer

from pretreat.cli.common import open_site

commands = typer.Typer()


@commands.command()
def dashboard(
    context: typer.Context,
    until_input_closes: Annotated[bool, typer.Option("--until-input-closes", hidden=True)] = False,
) -> None:
    """Run the dashboard alone, without the service."""
    from dashboards.launch import launch

    launch(open_site(context, "last good"), until_input_closes)
