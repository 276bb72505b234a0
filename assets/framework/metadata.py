"""What an auditor sees on a materialisation in the Dagster UI."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from assets.framework.step import Step
from data.market import Market
from data.storage.records import Record

MOST_ROWS = 200


def step_metadata(market: Market, step: Step, record: Record, details: dict[str, Any]) -> dict[str, Any]:
    """The clauses, parameters, input hashes, key figures and plot behind a stored result."""
    metadata: dict[str, Any] = {name: value for name, value in details["figures"].items() if value is not None}
    if details["plot"]:
        metadata["plot"] = dg.MetadataValue.md(f"![{step.name}](data:image/png;base64,{details['plot']})")
    if record.provisional:
        metadata["provisional"] = record.provisional
    known = market.rulebook.parameters
    parameters = {
        dependency.name: (dependency.name, dependency.seen.strip('"'), known[dependency.name].source)
        for dependency in record.dependencies
        if dependency.kind == "parameter" and dependency.name in known
    }
    upstream = [(d.name, d.at, d.seen) for d in record.dependencies if d.kind in ("result", "stored")]
    tables: dict[str, tuple[Sequence[str], Sequence[Sequence[str]]]] = {
        "parameters": (("parameter", "value", "source"), list(parameters.values())),
        "input hashes": (("file", "sha256"), sorted(record.files.items())),
        "upstream digests": (("table", "partition", "digest"), upstream),
    }
    return {
        **metadata,
        "clauses": "; ".join(step.clauses),
        **{name: _table(columns, rows) for name, (columns, rows) in tables.items() if rows},
        "rulebook": record.rulebook,
        "computed in run": dg.MetadataValue.dagster_run(record.run_id),
    }


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> dg.TableMetadataValue:
    """A table rather than Markdown, so that a file's name stays text."""
    records = [dg.TableRecord(dict(zip(columns, row, strict=True))) for row in rows[:MOST_ROWS]]
    return dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(name) for name in columns]))
