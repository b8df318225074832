"""The `pretreat` command. Other packages add theirs through the entry-point group `pretreat.commands`."""

import gc
import io
import os
import sys
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pretreat.cli import admin, billing, compliance, fieldwork, monitoring
from pretreat.cli.common import Invocation, say
from pretreat.model.errors import Refused

_AUDIENCES = {
    "Readings and reports": "import imports profiles readings flows conflicts exclusions reports",
    "For inspectors": (
        "check findings finding explain trace due permit submissions sampling records snc outlook enforce mail "
        "annual-report account-file"
    ),
    "For billing clerks": "review bill export entries riders payments what-if",
    "For setting up": "demo init apply accounts packs users devices alerts",
    "For whoever runs the service": (
        "serve dashboard status messages backup restore go-live verify copy-to-postgres audit"
    ),
}


class _ByAudience(TyperGroup):
    """Lists the commands in `--help` by who uses them."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = {heading: names.split() for heading, names in _AUDIENCES.items()}
        placed = {name for names in sections.values() for name in names}
        sections["Other commands"] = [name for name in self.commands if name not in placed]
        width = max(map(len, self.commands))
        for heading, names in sections.items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(120))
                for name in names
                if name in self.commands
            ]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("pretreat"))
        raise typer.Exit


def _options(
    context: typer.Context,
    site: Annotated[Path, typer.Option(envvar="PRETREAT_SITE", metavar="DIR", help="The site's folder.")] = Path(),
    as_of: Annotated[str | None, typer.Option(metavar="WHEN", help="A local date or time to take for now.")] = None,
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Industrial pretreatment monitoring and billing.

    Exit status: 0 done; 1 refused, nothing changed; 2 wrong usage; 3 done in part.
    """
    context.obj = Invocation(site, as_of)
    context.call_on_close(context.obj.close)


def application() -> typer.Typer:
    app = typer.Typer(
        cls=_ByAudience,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    added = [entry.load() for entry in sorted(entry_points(group="pretreat.commands"))]
    for commands in (
        admin.commands,
        *added,
        monitoring.commands,
        billing.commands,
        compliance.commands,
        fieldwork.commands,
    ):
        app.add_typer(commands)
    return app


def main() -> None:
    gc.set_threshold(100_000, 20, 20)  # most of start-up is imports, whose objects are never garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that nothing here uses
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        application()(prog_name="pretreat")
    except Refused as refusal:
        say(str(refusal))
        sys.exit(1)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"{error.filename or 'The system'}: {error.strerror or error}.")
        sys.exit(1)
    finally:
        gc.freeze()  # so that exit does not wait for a last collection
