"""The store that several machines can share: a Parquet file for each table and partition, queried through DuckDB.

    partitions/2024-11-05/manifest.json               which files make up the partition now
    partitions/2024-11-05/daily_ledger.ID.parquet     never changed once written

A step writes its files aside, moves them in, and then replaces the manifest by one rename: that is the commit.
Files that no manifest names are deleted once nobody is reading.
"""

import glob
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
import polars as pl
import pyarrow.parquet as pq

from data.declaration import ResultTable, Table
from data.digest import Digest
from data.partitions import Partition
from data.storage import schema
from data.storage.durable import flush, replace_text
from data.storage.engine import attached, literal, quoted
from data.storage.locks import Leases, locked
from data.storage.records import Record, records_from
from data.storage.store import EVERYTHING, RECOVERY, Delivery, FileStore, Need, failure_row
from data.tables.provenance import FAILURES, INPUT_FINDINGS, MATERIALIZATIONS, PROVENANCE_TABLES
from rules.errors import DayclearError, PassingError

MANIFEST = "manifest.json"
_END_MARK = b"PAR1"


class Part(NamedTuple):
    """One table's file in a partition. Its columns are those of the release that wrote it."""

    file: str
    columns: tuple[str, ...]


Manifest = dict[str, Part]
Changes = dict[str, Part | None]
Rewrites = dict[Table, tuple[pl.Expr, pl.DataFrame]]
"""For the tables that all steps of a partition share: which rows go, and which come."""


class ParquetStore(FileStore):
    def __init__(self, path: Path) -> None:
        self.path = path
        self._readers = Leases(path / "readers")
        self._writers = Leases(path / "writers")

    def commit(self, delivery: Delivery) -> Record:
        record = delivery.record
        digests = {table.name: Digest() for table in delivery.tables}
        with self._drafting() as drafts:
            changes = {
                table.name: _write(drafts, table, digests[table.name].adding(batches))
                for table, batches in delivery.tables.items()
            }
            rows, own = record.as_rows(digests, delivery.details), pl.col("step") == record.step
            rewrites = {
                # A table may have been another step's before.
                MATERIALIZATIONS: (own | pl.col("asset").is_in(list(digests)), rows),
                INPUT_FINDINGS: (own, record.finding_rows(delivery.findings)),
                FAILURES: (own, FAILURES.empty()),
            }
            self._publish(record.partition, drafts, changes, rewrites)
        return next(records_from(rows))

    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        row = failure_row(step, partition, run_id, message)
        with self._drafting() as drafts:
            self._publish(partition, drafts, {}, {FAILURES: (pl.col("step") == step, row)})

    def forget(self, step: str, partition: Partition, tables: Collection[ResultTable] = ()) -> None:
        rewrites = {log: (pl.col("step") == step, log.empty()) for log in (PROVENANCE_TABLES if tables else [FAILURES])}
        with self._drafting() as drafts:
            self._publish(partition, drafts, dict.fromkeys(table.name for table in tables), rewrites)

    @contextmanager
    def connect(self, need: Need = EVERYTHING) -> Iterator[duckdb.DuckDBPyConnection]:
        tables = [table for table in schema.stored_tables() if table.name in need.tables] or schema.stored_tables()
        with self._readers.hold() as reader:
            with self.exclusive():
                folders = (self.path / "partitions").glob("*")
                manifests = {f: _manifest(f) for f in sorted(folders) if need.first_key <= f.name <= need.last_key}
            with attached(None, self.path / f"{reader}.tmp") as connection:
                for table in tables:
                    connection.execute(_view(table, manifests))
                if need is EVERYTHING:  # A user's query is sealed off from all other files.
                    files = [str(folder / part.file) for folder, parts in manifests.items() for part in parts.values()]
                    connection.execute("set allowed_paths = ?::varchar[]", [[*files, *map(glob.escape, files)]])
                connection.execute(f"create view schema_version as select {schema.SCHEMA_VERSION} as version")
                yield connection

    def refuse_damage(self, partitions: Collection[Partition]) -> None:
        with self._readers.hold():
            for folder in (self.path / "partitions" / partition.key for partition in partitions):
                for path in (folder / part.file for part in _manifest(folder).values()):
                    if not _is_whole(path):
                        advice = RECOVERY.replace("the damaged store", f"the folder {folder.name}")
                        raise DayclearError(f"{path} is damaged: it is missing or has been cut short; {advice}")

    @contextmanager
    def frozen(self) -> Iterator[dict[Path, Path]]:
        """Only the manifests are copied: the files that they name never change, and stay while anyone reads."""
        with self._readers.hold(), self._drafting() as drafts:
            files = {self.path / "schema_version": self.path / "schema_version"}
            with self.exclusive():
                for manifest in (self.path / "partitions").glob(f"*/{MANIFEST}"):
                    folder = manifest.parent
                    files[manifest] = shutil.copyfile(manifest, drafts / folder.name)
                    files |= {folder / part.file: folder / part.file for part in _manifest(folder).values()}
            yield files

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        with locked(self.path / "store.lock"):
            stamp = self.path / "schema_version"
            found = int(stamp.read_text()) if stamp.exists() else 0
            schema.refuse_newer(found)
            if found < schema.SCHEMA_VERSION:
                replace_text(stamp, f"{schema.SCHEMA_VERSION}\n")
            yield

    @contextmanager
    def _drafting(self) -> Iterator[Path]:
        try:
            with self._writers.hold() as writer:
                drafts = self.path / "drafts" / writer
                drafts.mkdir(parents=True)
                try:
                    yield drafts
                finally:
                    shutil.rmtree(drafts, ignore_errors=True)
        except OSError as error:
            raise PassingError(f"{self.path} could not be written, and keeps its earlier rows: {error}") from None

    def _publish(self, partition: Partition, drafts: Path, changes: Changes, rewrites: Rewrites) -> None:
        folder = self.path / "partitions" / partition.key
        with self.exclusive():
            manifest = _manifest(folder)
            for table, (going, coming) in rewrites.items():
                stored = _read(folder, table, manifest.get(table.name))
                kept = stored.filter(~going)
                if coming.height or kept.height < stored.height:
                    changes[table.name] = _write(drafts, table, [pl.concat([kept, coming])])
            for needed in (folder, self.path / "untidy"):
                needed.mkdir(parents=True, exist_ok=True)
            (self.path / "untidy" / partition.key).touch()
            for draft in drafts.iterdir():
                draft.replace(folder / draft.name)
            flush(folder)
            parts = {name: part._asdict() for name, part in (manifest | changes).items() if part}
            replace_text(folder / MANIFEST, json.dumps(parts, indent=1, sort_keys=True))
            with suppress(OSError):  # The commit stands; the next one tidies up.
                self._tidy()

    def _tidy(self) -> None:
        """Delete what dead writers left and, if nobody is reading, the files that were replaced."""
        drafts = list((self.path / "drafts").iterdir())
        writing = self._writers.living()
        for abandoned in (folder for folder in drafts if folder.name not in writing):
            shutil.rmtree(abandoned, ignore_errors=True)
        for mark in () if self._readers.living() else list((self.path / "untidy").iterdir()):
            folder = self.path / "partitions" / mark.name
            current = {MANIFEST, *(part.file for part in _manifest(folder).values())}
            for path in list(folder.glob("*")):
                if path.name not in current:
                    path.unlink()
            mark.unlink()


def _manifest(folder: Path) -> Manifest:
    try:
        parts = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return {name: Part(part["file"], tuple(part["columns"])) for name, part in parts.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError):
        raise DayclearError(f"{folder / MANIFEST} is damaged; {RECOVERY}") from None


def _is_whole(path: Path) -> bool:
    """A Parquet file ends with its mark."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(-len(_END_MARK), os.SEEK_END)
        return file.read() == _END_MARK and file.tell() > len(_END_MARK)
    return False


def _write(folder: Path, table: Table, batches: Iterable[pl.DataFrame]) -> Part | None:
    """None if there are no rows."""
    path, rows = folder / f"{table.name}.{uuid.uuid4().hex[:12]}.parquet", 0
    layout = table.empty().to_arrow().schema
    with pq.ParquetWriter(path, layout, compression="zstd", store_decimal_as_integer=True) as writer:
        for batch in batches:
            writer.write_table(batch.select(layout.names).cast(table.schema).to_arrow())
            rows += batch.height
    if not rows:
        path.unlink()
        return None
    flush(path)
    return Part(path.name, tuple(layout.names))


def _read(folder: Path, table: Table, part: Part | None) -> pl.DataFrame:
    stored = [pl.read_parquet((folder / part.file).read_bytes())] if part else []
    return pl.concat([table.empty(), *stored], how="diagonal").select(list(table.schema))


def _view(table: Table, manifests: dict[Path, Manifest]) -> str:
    """Files are grouped by their columns, so that one added later reads as null without every file being opened."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for folder, manifest in manifests.items():
        if part := manifest.get(table.name):
            groups.setdefault(part.columns, []).append(literal(glob.escape(str(folder / part.file))))
    selects = []
    for present, files in groups.items() or [((), [])]:
        columns = ", ".join(
            f"cast({quoted(c.name) if c.name in present else 'null'} as {c.sql_type}) as {quoted(c.name)}"
            for c in table.all_columns
        )
        source = f"from read_parquet([{', '.join(files)}], hive_partitioning = false)" if files else "where false"
        selects.append(f"select {columns} {source}")
    return f"create view {quoted(table.name)} as {' union all '.join(selects)}"
