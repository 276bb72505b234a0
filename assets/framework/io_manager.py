"""Lets assets that users add downstream load a result. Steps store and read their own, through their Scope."""

from pathlib import Path

import dagster as dg
import polars as pl

from data.catalog import result_tables
from data.market import Market
from data.partitions import Partition


class WarehouseIOManager(dg.IOManager):
    def __init__(self, root: Path) -> None:
        self.root = root

    def handle_output(self, context: dg.OutputContext, obj: None) -> None:
        """Steps return no value: each stores its tables in one transaction, to give their digests as data versions."""

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        table, store = result_tables()[context.asset_key.path[-1]], Market.open(self.root).store
        partitions = [Partition.parse(key) for key in context.asset_partition_keys]
        return pl.concat([table.empty(), *(store.read(table, partition)[0] for partition in partitions)])
