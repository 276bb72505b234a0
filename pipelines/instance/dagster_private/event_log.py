"""Dagster's SQLite event log, as one database for all runs."""

from contextlib import AbstractContextManager
from functools import cached_property

import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.base import EventHandlerFn
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from sqlalchemy.engine import Connection

from pipelines.instance.dagster_private.database import Database


class EventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, database: Database) -> None:
        self._database = database
        super().__init__(database.folder)

    def _connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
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
