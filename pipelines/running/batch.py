"""What is asked of one Dagster run, in a form that can be sent to another process."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from data.partitions import Partition
from pipelines.running.run_report import TaskResult

Finished = tuple[list[TaskResult], float]
"""A run's results, and its seconds."""


@dataclass(frozen=True)
class Parent:
    """The Dagster run on whose behalf others are launched."""

    run_id: str
    instance_ref: str
    """Serialised. Under `dagster dev` it is not the market's own instance."""


@dataclass(frozen=True)
class Request:
    """What all the runs of one command share. Each process builds their definitions once."""

    root: Path
    until: date
    parent: Parent | None
    corrects: bool
    """Whether an issued month that has changed is to get a new version."""
    id: uuid.UUID = field(default_factory=uuid.uuid4)


@dataclass(frozen=True)
class Batch:
    partition: Partition
    steps: tuple[str, ...]
    force: bool
    request: Request


NextBatch = Callable[[], Batch | None]
"""None if nothing can start until a running batch finishes, or if nothing is left."""
