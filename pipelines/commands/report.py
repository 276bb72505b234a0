"""`dayclear report`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth, day_or_month


def report(
    market: MarketFolder,
    day: MaybeDay = None,
    month: MaybeMonth = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default under .dayclear/reports/.")] = None,
) -> None:
    """Write one self-contained HTML page for a day or a month, and print its path."""
    from data.market import Market
    from pipelines.report.page import write_report

    print(write_report(Market.open(market), day_or_month(day, month), out))
