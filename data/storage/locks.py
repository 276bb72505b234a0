"""File locks, which the system frees when their process dies, on this machine or another that shares the folder."""

import logging
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger("dayclear")
# Seconds to wait, and between tries: eagerly at first, but a crowd of eager waiters would starve the holder.
_SILENT_WAITS = ((0.1, 0.01), (1, 0.05), (15, 0.25))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Only dayclear takes these locks, and only while it works, so the wait has no limit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    for seconds, pause in _SILENT_WAITS:
        with suppress(Timeout):
            lock.acquire(seconds, pause)
            break
    else:
        log.info("waiting for another dayclear process to let go of %s", path)
        lock.acquire(poll_interval=0.5)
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
        names = set()
        with self._guard():
            for path in self.folder.glob("*.lease"):
                if is_held(path):
                    names.add(path.stem)
                else:
                    path.unlink(missing_ok=True)
        return names

    def _guard(self) -> AbstractContextManager[None]:
        return locked(self.folder / "guard.lock")


def is_held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True
