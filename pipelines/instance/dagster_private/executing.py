"""Runs a job in this process again and again, without working out each time what does not change.

For every run Dagster derives a job from the selected assets, twice, and takes snapshots of both. For every output it
compiles new classes to hold the resources.
"""

from collections import namedtuple
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, lru_cache
from typing import Any

from dagster import AssetKey, DagsterInstance, JobDefinition
from dagster._core.definitions import scoped_resources_builder

from pipelines.instance.dagster_private.event_log import EventLog

_tuple_class = cache(namedtuple)
vars(scoped_resources_builder)["namedtuple"] = lambda name, fields: _tuple_class(name, tuple(fields))


def remembering_subsets(job: JobDefinition) -> JobDefinition:
    """The same job, for `execute_in_process` with an asset selection and no resources or inputs of its own."""
    derive = job.as_ephemeral_job

    @lru_cache(maxsize=16)
    def subset(keys: Sequence[AssetKey]) -> JobDefinition:
        derived = derive({}, {}, asset_selection=keys)
        vars(derived)["get_subset"] = cache(derived.get_subset)
        return derived

    def as_ephemeral_job(asset_selection: Iterable[AssetKey], **_: Any) -> JobDefinition:
        return subset(tuple(asset_selection))

    vars(job)["as_ephemeral_job"] = as_ephemeral_job
    return job


def batching_events(instance: DagsterInstance) -> AbstractContextManager[None]:
    """A cluster's history, and that of `dagster dev`, are written as Dagster sees fit."""
    events = instance.event_log_storage
    return events.batching() if isinstance(events, EventLog) else nullcontext()
