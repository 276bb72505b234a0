"""Remembers the circumstances in which a task last failed, so that the sensor does not try it again in vain."""

import hashlib
import json
import re
from pathlib import Path

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task, folder_partition
from data.files import Stamp, table_paths
from data.market import SETTINGS_FILE
from data.partitions import Partition
from data.release import RELEASE
from data.storage.durable import replace_text


def fingerprint(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def file_stamps(root: Path, paths: list[Path]) -> list[tuple[str, Stamp]]:
    """Each file's name and stamp; one that has just gone is left out."""
    stamps = []
    for path in sorted(paths):
        try:
            stamp = Stamp.of(path)
        except FileNotFoundError:
            continue
        stamps.append((path.relative_to(root).as_posix(), stamp))
    return stamps


class Attempt:
    """Made before the step reads anything, so that a file mended while it runs counts as a change."""

    def __init__(self, freshness: Freshness, task: Task) -> None:
        self.graph, self.task = freshness.graph, task
        near = [task.partition.previous, task.partition, task.partition.next]
        root = self.graph.market.root
        general = file_stamps(root, [root / SETTINGS_FILE, *(root / "registry").rglob("*")])
        self._circumstances = fingerprint(
            RELEASE, task.step.revision, general, self._files(near), _upstream(freshness, task)
        )

    def failed(self, message: str) -> None:
        """The fault may lie in a more distant day's file, so those that its message names are watched too."""
        named = sorted(set(re.findall(r"\b(?:days|months)/(\d{4}-\d\d(?:-\d\d)?)/", message)))
        replace_text(_path(self.graph, self.task), json.dumps({"named": named, "mark": self._mark(named)}))

    def succeeded(self) -> None:
        _path(self.graph, self.task).unlink(missing_ok=True)

    def _mark(self, named: list[str]) -> str:
        root = self.graph.market.root
        folders = [root / f"{'day' if key.count('-') == 2 else 'month'}s" / key for key in named]
        own = root / self.task.partition.folder
        files = [path for folder in folders if folder != own for path in folder.rglob("*")]
        return fingerprint(self._circumstances, file_stamps(root, files))

    def _files(self, partitions: list[Partition]) -> list[tuple[str, Stamp]]:
        root = self.graph.market.root
        tables = [table for table in self.graph.inputs_read(self.task.step) if table.place != "registry"]
        places = {(table, folder_partition(table, partition)) for table in tables for partition in partitions}
        return file_stamps(root, [path for table, place in places for path in table_paths(root, table, place)])


def would_fail_again(freshness: Freshness, task: Task) -> bool:
    """Whether its last attempt failed, and nothing that it could have read has changed since."""
    try:
        last = json.loads(_path(freshness.graph, task).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return False
    return Attempt(freshness, task)._mark(last["named"]) == last["mark"]


def _upstream(freshness: Freshness, task: Task) -> list[str]:
    """When its upstream was written. A month also hangs on whether any of its days is provisional."""
    graph = freshness.graph
    days = graph.tasks(graph.market.days_of(task.partition)) if task.partition.grain == "month" else []
    records = (freshness.record(other) for other in (*graph.needs(task), *days))
    return sorted(f"{record.step} {record.written_at}" for record in records if record)


def _path(graph: Graph, task: Task) -> Path:
    return graph.market.home / "attempts" / f"{task.step.name}-{task.partition}.json"
