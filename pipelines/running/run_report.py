"""What became of the tasks of a run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from data.partitions import Partition

_MOST_SPELT_OUT = 3
State = Literal["computed", "unchanged", "waiting", "failed", "skipped"]


@dataclass(frozen=True)
class TaskResult:
    step: str
    partition: Partition
    state: State
    message: str = ""
    passing: bool = False
    """It failed for a reason outside the market's files, such as a full disk."""
    held_back: bool = False
    """It would have issued a correction that was not asked for."""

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
        lines = []
        for alike in _runs_of_alike(faults):
            lines += [f"{alike[0]}  {step}: " + text.replace("\n", "\n    ") for text, step in faults[alike[0]].items()]
            lines += [f"{alike[1]} to {alike[-1]}: likewise"] if len(alike) > 1 else []
        return "\n".join(lines)


def _runs_of_alike(faults: dict[Partition, dict[str, str]]) -> Iterator[list[Partition]]:
    """Many days in a row whose faults differ only in their own date go together; a few are each spelt out."""

    def likeness(numbered: tuple[int, Partition]) -> tuple[int, list[str]]:
        number, partition = numbered
        return partition.first.toordinal() - number, [text.replace(partition.key, "") for text in faults[partition]]

    for _, group in groupby(enumerate(faults), likeness):
        alike = [partition for _, partition in group]
        yield from [alike] if len(alike) > _MOST_SPELT_OUT else ([partition] for partition in alike)
