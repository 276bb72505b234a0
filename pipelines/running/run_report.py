"""What became of the tasks of a run."""

from dataclasses import dataclass, field
from typing import Literal

from data.partitions import Partition

State = Literal["computed", "unchanged", "waiting", "failed", "skipped"]


@dataclass(frozen=True)
class TaskResult:
    step: str
    partition: Partition
    state: State
    message: str = ""
    passing: bool = False
    """It failed for a reason outside the market's files, such as a full disk."""

    @property
    def succeeded(self) -> bool:
        return self.state in ("computed", "unchanged")


@dataclass
class RunReport:
    """Only tasks that were missing or stale appear; an empty report means that all was up to date."""

    results: list[TaskResult] = field(default_factory=list)

    @property
    def succeeded(self) -> bool:
        return all(result.succeeded for result in self.results)

    @property
    def computed(self) -> list[TaskResult]:
        return [result for result in self.results if result.state == "computed"]

    def problems(self) -> str:
        """Each partition that did not finish, with its faults; one that several steps share is said once."""
        faults: dict[Partition, dict[str, str]] = {}
        for result in sorted(self.results, key=lambda result: (result.partition, result.state == "skipped")):
            if not result.succeeded and (result.state != "skipped" or result.partition not in faults):
                faults.setdefault(result.partition, {}).setdefault(result.message, result.step)
        return "\n".join(
            f"{partition}  {step}: " + message.replace("\n", "\n    ")
            for partition, messages in faults.items()
            for message, step in messages.items()
        )
