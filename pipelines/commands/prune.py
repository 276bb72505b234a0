"""`dayclear prune`."""

from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import MarketFolder


def prune(
    market: MarketFolder, dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False
) -> None:
    """Free the kept copies of input files that no stored result and no issued statement was made from."""
    from data import pruning
    from data.market import Market

    files, size, size_left = pruning.prune(Market.open(market), dry_run)
    freed, left = f"{size / 1e6:,.1f}", f"{size_left / 1e6:,.1f}"
    say(f"{'would free' if dry_run else 'freed'} {files:,} kept files, {freed} MB; {left} MB stay")
