"""`dayclear init`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition
from pipelines.commands.console import say, shell_word
from pipelines.commands.options import parse_day, parse_rulebook


class Prices(StrEnum):
    cleared = "cleared"
    published = "published"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make the market folder.")],
    rulebook: Annotated[str, typer.Option(parser=parse_rulebook, metavar="NAME", help="Such as chongqing-2024.")],
    first_day: Annotated[
        Partition | None, typer.Option(parser=parse_day, metavar="D", help="The first day; today by default.")
    ] = None,
    prices: Annotated[Prices, typer.Option(help="Clear the market here, or take published prices.")] = Prices.cleared,
) -> None:
    """Make a market folder with empty templates."""
    from pipelines.starting.templates import create_market

    market = create_market(folder, rulebook, first_day.first if first_day else None, prices.value)
    day = market.settings.first_day
    say(f"Made {folder}. Fill in registry/, copy what you need from templates/ (day files go in days/{day}/), then:")
    print(f"  dayclear check {shell_word(folder)} --date {day}")
