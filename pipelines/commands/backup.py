"""`dayclear backup`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import MarketFolder


def backup(
    market: MarketFolder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new zip file.", show_default=False)],
) -> None:
    """Copy a market's files, results and statements into one file. Runs may go on meanwhile."""
    from data.backups import back_up
    from data.market import Market

    count = back_up(Market.open(market), file)
    say(f"{file}: {count:,} files, {file.stat().st_size / 1e6:,.1f} MB")
