"""How a run ends on the command line."""

import logging

from data.market import Market
from data.partitions import Partition
from pipelines.commands.console import say
from pipelines.running.run_report import RunReport
from rules.errors import DayclearError

log = logging.getLogger("dayclear")


def conclude(market: Market, partitions: list[Partition], report: RunReport) -> None:
    """Say what was done, or raise with every partition that did not finish."""
    if not report.succeeded:
        unfinished = {result.partition for result in report.results if not result.succeeded}
        raise DayclearError(f"{len(unfinished)} did not finish; stored results are intact\n{report.problems()}")
    records = market.store.records(since=partitions[0].first).values()
    provisional = {record.partition: record.provisional for record in records if record.provisional}
    for partition in partitions:
        if partition in provisional:
            log.warning("%s is provisional: %s", partition, provisional[partition])
    span = f"{partitions[0]} to {partitions[-1]}" if len(partitions) > 1 else partitions[0]
    say(f"{span}: up to date ({len(report.computed) or 'no'} steps computed)")
