"""Describes the graph to Dagster: a spec for each input file and each result table."""

from dataclasses import dataclass
from datetime import date

import dagster as dg

from assets.framework.graph import Graph
from assets.framework.step import Step
from data.declaration import Column, InputTable, ResultTable, Table
from data.market import Market
from data.partitions import Grain
from rules.periods import TIMEZONE, today

INPUT_GROUP = "input_files"
IO_MANAGER = "warehouse"
LEASE = "lease"
# Before a long holiday several days are cleared at once (Fujian 2026, 第十八条).
DAYS_AHEAD = 10


@dataclass(frozen=True)
class Calendars:
    """The partitions of a market: from its first day to a little past today, or past the last day that is wanted."""

    day: dg.TimeWindowPartitionsDefinition
    month: dg.TimeWindowPartitionsDefinition

    @classmethod
    def of(cls, market: Market, until: date | None = None) -> "Calendars":
        first, now = market.settings.first_day, today()
        folders = [folder.last for folder in (*market.folders("day"), *market.folders("month"))]
        ahead = (max(now, first, until or now, *folders) - now).days + DAYS_AHEAD
        return cls(
            dg.DailyPartitionsDefinition(first.isoformat(), timezone=TIMEZONE, end_offset=ahead),
            dg.MonthlyPartitionsDefinition(
                f"{first:%Y-%m}", fmt="%Y-%m", timezone=TIMEZONE, end_offset=ahead // 28 + 2
            ),
        )

    def by(self, grain: Grain) -> dg.TimeWindowPartitionsDefinition:
        return self.day if grain == "day" else self.month


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([_column(column) for column in table.all_columns])


def _column(column: Column) -> dg.TableColumn:
    notes = ", ".join(note for note in (*column.zh[:1], column.unit) if note)
    description = f"{column.meaning} ({notes})" if notes else column.meaning
    return dg.TableColumn(column.name, column.sql_type, description, dg.TableColumnConstraints(column.optional))


def input_spec(table: InputTable) -> dg.AssetSpec:
    return dg.AssetSpec(
        table.name,
        group_name=INPUT_GROUP,
        description=f"{table.zh}. {table.meaning}",
        kinds={"file"},
        metadata={"path": table.location, "optional": table.optional, "dagster/column_schema": column_schema(table)},
    )


def result_spec(graph: Graph, step: Step, table: ResultTable) -> dg.AssetSpec:
    """A step's first table carries its inputs, and the others hang from it, which keeps the lineage readable."""
    is_first = table is step.writes[0]
    deps = _upstream(graph, step) if is_first else [dg.AssetDep(step.name)]
    if table in step.previous:
        deps.append(dg.AssetDep(table.name, partition_mapping=_mapping(-1)))
    paragraphs = [f"{table.zh}. {table.meaning}", " ".join(step.description.split()), "; ".join(step.clauses)]
    return dg.AssetSpec(
        table.name,
        deps=deps,
        group_name=step.stage,
        description="\n\n".join(paragraphs),
        code_version=str(step.revision),
        kinds={graph.market.settings.storage},
        metadata={"dagster/table_name": table.name, "dagster/column_schema": column_schema(table)},
    ).with_io_manager_key(IO_MANAGER)


def _upstream(graph: Graph, step: Step) -> list[dg.AssetDep]:
    files = [dg.AssetDep(table.name) for table in graph.inputs_read(step)]
    return files + [dg.AssetDep(table.name, partition_mapping=_mapping(0)) for table in graph.results_read(step)]


def _mapping(offset: int) -> dg.TimeWindowPartitionMapping:
    # A market may begin in the middle of a month, and its first day follows no other.
    return dg.TimeWindowPartitionMapping(offset, offset, allow_nonexistent_upstream_partitions=True)
