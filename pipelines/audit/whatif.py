"""Replays a month with other parameter values, apart from the stored results."""

import logging
import tempfile
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from assets.framework.graph import Graph, Task
from assets.framework.planning import replay
from data.market import Market
from data.partitions import Partition
from data.tables.ledgers import MONTHLY_LEDGER
from rules.rulebook import is_dated

log = logging.getLogger("dayclear")


def what_if(market: Market, month: Partition, parameters: Mapping[str, Any], by_item: bool = False) -> pl.DataFrame:
    """Each participant's month as it is and with the values changed from its first day, largest gain first."""
    market.span(month)
    changes = {
        name: value if is_dated(value) else [{"from": month.first, "value": value}]
        for name, value in parameters.items()
    }
    with tempfile.TemporaryDirectory(prefix="dayclear-whatif-") as folder:
        # The base is replayed too, so that a difference never comes from files that changed since the close.
        base = market.scratch(Path(folder) / "base", market.store)
        changed = market.scratch(Path(folder) / "changed", base.store, changes)
        before, after = _ledger(base, month, "as it is"), _ledger(changed, month, "as changed")
    keys = ["participant_id", "item"] if by_item else ["participant_id"]
    both = pl.concat([before.rename({"yuan": "before_yuan"}), after.rename({"yuan": "after_yuan"})], how="diagonal")
    totals = both.group_by(keys).agg(pl.col("before_yuan", "after_yuan").fill_null(Decimal(0)).sum())
    gains = totals.with_columns(gain_yuan=pl.col("after_yuan") - pl.col("before_yuan"))
    return gains.sort("gain_yuan", *keys, descending=[True, *[False] * len(keys)])


def _ledger(scratch: Market, month: Partition, label: str) -> pl.DataFrame:
    graph = Graph(scratch)
    log.info("%s  replaying the month %s", month, label)
    replay(graph, [Task(graph.writer[MONTHLY_LEDGER], month)], "what-if")
    return scratch.store.read(MONTHLY_LEDGER, month)[0].select("participant_id", "item", "yuan")
