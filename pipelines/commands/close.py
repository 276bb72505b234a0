"""`dayclear close`."""

from pipelines.commands.options import Force, Jobs, MarketFolder, Month


def close(market: MarketFolder, month: Month, jobs: Jobs = None, force: Force = False) -> None:
    """Bring a month's days up to date, settle the month and issue its statements."""
    from data.market import Market
    from pipelines.commands.run_summary import conclude
    from pipelines.running.runner import bring_up_to_date

    opened = Market.open(market)
    conclude(opened, [month], bring_up_to_date(opened, [month], "closing", jobs, force))
