"""`dayclear status`."""

from itertools import groupby

from data.partitions import days_between
from pipelines.commands.options import Format, LastDay, MarketFolder, MaybeDay, TableFormat
from pipelines.commands.printing import print_rows


def status(market: MarketFolder, day: MaybeDay = None, last: LastDay = None, form: Format = TableFormat.table) -> None:
    """Show days by stages: done, stale, provisional, failed, or waiting for which file."""
    from data.market import Market
    from pipelines.inspection.status import market_status

    opened = Market.open(market)
    end = last or day
    days = days_between(day.first if day else opened.settings.first_day, end.first) if end else None
    statuses = market_status(opened, days)
    if form != TableFormat.table:
        rows = [(s.partition.key, s.stage, s.state, s.detail) for s in statuses]
        print_rows(("partition", "stage", "state", "detail"), rows, form)
        return
    if not statuses:
        print(f"No days yet: put the first day's files in days/{opened.settings.first_day}/")
    for grain, group in groupby(statuses, key=lambda s: s.partition.grain):
        states = {(s.partition, s.stage): s.state for s in group}
        partitions, stages = (list(dict.fromkeys(column)) for column in zip(*states, strict=True))
        print_rows((grain, *stages), [(p.key, *(states[p, stage] for stage in stages)) for p in partitions])
        print()
    said = set()
    for s in statuses:
        if s.detail and (s.partition, s.detail) not in said:
            said.add((s.partition, s.detail))
            state = "waiting for" if s.state == "waiting" else f"{s.state}:"
            print(f"{s.partition}  {s.stage} {state} " + s.detail.replace("\n", "\n    "))
