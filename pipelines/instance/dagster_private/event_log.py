"""Dagster's SQLite event log, with plain SQL for the few statements that every step needs.

The stock class builds each statement anew, serialises a materialisation twice and commits it twice, which together took
longer than the steps of a small market. The rows are the same, and every other request goes to the stock class.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from sqlite3 import Cursor
from typing import Any

import sqlalchemy
from dagster import (
    AssetKey,
    AssetRecordsFilter,
    DagsterEventType,
    EventLogEntry,
    EventLogRecord,
    EventRecordsResult,
    deserialize_value,
)
from dagster._core.event_api import EventLogCursor
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.base import AssetRecord, EventHandlerFn
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from sqlalchemy.engine import Connection

from pipelines.instance.dagster_private.database import Database

_Type = DagsterEventType
_NEVER_LAST = {
    _Type.ASSET_MATERIALIZATION_PLANNED,
    _Type.ASSET_CHECK_EVALUATION_PLANNED,
    _Type.STEP_OUTPUT,
    _Type.ASSET_MATERIALIZATION,
    _Type.ASSET_OBSERVATION,
    _Type.ASSET_CHECK_EVALUATION,
    _Type.STEP_SUCCESS,
}
"""In a run that has one process, another event follows these before any long work."""
_ADD_EVENT = """
    insert into event_logs (run_id, event, dagster_event_type, timestamp, step_key, asset_key, partition)
    values (:run_id, :event, :dagster_event_type, :timestamp, :step_key, :asset_key, :partition)
"""
_ADD_TAG = "insert into asset_event_tags (event_id, asset_key, key, value, event_timestamp) values (?, ?, ?, ?, ?)"
_TOUCH_ASSET = """
    insert into asset_keys (asset_key, last_materialization, last_run_id, last_materialization_timestamp)
    values (?, ?, ?, ?) on conflict (asset_key) do update set
        last_materialization = coalesce(excluded.last_materialization, last_materialization),
        last_run_id = coalesce(excluded.last_run_id, last_run_id),
        last_materialization_timestamp = excluded.last_materialization_timestamp
"""
_ASSET = "select id, asset_key, last_run_id, asset_details, cached_status_data from asset_keys where asset_key = ?"
_LATEST = "select max(id) from event_logs where asset_key = ? and dagster_event_type = ?"
_LATEST_OF_PARTITION = f"{_LATEST} and partition = ?"


class EventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, database: Database) -> None:
        self._database = database
        self._guard, self._is_batching = threading.RLock(), False
        self._unwritten: list[EventLogEntry] = []
        self._parsed: dict[str, tuple[str, EventLogEntry]] = {}
        """By asset, a recent materialisation and its text."""
        super().__init__(database.folder)

    @contextmanager
    def batching(self) -> Iterator[None]:
        """For a run in this process: what a step reports at its end is written together, and before any reading."""
        self._is_batching = True
        try:
            yield
        finally:
            self._is_batching = False
            self._flush()

    def store_event(self, event: EventLogEntry) -> None:
        with self._guard:
            self._unwritten.append(event)
            if not (self._is_batching and event.dagster_event_type in _NEVER_LAST):
                self._flush()

    def _flush(self) -> None:
        with self._guard:
            events, self._unwritten = self._unwritten, []
            if not events:
                return
            rows = [self._event_to_row(event) for event in events]  # Before the database is locked.
            with self._database.cursor() as cursor:
                ids = [self._write(cursor, event, row) for event, row in zip(events, rows, strict=True)]
            for event, event_id in zip(events, ids, strict=True):
                if event.dagster_event_type in ASSET_CHECK_EVENTS:
                    self.store_asset_check_event(event, event_id)

    def _write(self, cursor: Cursor, event: EventLogEntry, row: dict[str, Any]) -> int | None:
        kind, asset, moment = event.dagster_event_type, row["asset_key"], f"{row['timestamp']:%Y-%m-%d %H:%M:%S.%f}"
        event_id = cursor.execute(_ADD_EVENT, row | {"timestamp": moment}).lastrowid
        if kind in ASSET_EVENTS and asset:
            for tag in self._tags_for_asset_event(event).items():
                cursor.execute(_ADD_TAG, (event_id, asset, *tag, moment))
        if kind == _Type.ASSET_MATERIALIZATION:
            record = f'{{"__class__": "EventLogRecord", "event_log_entry": {row["event"]}, "storage_id": {event_id}}}'
            cursor.execute(_TOUCH_ASSET, (asset, record, event.run_id, moment))
            self._parsed[asset] = row["event"], event
        elif kind in (_Type.ASSET_MATERIALIZATION_PLANNED, _Type.ASSET_OBSERVATION):
            run_id = None if kind == _Type.ASSET_OBSERVATION else event.run_id
            cursor.execute(_TOUCH_ASSET, (asset, None, run_id, moment))
        return event_id

    def get_asset_records(self, asset_keys: Sequence[AssetKey] | None = None) -> Sequence[AssetRecord]:
        with self._unless_wiped(asset_keys or ()) as cursor:
            if cursor and asset_keys:
                names = sorted({key.to_string() for key in asset_keys})
                return [
                    self._construct_asset_record_from_row(row, self._latest(cursor, name), True)
                    for name in names
                    for row in cursor.execute(_ASSET, (name,)).fetchall()
                ]
        return super().get_asset_records(asset_keys)

    def fetch_materializations(
        self,
        records_filter: AssetKey | AssetRecordsFilter,
        limit: int,
        cursor: str | None = None,
        ascending: bool = False,
    ) -> EventRecordsResult:
        wanted = (
            records_filter if isinstance(records_filter, AssetRecordsFilter) else AssetRecordsFilter(records_filter)
        )
        key, partitions = wanted.asset_key, wanted.asset_partitions
        is_plain = wanted == AssetRecordsFilter(key, partitions and partitions[:1])
        if is_plain and (limit, cursor, ascending) == (1, None, False):
            with self._unless_wiped([key]) as plain:
                if plain:
                    found = self._latest(plain, key.to_string(), *partitions or ())
                    end = EventLogCursor.from_storage_id(found.storage_id if found else -1).to_string()
                    return EventRecordsResult([found] if found else [], end, has_more=found is not None)
        return super().fetch_materializations(records_filter, limit, cursor, ascending)

    def get_latest_tags_by_partition(
        self,
        asset_key: AssetKey,
        event_type: DagsterEventType,
        tag_keys: Sequence[str],
        asset_partitions: Sequence[str] | None = None,
        before_cursor: int | None = None,
        after_cursor: int | None = None,
    ) -> Mapping[str, Mapping[str, str]]:
        with self._unless_wiped([asset_key]) as cursor:
            if cursor and asset_partitions and before_cursor is None and after_cursor is None:
                sql = f"select key, value from asset_event_tags where event_id = ({_LATEST_OF_PARTITION})"
                found: dict[str, dict[str, str]] = {}
                for partition in asset_partitions:
                    for key, value in cursor.execute(sql, (asset_key.to_string(), event_type.value, partition)):
                        if key in tag_keys:
                            found.setdefault(partition, {})[key] = value
                return found
        return super().get_latest_tags_by_partition(
            asset_key, event_type, tag_keys, asset_partitions, before_cursor, after_cursor
        )

    @contextmanager
    def _unless_wiped(self, keys: Sequence[AssetKey]) -> Iterator[Cursor | None]:
        """None if a user has wiped one of these assets, since only the stock class knows which events then count."""
        self._flush()
        with self._database.cursor() as cursor:
            rows = [row for key in keys for row in cursor.execute(_ASSET, (key.to_string(),)).fetchall()]
            yield None if any(row["asset_details"] for row in rows) else cursor

    def _latest(self, cursor: Cursor, asset: str, *partition: str) -> EventLogRecord | None:
        sql = f"select id, event from event_logs where id = ({_LATEST_OF_PARTITION if partition else _LATEST})"
        for event_id, text in cursor.execute(sql, (asset, _Type.ASSET_MATERIALIZATION.value, *partition)).fetchall():
            known = self._parsed.get(asset)
            if known is None or known[0] != text:
                known = self._parsed[asset] = text, deserialize_value(text, EventLogEntry)
            return EventLogRecord(event_id, known[1])
        return None

    def _connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        self._flush()
        return self._database.transaction()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    @cached_property
    def _tables(self) -> list[str]:
        return sqlalchemy.inspect(self._database.engine).get_table_names()

    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        """The stock watcher waits for the database file to change, but events go to its log first."""
        return SqlPollingEventWatcher(self)

    def watch(self, run_id: str, cursor: str | None, callback: EventHandlerFn) -> None:
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: EventHandlerFn) -> None:
        self._watcher.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._watcher.close()
