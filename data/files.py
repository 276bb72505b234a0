"""Finds a table's files, hashes them, and keeps a copy of every version that a result was made from."""

import hashlib
import logging
import os
import shutil
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from data.catalog import table_called
from data.declaration import InputTable
from data.drafts import draft_in
from data.partitions import Partition
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
SUFFIXES = (".csv", ".xlsx", ".xls", ".parquet")
_FICLONE = 0x40049409
# The coarsest clock of a file system, FAT's. A file that is written again within one tick keeps its times.
_TICK_NS = 2_000_000_000
_SECONDS_TRUSTED_ON_WINDOWS = 10


class Stamp(NamedTuple):
    """What tells, without reading a file, that it has changed. Neither time is enough alone."""

    size: int
    modified_ns: int
    """Copying and unpacking set it to what they like."""
    ctime_ns: int
    """The time of the last change, except on Windows, where it is that of creation."""

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        stat = path.stat()
        return cls(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)

    @property
    def is_recent(self) -> bool:
        return any(abs(time.time_ns() - moment) <= _TICK_NS for moment in (self.modified_ns, self.ctime_ns))


@dataclass(frozen=True)
class SourceFile:
    name: str
    """Its path inside the market folder; the ending tells its format."""
    path: Path = field(compare=False)
    """Where its bytes are: the user's file, or the kept copy."""
    sha256: str

    @classmethod
    def at(cls, path: Path, name: str) -> "SourceFile":
        stamp = Stamp.of(path)
        if stamp.is_recent:
            return cls(name, path, _sha256(path))
        # On Windows, a copy over a file can leave the whole stamp as it was.
        period = int(time.monotonic() // _SECONDS_TRUSTED_ON_WINDOWS) if sys.platform == "win32" else 0
        return cls(name, path, _remembered_sha256(path, stamp, path.stat().st_ino, period))


@lru_cache(maxsize=100_000)
def _remembered_sha256(path: Path, *_version: object) -> str:
    return _sha256(path)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _copy(source: Path, target: Path) -> None:
    """Where the file system can, as XFS and Btrfs do, the two share their blocks until one of them is changed."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), source.open("rb") as original, target.open("wb") as copy:
            fcntl.ioctl(copy, _FICLONE, original.fileno())
            return
    shutil.copyfile(source, target)


def is_table_file(path: Path) -> bool:
    """Hidden files and the `~$` locks that Excel leaves beside an open workbook are not."""
    return path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$"))


def folder_of(table: InputTable, partition: Partition | None) -> str:
    return "registry" if table.place == "registry" or partition is None else partition.folder


def table_paths(root: Path, table: InputTable, partition: Partition | None) -> list[Path]:
    """`NAME.csv`, `.xlsx`, `.xls` or `.parquet`, and every such file under a folder `NAME/`.

    NAME is the table's name or its Chinese title.
    """
    folder = root / folder_of(table, partition)
    try:
        names = os.listdir(folder)  # noqa: PTH208 (making a Path of every entry would take most of the time)
    except (FileNotFoundError, NotADirectoryError):
        return []
    named = [folder / name for name in names if (name.rpartition(".")[0] or name).lower() in (table.name, table.zh)]
    found = [file for path in named for file in (path.rglob("*") if path.is_dir() else [path])]
    return sorted(path for path in found if is_table_file(path) and not path.is_dir())


def tables_with_files(root: Path) -> set[str]:
    """The tables of which any of a market's folders has a file or folder."""
    paths = (path for pattern in ("registry/*", "days/*/*", "months/*/*") for path in root.glob(pattern))
    return {table.name for stem in {path.stem for path in paths} if (table := table_called(stem))}


def table_files(root: Path, table: InputTable, partition: Partition | None) -> list[SourceFile]:
    depth = len(root.parts)
    return [SourceFile.at(path, "/".join(path.parts[depth:])) for path in table_paths(root, table, partition)]


@dataclass(frozen=True)
class Archive:
    """Input files by content hash. Steps read these copies, so a recorded hash is always that of the bytes used."""

    folder: Path

    def path(self, sha256: str) -> Path:
        return self.folder.joinpath(sha256[:2], sha256)

    def is_intact(self, sha256: str) -> bool:
        return (path := self.path(sha256)).is_file() and SourceFile.at(path, "").sha256 == sha256

    def keep(self, file: SourceFile) -> SourceFile:
        """Its kept copy, which is made from the user's file if it is missing or no longer has its hash."""
        if self.is_intact(file.sha256):
            return replace(file, path=self.path(file.sha256))
        if self.path(file.sha256).exists():
            log.warning("the kept copy of %s had been altered, and is made again from that file", file.name)
        with draft_in(self.folder) as draft:
            _copy(file.path, draft)
            kept = self.path(sha256 := _sha256(draft))
            kept.parent.mkdir(exist_ok=True)
            draft.replace(kept)
        return SourceFile(file.name, kept, sha256)

    def recall(self, name: str, sha256: str) -> SourceFile:
        """A kept file, checked against its hash."""
        if not self.is_intact(sha256):
            raise DayclearError(
                f"the kept copy of {name} ({self.path(sha256)}) is missing or altered; if that file is unchanged, "
                "`run` or `close` with --force keeps it again, and otherwise `dayclear restore` brings it back"
            )
        return SourceFile(name, self.path(sha256), sha256)
