"""All that rests on Dagster's private modules, so that an upgrade can break only this file.

Most of it is Dagster's own SQLite storage, kept open between events. The stock classes build a new engine for each
event and a new database for each run, which takes longer than most steps do. These keep one engine and one event log,
and can be killed while they are first created. The other names have no public path: a run launcher's, and those of a
run that is started on behalf of another.

Dagster takes the path of dagster.yaml as a glob pattern and that of a database as a URL. In a folder with brackets, `%`
or `?` it would lose its settings or its history, so importing this module puts both right.
"""

import glob
import shutil
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import sqlalchemy
from dagster._core.definitions.reconstruct import ReconstructableJob, ReconstructableRepository
from dagster._core.events import JobFailureData, RunFailureReason
from dagster._core.instance import config as instance_config
from dagster._core.instance.ref import InstanceRef
from dagster._core.launcher import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.base import EventHandlerFn
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.sqlite import consolidated_sqlite_event_log
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData
from dagster_shared.yaml_utils import load_yaml_from_globs
from sqlalchemy.engine import Connection

from data.storage.locks import locked
from rules.errors import PassingError

__all__ = [
    "CheckRunHealthResult",
    "History",
    "InstanceRef",
    "JobFailureData",
    "LaunchRunContext",
    "NoOpComputeLogManager",
    "ReconstructableJob",
    "ReconstructableRepository",
    "RunFailureReason",
    "WorkerStatus",
    "run_dagster_command",
]
_BUSY_SECONDS = 300


def _load_settings(path: str) -> Mapping[object, object]:
    return load_yaml_from_globs(glob.escape(path))


def _database_url(folder: str, name: str) -> str:
    return "sqlite:///" + quote(Path(folder, f"{name}.db").absolute().as_posix(), safe="/:")


vars(instance_config)["load_yaml_from_globs"] = _load_settings
for _module in (consolidated_sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    vars(_module)["create_db_conn_string"] = _database_url


def run_dagster_command() -> None:
    """With this process's arguments. The processes that it starts are handed the settings that it read."""
    from dagster._cli import main

    main()


@contextmanager
def _plain_faults(where: str) -> Iterator[None]:
    try:
        yield
    except sqlalchemy.exc.OperationalError as error:
        raise PassingError(f"Dagster's history in {where} could not be written: {error.orig}") from None


class _Database:
    def __init__(self, folder: str, name: str) -> None:
        self.folder, self.url = folder, _database_url(folder, name)
        self.engine = sqlalchemy.create_engine(self.url, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1)
        # With a write-ahead log this is still safe from corruption; a power cut may cost the last few events.
        sqlalchemy.event.listen(self.engine, "connect", lambda raw, _: raw.execute("pragma synchronous = normal"))

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with _plain_faults(self.folder), self.engine.begin() as connection:
            yield connection


class _Runs(SqliteRunStorage):
    def __init__(self, database: _Database) -> None:
        self._database = database
        super().__init__(database.url)

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._database.transaction()


class _Schedules(SqliteScheduleStorage):
    def __init__(self, database: _Database) -> None:
        self._database = database
        super().__init__(database.url)

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._database.transaction()


class _Events(ConsolidatedSqliteEventLogStorage):
    def __init__(self, database: _Database) -> None:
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


class History(DagsterSqliteStorage):
    """Named in the instance's dagster.yaml."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        _create(Path(base_dir))
        self.base_dir, self._inst_data = base_dir, inst_data
        self._databases = runs, events, ticks = [
            _Database(base_dir, name) for name in ("runs", "event_log", "schedules")
        ]
        self._run_storage = _Runs(runs)
        self._event_log_storage = _Events(events)  # type: ignore[assignment]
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
    with locked(folder.with_suffix(".lock")), _plain_faults(str(folder)):
        if not runs.exists():
            for unfinished in (draft, folder):
                shutil.rmtree(unfinished, ignore_errors=True)
            SqliteRunStorage.from_local(str(draft))
            SqliteScheduleStorage.from_local(str(draft))
            ConsolidatedSqliteEventLogStorage(str(draft))
            draft.rename(folder)
