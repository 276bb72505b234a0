"""Files that only save time. One that is lost, damaged, outdated or cannot be written is simply not there."""

import hashlib
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from data.drafts import draft_in
from data.release import RELEASE

_KEY_BYTES, _CHECK_BYTES = 32, 4


@dataclass(frozen=True)
class Cache:
    folder: Path
    may_write: bool
    release: str = RELEASE
    """What another release put is not there."""

    def get(self, name: str, key: str | None) -> bytes | None:
        """What was put under this key; with None, under any."""
        try:
            with (self.folder / name).open("rb") as file:
                stored_key, check = file.read(_KEY_BYTES), file.read(_CHECK_BYTES)
                if key is not None and stored_key != self._digest(key):
                    return None
                content = file.read()
        except OSError:
            return None
        return content if check == _check(stored_key, content) else None

    def put(self, name: str, key: str, content: bytes) -> None:
        if self.may_write:
            with suppress(OSError), draft_in(self.folder) as draft:
                with draft.open("wb") as file:
                    file.writelines([self._digest(key), _check(self._digest(key), content), content])
                (self.folder / name).parent.mkdir(exist_ok=True)
                draft.replace(self.folder / name)

    def _digest(self, key: str) -> bytes:
        return hashlib.sha256(f"{self.release} {key}".encode(errors="backslashreplace")).digest()


def _check(key: bytes, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(key)).to_bytes(_CHECK_BYTES)
