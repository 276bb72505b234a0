"""Runs a job in this process again and again, without working out each time what does not change.

For every run Dagster derives a job from the selected assets, twice, and takes snapshots of both. For every output it
compiles new classes to hold the resources.
"""

from collections.abc import Hashable, Iterable, Sequence, Set
from contextlib import AbstractContextManager, nullcontext
from functools import cache, lru_cache
from typing import Any

from dagster import AssetKey, DagsterInstance, JobDefinition
from dagster._core.definitions.scoped_resources_builder import ScopedResourcesBuilder

from pipelines.instance.dagster_private.event_log import EventLog

_MOST_HOLDERS = 32
_holders: dict[Hashable, Any] = {}
_new_holder = ScopedResourcesBuilder.build


def _holder(builder: ScopedResourcesBuilder, required_resource_keys: Set[str] | None) -> Any:
    """A holder keeps its resources alive, so no other can take their ids."""
    resources, wanted = builder.resource_instance_dict, required_resource_keys or ()
    key = builder.contains_generator, frozenset((name, id(resources[name])) for name in wanted if name in resources)
    if len(_holders) >= _MOST_HOLDERS:
        _holders.clear()
    if (holder := _holders.get(key)) is None:
        holder = _holders[key] = _new_holder(builder, required_resource_keys)
    return holder


ScopedResourcesBuilder.build = _holder  # type: ignore[assignment]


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
