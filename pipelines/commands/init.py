"""`dayclear init`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition
from pipelines.commands.console import say, shell_word
from pipelines.commands.options import parse_day, parse_rulebook

_FOR_HELP = "Whose market it is. Sets the scope, and writes only the templates that this user needs, as workbooks."
_PRICES_HELP = "Clear the market here, or take published prices. By default a retailer or plant takes them."


class Prices(StrEnum):
    cleared = "cleared"
    published = "published"


class User(StrEnum):
    retailer = "retailer"
    plant = "plant"
    market = "market"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make the market folder.")],
    rulebook: Annotated[str, typer.Option(parser=parse_rulebook, metavar="NAME", help="Such as chongqing-2024.")],
    first_day: Annotated[
        Partition | None, typer.Option(parser=parse_day, metavar="D", help="The first day; today by default.")
    ] = None,
    user: Annotated[User | None, typer.Option("--for", help=_FOR_HELP)] = None,
    prices: Annotated[Prices | None, typer.Option(help=_PRICES_HELP)] = None,
    issuer: Annotated[str | None, typer.Option(metavar="NAME", help="Who issues the statements.")] = None,
) -> None:
    """Make a market folder with empty templates."""
    is_own_view = user in (User.retailer, User.plant)
    if is_own_view and prices is Prices.cleared:
        raise typer.BadParameter("one participant's data cannot clear a market; leave out --prices")
    from pipelines.starting.market import create_market
    from pipelines.starting.templates import TEMPLATES_FOLDER, write_headers, write_workbooks
    from rules.periods import today

    day, scope = first_day.first if first_day else today(), "participant" if is_own_view else "market"
    prices = prices or (Prices.published if is_own_view else Prices.cleared)
    market, word = create_market(folder, rulebook, day, prices.value, scope, issuer), shell_word(folder)
    if user is None:
        write_headers(market)
        say("These templates are of every table. For only the few that you need, give --for retailer, plant or market.")
        say(
            f"Made {folder}. Fill in registry/, copy what you need from templates/ (day files go in days/{day}/), then:"
        )
        print(f"  dayclear check {word} --date {day}")
        return
    tables = write_workbooks(market, user.value)
    say(f"Made {folder}, which settles the days from {day} on. It needs these tables:")
    print("\n".join(f"  {table.zh} ({table.name})" for table in tables))
    say(f"Import a folder of your platform's exports, or fill in the workbooks in {TEMPLATES_FOLDER}/, and close:")
    print(f"  dayclear import {word} {shell_word(folder / TEMPLATES_FOLDER)}")
    print(f"  dayclear close {word} --month {Partition.month(day)}")
