"""Carries out batches on this machine: in this process, or in several."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import cast

from data.storage.lending import Borrowed, Call, Loan, borrowed
from data.storage.store import Store
from data.storage.warehouse import Warehouse
from pipelines.running.batch import Batch, Finished, NextBatch
from pipelines.running.progress import report_to_stderr
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
_KILLED = (
    "a worker process was killed, perhaps for memory; run again, with fewer --jobs. "
    'From a Python script, make the call under `if __name__ == "__main__":`'
)
_YOUNG_OBJECTS = 100_000


def in_turn(next_batch: NextBatch) -> Iterator[Finished]:
    try:
        while batch := next_batch():
            yield _carry_out(batch)
    finally:
        gc.unfreeze()


def in_processes(next_batch: NextBatch, jobs: int, store: Store) -> Iterator[Finished]:
    """This process hands out the batches, and reads and writes the warehouse for the workers."""
    warehouse = store if isinstance(store, Warehouse) else None
    with _workers(jobs, warehouse) as pipes:
        loans = {pipe: Loan(warehouse, pipe) for pipe in pipes if warehouse}
        idle = list(pipes)
        while True:
            while idle and (batch := next_batch()):
                with _noticing_deaths():
                    idle.pop().send(batch)
            if len(idle) == jobs:
                return
            for pipe in cast("list[Connection]", wait(pipes)):
                with _noticing_deaths():
                    if isinstance(message := pipe.recv(), Call):
                        loans[pipe].answer(message)
                        continue
                if isinstance(message, BaseException):
                    raise message
                idle.append(pipe)
                yield message


@contextmanager
def _workers(count: int, warehouse: Warehouse | None) -> Iterator[list[Connection]]:
    # Spawned, because Polars and DuckDB hold threads that a fork would break.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, ExitStack() as started, held:
        pipes = []
        for _ in range(count):
            ours, theirs = context.Pipe()
            worker = context.Process(target=_work, args=(theirs, lifeline, warehouse, log.isEnabledFor(logging.INFO)))
            with theirs, _ignoring_ctrl_c():
                worker.start()
            pipes.append(started.enter_context(ours))
            started.callback(worker.join)
        yield pipes


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process inherits this, and so prints no traceback if it is interrupted while it imports."""
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield


@contextmanager
def _noticing_deaths() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise DayclearError(_KILLED) from None


def _work(pipe: Connection, lifeline: Connection, warehouse: Warehouse | None, shows_progress: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_YOUNG_OBJECTS)
    if shows_progress:
        report_to_stderr()
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()
    if warehouse:
        borrowed[warehouse.path] = Borrowed(warehouse, pipe)
    with suppress(EOFError, OSError):  # The parent has gone.
        while batch := pipe.recv():
            try:
                outcome: Finished | BaseException = _carry_out(batch)
            except (Exception, KeyboardInterrupt) as error:
                error.add_note(traceback.format_exc())
                outcome = error
            pipe.send(outcome)


def _end_with(lifeline: Connection) -> None:
    """The pipe closes when the parent is done, interrupted or killed. The stores survive an end at any moment."""
    lifeline.poll(None)
    os._exit(0)


def _carry_out(batch: Batch) -> Finished:
    # Imported here, so that a run with nothing to do never pays for Dagster.
    from pipelines.running.launch import Launch

    gc.freeze()  # What is there before a run is the libraries' or a cache's, and need not be scanned after it.
    start = time.monotonic()
    results = Launch(batch).in_process()
    # Dagster's reference cycles hold on to frames, and Python's own count of objects knows nothing of their size.
    gc.collect()
    return results, time.monotonic() - start
