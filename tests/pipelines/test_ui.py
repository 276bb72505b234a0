"""`dayclear ui` and `dagster dev`, for real, and their pages in Chromium."""

import hashlib
import os
import shutil
import signal
import sys
from pathlib import Path

import dagster as dg
import psutil
import pytest

from assets.framework.graph import Graph
from assets.framework.planning import replay
from pipelines.instance.opening import open_instance
from pipelines.running.runner import parsed
from tests.harness import Folder
from tests.pipelines.browsing import BACKFILL, browser, is_idle, runs
from tests.pipelines.operating import (
    FIRST,
    PROGRAM,
    SECOND,
    ask,
    configure,
    dependent_days,
    eventually,
    free_port,
    is_alive,
    serving,
    started,
    webhook,
)

pytestmark = pytest.mark.services
CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A running instance whose second day has yet to come."""
    folder = Folder(tmp_path_factory.mktemp("live") / "market").copy_case("settlement-day")
    shutil.move(folder.root / "days" / SECOND, folder.root.parent / SECOND)
    with webhook() as (address, notices):
        configure(folder, f'[operations]\nquiet_seconds = 1\njobs = 1\nwebhook = "{address}"')
        assert folder.command("run", "--date", FIRST).returncode == 0
        with serving(folder) as (process, url):
            yield folder, process, url, notices


def test_the_lineage_reads_from_files_to_statements_and_a_result_shows_its_provenance(live):
    _, _, url, _ = live
    with browser() as page:
        page.goto(f"{url}/asset-groups")
        graph = page.locator("foreignObject")
        groups = ["input_files", "pricing", "settlement", "closing"]
        lefts = [graph.get_by_text(name, exact=True).bounding_box()["x"] for name in groups]
        assert lefts == sorted(set(lefts))

        page.goto(f"{url}/assets/system_prices?view=events")
        prices = live[0].root / f"days/{FIRST}/published_prices.csv"
        page.get_by_text(hashlib.sha256(prices.read_bytes()).hexdigest()).wait_for()

        page.goto(f"{url}/assets/settlement_prices?view=events")
        for shown in ("Chongqing 2024, 三(八)2; ", "secondary_price_cap", "day-ahead cap factor", "upstream digests"):
            page.get_by_text(shown).first.wait_for()
        page.get_by_text("[Show Markdown]").click()
        assert page.get_by_alt_text("settlement_prices").evaluate("i => i.decode().then(() => i.naturalWidth)") > 300


def test_a_dropped_file_becomes_a_settled_day_and_a_bad_one_a_notice(live):
    folder, _, url, notices = live
    assert [run["jobName"] for run in runs(url)] == ["settle_day"]
    dropped = Folder(folder.root.parent).edit(f"{SECOND}/published_prices.csv", "\nda,1,", "\nda,1,x")
    shutil.copytree(dropped.root / SECOND, folder.root / "days" / SECOND)
    [notice] = eventually(lambda: notices)
    assert f"days/{SECOND}/published_prices.csv, row 2, column price" in notice["text"]

    folder.edit(f"days/{SECOND}/published_prices.csv", "\nda,1,x", "\nda,1,")
    eventually(lambda: folder.sql("from daily_statements where date = ?", SECOND) and is_idle(url))
    # K1 is 4,800 MWh a day at 492 yuan.
    bought = "select sum(yuan) from daily_ledger where date = ? and participant_id = 'U1' and item = 'contract'"
    assert folder.sql(bought, SECOND) == [(-4800 * 492,)]
    assert [run["status"] for run in runs(url) if run["jobName"] == "catch_up"] == ["SUCCESS", "FAILURE"]
    assert len(notices) == 1


def test_a_changed_time_in_the_settings_moves_its_schedule(live):
    folder, _, url, _ = live
    configure(folder, '[parameters]\nsettlement_run_time = "18:05"')
    query = "{ repositoriesOrError { ... on RepositoryConnection { nodes { schedules { cronSchedule } } } } }"
    eventually(lambda: "5 18 * * *" in str(ask(url, query)))


def test_it_listens_on_loopback_only_refuses_a_twin_and_leaves_no_process(live):
    folder, process, url, _ = live
    family = psutil.Process(process.pid).children(recursive=True)
    listening = [c.laddr for p in filter(is_alive, family) for c in p.net_connections() if c.status == "LISTEN"]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert ask(url, "{ instance { info } }")["instance"]["info"].count("telemetry:\n  enabled: false") == 1
    assert "already running" in folder.command("ui", "--port", free_port()).stderr

    folder.edit("registry/contracts.csv", "9600,492", "9600,493")
    eventually(lambda: "STARTED" in [run["status"] for run in runs(url)], pause=0.1)
    family = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    assert ("Traceback" in process.stderr.read(), process.wait()) == (False, 0)
    assert list(filter(is_alive, family)) == []
    with open_instance(folder.market) as instance:
        assert all(run.is_finished for run in instance.get_runs())
        assert instance.get_runs(dg.RunsFilter(job_name="catch_up"), limit=1)[0].status.value == "CANCELED"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_ctrl_c_or_a_kill_during_start_up(folder, number):
    with started(PROGRAM, "ui", folder.copy_case("settlement-day").root, "--port", free_port()) as process:
        family = eventually(lambda: len(found := psutil.Process(process.pid).children(True)) > 2 and found)
        process.send_signal(number)
        assert process.wait() == (0 if number == signal.SIGINT else -number)
    eventually(lambda: not any(map(is_alive, family)), 60)


def test_dagster_dev_shows_the_graph_and_its_own_backfill_clears_days_in_order(folder, tmp_path):
    days, port = dependent_days(folder, 2), free_port()
    graph = Graph(folder.market)
    clearing = graph.tasks(graph.market.span(*map(parsed, days)), "clearing")
    replay(graph, [task for task in clearing if not task.step.previous], "test")
    keys = [{"path": [table.name]} for step in graph.steps if step.previous for table in step.writes]
    (home := tmp_path / "home").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    environment = os.environ | {"DAYCLEAR_MARKET": str(folder.root), "DAGSTER_HOME": str(home)}
    command = [sys.executable, "-m", "dagster", "dev", "-w", "workspace.yaml", "-p", port]
    with (tmp_path / "log").open("w") as log, started(*command, cwd=CHECKOUT, env=environment, stdout=log, stderr=log):
        url = f"http://127.0.0.1:{port}"
        nodes = eventually(lambda: (ask(url, "{ assetNodes { assetKey { path } } }") or {}).get("assetNodes"))
        assert {"offers", "daily_ledger"} <= {node["assetKey"]["path"][0] for node in nodes}
        backfill = ask(url, BACKFILL, keys=keys, days=days)["launchPartitionBackfill"]["backfillId"]
        query = (
            "query($id: String!) { partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"
        )
        eventually(lambda: "REQUESTED" not in str(ask(url, query, id=backfill)), 400)
        assert "COMPLETED_SUCCESS" in str(ask(url, query, id=backfill))
    assert folder.sql("select distinct date::text from da_dispatch order by 1") == [(day,) for day in days]
