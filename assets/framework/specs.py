"""Describes the graph to Dagster: a spec for each input file and each result table."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import dagster as dg

from assets.framework.graph import Graph
from assets.framework.step import Step
from data.declaration import Column, InputTable, ResultTable, Table
from data.market import Market
from data.partitions import Grain, Partition
from rules.periods import TIMEZONE, today

INPUT_GROUP, UNUSED_GROUP = "input_files", "unused_inputs"
INPUT_REPORTER = "input_reporter"
IO_MANAGER = "warehouse"
LEASE = "lease"
CHAIN_TAG = "main_chain"
MAIN_CHAIN = (
    *("meter_energy", "contract_curve", "da_dispatch", "settlement_prices"),
    *("daily_ledger", "wholesale_lines", "statement_versions"),
)
"""Fit, decompose, clear, cap, settle and close: the steps that the lineage shows when it is opened on that tag."""
# Before a long holiday several days are cleared at once (Fujian 2026, 第十八条).
DAYS_AHEAD = timedelta(days=10)
DORMANT_AFTER = timedelta(days=31)
"""A market with no folder for this long is an archive."""


@dataclass(frozen=True)
class Calendars:
    """The partitions of a market: from its first day to a little past today, or in an archive to its last month."""

    day: dg.TimeWindowPartitionsDefinition
    month: dg.TimeWindowPartitionsDefinition

    @classmethod
    def of(cls, market: Market, until: date | None = None) -> "Calendars":
        first, now = market.settings.first_day, today()
        last = max(first, until or first, last_folder_day(market))
        end = Partition.month(last).last if now - last > DORMANT_AFTER else max(now, last) + DAYS_AHEAD
        ahead = max((end - now).days + 1, 0)
        return cls(
            dg.DailyPartitionsDefinition(str(first), str(end + timedelta(1)), timezone=TIMEZONE, end_offset=ahead),
            dg.MonthlyPartitionsDefinition(
                f"{first:%Y-%m}",
                Partition.month(end).next.key,
                fmt="%Y-%m",
                timezone=TIMEZONE,
                end_offset=ahead // 28 + 2,
            ),
        )

    def by(self, grain: Grain) -> dg.TimeWindowPartitionsDefinition:
        return self.day if grain == "day" else self.month


def last_folder_day(market: Market, grains: Sequence[Grain] = ("day", "month")) -> date:
    return max((folder.last for grain in grains for folder in market.folders(grain)), default=date.min)


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([_column(column) for column in table.all_columns])


def _column(column: Column) -> dg.TableColumn:
    return dg.TableColumn(column.name, column.sql_type, column.description, dg.TableColumnConstraints(column.optional))


def input_spec(graph: Graph, table: InputTable, calendars: Calendars) -> dg.AssetSpec:
    """The registry is of no day, so it has no partitions. A table that the market does not use has no edges."""
    return dg.AssetSpec(
        table.name,
        group_name=INPUT_GROUP if graph.inputs[table] else UNUSED_GROUP,
        description=table.description,
        kinds={"file"},
        partitions_def=None if table.place == "registry" else calendars.by(table.place),
        metadata={"path": table.location, "optional": table.optional, "dagster/column_schema": column_schema(table)},
    )


def result_spec(graph: Graph, step: Step, table: ResultTable) -> dg.AssetSpec:
    """A step's first table carries its inputs, and the others hang from it, which keeps the lineage readable."""
    is_first = table is step.writes[0]
    deps = _upstream(graph, step) if is_first else [dg.AssetDep(step.name)]
    if is_first and set(step.previous) & set(step.writes):
        deps.append(dg.AssetDep(table.name, partition_mapping=_mapping(-1)))
    paragraphs = [table.description, " ".join(step.description.split()), "; ".join(step.clauses)]
    return dg.AssetSpec(
        table.name,
        deps=deps,
        group_name=step.stage,
        description="\n\n".join(paragraphs),
        code_version=str(step.revision),
        skippable=table.append_only,  # A correction that was not asked for is not issued.
        kinds={graph.market.settings.storage},
        tags={CHAIN_TAG: ""} if is_first and step.name in MAIN_CHAIN else {},
        metadata={"dagster/table_name": table.name, "dagster/column_schema": column_schema(table)},
    ).with_io_manager_key(IO_MANAGER)


def _upstream(graph: Graph, step: Step) -> list[dg.AssetDep]:
    files = [
        dg.AssetDep(table.name, partition_mapping=None if table.place == "registry" else _mapping(0))
        for table in graph.inputs_read(step)
        if graph.inputs[table]
    ]
    results = [table.name for table in graph.results_read(step)]
    if step.name in MAIN_CHAIN:  # So that the chain is joined when it is shown without what lies between.
        results += sorted(each.name for each in _chain_before(graph, step))
    return files + [dg.AssetDep(name, partition_mapping=_mapping(0)) for name in dict.fromkeys(results)]


@lru_cache(maxsize=64)
def _chain_before(graph: Graph, step: Step) -> set[Step]:
    """The nearest steps of the main chain that it draws on, directly or not."""
    sources = {graph.writer[table] for table in graph.results_read(step)}
    found = {
        each for source in sources for each in ({source} if source.name in MAIN_CHAIN else _chain_before(graph, source))
    }
    behind, stack = set[Step](), list(found)
    while stack:
        earlier = _chain_before(graph, stack.pop()) - behind
        behind |= earlier
        stack += earlier
    return found - behind


def _mapping(offset: int) -> dg.TimeWindowPartitionMapping:
    # A market may begin in the middle of a month, and its first day follows no other.
    return dg.TimeWindowPartitionMapping(offset, offset, allow_nonexistent_upstream_partitions=True)
