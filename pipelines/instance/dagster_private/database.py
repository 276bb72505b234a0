"""One SQLite file of Dagster's history, kept open.

Dagster takes the path of dagster.yaml as a glob pattern and that of a database as a URL. In a folder with brackets, `%`
or `?` it would lose its settings or its history, so importing this module puts both right.
"""

import glob
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import cast
from urllib.parse import quote

import sqlalchemy
from dagster._core.instance import config as instance_config
from dagster._core.storage.event_log.sqlite import consolidated_sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage
from dagster_shared.yaml_utils import load_yaml_from_globs
from sqlalchemy.engine import Connection

from rules.errors import PassingError

_BUSY_SECONDS = 300


def _load_settings(path: str) -> Mapping[object, object]:
    return load_yaml_from_globs(glob.escape(path))


def _database_url(folder: str, name: str) -> str:
    return "sqlite:///" + quote(Path(folder, f"{name}.db").absolute().as_posix(), safe="/:")


vars(instance_config)["load_yaml_from_globs"] = _load_settings
for _module in (consolidated_sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    vars(_module)["create_db_conn_string"] = _database_url


@contextmanager
def plain_faults(where: str) -> Iterator[None]:
    try:
        yield
    except (sqlalchemy.exc.OperationalError, sqlite3.OperationalError) as error:
        reason = getattr(error, "orig", error)
        raise PassingError(f"Dagster's history in {where} could not be written: {reason}") from None


class Database:
    def __init__(self, folder: str, name: str) -> None:
        self.folder, self.url = folder, _database_url(folder, name)
        self.engine = sqlalchemy.create_engine(self.url, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1)
        # With a write-ahead log this is still safe from corruption; a power cut may cost the last few events.
        sqlalchemy.event.listen(self.engine, "connect", lambda raw, _: raw.execute("pragma synchronous = normal"))

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with plain_faults(self.folder), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def cursor(self) -> Iterator[sqlite3.Cursor]:
        """A transaction without SQLAlchemy, whose own work takes far longer than a simple statement."""
        with plain_faults(self.folder), closing(self.engine.raw_connection()) as connection:
            with closing(cast("sqlite3.Cursor", connection.cursor())) as cursor:
                cursor.row_factory = sqlite3.Row
                yield cursor
            connection.commit()
