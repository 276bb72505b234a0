"""Copies of the statements in a folder that people can see. The issued ones stay on their shelves.

statements/2024-11/v1/*.xlsx       each version of the month
statements/2024-11/daily/*.xlsx    the latest of each day
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from data.partitions import Partition
from data.statements.shelf import Shelf, copy_out, sha256_of

log = logging.getLogger("dayclear")
OUTBOX_FOLDER = "statements"


@dataclass(frozen=True)
class Outbox:
    shelf: Shelf

    @property
    def folder(self) -> Path:
        month = Partition.month(Partition.parse(self.shelf.key).first)
        inside = "daily" if self._is_daily else f"v{self.shelf.version}"
        return self.shelf.market.root / OUTBOX_FOLDER / month.key / inside

    def fill(self, kept: Iterable[Path]) -> list[Path]:
        """Have copies of these workbooks as they were issued. Returns where each can be opened.

        A copy that cannot be replaced, as when a spreadsheet holds it open, stops no run.
        """
        kept = list(kept)
        try:
            self._clear({path.name for path in kept})
            copy_out((path for path in kept if not (self.folder / path.name).exists()), self.folder)
        except OSError as error:
            log.warning(
                "the copies in %s could not be brought up to date (%s); close them, and run `dayclear statement`",
                *(self.folder, error.strerror),
            )
            return kept
        return [self.folder / path.name for path in kept]

    def faults(self) -> Iterator[tuple[Path, str]]:
        """A copy may be taken away, but not changed."""
        for name, sha256 in self.shelf.hashes.items():
            if (path := self.folder / name).exists() and (fault := self.shelf.fault_of(path, sha256, None)):
                yield path, fault

    def _clear(self, wanted: set[str]) -> None:
        """Removes the copies of a day's earlier versions, and moves aside any that someone has changed."""
        shelves = Shelf.all_of(self.shelf.market, self.shelf.key) if self._is_daily else []
        earlier = {entry for each in shelves if each.version < self.shelf.version for entry in each.hashes.items()}
        hashes = self.shelf.hashes
        for name in sorted(wanted | {name for name, _ in earlier}):
            if not (path := self.folder / name).exists() or (found := sha256_of(path.read_bytes())) == hashes.get(name):
                continue
            if (name, found) in earlier:
                path.unlink()
            else:
                self.shelf.set_aside(path, "it has been changed or saved again since it was issued")

    @property
    def _is_daily(self) -> bool:
        return Partition.parse(self.shelf.key).grain == "day"
