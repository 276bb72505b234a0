"""Hands out planned tasks in batches, each the part of one partition that can run now."""

from assets.framework.graph import Task
from data.partitions import Partition
from pipelines.running.run_report import TaskResult


class TaskQueue:
    def __init__(self, waits: dict[Task, list[Task]], pipelined: bool) -> None:
        """`waits` is in running order. With `pipelined`, what the next day waits for goes ahead as its own batch."""
        self.results: list[TaskResult] = []
        self._waits = waits
        self._tasks = {(task.step.name, task.partition): task for task in waits}
        self._done: set[Task] = set()
        self._unfinished = set(waits)
        # Earliest first, and a month before its days, which may need its trades.
        order = sorted({task.partition for task in waits}, key=lambda part: (part.first, part.grain == "day"))
        self._pending: dict[Partition, list[Task]] = {partition: [] for partition in order}
        for task in waits:
            self._pending[task.partition].append(task)
        self._handed_on = {
            other
            for task, upstream in waits.items()
            for other in upstream
            if pipelined and other.partition == task.partition.previous
        }

    @property
    def partitions_left(self) -> int:
        return len({task.partition for task in self._unfinished})

    def take(self) -> list[Task]:
        """The next batch; empty if nothing can start until a running one finishes."""
        for pending in self._pending.values():
            batch: list[Task] = []
            for task in pending:
                if all(other in self._done or other in batch for other in self._waits[task]):
                    batch.append(task)
            if batch:
                batch = self._leading(batch) or batch
                pending[:] = [task for task in pending if task not in batch]
                return batch
        return []

    def finish(self, results: list[TaskResult]) -> None:
        """Note how a batch went, and give up the tasks that wait for one that failed."""
        causes: dict[Task, Task] = {}
        for result in results:
            task = self._tasks[result.step, result.partition]
            self._drop(task)
            if result.succeeded:
                self._done.add(task)
            else:
                causes[task] = task
        self.results += results
        for task, upstream in self._waits.items() if causes else ():
            cause = next((causes[other] for other in upstream if other in causes), None)
            if cause and task in self._pending[task.partition]:
                causes[task] = cause
                self._skip(task, f"needs {cause} first")
        if fault := next((result for result in results if result.passing), None):
            # It outlasted its retries, and every other day would meet it too.
            for task in [task for pending in self._pending.values() for task in pending]:
                self._skip(task, f"not started, after the fault in {fault.partition}")

    def leave_out(self, partitions: set[Partition], why: str) -> None:
        """Give up the tasks of these partitions, but for those that another partition's task can go on from."""
        needed: set[Task] = set()
        for task in reversed(self._waits) if partitions else ():
            if task in self._unfinished and (task in needed or task.partition not in partitions):
                needed.update(self._waits[task])
            elif task in self._unfinished:
                self._skip(task, why)

    def _skip(self, task: Task, why: str) -> None:
        self._drop(task)
        self.results.append(TaskResult(task.step.name, task.partition, "skipped", why))

    def _drop(self, task: Task) -> None:
        self._unfinished.remove(task)
        if task in self._pending[task.partition]:
            self._pending[task.partition].remove(task)

    def _leading(self, batch: list[Task]) -> list[Task]:
        """The batch's tasks that the next partition waits for, with their upstream."""
        wanted = self._handed_on.intersection(batch)
        for task in reversed(batch):
            if task in wanted:
                wanted.update(self._waits[task])
        return [task for task in batch if task in wanted]
