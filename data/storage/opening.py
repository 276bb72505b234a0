"""Picks the store that a market's settings name, and moves the results over when that setting changes."""

import logging
import shutil
from pathlib import Path

from data.catalog import result_tables
from data.partitions import Partition
from data.settings import Settings
from data.storage.lending import borrowed
from data.storage.locks import locked
from data.storage.records import Record, utc_now
from data.storage.store import Delivery, FileStore, Store
from data.storage.warehouse import Warehouse
from data.tables.provenance import FAILURES
from rules.errors import DayclearError, Finding

log = logging.getLogger("dayclear")
STORE_NAMES = {"duckdb": "warehouse.duckdb", "parquet": "parquet"}


def open_store(home: Path, settings: Settings) -> FileStore:
    path = _store_path(home, settings)
    other = next(home / name for name in STORE_NAMES.values() if name != path.name)
    if other.exists():
        with locked(home / "moving.lock"):
            if other.exists():
                _move(other, path, settings)
    return borrowed.get(path) or store_at(path, settings)


def _store_path(home: Path, settings: Settings) -> Path:
    """DuckDB takes what follows a `?` for a URL's query, and so cannot write its log. Results that exist stay put."""
    suits_duckdb = "?" not in "".join(home.parts[1:]) or (home / STORE_NAMES["duckdb"]).exists()
    return home / STORE_NAMES[settings.storage if suits_duckdb else "parquet"]


def store_at(path: Path, settings: Settings) -> FileStore:
    if path.name == STORE_NAMES["duckdb"]:
        return Warehouse(path, settings.operations.lock_wait_seconds)
    from data.storage.parquet import ParquetStore

    return ParquetStore(path)


def _move(old: Path, new: Path, settings: Settings) -> None:
    """Issued statements cannot be computed again, so a new store must not start empty. The old one is kept aside."""
    scratch = old.with_name("moving")
    if not new.exists():
        log.info('moving the results to storage = "%s"', settings.storage)
        shutil.rmtree(scratch, ignore_errors=True)
        _copy(store_at(old, settings), store_at(scratch / new.name, settings))
        rename_store(scratch / new.name, new)
    elif not scratch.exists():
        raise DayclearError(f"both {old} and {new} hold results; move away the one that is not wanted")
    rename_store(old, retired_name(old))
    shutil.rmtree(scratch)


def retired_name(store: Path) -> Path:
    return store.with_name(f"retired-{utc_now():%Y%m%d-%H%M%S-%f}-{store.name}")


def rename_store(store: Path, to: Path) -> None:
    """DuckDB's log of recent commits goes with its file."""
    for suffix in (".wal", ""):
        if (path := store.with_name(store.name + suffix)).exists():
            path.replace(to.with_name(to.name + suffix))


def _copy(source: Store, target: Store) -> None:
    target.records()
    for record in source.records().values():
        tables = [table for name, table in result_tables().items() if name in record.digests]
        batches = {table: source.batches(table, record.partition) for table in tables}
        if not tables:
            continue
        stored = target.commit(Delivery(record, batches, _findings(source, record), source.details(record)))
        if altered := [name for name, digest in stored.digests.items() if digest != record.digests[name]]:
            raise DayclearError(
                f"the stored {altered[0]} of {record.partition} is not what was written, so nothing was moved; "
                "set `storage` back and run that again with --force"
            )
    for step, key, run_id, _, message in source.query(f"from {FAILURES.name}").iter_rows():
        target.note_failure(step, Partition.parse(key), run_id, message)


def _findings(store: Store, record: Record) -> list[Finding]:
    sql = 'select severity, message, "table", file, row, "column", coalesce(weight, 0) from input_findings'
    rows = store.query(f"{sql} where step = ? and partition_key = ?", [record.step, record.partition.key])
    return [Finding(*row) for row in rows.iter_rows()]
