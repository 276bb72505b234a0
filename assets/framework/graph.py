"""The steps that one market has, and what each needs before it can run."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property, lru_cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import assets
from assets.framework.step import STAGES, Step
from data.catalog import declared_in
from data.declaration import InputTable, ResultTable
from data.files import table_paths, tables_with_files
from data.inputs import missing_file
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition


class Task(NamedTuple):
    step: Step
    partition: Partition

    def __str__(self) -> str:
        return f"{self.step.name} of {self.partition}"


@cache
def all_steps() -> tuple[Step, ...]:
    # The framework declares none, and would bring in Dagster, which planning does without.
    return tuple(sorted(declared_in(assets, Step, but="framework"), key=lambda step: STAGES.index(step.stage)))


class Graph:
    def __init__(self, market: Market) -> None:
        self.market = market
        steps = [step for step in all_steps() if step.when is None or step.when(market)]
        self.writer = {table: step for step in steps for table in step.writes}
        order = TopologicalSorter({step: [self.writer[table] for table in self.results_read(step)] for step in steps})
        self.steps = list(order.static_order())

    def results_read(self, step: Step) -> list[ResultTable]:
        return [table for table in step.tables_read() if isinstance(table, ResultTable) and table in self.writer]

    def inputs_read(self, step: Step) -> list[InputTable]:
        return [table for table in step.tables_read() if isinstance(table, InputTable)]

    @cached_property
    def inputs(self) -> dict[InputTable, bool]:
        """Every table that a step may read, with whether this market has a file of it or cannot do without."""
        named = [argument for step in self.steps for argument in step.arguments() if not argument.may_be_none]
        required = {each.name for each in named if isinstance(each.table, InputTable) and not each.table.optional}
        used = required | tables_with_files(self.market.root)
        return {table: table.name in used for step in self.steps for table in self.inputs_read(step)}

    def needs(self, task: Task) -> list[Task]:
        """The tasks whose results this one reads."""
        step, partition = task
        waived = step.waives(self.market, partition) if step.waives else ()
        wanted = [(table, partition) for table in self.results_read(step)]
        wanted += [(table, partition.previous) for table in step.previous if table in self.writer]
        tasks = [
            Task(self.writer[table], part)
            for table, span in wanted
            if table not in waived and self.market.covers(span)
            for part in self.partitions_of(table, span)
        ]
        return list(dict.fromkeys(tasks))

    def partitions_of(self, table: ResultTable, span: Partition) -> list[Partition]:
        """The table's partitions that make up, or hold, a day or month."""
        return self.market.days_of(span) if table.grain == "day" else [Partition.month(span.first)]

    def tasks(self, partitions: Iterable[Partition], stage: str | None = None) -> list[Task]:
        """The tasks of these days or months, or only those of one stage."""
        steps = [step for step in self.steps if stage in (None, step.stage)]
        return [Task(step, partition) for partition in partitions for step in steps if step.grain == partition.grain]

    def missing_files(self, task: Task) -> Iterator[str]:
        """The files without which the task cannot start."""
        step, partition = task
        for argument in step.arguments():
            table = argument.table
            if not isinstance(table, InputTable) or table.optional or argument.may_be_none:
                continue
            if not self._has(table, partition):
                yield missing_file(table, folder_partition(table, partition))
        if step.awaits and not any(self._has(table, partition) for table in step.awaits):
            yield " or ".join(missing_file(table, partition) for table in step.awaits)

    def _has(self, table: InputTable, partition: Partition) -> bool:
        return bool(table_paths(self.market.root, table, folder_partition(table, partition)))


def graph_of_run(root: Path, run_id: str) -> Graph:
    """Shared by a run's steps, unless market.toml changes between them."""
    settings = root / SETTINGS_FILE
    return _graph(root, run_id, settings.is_file() and settings.read_bytes())


@lru_cache(maxsize=1)
def _graph(root: Path, *_circumstances: object) -> Graph:
    return Graph(Market.open(root))


def folder_partition(table: InputTable, partition: Partition) -> Partition:
    """The partition whose folder holds the table: a daily step finds a monthly table in its month's folder."""
    return Partition.month(partition.first) if table.place == "month" else partition
