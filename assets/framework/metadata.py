"""What an auditor sees on a materialisation in the Dagster UI."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from assets.framework.step import Step
from data.market import Market
from data.storage.records import Record

MOST_ROWS = 200
Rows = Sequence[Sequence[str]]


def table_metadata(market: Market, step: Step, table: str, record: Record, details: dict[str, Any]) -> dict[str, Any]:
    """The clauses, parameters, input hashes, key figures and plot behind a stored result.

    A step's first table shows them in full. Its others fold the lists and link to the plot, which keeps events small.
    """
    in_full = table == step.name
    metadata: dict[str, Any] = {"clauses": "; ".join(step.clauses)}
    if record.provisional:
        metadata["provisional"] = record.provisional
    metadata |= {name: value for name, value in details["figures"].items() if value is not None}
    if details["plot"]:
        picture = f"![{step.name}](data:image/png;base64,{details['plot']})"
        metadata["plot"] = dg.MetadataValue.md(picture) if in_full else dg.MetadataValue.asset(dg.AssetKey(step.name))
    for name, (columns, rows) in _lists(market, record).items():
        if rows:
            metadata[name] = (
                table_value(columns, rows) if in_full else dg.MetadataValue.json([*map(list, _shown(rows))])
            )
    return metadata | {
        "dagster/partition_row_count": record.row_count(table),
        "digest": record.digests[table],
        "rulebook": record.rulebook,
        "computed in run": dg.MetadataValue.dagster_run(record.run_id),
    }


def _lists(market: Market, record: Record) -> dict[str, tuple[Sequence[str], Rows]]:
    known = market.rulebook.parameters
    parameters = {
        dependency.name: (dependency.name, dependency.seen.strip('"'), known[dependency.name].source)
        for dependency in record.dependencies
        if dependency.kind == "parameter" and dependency.name in known
    }
    upstream = [(d.name, d.at, d.seen) for d in record.dependencies if d.kind in ("result", "stored")]
    return {
        "parameters": (("parameter", "value", "source"), list(parameters.values())),
        "input hashes": (("file", "sha256"), sorted(record.files.items())),
        "upstream digests": (("table", "partition", "digest"), upstream),
    }


def _shown(rows: Rows) -> Rows:
    if len(rows) <= MOST_ROWS:
        return rows
    return [
        *rows[:MOST_ROWS],
        (f"{len(rows) - MOST_ROWS} more in the table materializations", *[""] * len(rows[0][1:])),
    ]


def table_value(columns: Sequence[str], rows: Rows) -> dg.TableMetadataValue:
    """A table rather than Markdown, so that a file's name stays text."""
    records = [dg.TableRecord(dict(zip(columns, row, strict=True))) for row in _shown(rows)]
    return dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(name) for name in columns]))
