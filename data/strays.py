"""Files and folders in a market folder that nothing reads, with what they were probably meant to be."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from data.catalog import input_tables, table_called
from data.declaration import InputTable
from data.files import SUFFIXES, is_table_file
from data.market import Market
from data.partitions import Partition
from data.reading.moments import days_named, months_named
from data.reading.spelling import closest, fold
from rules.errors import Finding


def stray_files(market: Market, partitions: Iterable[Partition], read: Collection[InputTable]) -> Iterator[Finding]:
    """`read` holds the tables that any of the market's steps reads."""
    folders = {"registry": "registry"} | {partition.folder: partition.grain for partition in partitions}
    faults = [*_misplaced(market.root), *_misnamed_folders(market)]
    for folder, place in folders.items():
        for path in _entries(market.root / folder):
            faults += _faults_of(path, place, read)
    for path, message in faults:
        yield Finding("warning", message, file=path.relative_to(market.root).as_posix())


def _entries(folder: Path, pattern: str = "*") -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith((".", "~$")))


def _misplaced(root: Path) -> Iterator[tuple[Path, str]]:
    for path in (path for folder in (root, root / "days", root / "months") for path in _entries(folder)):
        if table := table_called(path.stem):
            yield path, f"it is not read here; move it to {table.location}, or file it with `dayclear import`"


def _misnamed_folders(market: Market) -> Iterator[tuple[Path, str]]:
    for grain, named, partition_of in (("day", days_named, Partition.day), ("month", months_named, Partition.month)):
        for path in _entries(market.root / f"{grain}s", "*/"):
            meant = [partition_of(day).key for day in named(path.name)]
            if meant != [path.name] and not table_called(path.stem):
                example = meant[0] if meant else f"a {grain}, like {'2024-11-05' if grain == 'day' else '2024-11'}"
                yield path, f"this folder is not read; name it {example}"
            elif meant and Partition.parse(meant[0]).first > market.horizon:
                yield path, f"this folder is not read, as it lies beyond {market.horizon}; correct its year"


def _faults_of(path: Path, place: str, read: Collection[InputTable]) -> Iterator[tuple[Path, str]]:
    table = table_called(path.stem)
    if table is None:
        likely = _likely_table(path, place)
        fix = f"did you mean {likely}{path.suffix}?" if likely else "rename it, or move it away"
        yield path, f"no table has this name, so it is not read; {fix}"
    elif table.place != place:
        yield path, f"it is not read here; move it to {table.location}"
    elif table not in read:
        yield path, "it is not read under this market's rulebook and settings; check market.toml"
    else:
        for file in _entries(path, "**/*") if path.is_dir() else [path]:
            if not (file.is_dir() or is_table_file(file)):
                yield file, f"it is not read; a table's file must end in {', '.join(SUFFIXES)}"


def _likely_table(path: Path, place: str) -> str | None:
    tables = [table for table in input_tables().values() if table.place == place]
    names = {spelling: table.name for table in tables for spelling in (table.name, table.zh)}
    inside = [spelling for spelling in names if fold(spelling) in fold(path.name)]
    likely = closest(path.stem, names, 0.85) or max(inside, key=len, default=None) or closest(path.stem, names)
    return likely and names[likely]
