"""The `dayclear` command. Each subcommand is a module of `pipelines.commands` that imports what it needs when run."""

import gc
import importlib
import logging
import os
import sys
from typing import Annotated

import typer

from pipelines.commands.console import escape_what_cannot_be_printed
from pipelines.language.choice import choose_language, reads_chinese
from pipelines.language.usage import ChineseCommand, ChineseGroup
from pipelines.running.progress import report_to_stderr
from rules.errors import DayclearError

COMMANDS = {
    "Get started": ("demo", "init", "import", "check", "parameters"),
    "Operate": ("run", "close", "accept", "status", "backup", "restore", "prune", "ui", "worker"),
    "Read results": ("sql", "export", "statement", "report"),
    "Audit": ("explain", "verify", "reconcile", "whatif"),
    "Solve public cases": ("solve",),
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dayclear {version('dayclear')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release and exit.")
    ] = False,
) -> None:
    """Those that come before a command."""


def build_app() -> typer.Typer:
    group, command = (ChineseGroup, ChineseCommand) if reads_chinese() else (None, None)
    app = typer.Typer(
        cls=group,
        help="The daily operations of a Chinese provincial electricity market.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for panel, names in COMMANDS.items():
        for name in names:
            function = "import_files" if name == "import" else name
            module = importlib.import_module(f".commands.{function}", __package__)
            app.command(name, cls=command, rich_help_panel=panel)(getattr(module, function))
    return app


def main() -> None:
    # Importing Dagster and cvxpy makes a million lasting objects, which the default threshold scans again and again.
    gc.set_threshold(100_000)
    escape_what_cannot_be_printed()
    report_to_stderr()
    try:
        choose_language(sys.argv[2:])
        build_app()(prog_name="dayclear")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; keep Python from complaining when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DayclearError, OSError) as error:
        logging.getLogger("dayclear").error("%s", error)
        sys.exit(1)
    finally:
        gc.freeze()  # Or Python would scan them all again as it exits.
