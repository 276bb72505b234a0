"""Two workers on real Redis and PostgreSQL, which .ci/services starts."""

import os
import re
import shutil
import socket
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
import psutil
import pytest

from data.partitions import Partition
from pipelines.cluster.release import release
from pipelines.instance import liveness
from pipelines.instance.liveness import fail_abandoned_runs
from pipelines.instance.opening import open_instance
from pipelines.running.batch import Batch, Request
from pipelines.running.launch import Launch
from pipelines.running.on_workers import _Remote
from rules.errors import DayclearError
from tests.harness import Folder
from tests.pipelines.operating import (
    FIRST,
    ODD_NAME,
    PROGRAM,
    SECOND,
    configure,
    eventually,
    free_port,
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
def worker(folder, log, **options):
    with log.open("w") as file, started(PROGRAM, "worker", folder.root, stdout=file, stderr=file, **options) as process:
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
        # A day that waits for a neighbour's meters takes several runs, and each is reported on a line.
        runs = len(re.findall(r"  steps: .*\[\d/4\]", done.stderr))
        assert runs >= len(days), done.stderr
        eventually(lambda: sum(map(tasks_done, logs)) == runs)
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
        eventually(folder.market.runs.living, pause=0.05)
        for process in [psutil.Process(doomed.pid), *psutil.Process(doomed.pid).children(recursive=True)]:
            process.kill()
        assert ("its process ended before it finished" in run.stderr.read(), run.wait()) == (True, 1)
    with worker(folder, log := tmp_path / "worker.log"), serving(folder):
        eventually(lambda: folder.sql("select count(distinct date) from daily_statements") == [(2,)])
        eventually(lambda: tasks_done(log) >= 2)


def copy_of_the_code(target):
    for name in ("assets", "data", "pipelines", "rules"):
        shutil.copytree(Path(__file__).parents[2] / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    return target


def corrected_code(target):
    """The same version number, with other revisions of the steps."""
    path = copy_of_the_code(target) / "assets/framework/step.py"
    text = path.read_text(encoding="utf-8")
    assert "revision: int = 1" in text
    path.write_text(text.replace("revision: int = 1", "revision: int = 7"), encoding="utf-8")
    return target


def test_a_release_is_named_by_its_code_wherever_it_lies(tmp_path):
    path = copy_of_the_code(tmp_path / "same") / "rules/errors.py"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert release(tmp_path / "same") == release() != release(corrected_code(tmp_path / "other"))


@pytest.mark.services
@needs_servers
def test_a_worker_of_another_release_gets_no_run_and_is_named(folder, tmp_path):
    configure(folder.copy_case("settlement-day"), SERVERS.replace("= 30", "= 1"))
    other = os.environ | {"PYTHONPATH": str(corrected_code(tmp_path / "other"))}
    with worker(folder, log := tmp_path / "worker.log", env=other, cwd=tmp_path) as process:
        done = folder.command("run", "--date", FIRST)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert re.search(rf"no worker answers that has this release, {release()}; .*-{process.pid}@", done.stderr)
    assert "received" not in log.read_text()
    assert folder.sql("select count(*) from materializations") == [(0,)]


def broker():
    return pytest.importorskip("redis").Redis.from_url(os.environ["DAYCLEAR_TEST_REDIS"])


@pytest.mark.services
@needs_servers
def test_a_task_that_redis_loses_is_sent_again(tmp_path):
    folder = configure(Folder(tmp_path / ODD_NAME).copy_case("settlement-day"), SERVERS.replace("= 30", "= 240"))
    broker().flushdb()
    with started(PROGRAM, "run", folder.root, "--date", FIRST) as run:
        eventually(lambda: broker().keys(f"{release()}*"))
        broker().flushdb()
        with worker(folder, tmp_path / "worker.log"):
            said = run.stderr.read()
            assert (said.count("lost its task; sending it again"), run.wait()) == (1, 0), said
    assert ledger(folder)


@pytest.mark.services
@needs_servers
def test_a_lost_run_that_nobody_follows_is_failed_and_a_waiting_one_is_not(folder, monkeypatch):
    configure(folder.copy_case("settlement-day"), SERVERS)
    monkeypatch.setattr(liveness, "_SECONDS_TO_LEASE", 0)
    day = Partition.parse(FIRST)
    remote = _Remote(Launch(Batch(day, ("meter_energy",), False, Request(folder.root, day.last, None, corrects=True))))
    fail_abandoned_runs(folder.market, remote.instance)
    assert remote.run.status == dg.DagsterRunStatus.STARTING
    broker().flushdb()
    fail_abandoned_runs(folder.market, remote.instance)
    [result], _ = remote.outcome()
    assert (result.state, result.message) == ("failed", f"the run stopped: {liveness.LOST}")


@pytest.mark.services
@needs_servers
def test_a_redis_that_stops_under_a_waiting_run_is_a_message(folder, tmp_path):
    port = free_port()
    servers = SERVERS.replace("env:DAYCLEAR_TEST_REDIS", f"redis://127.0.0.1:{port}").replace("= 30", "= 15")
    configure(folder.copy_case("settlement-day"), servers)
    with started("redis-server", "--bind", "127.0.0.1", "--port", port, "--dir", tmp_path, "--save", "") as server:
        assert any("Ready to accept" in line for line in server.stdout)
        with started(PROGRAM, "run", folder.root, "--date", FIRST) as run:
            assert "no worker answers" in run.stderr.readline()
            server.kill()
            said = run.stderr.read()
            assert (run.wait(), "Traceback" in said) == (1, False), said
    assert "error: Redis of [operations.cluster] cannot be reached" in said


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
