"""Keeps a Dagster run from issuing a correction (追退补) that nobody asked for, since that cannot be undone."""

from typing import Any

import dagster as dg
import polars as pl

from assets.framework.metadata import table_value
from data.market import Market
from data.storage.store import Delivery
from data.tables.statements import CORRECTIONS, STATEMENT_VERSIONS

SETTING = "issue_correction"
HELD_BACK = "not issued"
"""The metadata entry of a correction that was only shown."""
CONFIG_SCHEMA = {
    SETTING: dg.Field(
        bool,
        default_value=False,
        description="Issue a new version if an issued month has changed. That cannot be undone. If false, the run "
        "shows the differences and issues nothing.",
    )
}
ASKING: dict[str, Any] = {"ops": {STATEMENT_VERSIONS.name: {"config": {SETTING: True}}}}
"""The run config of a launcher whose user has asked for corrections."""
_MOST_LOGGED = 20


def held_back(context: dg.AssetExecutionContext, market: Market, delivery: Delivery) -> dg.AssetObservation | None:
    """The differences, if these results are a correction and the run may not issue it."""
    month = delivery.record.partition
    if STATEMENT_VERSIONS not in delivery.tables:
        return None
    version = pl.concat(delivery.tables[STATEMENT_VERSIONS]).height
    is_correction = 0 < market.store.read(STATEMENT_VERSIONS, month)[0].height < version
    # Whoever asked for the first run did not ask for what has changed by the time that it is re-executed.
    if not is_correction or (context.op_execution_context.op_config[SETTING] and not context.run.parent_run_id):
        return None
    changes = pl.concat(delivery.tables[CORRECTIONS]).filter(version=version)
    columns = ("participant_id", "item", "previous_yuan", "corrected_yuan", "yuan")
    rows = changes.sort(pl.col("yuan").abs(), descending=True).select(pl.col(columns).cast(pl.String)).rows()
    message = (
        f"{month} differs from its version {version - 1} in {len(rows):,} lines, and nothing was issued. To issue the "
        f"correction, set {SETTING}: true in the launchpad, or use `dayclear close`"
    )
    lines = [f"{who} {item}: {before} becomes {after}" for who, item, before, after, _ in rows[:_MOST_LOGGED]]
    context.log.warning(shown := "\n".join([message, *lines]))
    metadata: dict[str, Any] = {HELD_BACK: shown, "differences": table_value((*columns[:-1], "difference"), rows)}
    return dg.AssetObservation(STATEMENT_VERSIONS.name, message, metadata, month.key)
