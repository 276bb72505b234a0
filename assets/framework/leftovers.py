"""Removes from the store what a fresh run of today's files would not have put there."""

import logging

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.catalog import result_tables
from data.partitions import Partition

log = logging.getLogger("dayclear")


def clear_leftovers(graph: Graph) -> None:
    """The results of steps that the market no longer has, and failures that ended when an edit was taken back."""
    store, steps = graph.market.store, {step.name: step for step in graph.steps}
    failures = store.query("select step, partition_key from failures").rows()
    if not failures and set(store.query("select distinct step from materializations")["step"]) <= set(steps):
        return
    freshness = Freshness(graph)
    gone = [record for record in freshness.records.values() if record.step not in steps]
    for record in gone:
        tables = [table for name, table in result_tables().items() if name in record.digests]
        store.forget(record.step, record.partition, tables)
    if gone:
        names = ", ".join(sorted({record.step for record in gone}))
        log.info("removed the results of steps that this market no longer has: %s", names)
    for name, key in failures:
        partition = Partition.parse(key)
        if name not in steps or not freshness.why_stale(Task(steps[name], partition)):
            store.forget(name, partition)
