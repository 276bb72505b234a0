"""The IO manager between Dagster and the market's store."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import dagster as dg
import polars as pl

from assets.framework.attempts import Attempt
from assets.framework.faults import remembering, retrying
from assets.framework.metadata import table_metadata
from data.catalog import result_tables
from data.market import Market
from data.partitions import Partition
from data.storage.records import Record
from data.storage.store import Delivery


class Output:
    """The value of every output of one step: new rows to store, or the record of rows that are up to date."""

    def __init__(self, attempt: Attempt, result: Delivery | Record, locks: ExitStack) -> None:
        self.attempt, self._result, self._locks = attempt, result, locks
        self.recomputed = isinstance(result, Delivery)
        self.details = result.details if isinstance(result, Delivery) else attempt.graph.market.store.details(result)

    @cached_property
    def stored(self) -> Record:
        """All the step's tables go in one transaction, when the first of them is handled."""
        # The locks are freed here, since Dagster never resumes a step whose output could not be stored.
        with self._locks:
            if isinstance(self._result, Delivery):
                # Dagster keeps its outputs until long after the run, so the rows must not stay with this one.
                self._result = self.attempt.graph.market.commit(self._result)
            self.attempt.succeeded()
            return self._result


class WarehouseIOManager(dg.IOManager):
    def __init__(self, root: Path) -> None:
        self.root = root

    def handle_output(self, context: dg.OutputContext, obj: Output) -> None:
        table, step, market = context.asset_key.path[-1], obj.attempt.task.step, obj.attempt.graph.market
        with retrying(market), remembering(obj.attempt, context.run_id):
            record = obj.stored
            metadata = table_metadata(market, step, table, record, obj.details)
        context.add_output_metadata({**metadata, "recomputed": obj.recomputed})

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        """For assets that users add downstream; steps read through their Scope, which also records the reading."""
        table, store = result_tables()[context.asset_key.path[-1]], Market.open(self.root).store
        partitions = [Partition.parse(key) for key in context.asset_partition_keys]
        return pl.concat([table.empty(), *(store.read(table, partition)[0] for partition in partitions)])
