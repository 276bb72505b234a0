"""`dayclear status`."""

from itertools import groupby

from pipelines.commands.console import say
from pipelines.commands.options import Format, LastDay, MarketFolder, MaybeDay, TableFormat
from pipelines.commands.printing import print_rows, print_summary_table
from pipelines.language.catalogue import labelled, shown, shown_words

_MOST_SPELT_OUT = 3


def status(market: MarketFolder, day: MaybeDay = None, last: LastDay = None, form: Format = TableFormat.table) -> None:
    """Show days by stages: done, stale, provisional, failed, or waiting for which file."""
    from data.market import Market
    from pipelines.inspection.status import market_status, status_span

    opened = Market.open(market)
    end = last or day
    days = status_span(opened, day, end) if end else None
    statuses = market_status(opened, days)
    if form != TableFormat.table:
        rows = [(s.partition.key, s.stage, s.state, s.detail) for s in statuses]
        print_rows(("partition", "stage", "state", "detail"), rows, form)
        return
    if not statuses:
        say(f"No days yet: put the first day's files in days/{opened.settings.first_day}/")
    for grain, group in groupby(statuses, key=lambda s: s.partition.grain):
        states = {(s.partition, s.stage): s.state for s in group}
        partitions, stages = (list(dict.fromkeys(column)) for column in zip(*states, strict=True))
        table = [(p.key, *(states[p, stage] for stage in stages)) for p in partitions]
        print_summary_table((grain, *stages), table, worded=stages)
        print()
    said = set()
    # Of the days that wait and have no folder, the first tells what they all lack.
    absent = sorted({s.partition for s in statuses if s.partition.grain == "day"} - set(opened.folders("day")))
    unsaid = set(absent[1:]) if len(absent) > _MOST_SPELT_OUT else set()
    for s in (s for s in statuses if s.partition not in unsaid or s.state != "waiting"):
        if s.detail and (s.partition, s.detail) not in said:
            said.add((s.partition, s.detail))
            detail = shown(f"waiting for {s.detail}") if s.state == "waiting" else labelled(s.state, s.detail)
            print(f"{s.partition}  {shown_words(s.stage)} " + detail.replace("\n", "\n    "))
    if unsaid:
        say(f"{len(unsaid):,} more days, from {min(unsaid)} to {max(unsaid)}, have no folder under days/")
