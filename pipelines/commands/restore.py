"""`dayclear restore`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.console import say

_FOLDER_HELP = "A new folder; or the market that the backup is of, whose input files then stay as they are."


def restore(
    market: Annotated[Path, typer.Argument(metavar="MARKET", help=_FOLDER_HELP, show_default=False)],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Made by `dayclear backup`.", exists=True, dir_okay=False)
    ],
) -> None:
    """Put a backup back. What the market has issued since stays issued."""
    from data import backups

    latest = dict(sorted(backups.restore(file, market).register.stored()))
    issued = ", ".join(f"{month} version {version}" for month, version in latest.items()) or "nothing"
    say(f"{market}: restored from {file}. Issued so far: {issued}. `dayclear status` shows what to run again.")
