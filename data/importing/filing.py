"""An import from start to end: read everything, validate everything, and only then write."""

import filecmp
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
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
from data.importing.endings import trim_unfinished
from data.importing.exports import Export
from data.importing.piles import Piles
from data.importing.placing import Placement, place_all
from data.importing.sorting import report_other_dates, sort_rows
from data.inputs import KnownIds, bulk_findings, ids_in, known_ids, referred_table, registry_of, unknown_references
from data.market import Market
from data.partitions import Partition
from data.reading.context import Context, Registry
from data.reading.form import form_of
from data.reading.tables import checked_as_a_whole, read_batches, read_table
from data.storage.records import utc_now
from rules.errors import DayclearError, Finding, refuse

log = logging.getLogger("dayclear")
IfPresent = Literal["refuse", "merge", "replace", "add"]
"""Rows that only extend those present are always added. `merge` also adds other curves or ids beside them."""
_LARGEST_TEMPLATE_BYTES = 1 << 16
_ROWS_WORTH_TELLING = 1_000_000


@dataclass
class Filing:
    """What the tables of one import share."""

    market: Market
    if_present: IfPresent = "refuse"
    keep_partial: bool = False
    findings: list[Finding] = field(default_factory=list)
    pending: dict[InputTable, pl.DataFrame] = field(default_factory=dict)
    """The registry's tables as they will be."""
    assumed: dict[str, str] = field(default_factory=dict)
    """The ids of curves that nothing else gives."""
    has_replaced: bool = False
    attic: Path = field(init=False)
    """Where replaced files are kept."""
    scratch: Path = field(init=False)

    def __post_init__(self) -> None:
        self.attic = self.market.home / "replaced" / f"{utc_now():%Y%m%d-%H%M%S-%f}"

    @property
    def has_errors(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Plans hold only inside it."""
        home = self.market.home
        home.mkdir(exist_ok=True)
        with FileLock(home / "import.lock"), draft_in(home) as self.scratch:
            self.scratch.mkdir()
            yield

    def ids(self, refers: str, span: Partition | None) -> KnownIds:
        rows = self.pending.get(referred_table(refers))
        return known_ids(self.market, refers, span) if rows is None else ids_in(rows, refers, span, [], rows.height > 0)

    def registry(self) -> Registry:
        return cache(registry_of(self.ids, None))

    def place(self, placements: Sequence[Placement]) -> None:
        place_all(placements, self.market.root, self.attic)
        self.has_replaced = any(placed.action == "replaced" for placed in placements)


class Import:
    """The exports of one table."""

    def __init__(self, filing: Filing, table: InputTable) -> None:
        self.filing, self.market, self.table, self.findings = filing, filing.market, table, filing.findings
        self._options = self.market.settings.reading.of(table.name)

    def run(self, exports: Sequence[Export], span: Partition | None = None, write: bool = True) -> list[Placement]:
        """`span` is the day or month of files that do not tell theirs. Raises InputError with every fault."""
        with self.filing.drafting():
            placements = self.plan(exports, span)
            refuse(dict.fromkeys(self.findings))
            if not placements:
                names = ", ".join(str(export.path) for export in exports)
                raise DayclearError(f"there are no rows of {self.table.name} in {names}")
            if write:
                self.filing.place(placements)
        return placements

    def plan(self, exports: Sequence[Export], span: Partition | None) -> list[Placement]:
        """Drafts the clean files, unless the table has faults. These are added to the findings."""
        filing, table, known = self.filing, self.table, len(self.findings)
        piles = Piles(table, filing.scratch).beside(table.name)
        assumed = filing.assumed if form_of(table).axis else {}
        context = Context(filing.registry(), span, assumed=assumed, is_export=True)
        sort_rows(piles, exports, context, self._options, self.findings)
        has_faults = any(finding.severity == "error" for finding in self.findings[known:])
        if has_faults:  # A day may be short only for its refused rows.
            trim_unfinished(piles, True, doubtful := list[Finding]())
            self.findings += [finding for finding in doubtful if finding.severity == "error"]
        else:
            trim_unfinished(piles, filing.keep_partial, self.findings)
        report_other_dates(piles, span, self.findings)
        if table.place == "registry" and has_faults and not piles.parts:  # Its ids are unknown, not absent.
            filing.pending[table] = table.empty()
        placements, prepared = [], []
        for partition in sorted(piles.parts, key=str):
            present = table_files(self.market.root, table, partition)
            kept = [file for file in present if not self._is_template(file, partition)]
            height = piles.height(partition)
            is_added = filing.if_present == "add" or (
                bool(kept) and not has_faults and self._extends(piles, partition, kept)
            )
            if partition in piles.parts:
                rows = self._validated(piles, partition, kept if is_added else [])
                prepared.append((rows, partition, present, kept, is_added))
            else:
                placements.append(Placement(kept[0].path, kept[0].path, height, "unchanged"))
        if not any(finding.severity == "error" for finding in self.findings[known:]):
            placements += [self._planned(piles, *each) for each in prepared]
        return sorted(placements, key=lambda placed: placed.target)

    def _extends(self, piles: Piles, partition: Partition | None, present: list[SourceFile]) -> bool:
        """Whether the rows can go in beside those present with nothing changed. The pile then keeps only the new."""
        table, old, known = self.table, piles.beside("present"), len(self.findings)
        if self.filing.if_present == "replace":
            return False
        for batch in chain([table.empty()], self._read(present, partition)):
            old.add(partition, batch)
        if len(self.findings) > known:
            del self.findings[known:]
            return False
        rows, columns = piles.scan(partition), [column.name for column in table.file_columns]
        lost = old.scan(partition).join(rows, columns, "anti", nulls_equal=True)
        # Where a key has several parts, a corrected row may have another key, and would count beside the wrong one.
        if self.filing.if_present == "merge" and (form_of(table).axis or len(table.key) == 1):
            lost = lost.join(rows, table.key, "semi", nulls_equal=True)
        if lost.head(1).collect().height:
            return False
        piles.put(partition, rows.join(old.scan(partition), columns, "anti", nulls_equal=True, maintain_order="left"))
        return True

    def _validated(self, piles: Piles, partition: Partition | None, beside: list[SourceFile]) -> pl.LazyFrame:
        """The rows to write, held against the registry and against the files that they are added to."""
        table, ids = self.table, self.filing.ids

        def batches() -> Iterator[pl.DataFrame]:
            return chain((rows.cast(table.schema) for rows in self._read(beside, partition)), piles.batches(partition))

        if table.bulk:
            if piles.height(partition) > _ROWS_WORTH_TELLING:
                log.info("%s  checking %s", partition, table.name)
            self.findings += bulk_findings(ids, table, batches, partition)
            return piles.scan(partition)
        together = checked_as_a_whole(pl.concat(batches()), table, self.findings)
        self.findings += unknown_references(ids, table, together, partition)
        if partition is None:
            self.filing.pending[table] = together
        return together.filter(~pl.col("source_file").is_in([file.name for file in beside])).lazy()

    def _planned(
        self,
        piles: Piles,
        rows: pl.LazyFrame,
        partition: Partition | None,
        present: list[SourceFile],
        kept: list[SourceFile],
        is_added: bool,
    ) -> Placement:
        """`kept` are those of the present files that are more than templates."""
        market, table = self.market, self.table
        draft = write_draft(rows, table, self._options, piles.scratch / f"draft-{partition}")
        target = market.root / folder_of(table, partition) / f"{table.name}{draft.suffix}"
        height = self._read_back(draft, rows, target, partition)
        paths = tuple(file.path for file in present)
        same = [path for path in paths if filecmp.cmp(path, draft, shallow=False)]
        if not height or (same and (len(paths) == 1 or self.filing.if_present != "replace")):
            return Placement(draft, (same or paths)[0], height, "unchanged")
        if not kept:
            return Placement(draft, target, height, "new", paths)
        if is_added:
            names = (target.with_suffix("") / f"{number:03}{draft.suffix}" for number in count(1))
            return Placement(draft, next(name for name in names if not name.exists()), height, "added")
        if self.filing.if_present != "replace":
            message = "the file is already there and differs; give --replace to replace it, or --add to add to it"
            self.findings.append(Finding("error", message, table.name, kept[0].name))
        return Placement(draft, target, height, "replaced", paths)

    def _read(self, files: Sequence[SourceFile], partition: Partition | None) -> Iterator[pl.DataFrame]:
        findings: list[Finding] = []
        yield from read_batches(
            self.table, files, partition, self.market.settings.reading, findings, self.filing.registry()
        )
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
        return read_table(self.table, [file], partition, self.market.settings.reading, findings).is_empty() and all(
            finding.severity == "info" for finding in findings
        )
