"""A folder of issued workbooks, with the hash that each had when it was written.

statements/2024-11/v1/*.xlsx     the workbooks
issued/2024-11/v1.sha256         their hashes, as `sha256sum` prints them
"""

import hashlib
import logging
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from data.drafts import draft_in
from data.market import Market
from data.statements.workbook import cells_of, statements_folder
from data.storage.durable import replace_text
from data.storage.locks import locked
from data.storage.records import utc_now
from data.storage.register import REGISTER_FOLDER

log = logging.getLogger("dayclear")
_NUMBER = re.compile(r"-?[\d.]+")
Render = Callable[[list[str]], Iterable[tuple[str, bytes]]]
"""Makes these workbooks, by name, from the store."""


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class Shelf:
    market: Market
    key: str
    """The day or month."""
    version: int

    @classmethod
    def all_of(cls, market: Market, key: str) -> list["Shelf"]:
        """Every version that has workbooks or hashes, oldest first."""
        paths = [*statements_folder(market).glob(f"{key}/v*/"), *market.home.glob(f"{REGISTER_FOLDER}/{key}/v*.sha256")]
        numbers = {int(path.stem[1:]) for path in paths if path.stem[1:].isdecimal()}
        return [cls(market, key, number) for number in sorted(numbers)]

    @property
    def folder(self) -> Path:
        return statements_folder(self.market) / self.key / f"v{self.version}"

    @property
    def hashes(self) -> dict[str, str]:
        """By file name."""
        lines = (line.partition("  ") for line in self._lines() if not line.startswith("#"))
        return {name: sha256 for sha256, _, name in lines}

    @property
    def label(self) -> str:
        """What its workbooks were made from."""
        return next((line[2:] for line in self._lines() if line.startswith("# ")), "")

    def fault_of(self, path: Path, sha256: str | None, render: Render | None) -> str | None:
        """What is wrong with a workbook. One whose hash was never taken must have the numbers that the store gives."""
        if not path.is_file():
            return "it is missing" if sha256 else None
        content = path.read_bytes()
        if sha256_of(content) == sha256:
            return None
        if not (found := cells_of(content)):
            return "it is empty, or no workbook"
        right = cells_of(dict(render([path.name]))[path.name]) if render else found
        for cell in right | found:
            values = found.get(cell, "nothing"), right.get(cell, "nothing")
            if values[0] != values[1] and any(map(_NUMBER.fullmatch, values)):
                return "{} holds {}, but {} was issued".format(cell, *values)
        return "it has been changed or saved again since it was issued" if sha256 else None

    def faults(self, names: Iterable[str] = (), render: Render | None = None) -> Iterator[tuple[Path, str]]:
        """Of these workbooks and all that have a hash."""
        hashes, known = self.hashes, set(names)
        for name in sorted({*hashes, *known}):
            if fault := self.fault_of(self.folder / name, hashes.get(name), render if name in known else None):
                yield self.folder / name, fault

    def keep(self, names: Iterable[str], render: Render, label: str = "") -> list[Path]:
        """Have these workbooks on the shelf as they were issued. One that was altered is moved aside."""
        names = list(names)
        with locked(self._list.with_suffix(".lock")):
            hashes = self.hashes
            for name in names:
                if (path := self.folder / name).exists() and (fault := self.fault_of(path, hashes.get(name), render)):
                    self.set_aside(path, fault)
            if missing := [name for name in names if not (self.folder / name).exists()]:
                self._write(render(missing))
            if new := {*missing, *(name for name in names if name not in hashes)}:
                self._note(hashes | {name: sha256_of((self.folder / name).read_bytes()) for name in new}, label)
        return [self.folder / name for name in names]

    def adopt(self, paths: list[Path]) -> None:
        """Take workbooks that were written before versions were kept."""
        self._write((path.name, path.read_bytes()) for path in paths)
        self._note({path.name: sha256_of(path.read_bytes()) for path in paths}, "")

    def set_aside(self, path: Path, fault: str) -> None:
        aside = self.market.home / "altered" / f"{utc_now():%Y%m%d-%H%M%S-%f}" / path.name
        aside.parent.mkdir(parents=True)
        shutil.move(path, aside)
        log.warning("%s was not as issued (%s), and is written again; the altered file is %s", path, fault, aside)

    def _write(self, workbooks: Iterable[tuple[str, bytes]]) -> None:
        """A new folder appears whole."""
        with draft_in(self.folder.parent) as draft:
            draft.mkdir()
            for name, content in workbooks:
                (draft / name).write_bytes(content)
            if not self.folder.exists():
                draft.rename(self.folder)
            for path in list(draft.glob("*")):
                path.replace(self.folder / path.name)

    def _note(self, hashes: dict[str, str], label: str) -> None:
        lines = [*([f"# {label}"] if label else []), *(f"{sha256}  {name}" for name, sha256 in sorted(hashes.items()))]
        replace_text(self._list, "\n".join(lines) + "\n")

    @property
    def _list(self) -> Path:
        return self.market.home / REGISTER_FOLDER / self.key / f"v{self.version}.sha256"

    def _lines(self) -> list[str]:
        return self._list.read_text(encoding="utf-8", errors="replace").splitlines() if self._list.exists() else []


def copy_out(paths: Iterable[Path], folder: Path) -> list[Path]:
    """Each copy appears whole."""
    copies = []
    for path in paths:
        with draft_in(folder) as draft:
            copies.append(shutil.copyfile(path, draft).replace(folder / path.name))
    return copies
