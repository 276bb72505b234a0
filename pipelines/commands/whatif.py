"""`dayclear whatif`."""

import logging
import tomllib
from decimal import Decimal
from typing import Annotated, Any

import typer

from pipelines.commands.options import Format, MarketFolder, Month, TableFormat
from pipelines.commands.printing import print_rows


def whatif(
    market: MarketFolder,
    month: Month,
    settings: Annotated[
        list[str], typer.Option("--set", metavar="NAME=VALUE", help="As in market.toml; repeat it for several.")
    ],
    by_item: Annotated[bool, typer.Option("--by-item", help="A row for each participant and item.")] = False,
    form: Format = TableFormat.table,
) -> None:
    """Replay a month with changed parameters and show who gains and who loses. Nothing stored is touched."""
    from data.market import Market
    from pipelines.audit.whatif import what_if

    parameters = {name: value for setting in settings for name, value in _parsed(setting).items()}
    gains = what_if(Market.open(market), month, parameters, by_item)
    print_rows(gains.columns, gains.iter_rows(), form)
    moved = [gain for gain in gains["gain_yuan"] if gain]
    rises = [gain for gain in moved if gain > 0]
    logging.getLogger("dayclear").info(
        "%d gain %s yuan in all, and %d lose", len(rises), f"{sum(rises):,.2f}", len(moved) - len(rises)
    )


def _parsed(setting: str) -> dict[str, Any]:
    try:
        return tomllib.loads(setting, parse_float=Decimal)
    except tomllib.TOMLDecodeError:
        raise typer.BadParameter(f"{setting!r} is not like secondary_price_cap=555", param_hint="--set") from None
