"""Keeps a warehouse open from one step to the next, for as long as nobody else wants it.

Attaching the file, and folding its log into it afterwards, takes longer than most steps do. While it stays open nothing
else can change it, so what was read or written can be remembered too.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import duckdb

from data.storage.memory import Memory

Connection = duckdb.DuckDBPyConnection
_LOOK_SECONDS = 0.02
_IDLE_SECONDS = 1
_COURTESY_SECONDS = 2
"""After another process has asked, connections are short for this long."""
_local = threading.local()


def wish_file(warehouse: Path) -> Path:
    """Made by whoever waits for the warehouse."""
    return warehouse.with_suffix(".wanted")


class Sitting:
    def __init__(self, warehouse: Path) -> None:
        self.memory = Memory()
        """Emptied whenever the file is let go."""
        self.guard = threading.RLock()
        self._wish, self._held = wish_file(warehouse), ExitStack()
        self._connection: Connection | None = None
        self._used_at = self._asked_at = -float("inf")
        self._has_paused = False
        self._is_over = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def is_open(self) -> bool:
        return self._connection is not None

    @property
    def serves_reading(self) -> bool:
        """Also after a pause: a month's close reads hundreds of partitions before it writes again."""
        return self.is_open or (self._has_paused and not self._is_wanted())

    @contextmanager
    def using(self, opening: Callable[[], AbstractContextManager[Connection]]) -> Iterator[Connection]:
        """Any fault lets go of the file, which rolls back."""
        with self.guard, ExitStack() as held:
            held.push(self._held.pop_all())
            if self._connection is None:
                self._connection = held.enter_context(opening())
                held.callback(self._forget)
            yield self._connection
            self._used_at = time.monotonic()
            if not self._is_wanted():
                self._held = held.pop_all()

    def note_contention(self) -> None:
        self._asked_at = time.monotonic()

    def let_go(self) -> None:
        with self.guard:
            self._has_paused = False
            self._held.close()

    def end(self) -> None:
        self._is_over.set()
        self.let_go()

    def _forget(self) -> None:
        self._connection = None
        self.memory = Memory()

    def _is_wanted(self) -> bool:
        if self._wish.exists():
            self.note_contention()
        return time.monotonic() - self._asked_at < _COURTESY_SECONDS

    def _watch(self) -> None:
        while not self._is_over.wait(_LOOK_SECONDS):
            with self.guard:
                if self.is_open and (self._is_wanted() or time.monotonic() - self._used_at > _IDLE_SECONDS):
                    self.let_go()
                    self._has_paused = True


@contextmanager
def sitting() -> Iterator[None]:
    """Inside it, a warehouse that this thread has written stays open."""
    if hasattr(_local, "sittings"):
        yield
        return
    _local.sittings = {}
    try:
        yield
    finally:
        for each in vars(_local).pop("sittings").values():
            each.end()


def sitting_of(warehouse: Path) -> Sitting | None:
    sittings: dict[Path, Sitting] | None = getattr(_local, "sittings", None)
    if sittings is not None and warehouse not in sittings:
        sittings[warehouse] = Sitting(warehouse)
    return None if sittings is None else sittings[warehouse]
