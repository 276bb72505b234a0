"""Dagster's own SQLite storage, kept open between events.

The stock classes build a new engine for each event and a new database for each run, which takes longer than most steps
do. These keep one engine and one event log, and can be killed while they are first created.
"""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path

from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData
from sqlalchemy.engine import Connection

from data.storage.locks import locked
from pipelines.instance.dagster_private.database import Database, plain_faults
from pipelines.instance.dagster_private.event_log import EventLog


class _Runs(SqliteRunStorage):
    def __init__(self, database: Database) -> None:
        self._database = database
        super().__init__(database.url)

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._database.transaction()


class _Schedules(SqliteScheduleStorage):
    def __init__(self, database: Database) -> None:
        self._database = database
        super().__init__(database.url)

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._database.transaction()


class History(DagsterSqliteStorage):
    """Named in the instance's dagster.yaml."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        _create(Path(base_dir))
        self.base_dir, self._inst_data = base_dir, inst_data
        self._databases = runs, events, ticks = [
            Database(base_dir, name) for name in ("runs", "event_log", "schedules")
        ]
        self._run_storage = _Runs(runs)
        self._event_log_storage = EventLog(events)  # type: ignore[assignment]
        self._schedule_storage = _Schedules(ticks)
        super(DagsterSqliteStorage, self).__init__()

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: dict[str, str]) -> "History":  # type: ignore[override]
        return cls(config_value["base_dir"], inst_data)

    def dispose(self) -> None:
        super().dispose()
        for database in self._databases:
            database.engine.dispose()


def _create(folder: Path) -> None:
    # Release 0.1.0 left the folder empty if its path had a question mark.
    runs = folder / "runs.db"
    if runs.exists():
        return
    draft = folder.with_suffix(".new")
    with locked(folder.with_suffix(".lock")), plain_faults(str(folder)):
        if not runs.exists():
            for unfinished in (draft, folder):
                shutil.rmtree(unfinished, ignore_errors=True)
            SqliteRunStorage.from_local(str(draft))
            SqliteScheduleStorage.from_local(str(draft))
            ConsolidatedSqliteEventLogStorage(str(draft))
            draft.rename(folder)
