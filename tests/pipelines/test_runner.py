"""Planning, retrying and reporting, through real Dagster runs in this process."""

import shutil
import uuid

import dagster as dg
import pytest

from assets.framework.attempts import would_fail_again
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from assets.framework.planning import plan
from data.storage.warehouse import Warehouse
from pipelines.definitions import build_definitions
from pipelines.instance.liveness import fail_abandoned_runs
from pipelines.instance.opening import open_instance
from pipelines.running.asset_jobs import PARENT_TAG
from pipelines.running.queue import TaskQueue
from pipelines.running.run_report import TaskResult
from pipelines.running.runner import bring_up_to_date, parsed
from rules.errors import PassingError
from tests.harness import Folder
from tests.pipelines.operating import FIRST, SECOND, configure, dependent_days, webhook

DAYS = [parsed(FIRST), parsed(SECOND)]


@pytest.fixture(scope="module")
def empty_history(tmp_path_factory):
    market = Folder(tmp_path_factory.mktemp("history")).copy_case("settlement-day").market
    open_instance(market).dispose()
    return market.home


@pytest.fixture
def folder(folder, empty_history):
    """Its history is a copy from another folder, as after a market has been moved."""
    shutil.copytree(empty_history, folder.root / ".dayclear")
    return configure(folder.copy_case("settlement-day"), "[operations]\nretry_seconds = 0\n")


def runs(folder):
    with open_instance(folder.market) as instance:
        return instance.get_runs(ascending=True)


def failing_commits(monkeypatch, faults):
    """Each commit raises the next fault, until there is none. Returns the steps that were tried."""
    commit, tried = Warehouse.commit, []

    def flaky(store, delivery):
        tried.append(delivery.record.step)
        if faults:
            raise faults.pop(0)
        return commit(store, delivery)

    monkeypatch.setattr(Warehouse, "commit", flaky)
    return tried


def test_a_passing_fault_is_tried_again(folder, monkeypatch):
    tried = failing_commits(monkeypatch, [PassingError("locked"), OSError("no space")])
    assert bring_up_to_date(folder.market, DAYS[:1], "clearing").succeeded
    assert tried == ["valid_offers"] * 3
    assert [run.is_success for run in runs(folder)] == [True]


def test_a_passing_fault_that_stays_ends_the_backfill_and_is_not_held_against_the_day(folder, monkeypatch):
    tried = failing_commits(monkeypatch, [OSError("no space")] * 9)
    report = bring_up_to_date(folder.market, DAYS, "clearing")
    assert [(result.state, result.message) for result in report.results] == [
        ("failed", "no space"),
        ("skipped", f"not started, after the fault in {FIRST}"),
    ]
    assert len(tried) == 3
    freshness = Freshness(Graph(folder.market))
    assert not would_fail_again(freshness, freshness.graph.tasks(DAYS, "clearing")[0])


@pytest.mark.parametrize("fault", [ZeroDivisionError("a bug"), KeyboardInterrupt()])
def test_neither_a_bug_nor_an_interruption_is_tried_again(folder, monkeypatch, fault):
    tried = failing_commits(monkeypatch, [fault])
    if isinstance(fault, KeyboardInterrupt):
        with pytest.raises(KeyboardInterrupt):
            bring_up_to_date(folder.market, DAYS, "clearing")
    else:
        assert "internal error (ZeroDivisionError" in bring_up_to_date(folder.market, DAYS[:1], "clearing").problems()
    assert len(tried) == 1


def test_the_backfill_job_goes_past_a_bad_day_tells_the_webhook_and_then_skips_what_is_done(folder):
    folder.edit(f"days/{FIRST}/published_prices.csv", "da,1,138,", "da,1,abc,")
    config = {"ops": {"run_range": {"config": {"first": FIRST, "last": SECOND, "stage": "pricing", "jobs": 1}}}}
    with webhook() as (url, received), open_instance(folder.market) as instance:
        definitions = build_definitions(configure(folder, f'webhook = "{url}"').market)
        job = definitions.resolve_job_def("backfill")
        first = job.execute_in_process(config, instance, raise_on_error=False)
        assert folder.sql("select distinct date::text from settlement_prices") == [(SECOND,)]
        for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE])):
            [end] = instance.all_logs(run.run_id, dg.DagsterEventType.RUN_FAILURE)
            context = dg.build_run_status_sensor_context("failure_notices", end.dagster_event, instance, run)
            definitions.resolve_sensor_def("failure_notices")(context.for_run_failure())
        [notice] = received
        assert notice["run_id"] == first.run_id
        assert f"days/{FIRST}/published_prices.csv, row 2, column price" in notice["text"]
        freshness = Freshness(Graph(folder.market))
        assert would_fail_again(freshness, freshness.graph.tasks(DAYS, "pricing")[0])

        folder.edit(f"days/{FIRST}/published_prices.csv", "abc", "138")
        second = job.execute_in_process(config, instance)
        launched = instance.get_runs(dg.RunsFilter(tags={PARENT_TAG: second.run_id}))
        assert [(run.tags["dagster/partition"], run.is_success) for run in launched] == [(FIRST, True)]

        shown = instance.get_latest_materialization_event(dg.AssetKey("unit_prices")).asset_materialization.metadata
    assert {"clauses", "input hashes", "digest"} <= shown.keys()


def test_a_missing_file_is_reported_without_a_run(folder):
    (folder.root / f"days/{FIRST}/published_prices.csv").unlink()
    report = bring_up_to_date(folder.market, DAYS[:1], "pricing")
    assert report.problems() == f"{FIRST}  system_prices: waiting for days/{FIRST}/published_prices.csv"
    assert runs(folder) == []


def test_a_run_whose_process_is_gone_is_marked_failed_and_a_live_one_is_not(folder):
    market, (dead, live) = folder.market, (str(uuid.uuid4()) for _ in range(2))
    with open_instance(market) as instance, market.runs.hold(live):
        for run_id in (dead, live):
            instance.add_run(dg.DagsterRun("settle_day", run_id, status=dg.DagsterRunStatus.STARTED))
        fail_abandoned_runs(market, instance)
    assert [run.status.value for run in runs(folder)] == ["FAILURE", "STARTED"]


def clearing_queue(folder, days):
    graph = Graph(folder.market)
    targets = [task for task in graph.tasks(map(parsed, days)) if task.step.name == "da_dispatch"]
    return TaskQueue(plan(Freshness(graph), targets), pipelined=True)


def rounds_of_clearing(queue, bad_day=None):
    """With workers to spare: the days whose clearing starts together, round by round."""
    rounds = []
    while tasks := [task for batch in iter(queue.take, []) for task in batch]:
        rounds.append([task.partition.key for task in tasks if task.step.name == "da_dispatch"])
        states = ["failed" if str(task) == f"da_dispatch of {bad_day}" else "computed" for task in tasks]
        queue.finish(
            [TaskResult(task.step.name, task.partition, state) for task, state in zip(tasks, states, strict=True)]
        )
    return rounds


def test_days_clear_in_order_unless_they_have_their_own_states(tmp_path):
    folder = Folder(tmp_path / "chain")
    one, two, three, four = days = dependent_days(folder, 4)
    assert rounds_of_clearing(clearing_queue(folder, days)) == [[one], [two], [three], [four]]
    states = [(unit, 1, 9, 200) for unit in ("G1", "G2", "G3")]
    folder.write(f"days/{three}/unit_states.csv", "unit_id,initial_on,initial_hours,initial_mw", states)
    assert rounds_of_clearing(clearing_queue(folder, days)) == [[one, three], [two, four]]
    queue = clearing_queue(folder, days)
    assert rounds_of_clearing(queue, bad_day=one) == [[one, three], [four]]
    assert [result.message for result in queue.results if result.state == "skipped"] == [
        f"needs da_dispatch of {one} first"
    ]
