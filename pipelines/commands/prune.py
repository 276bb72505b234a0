"""`dayclear prune`."""

from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder


def prune(
    market: MarketFolder, dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False
) -> None:
    """Free the kept copies of input files that no stored result and no issued statement was made from."""
    from data import pruning
    from data.market import Market

    files, size, size_left = pruning.prune(Market.open(market), dry_run)
    done = "would free" if dry_run else "freed"
    print(f"{done} {files:,} kept files, {size / 1e6:,.1f} MB; {size_left / 1e6:,.1f} MB stay")
