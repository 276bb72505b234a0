"""An import from start to end: read everything, validate everything, and only then write."""

import filecmp
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Literal

import polars as pl
from filelock import FileLock

from data.declaration import InputTable
from data.digest import digest_of
from data.drafts import draft_in
from data.files import SourceFile, folder_of, table_files
from data.importing.drafts import write_draft
from data.importing.placing import Placement, place_all
from data.importing.sorting import Piles, sort_rows
from data.inputs import bulk_findings, known_ids, unknown_references
from data.market import Market
from data.partitions import Partition
from data.reading.tables import checked_as_a_whole, read_batches, read_table
from data.storage.records import utc_now
from rules.errors import DayclearError, Finding, refuse

log = logging.getLogger("dayclear")
IfPresent = Literal["refuse", "replace", "add"]
_LARGEST_TEMPLATE_BYTES = 4096


@dataclass
class Import:
    market: Market
    table: InputTable
    if_present: IfPresent = "refuse"
    findings: list[Finding] = field(default_factory=list)
    attic: Path = field(init=False)
    """Where replaced files are kept."""

    def __post_init__(self) -> None:
        self.attic = self.market.home / "replaced" / f"{utc_now():%Y%m%d-%H%M%S-%f}"
        self._options = self.market.settings.reading.of(self.table.name)

    def run(self, paths: Sequence[Path], given: Partition | None = None, write: bool = True) -> list[Placement]:
        """`given` is the day or month of files that do not tell theirs. Raises InputError with every fault."""
        home = self.market.home
        home.mkdir(exist_ok=True)
        with FileLock(home / "import.lock"), draft_in(home) as scratch:
            scratch.mkdir()
            piles = Piles(self.table, scratch)
            sort_rows(piles, paths, given, self._options, self.findings)
            partitions = sorted(piles.parts, key=str)
            rows = {partition: self._validated(piles, partition) for partition in partitions}
            refuse(dict.fromkeys(self.findings))
            if not partitions:
                raise DayclearError(f"there are no rows of {self.table.name} in {', '.join(map(str, paths))}")
            placements = [self._planned(rows[partition], partition, piles) for partition in partitions]
            refuse(dict.fromkeys(self.findings))
            if write:
                place_all(placements, self.market.root, self.attic)
        return placements

    def _validated(self, piles: Piles, partition: Partition | None) -> pl.LazyFrame:
        """The rows to write, held against the registry and, when adding, against the rows already there."""
        market, table = self.market, self.table
        present = table_files(market.root, table, partition) if self.if_present == "add" else []

        def batches() -> Iterator[pl.DataFrame]:
            return chain((rows.cast(table.schema) for rows in self._read(present, partition)), piles.batches(partition))

        if table.bulk:
            log.info("%s  checking %s", partition, table.name)
            self.findings += bulk_findings(market, table, batches, partition)
            return piles.scan(partition)
        together = checked_as_a_whole(pl.concat(batches()), table, self.findings)
        self.findings += unknown_references(partial(known_ids, market), table, together, partition)
        return together.filter(~pl.col("source_file").is_in([file.name for file in present])).lazy()

    def _planned(self, rows: pl.LazyFrame, partition: Partition | None, piles: Piles) -> Placement:
        market, table = self.market, self.table
        draft = write_draft(rows, table, self._options, piles.scratch / f"draft-{partition}")
        target = market.root / folder_of(table, partition) / f"{table.name}{draft.suffix}"
        height = self._read_back(draft, rows, target, partition)
        present = table_files(market.root, table, partition)
        paths = tuple(file.path for file in present)
        same = [path for path in paths if filecmp.cmp(path, draft, shallow=False)]
        if not height or (same and (len(paths) == 1 or self.if_present != "replace")):
            return Placement(draft, (same or paths)[0], height, "unchanged")
        if all(self._is_template(file, partition) for file in present):
            return Placement(draft, target, height, "new", paths)
        if self.if_present == "add":
            names = (target.with_suffix("") / f"{number:03}{draft.suffix}" for number in count(1))
            return Placement(draft, next(name for name in names if not name.exists()), height, "added")
        if self.if_present == "refuse":
            message = "the file is already there and differs; give --replace to replace it, or --add to add to it"
            self.findings.append(Finding("error", message, table.name, present[0].name))
        return Placement(draft, target, height, "replaced", paths)

    def _read(self, files: Sequence[SourceFile], partition: Partition | None) -> Iterator[pl.DataFrame]:
        findings: list[Finding] = []
        yield from read_batches(self.table, files, partition, self.market.settings.reading, findings)
        self.findings += [finding for finding in findings if finding.severity == "error"]

    def _read_back(self, draft: Path, rows: pl.LazyFrame, target: Path, partition: Partition | None) -> int:
        """A setting meant for the export, such as a header's unit, must not change how the clean file reads."""
        name, columns = target.relative_to(self.market.root).as_posix(), [c.name for c in self.table.file_columns]

        def digest(batches: Iterable[pl.DataFrame]) -> str:
            return digest_of(batch.select(columns) for batch in batches)

        height: int = rows.select(pl.len()).collect().item()
        if digest(self._read([SourceFile(name, draft, "")], partition)) != digest(rows.collect_batches()):
            message = "under [reading] in market.toml, this clean file would read as other values than were imported"
            fix = "do not map a declared header or value to another"
            self.findings.append(Finding("error", f"{message}; {fix}", self.table.name, name))
        return height

    def _is_template(self, file: SourceFile, partition: Partition | None) -> bool:
        """A header with no rows, as `dayclear init` leaves it."""
        if file.path.stat().st_size > _LARGEST_TEMPLATE_BYTES:
            return False
        findings: list[Finding] = []
        return (
            read_table(self.table, [file], partition, self.market.settings.reading, findings).is_empty()
            and not findings
        )
