"""Two workers on real Redis and PostgreSQL, which .ci/services starts."""

import os
import re
import socket
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from pipelines.instance.liveness import run_leases
from pipelines.instance.opening import open_instance
from rules.errors import DayclearError
from tests.harness import Folder
from tests.pipelines.operating import (
    FIRST,
    PROGRAM,
    SECOND,
    configure,
    eventually,
    ledger,
    repeat_day,
    serving,
    started,
)

SERVERS = """storage = "parquet"
[operations]
quiet_seconds = 1
lock_wait_seconds = 30
[operations.cluster]
postgres = "env:DAYCLEAR_TEST_POSTGRES"
redis = "env:DAYCLEAR_TEST_REDIS"
"""
needs_servers = pytest.mark.skipif("DAYCLEAR_TEST_REDIS" not in os.environ, reason="run through .ci/services")


@contextmanager
def worker(folder, log):
    with log.open("w") as file, started(PROGRAM, "worker", folder.root, stdout=file, stderr=file) as process:
        eventually(lambda: " ready." in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process


def tasks_done(log):
    return len(re.findall(r"Task execute_job\S+ succeeded", log.read_text()))


def four_days(folder):
    return [FIRST, *repeat_day(folder.copy_case("settlement-day"), SECOND, 3)]


@pytest.mark.services
@needs_servers
def test_a_backfill_on_two_workers_gives_the_ledger_of_the_embedded_run(folder, tmp_path):
    embedded, logs = Folder(tmp_path / "embedded"), [tmp_path / f"worker-{n}.log" for n in (1, 2)]
    days, _ = four_days(folder), four_days(embedded)
    configure(folder, SERVERS)
    with ExitStack() as stack:
        workers = [stack.enter_context(worker(folder, log)) for log in logs]
        for market in (embedded, folder):
            done = market.command("run", "--date", days[0], "--to", days[-1], "--jobs", 2)
            assert done.returncode == 0, done.stderr
        eventually(lambda: sum(map(tasks_done, logs)) == len(days))
        for process in workers:
            process.terminate()
        assert [process.wait() for process in workers] == [0, 0]
    assert min(map(tasks_done, logs)) >= 1
    assert len({row[0] for row in ledger(folder)}) == len(days)
    assert ledger(folder) == ledger(embedded)
    assert not (folder.root / ".dayclear/dagster/sqlite").exists()


@pytest.mark.services
@needs_servers
def test_a_killed_worker_or_none_is_a_message_and_the_sensor_finishes_the_day_on_another(folder, tmp_path):
    configure(folder.copy_case("settlement-day"), SERVERS.replace("= 30", "= 1"))
    alone = folder.command("run", "--date", FIRST)
    assert (alone.returncode, "no worker answers" in alone.stderr) == (1, True), alone.stderr
    folder.edit("market.toml", "lock_wait_seconds = 1", "lock_wait_seconds = 60")
    with (
        worker(folder, tmp_path / "doomed.log") as doomed,
        started(PROGRAM, "run", folder.root, "--date", FIRST) as run,
    ):
        eventually(run_leases(folder.market).living, pause=0.05)
        for process in [psutil.Process(doomed.pid), *psutil.Process(doomed.pid).children(recursive=True)]:
            process.kill()
        assert ("its process ended before it finished" in run.stderr.read(), run.wait()) == (True, 1)
    with worker(folder, log := tmp_path / "worker.log"), serving(folder):
        eventually(lambda: folder.sql("select count(distinct date) from daily_statements") == [(2,)])
        eventually(lambda: tasks_done(log) >= 2)


@pytest.mark.parametrize(
    ("storage", "message"), [("duckdb", 'needs storage = "parquet"'), ("parquet", "PostgreSQL .* cannot be reached")]
)
def test_a_cluster_that_cannot_work_is_refused_in_words(folder, storage, message):
    pytest.importorskip("dagster_postgres")
    # A port that this test holds but does not listen on.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        servers = f'[operations.cluster]\npostgres = "postgresql://u:secret@{address}/d"\nredis = "redis://{address}"'
        with pytest.raises(DayclearError, match=message) as raised:
            open_instance(folder.create("jibei-2024", "2024-11-01", f'storage = "{storage}"\n{servers}').market)
    assert "secret" not in str(raised.value)
