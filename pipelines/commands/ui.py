"""`dayclear ui`."""

from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder


def ui(
    market: MarketFolder,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 3000,
    automation: Annotated[bool, typer.Option(help="Start with the schedules and sensors switched on.")] = True,
) -> None:
    """Start the Dagster UI, the schedules and the file sensor, on this machine only."""
    from data.market import Market
    from pipelines.ui.server import serve

    serve(Market.open(market), port, automation)
