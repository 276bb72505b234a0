"""Carries out batches on this machine: in this process, or in several."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

from data.storage.sittings import sitting
from pipelines.running.batch import Batch, Finished, NextBatch
from pipelines.running.progress import report_to_stderr
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
_KILLED = (
    "a worker process was killed, perhaps for memory; run again, with fewer --jobs. "
    'From a Python script, make the call under `if __name__ == "__main__":`'
)


def in_turn(next_batch: NextBatch) -> Iterator[Finished]:
    with sitting():
        while batch := next_batch():
            yield _carry_out(batch)


def in_processes(next_batch: NextBatch, jobs: int) -> Iterator[Finished]:
    # Spawned, because Polars and DuckDB hold threads that a fork would break.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    running: set[Future[Finished]] = set()
    with (
        lifeline,
        ProcessPoolExecutor(jobs, context, _start_worker, (lifeline, log.isEnabledFor(logging.INFO))) as pool,
        held,
    ):
        try:
            while True:
                while len(running) < jobs and (batch := next_batch()):
                    running.add(pool.submit(_carry_out, batch))
                if not running:
                    return
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            raise DayclearError(_KILLED) from None


def _start_worker(lifeline: Connection, shows_progress: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if shows_progress:
        report_to_stderr()
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _end_with(lifeline: Connection) -> None:
    """The pipe closes when the parent is done, interrupted or killed. The stores survive an end at any moment."""
    lifeline.poll(None)
    os._exit(0)


def _carry_out(batch: Batch) -> Finished:
    # Imported here, so that a run with nothing to do never pays for Dagster.
    from pipelines.running.launch import Launch

    start = time.monotonic()
    with sitting():
        results = Launch(batch).in_process()
    # Dagster's reference cycles hold on to frames, and Python's own count of objects knows nothing of their size.
    gc.collect()
    if not gc.get_freeze_count():
        gc.freeze()  # What outlives the first run is the libraries', and need not be scanned after every other.
    return results, time.monotonic() - start
