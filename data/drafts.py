"""Work in progress is written under a hidden name that tells whose it is, so that a dead process's can be cleared."""

import os
import re
import shutil
import socket
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_OWNER = re.compile(r"\.draft-(\w{8})-(\d+)-")
_SECONDS_FOR_OTHER_MACHINES = 24 * 3600
_PLACES = (".*draft*", "*/.*draft*", "*/*/.*draft*", "inputs/*.draft")


@contextmanager
def draft_in(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A path for a file or folder. Whatever is still there at the end is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f".draft-{_MACHINE}-{os.getpid()}-{uuid.uuid4().hex[:12]}{suffix}"
    try:
        yield draft
    finally:
        _remove(draft)


def clear_abandoned_drafts(home: Path) -> None:
    for draft in [path for pattern in _PLACES for path in home.glob(pattern)]:
        with suppress(OSError):  # Its writer has just finished, or another run is clearing it too.
            if _is_abandoned(draft):
                _remove(draft)


def _is_abandoned(draft: Path) -> bool:
    import psutil

    owner = _OWNER.match(draft.name)
    if owner is None:  # Release 0.1 named no owner.
        return draft.suffix == ".draft"
    if owner[1] != _MACHINE:
        return time.time() - draft.stat().st_mtime > _SECONDS_FOR_OTHER_MACHINES
    try:
        return bool(psutil.Process(int(owner[2])).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _remove(draft: Path) -> None:
    if draft.is_dir():
        shutil.rmtree(draft, ignore_errors=True)
    else:
        draft.unlink(missing_ok=True)
