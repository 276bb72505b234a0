"""Reports results that are up to date, but that Dagster's history shows as failed or missing.

That happens when the edit behind a failure is taken back, so that nothing needs to run, and when the history was lost.
"""

import dagster as dg

from assets.framework.freshness import Freshness
from assets.framework.graph import Task
from assets.framework.input_events import DATA_VERSION_TAG
from assets.framework.metadata import table_metadata
from assets.framework.specs import Calendars
from data.storage.records import Record

_DESCRIPTION = "Found stored and up to date; nothing was computed."


def report_stored_results(instance: dg.DagsterInstance, freshness: Freshness) -> None:
    calendars = Calendars.of(freshness.market)
    for step in freshness.graph.steps:
        partitions = calendars.by(step.grain)
        fresh = {
            partition.key: record
            for (name, partition), record in freshness.records.items()
            if name == step.name and not freshness.why_stale(Task(step, partition))
        }
        keys = [key for key in fresh if partitions.has_partition_key(key)]
        for table in step.writes if keys else ():
            shown = instance.get_status_by_partition(dg.AssetKey(table.name), keys, partitions) or {}
            for key in (key for key in keys if (state := shown.get(key)) is None or state.value == "FAILED"):
                _report(instance, freshness, Task(step, fresh[key].partition), table.name, fresh[key])


def _report(instance: dg.DagsterInstance, freshness: Freshness, task: Task, table: str, record: Record) -> None:
    market, key = freshness.market, task.partition.key
    metadata = table_metadata(market, task.step, table, record, market.store.details(record)) | {"recomputed": False}
    tags = {DATA_VERSION_TAG: record.digests[table]}
    instance.report_runless_asset_event(dg.AssetMaterialization(table, _DESCRIPTION, metadata, key, tags))
    # Nothing is stored unless its checks pass.
    for check in task.step.checks if table == task.step.name else ():
        instance.report_runless_asset_event(
            dg.AssetCheckEvaluation(dg.AssetKey(table), check.__name__, True, description=_DESCRIPTION, partition=key)
        )
