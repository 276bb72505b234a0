"""All that rests on Dagster's private modules, so that an upgrade can break only this folder.

The names that are only passed on here have no public path: a run launcher's, and those of a run that is started on
behalf of another.
"""

from dagster._core.definitions.reconstruct import ReconstructableJob, ReconstructableRepository
from dagster._core.events import JobFailureData, RunFailureReason
from dagster._core.instance.ref import InstanceRef
from dagster._core.launcher import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager

from pipelines.instance.dagster_private.executing import batching_events, remembering_subsets
from pipelines.instance.dagster_private.history import History
from pipelines.instance.dagster_private.serving import run_dagster_command, run_webserver

__all__ = [
    "CheckRunHealthResult",
    "History",
    "InstanceRef",
    "JobFailureData",
    "LaunchRunContext",
    "NoOpComputeLogManager",
    "ReconstructableJob",
    "ReconstructableRepository",
    "RunFailureReason",
    "WorkerStatus",
    "batching_events",
    "remembering_subsets",
    "run_dagster_command",
    "run_webserver",
]
