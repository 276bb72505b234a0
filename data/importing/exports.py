"""The files that an import is given."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from data.files import SUFFIXES
from data.market import SETTINGS_FILE, Market
from data.reading.spelling import legible, listed
from rules.errors import Finding

_EXPORT_SUFFIXES = (*SUFFIXES, ".xlsm", ".et", ".tsv", ".htm", ".html", ".mht")
_MARKETS_OWN = ("registry", "days", "months", "statements", SETTINGS_FILE)


@dataclass(frozen=True)
class Export:
    path: Path
    name: str
    """Its path inside the folder that was named."""
    folders: tuple[str, ...]
    """The names of the folders that it lies in, from the nearest to the one that was named."""
    stated: Mapping[str, str] = field(default_factory=dict)
    """Its id or market, as the user gave them."""
    sheets: tuple[str, ...] | None = None
    """The only ones to read."""

    @classmethod
    def at(cls, path: Path, root: Path | None = None) -> "Export":
        root = root or path.parent
        inside = path.relative_to(root)
        return cls(path, legible(inside.as_posix()), (*reversed(inside.parts[:-1]), root.resolve().name))


def exports_in(paths: Iterable[Path], market: Market, findings: list[Finding]) -> list[Export]:
    """Each file, and each table in or below each folder."""
    exports: dict[Path, Export] = {}
    for path in paths:
        files = list(_files_in(path, market.root)) if path.is_dir() else []
        tables = [file for file in files if file.suffix.lower() in _EXPORT_SUFFIXES]
        if others := [legible(file.name) for file in files if file not in tables]:
            message = (
                f"files that are no sheets by their endings were passed over: {listed(others)}; unpack any archive, "
                "and name a text file by itself"
            )
            findings.append(Finding("warning", message, file=legible(str(path))))
        for export in [Export.at(file, path) for file in tables] if path.is_dir() else [Export.at(path)]:
            exports.setdefault(export.path.resolve(), export)
    return list(exports.values())


def _files_in(folder: Path, market: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")) or path.name.lower() in ("thumbs.db", "desktop.ini"):
            continue
        if path.name in _MARKETS_OWN and folder.resolve() == market:
            continue
        if not path.is_dir():
            yield path
        elif not path.is_symlink():
            yield from _files_in(path, market)
