"""Explains an amount as it is stored today, or as a version of its month issued it."""

from contextlib import nullcontext

from assets.explain.account import Issue, explain_account
from assets.explain.rendering import Tree, unfold
from assets.explain.trail import Trail
from data.market import Market
from data.partitions import Partition
from pipelines.audit.issued import IssuedVersion


def explanation(
    market: Market, partition: Partition, who: str, item: str | None, hour: int | None, full: bool, version: int | None
) -> Tree:
    if version is None:
        return unfold(explain_account(Trail(market), partition, who, item, hour), full)
    issued = IssuedVersion(market, Partition.month(partition.first), version)
    market.register.as_stored(issued.month, version)  # Refuses altered rows.
    with nullcontext(market) if issued.is_as_stored else issued.replayed(whole=False) as then:
        issue = Issue(version, issued.ledger, [str(mend) for mend in issued.corrected_rules(then)])
        return unfold(explain_account(Trail(then), partition, who, item, hour, issue), full)
