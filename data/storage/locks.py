"""File locks, which the system frees when their process dies, on this machine or another that shares the folder."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger("dayclear")
# Up to how long a wait, and the seconds between tries: eagerly at first, but an eager crowd would starve the holder.
_PAUSES = ((0.1, 0.01), (1, 0.05), (float("inf"), 0.25))
_SILENT_SECONDS = 16


@contextmanager
def locked(path: Path, waiting: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Only dayclear takes these locks, and only while it works, so the wait has no limit. Any thread may let go."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock, start, is_silent = FileLock(path, thread_local=False), time.monotonic(), True
    while True:
        with suppress(Timeout):
            lock.acquire(blocking=False)
            break
        waiting()
        waited = time.monotonic() - start
        if is_silent and waited > _SILENT_SECONDS:
            log.info("waiting for another dayclear process to let go of %s", path)
            is_silent = False
        time.sleep(next(pause for until, pause in _PAUSES if waited < until))
    try:
        yield
    finally:
        lock.release()


class Leases:
    """Names that are held for as long as some work goes on, so that the dead can be told from the slow."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def hold(self, name: str | None = None) -> Iterator[str]:
        name = name or uuid.uuid4().hex
        path = self.folder / f"{name}.lease"
        with ExitStack() as lease:
            with self._guard():
                lease.enter_context(FileLock(path))
            try:
                yield name
            finally:
                with self._guard():
                    lease.close()
                    path.unlink(missing_ok=True)

    def living(self) -> set[str]:
        """The names that are held now. Those of dead processes are cleared away."""
        with self.frozen() as names:
            return names

    @contextmanager
    def frozen(self) -> Iterator[set[str]]:
        """Gives the names that are held, and meanwhile lets nobody take or leave one."""
        names = set()
        with self._guard():
            for path in self.folder.glob("*.lease"):
                if is_held(path):
                    names.add(path.stem)
                else:
                    path.unlink(missing_ok=True)
            yield names

    def _guard(self) -> AbstractContextManager[None]:
        return locked(self.folder / "guard.lock")


def is_held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True
