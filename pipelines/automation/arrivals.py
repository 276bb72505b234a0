"""Tells which of a market's folders are fully written, by watching them stay the same."""

import json
import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from assets.framework.attempts import file_stamps, fingerprint
from data.files import is_table_file
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.storage.durable import replace_text
from data.storage.locks import locked

GENERAL = "registry"
"""With market.toml: every result hangs on these."""
# A spreadsheet left open must not hold up the market for good.
_MOST_SECONDS_OPEN = 600


@dataclass(frozen=True)
class Arrivals:
    settled: str
    """A fingerprint of every folder that is fully written."""
    arriving: frozenset[str]
    """The folders that are not."""

    def touch(self, partition: Partition) -> bool:
        """Whether files are still arriving for the partition, for its month, or across midnight on either side."""
        first, last = Partition.day(partition.first).previous, Partition.day(partition.last).next
        days = [name for name in self.arriving if first.folder <= name <= last.folder]
        return bool(days or self.arriving & {GENERAL, Partition.month(partition.first).folder})


def look(market: Market) -> Arrivals:
    """Times are those at which this machine saw a change, since copying can set a file's own to anything."""
    path, quiet = market.home / "arrivals.json", market.settings.operations.quiet_seconds
    with locked(path.with_suffix(".lock")):
        before = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        seen, now = {}, time.time()
        for name, files in _folders(market, list(before)).items():
            mark = fingerprint(file_stamps(market.root, files))
            last = before.get(name, {})
            entry: dict[str, Any] = last if last.get("mark") == mark else {"mark": mark, "since": now, "settled": False}
            if not entry["settled"] and (still := abs(now - entry["since"])) >= quiet:
                entry = entry | {"settled": still > _MOST_SECONDS_OPEN or not any(map(_is_open_for_writing, files))}
            seen[name] = entry
        if seen != before:
            replace_text(path, json.dumps(seen))
    settled = sorted((name, entry["mark"]) for name, entry in seen.items() if entry["settled"])
    return Arrivals(fingerprint(settled), frozenset(name for name, entry in seen.items() if not entry["settled"]))


def _folders(market: Market, known: list[str]) -> dict[str, list[Path]]:
    """A folder that is deleted stays known, with no files: it may be on its way to being replaced."""
    names = {GENERAL, *known, *(folder.folder for folder in (*market.folders("day"), *market.folders("month")))}
    found = {name: [path for path in (market.root / name).rglob("*") if is_table_file(path)] for name in names}
    found[GENERAL].append(market.root / SETTINGS_FILE)
    return found


def _is_open_for_writing(path: Path) -> bool:
    """Catches an upload that has stalled. Only Linux tells, and only to the file's owner on a local disk."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        # A writer that comes while the lease is held is announced by a signal; this one is ignored by default.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and _is_local(path)
    finally:
        os.close(descriptor)
    return False


def _is_local(path: Path) -> bool:
    """NFS and SMB refuse a lease on any file that the server has not delegated."""
    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    kind = max(mounts, key=lambda mount: len(mount.mountpoint)).fstype if mounts else ""
    return not kind.startswith(("nfs", "cifs", "smb"))
