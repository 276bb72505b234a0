"""Times a backfill of the synthetic sample: one job against two, a rerun with nothing changed, and 60 runs at once.

Run `python benchmarks/backfill.py [--days 30] [--storage duckdb|parquet]`. The first three are the real
`dayclear run`, start-up included, on days that each have their own unit states and so are independent.
"""

import argparse
import logging
import multiprocessing
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from multiprocessing.synchronize import Barrier
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.sample.writing import write_sample
from pipelines.running.runner import bring_up_to_date

FIRST = date(2024, 11, 1)
STAGES_AT_ONCE = ("metering", "contracts")


class Cost(NamedTuple):
    wall: float
    cpu: float
    peak_mb: float


def watch(label: str, is_running: Callable[[], bool]) -> Cost:
    """Samples this process's descendants. Memory that they share is counted once, where the system tells."""
    start, cpu, peak = time.monotonic(), dict[int, float](), 0
    next_sample = start
    while is_running():
        if time.monotonic() >= next_sample:
            memory = 0
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    used = process.memory_full_info()
                    memory += getattr(used, "pss", used.rss)
            peak, next_sample = max(peak, memory), time.monotonic() + 0.25 + 0.02 * len(cpu)
        time.sleep(0.02)
    cost = Cost(time.monotonic() - start, sum(cpu.values()), peak / 2**20)
    print(f"{label:<28}{cost.wall:>8.1f}{cost.cpu:>8.1f}{cost.peak_mb:>9.0f}", flush=True)
    return cost


def backfill(label: str, folder: Path, days: list[Partition], jobs: int) -> Cost:
    program = Path(sys.executable).with_name("dayclear")
    command = [program, "run", folder, "--date", days[0].key, "--to", days[-1].key, "--jobs", str(jobs)]
    with (log := folder.with_suffix(".log")).open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        cost = watch(label, lambda: process.poll() is None)
    if process.returncode:
        sys.exit(log.read_text()[-2000:])
    return cost


def run_one(folder: Path, day: Partition, stage: str, start: Barrier) -> None:
    logging.disable()
    start.wait()
    report = bring_up_to_date(Market.open(folder), [day], stage)
    sys.exit(0 if report.succeeded else report.problems())


def failures_at_once(folder: Path, days: list[Partition]) -> tuple[int, int]:
    """A process for each day's metering and each day's contracts, all let go together, with retries off."""
    with (folder / SETTINGS_FILE).open("a", encoding="utf-8") as settings:
        settings.write("\n[operations]\nretries = 0\n")
    # Forked from a process that has only imported the libraries, since 60 separate imports would not fit in memory.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pipelines.running.launch"])
    start = context.Barrier(len(days) * len(STAGES_AT_ONCE))
    runs = [
        context.Process(target=run_one, args=(folder, day, stage, start)) for day in days for stage in STAGES_AT_ONCE
    ]
    for run in runs:
        run.start()
    watch(f"{len(runs)} runs at once", lambda: any(run.is_alive() for run in runs))
    return sum(run.exitcode != 0 for run in runs), len(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--storage", choices=["duckdb", "parquet"], default="duckdb")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        one, two, many = (Path(scratch) / name for name in ("one", "two", "many"))
        days = write_sample(one, first=FIRST, last=FIRST + timedelta(options.days - 1), independent_days=True)
        settings = one / SETTINGS_FILE
        settings.write_text(f'storage = "{options.storage}"\n{settings.read_text("utf-8")}', "utf-8")
        for copy in (two, many):
            shutil.copytree(one, copy)
        print(f"{len(days)} days, {options.storage}, {os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}")
        print(f"{'':<28}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
        serial, parallel = backfill("--jobs 1", one, days, 1), backfill("--jobs 2", two, days, 2)
        again = backfill("again, nothing changed", two, days, 2)
        failed, count = failures_at_once(many, days)
        ledgers = [Market.open(folder).store.query("from daily_ledger order by all") for folder in (one, two)]
    print(f"two jobs are {serial.wall / parallel.wall:.2f} times as fast as one (target: at least 1.6)")
    print(f"the rerun takes {again.wall / parallel.wall:.1%} of the first run with two jobs (target: under 10%)")
    print(f"{failed} of {count} runs at once failed (target: none)")
    verdict = "equal" if ledgers[0].equals(ledgers[1]) else "DIFFERENT"
    print(f"the two ledgers, of {ledgers[0].height:,} rows, are {verdict}")


if __name__ == "__main__":
    main()
