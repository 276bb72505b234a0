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
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote

import sqlalchemy
from dagster import AssetKey, DagsterInstance, DagsterRun
from dagster._core.definitions.data_version import (
    CachingStaleStatusResolver,
    StaleCause,
    StaleCauseCategory,
    StaleStatus,
)
from dagster._core.definitions.events import AssetKeyPartitionKey
from dagster._core.definitions.reconstruct import ReconstructableJob, ReconstructableRepository
from dagster._core.events import JobFailureData, RunFailureReason
from dagster._core.execution.asset_backfill import AssetBackfillData
from dagster._core.instance import config as instance_config
from dagster._core.instance.ref import InstanceRef
from dagster._core.launcher import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin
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
    "run_webserver",
]
_BUSY_SECONDS = 300
_MONTH_KEY = len("2024-11")


def _load_settings(path: str) -> Mapping[object, object]:
    return load_yaml_from_globs(glob.escape(path))


def _database_url(folder: str, name: str) -> str:
    return "sqlite:///" + quote(Path(folder, f"{name}.db").absolute().as_posix(), safe="/:")


vars(instance_config)["load_yaml_from_globs"] = _load_settings
for _module in (consolidated_sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    vars(_module)["create_db_conn_string"] = _database_url


def run_dagster_command(webserver: str) -> None:
    """With this process's arguments, and that module for its webserver, which is handed the settings read here."""
    from dagster._cli import dev, main

    def start(command: list[str], **options: Any) -> Any:
        return stock([webserver if part == "dagster_webserver" else part for part in command], **options)

    stock, vars(dev)["open_ipc_subprocess"] = vars(dev)["open_ipc_subprocess"], start
    main()


class Standing(Protocol):
    def is_missing(self, asset: str, partition: str) -> bool: ...

    def reasons(self, asset: str, partition: str | None) -> dict[str, str]:
        """Why it is stale, by partition."""


def run_webserver(routes: Sequence[Any], standing: Standing, location: str) -> None:
    """Dagster's own, with more routes. It takes what is stale from `standing`, and all its buttons work.

    Data versions alone cannot say that a result is stale through its upstream, a parameter or another day's file, nor
    that a registry row which it did not use leaves it fresh.
    """
    from dagster._core.workspace import context
    from dagster_webserver import cli, webserver

    class Resolver(CachingStaleStatusResolver):
        def get_status(self, key: AssetKey, partition_key: str | None = None) -> StaleStatus:
            if partition_key and standing.is_missing(key.path[-1], partition_key):
                return StaleStatus.MISSING
            return StaleStatus.STALE if standing.reasons(key.path[-1], partition_key) else StaleStatus.FRESH

        def get_stale_root_causes(self, key: AssetKey, partition_key: str | None = None) -> Sequence[StaleCause]:
            reasons = standing.reasons(key.path[-1], partition_key).items()
            return [StaleCause(AssetKeyPartitionKey(key, at), StaleCauseCategory.DATA, why) for at, why in reasons]

    def with_origin(instance: DagsterInstance, run_id: str) -> DagsterRun | None:
        """A run that a command launched has none, and Dagster needs one to find its job."""
        run, repository = run_by_id(instance, run_id), RemoteRepositoryOrigin(origin, "__repository__")
        return (
            run.with_job_origin(repository.get_job_origin(run.job_name)) if run and not run.remote_job_origin else run
        )

    def across_grains(**request: Any) -> AssetBackfillData:
        """Dagster refuses days for a selection that begins with monthly assets too, so those get the days' months."""
        graph, names, parts = request["asset_graph"], request["partition_names"], dict[bool, list[AssetKey]]()
        if not names or any(len(name) == _MONTH_KEY for name in names):
            return backfill_of(**request)
        for key in request["asset_selection"]:
            parts.setdefault(getattr(graph.get(key).partitions_def, "fmt", "") == "%Y-%m", []).append(key)
        months = sorted({name[:_MONTH_KEY] for name in names})
        first, *others = (
            backfill_of(
                **request | {"asset_selection": keys, "partition_names": months if monthly else names}
            ).target_subset
            for monthly, keys in parts.items()
        )
        start, store = request["backfill_start_timestamp"], request["dynamic_partitions_store"]
        return AssetBackfillData.empty(first | others[0] if others else first, start, store)

    backfill_of = AssetBackfillData.from_asset_partitions
    AssetBackfillData.from_asset_partitions = across_grains  # type: ignore[assignment]
    origin, run_by_id = RegisteredCodeLocationOrigin(location), DagsterInstance.get_run_by_id
    stock_routes = webserver.DagsterWebserver.build_routes
    vars(context)["CachingStaleStatusResolver"] = Resolver
    DagsterInstance.get_run_by_id = with_origin  # type: ignore[assignment]
    webserver.DagsterWebserver.build_routes = lambda self: [*routes, *stock_routes(self)]  # type: ignore[method-assign]
    cli.main()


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
