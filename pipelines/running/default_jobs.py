"""How many days to run at once, if the user has not said."""

import os
from collections.abc import Collection
from pathlib import Path

from data.market import Market
from data.partitions import Partition

MOST_JOBS = 4
DAYS_FOR_A_JOB = 5
"""Starting a process takes as long as a few days of a small market do."""
MOST_BYTES = 20_000_000
"""Of the files of the registry and of any one day. With more, one day uses several cores, and much memory."""


def default_jobs(market: Market, partitions: Collection[Partition]) -> int:
    """Several only for many days of a small market that clears nothing: a solver's time limits want a free core."""
    days = [partition for partition in partitions if partition.grain == "day"]
    jobs = min(_cores(), MOST_JOBS, len(days) // DAYS_FOR_A_JOB)
    if jobs <= 1 or market.clears or market.settings.operations.cluster:
        return 1
    largest = max(_bytes(market.root / day.folder) for day in days)
    return jobs if _bytes(market.root / "registry") + largest <= MOST_BYTES else 1


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
