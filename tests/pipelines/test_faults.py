"""The real command, killed, interrupted, short of disk and in company."""

import os
import resource
import signal
import sqlite3
import sys
from contextlib import ExitStack, closing

import psutil
import pytest

from data.catalog import result_tables
from data.market import Market
from data.partitions import Partition
from pipelines.instance.opening import open_instance
from pipelines.running.runner import bring_up_to_date
from tests.harness import Folder
from tests.pipelines.operating import (
    FIRST,
    PROGRAM,
    SECOND,
    configure,
    eventually,
    forking,
    is_alive,
    ledger,
    repeat_day,
    started,
)

pytestmark = pytest.mark.services
BOTH_DAYS = ("--date", FIRST, "--to", SECOND)
both_stores = pytest.mark.parametrize("storage", ["duckdb", "parquet"])


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("undisturbed")).copy_case("settlement-day")
    folder.run(FIRST, SECOND)
    return ledger(folder)


def market(folder, storage, operations=""):
    text = f'storage = "{storage}"\n[operations]\nretry_seconds = 0\n{operations}'
    return configure(folder.copy_case("settlement-day"), text)


def events(folder):
    """How many Dagster has recorded so far, which tells how far a run has come on a machine of any speed."""
    path = folder.root / ".dayclear/dagster/sqlite/event_log.db"
    if not path.exists():
        return 0
    with closing(sqlite3.connect(path, timeout=60)) as connection:
        return connection.execute("select count(*) from event_logs").fetchone()[0]


def run_states(folder):
    with open_instance(folder.market) as instance:
        return [run.status.value for run in instance.get_runs()]


def assert_whole(folder):
    """Every stored partition is what its record says, and no table has rows without a record."""
    store = folder.market.store
    for name, rows in folder.sql("select asset, sum(row_count) from materializations group by 1"):
        assert folder.sql(f"select count(*) from {name}") == [(rows,)]
    for record in store.records().values():
        for name in record.digests:
            store.read(result_tables()[name], record.partition)


def assert_the_next_run_finishes(folder, expected):
    assert_whole(folder)
    done = folder.command("run", *BOTH_DAYS)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert ledger(folder) == expected
    assert set(run_states(folder)) <= {"SUCCESS", "FAILURE"}


def kill_when(folder, moment, *options):
    with started(PROGRAM, "run", folder.root, *BOTH_DAYS, *options) as run:
        eventually(lambda: moment() or run.poll() is not None, pause=0.01)
        workers = psutil.Process(run.pid).children()
        run.kill()
        assert run.wait() == -signal.SIGKILL
    eventually(lambda: not any(map(is_alive, workers)))


@both_stores
def test_after_kills_at_many_moments_the_next_run_finishes_the_job(folder, storage, undisturbed):
    market(folder, storage)
    kill_when(folder, (folder.root / ".dayclear/dagster/sqlite.new/runs.db").exists)
    for more, options in [(5, ()), (45, ()), (60, ()), (60, ("--jobs", "2"))]:
        target = events(folder) + more
        kill_when(folder, lambda target=target: events(folder) >= target, *options)
        assert_whole(folder)
    assert "STARTED" in run_states(folder)
    assert_the_next_run_finishes(folder, undisturbed)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_the_whole_backfill_quietly(folder, jobs):
    market(folder, "duckdb")
    with started(PROGRAM, "run", folder.root, *BOTH_DAYS, "--jobs", jobs, start_new_session=True) as run:
        eventually(lambda: events(folder) > 35, pause=0.01)
        os.killpg(run.pid, signal.SIGINT)
        assert ("Traceback" in run.stderr.read(), run.wait()) == (False, 130)
    assert_whole(folder)
    assert folder.sql("select count(*) from daily_statements") == [(0,)]


def test_a_killed_worker_is_a_message_and_the_next_run_finishes_the_job(folder, undisturbed):
    market(folder, "duckdb")
    with started(PROGRAM, "run", folder.root, *BOTH_DAYS, "--jobs", "2") as run:
        eventually(lambda: events(folder) > 35, pause=0.01)
        workers = [child for child in psutil.Process(run.pid).children() if "spawn_main" in str(child.cmdline())]
        workers[0].kill()
        said = run.stderr.read()
        assert (run.wait(), "Traceback" in said, "a worker process was killed" in said) == (1, False, True), said
    assert not any(map(is_alive, workers))
    assert_the_next_run_finishes(folder, undisturbed)


@both_stores
def test_a_full_disk_is_a_message_and_the_next_run_finishes_the_job(folder, storage, undisturbed):
    market(folder, storage)
    # Too little for anything; for Dagster's history to be made; for it or the warehouse to grow.
    for limit in (0, 50_000, 1_000_000):

        def restrict(limit=limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        with started(PROGRAM, "run", folder.root, *BOTH_DAYS, preexec_fn=restrict, env=environment) as run:
            said = run.stderr.read()
            assert (run.wait(), "Traceback" in said, "error: " in said) == (1, False, True), said
        assert_whole(folder)
    assert_the_next_run_finishes(folder, undisturbed)


@both_stores
def test_two_runs_of_the_same_days_at_once_do_each_step_once(folder, storage, undisturbed):
    market(folder, storage)
    with ExitStack() as stack:
        runs = [stack.enter_context(started(PROGRAM, "run", folder.root, *BOTH_DAYS)) for _ in range(2)]
        said = [run.communicate() for run in runs]
    assert [run.returncode for run in runs] == [0, 0], said
    computed = [out.split("(")[1].split()[0].replace("no", "0") for out, _ in said]
    assert sum(map(int, computed)) == len(folder.market.store.records())
    assert ledger(folder) == undisturbed


def test_a_program_that_holds_the_warehouse_is_waited_for_and_named(folder, undisturbed):
    market(folder, "duckdb", "lock_wait_seconds = 1").run(FIRST, stage="pricing")
    hold = "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with started(sys.executable, "-c", hold, folder.market.store.path, stdin=-1) as holder:
        holder.stdout.readline()
        done = folder.command("run", *BOTH_DAYS)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert f"(PID {holder.pid}); waiting up to 1 s" in done.stderr
    assert f"(PID {holder.pid}); close it there" in done.stderr
    assert_the_next_run_finishes(folder, undisturbed)


def run_one_day(root, day, start):
    start.wait()
    report = bring_up_to_date(Market.open(root), [Partition.parse(day)], "clearing")
    sys.exit(0 if report.succeeded else report.problems())


@both_stores
def test_sixty_runs_at_once_meet_no_lock_failure(folder, storage):
    days = repeat_day(market(folder, storage, "retries = 0"), FIRST, 60, ["offers"])
    start = forking().Barrier(len(days))
    runs = [forking().Process(target=run_one_day, args=(folder.root, day, start), daemon=True) for day in days]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert [run.exitcode for run in runs] == [0] * 60
    assert run_states(folder) == ["SUCCESS"] * 60
    assert folder.sql("select count(distinct date), count(*) from valid_offers") == [(60, 120)]
