"""`dayclear run`."""

from enum import StrEnum
from typing import Annotated

import typer

from pipelines.commands.options import Day, Force, Jobs, LastDay, MarketFolder


class DailyStage(StrEnum):
    metering = "metering"
    contracts = "contracts"
    clearing = "clearing"
    pricing = "pricing"
    settlement = "settlement"


def run(
    market: MarketFolder,
    day: Day,
    last: LastDay = None,
    stage: Annotated[DailyStage | None, typer.Option(help="Only this stage, with what it needs upstream.")] = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Run what is missing or stale for a day or a range of days."""
    from data.market import Market
    from pipelines.commands.run_summary import conclude
    from pipelines.running.runner import bring_up_to_date

    if last and last < day:
        raise typer.BadParameter("--to is before --date")
    opened = Market.open(market)
    days = opened.span(day, last)
    conclude(opened, days, bring_up_to_date(opened, days, stage and stage.value, jobs, force))
