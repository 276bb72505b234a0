"""`dayclear worker`."""

from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder


def worker(
    market: MarketFolder, jobs: Annotated[int, typer.Option(min=1, help="How many runs to take at once.")] = 1
) -> None:
    """Take runs from the market's cluster, until stopped."""
    from data.market import Market
    from pipelines.cluster.worker import work

    work(Market.open(market), jobs)
