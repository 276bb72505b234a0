"""In Chromium at 1440 × 900, on a closed month and with no automation: the UI says what `dayclear status` says.

The tests share one server and go on from each other. With DAYCLEAR_PICTURES set, each leaves a picture in that folder.
"""

import hashlib
import os
from pathlib import Path

import pytest

from assets.framework.graph import Graph
from pipelines.api import open_market
from tests.harness import Folder
from tests.pipelines.browsing import BACKFILL, browser, is_idle, runs
from tests.pipelines.operating import FIRST, SECOND, ask, eventually, serving

pytestmark = pytest.mark.services
MONTH, PRICES = "2024-11", f"days/{SECOND}/published_prices.csv"
JOBS = "/locations/__repository__@dayclear/jobs"
SHOWN = """query($day: String!, $keys: [AssetKeyInput!]!) { assetNodes(assetKeys: $keys) {
    staleStatus(partition: $day) partitionStats { numFailed } } }"""
VERSIONS = "select version from statement_versions order by 1"


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("truth") / "market").copy_case("settlement-month")
    # The report on contract cover is a monthly step with no daily one before it.
    folder.write("registry/annual_energy.csv", "participant_id,year,mwh\nU1,2023,100000")
    assert folder.command("close", "--month", MONTH).returncode == 0
    with serving(folder, "--no-automation") as (_, url), browser() as page:
        yield folder, url, page


@pytest.fixture(autouse=True)
def picture(live, request):
    yield
    if place := os.environ.get("DAYCLEAR_PICTURES"):
        live[2].screenshot(path=Path(place) / f"{request.node.name[5:40]}.png")


def states(folder):
    return {(each.partition.key, each.stage): each.state for each in open_market(folder.root).status()}


def agrees(folder, url, page):
    """On the first page, and in what Dagster says of the assets of each stage."""
    expected, graph = states(folder), Graph(folder.market)
    page.goto(url)
    for key in (FIRST, SECOND, MONTH):
        listed = [state for (partition, _), state in expected.items() if partition == key]
        if page.locator(f'[id="{key}"] .state').all_inner_texts() != listed:
            return False
    failed = 0
    for (key, stage), state in expected.items():
        steps = [step for step in graph.steps if step.stage == stage and (step.grain == "month") == (key == MONTH)]
        keys = [{"path": [table.name]} for step in steps for table in step.writes]
        nodes = ask(url, SHOWN, day=key, keys=keys)["assetNodes"]
        failed += sum(node["partitionStats"]["numFailed"] for node in nodes)
        if ({node["staleStatus"] for node in nodes} == {"FRESH"}) != (state == "done"):
            return False
    return bool(failed) == ("failed" in expected.values())


def launched(url, button):
    """Presses it, and returns how its run ended."""
    before = len(runs(url))
    button.click()
    # The page's requests go out only while Playwright is being called.
    eventually(lambda: button.page.wait_for_timeout(500) or (len(runs(url)) > before and is_idle(url)), pause=0)
    return runs(url)[-before - 1]["status"]


def test_the_first_page_shows_the_markets_days_and_fresh_results_are_in_sync(live):
    assert set(states(live[0]).values()) == {"done"}
    eventually(lambda: agrees(*live))


def test_the_main_chain_reads_from_left_to_right_and_unused_inputs_stay_out_of_the_lineage(live):
    _, url, page = live
    page.goto(url)
    page.get_by_text("Lineage 血缘").click()
    graph = page.locator("foreignObject")
    graph.get_by_text("input_files").wait_for()
    assert graph.get_by_text("unused_inputs").count() == 0
    page.goto(url)
    page.get_by_text("Main chain").click()
    names = ["meter_energy", "contract_curve", "settlement_prices", "daily_ledger", "statement_versions"]
    graph.get_by_text(names[-1]).wait_for()
    page.wait_for_timeout(2000)  # It zooms to fit.
    boxes = [graph.get_by_text(name, exact=True).bounding_box() for name in names]
    assert all(box["height"] >= 11 and box["x"] + box["width"] < 1440 and box["y"] < 900 for box in boxes)
    assert max(box["x"] for box in boxes[:3]) < boxes[3]["x"] < boxes[4]["x"]


@pytest.mark.parametrize(("table", "rows"), [("published_prices", "192"), ("meter_intervals", "480")])
def test_an_input_shows_its_files_hashes_and_rows_by_partition(live, table, rows):
    folder, url, page = live
    page.goto(f"{url}/assets/{table}?view=partitions&partition={SECOND}")
    content = (folder.root / f"days/{SECOND}/{table}.csv").read_bytes()
    page.get_by_text(hashlib.sha256(content).hexdigest()).first.wait_for()
    page.get_by_text(rows, exact=True).first.wait_for()


def test_a_changed_file_shows_all_that_follows_from_it_as_unsynced_and_names_itself(live):
    folder, _, page = live
    folder.edit(PRICES, "\nda,1,", "\nda,1,x")
    assert (states(folder)[SECOND, "settlement"], states(folder)[FIRST, "settlement"]) == ("stale", "done")
    eventually(lambda: agrees(*live))
    page.locator(f'[id="{SECOND}"] .state').last.click()
    page.get_by_text("Unsynced").last.hover()
    page.get_by_text(f"{SECOND}: {PRICES} changed").first.wait_for()


def test_a_day_that_is_run_from_the_first_page_fails_there_and_its_input_shows_why(live):
    folder, url, page = live
    page.goto(url)
    page.locator(f'[id="{SECOND}"]').get_by_text("Run…").click()
    assert launched(url, page.get_by_role("button", name="Launch Run")) == "FAILURE"
    assert states(folder)[SECOND, "pricing"] == "failed"
    page.goto(f"{url}/assets/published_prices?view=partitions&partition={SECOND}")
    page.get_by_text(f"{PRICES}, row 2, column price").first.wait_for()
    eventually(lambda: agrees(*live))
    assert f"{PRICES}, row 2, column price" in page.locator(f'[id="{SECOND}"]').inner_text()


def test_a_failure_whose_edit_is_taken_back_is_red_no_more(live):
    live[0].edit(PRICES, "\nda,1,x", "\nda,1,")
    assert set(states(live[0]).values()) == {"done"}
    eventually(lambda: agrees(*live))


def test_a_failed_run_of_the_command_is_re_executed_once_its_file_is_mended(live):
    folder, url, page = live
    assert folder.edit(PRICES, "\nda,1,697.2", "\nda,1,x").command("run", "--date", SECOND).returncode == 1
    folder.edit(PRICES, "\nda,1,x", "\nda,1,400")
    latest = ask(url, "{ runsOrError(limit: 1) { ... on Runs { results { id } } } }")["runsOrError"]["results"][0]
    page.goto(f"{url}/runs/{latest['id']}")
    assert launched(url, page.get_by_role("button", name="Re-execute").first) == "SUCCESS"
    assert states(folder)[SECOND, "settlement"] == "done"


def test_the_close_month_button_shows_the_differences_and_issues_nothing(live):
    folder, url, page = live
    page.goto(f"{url}{JOBS}/close_month")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_text("Latest", exact=True).click()
    assert launched(url, page.get_by_role("button", name="Launch 1 run")) == "SUCCESS"
    assert folder.sql(VERSIONS) == [(1,)] and states(folder)[MONTH, "closing"] == "stale"
    eventually(lambda: agrees(*live))
    latest = ask(url, "{ runsOrError(limit: 1) { ... on Runs { results { id } } } }")["runsOrError"]["results"][0]
    page.goto(f"{url}/runs/{latest['id']}?logs=step%3Astatement_versions")
    page.get_by_text("U2 day_ahead: ").first.wait_for()


def test_a_correction_is_issued_on_the_setting_in_the_launchpad(live):
    folder, url, page = live
    page.goto(url)
    link = page.locator(f'[id="{MONTH}"]').get_by_text("Close…").get_attribute("href")
    for setting, versions in [("false", [(1,)]), ("true", [(1,), (2,)])]:
        page.goto(url + link.replace("false", setting))
        assert launched(url, page.get_by_role("button", name="Launch Run")) == "SUCCESS"
        assert folder.sql(VERSIONS) == versions
    eventually(lambda: agrees(*live))


def test_an_auditor_goes_from_a_statement_to_the_files_as_they_were_then(live):
    _, url, page = live
    page.goto(url)
    page.get_by_text("version 1").click()
    for link, start in [(page.get_by_text("workbook").first, b"PK"), (page.get_by_text(PRICES), b"market,")]:
        with page.expect_download() as download:
            link.click()
        assert (content := download.value.path().read_bytes()).startswith(start)
    assert b"\nda,1,697.2" in content
    assert page.request.get(f"{url}/statements/{MONTH}/1/input?file=market.toml").status == 404


def test_materialize_all_in_the_lineage_is_taken_for_all_days_or_for_some_with_their_month(live):
    folder, url, page = live
    page.goto(f"{url}/asset-groups~/")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_role("button", name="Launch backfill").click()
    eventually(lambda: page.wait_for_timeout(500) or targets(url), 60)
    # Where the market trades, the dialog offers a choice of days, and sends this.
    keys = [{"path": [table.name]} for table in Graph(folder.market).writer]
    assert ask(url, BACKFILL, keys=keys, days=[SECOND])["launchPartitionBackfill"]["backfillId"]
    assert targets(url) == [[(SECOND, SECOND), (MONTH, MONTH)], [(FIRST, SECOND), (MONTH, MONTH)]]


def targets(url):
    """Of each backfill, the latest first: the range of a daily asset, and of a monthly one."""
    query = """{ partitionBackfillsOrError { ... on PartitionBackfills { results {
        day: partitionsTargetedForAssetKey(assetKey: {path: ["daily_ledger"]}) { ranges { start end } }
        month: partitionsTargetedForAssetKey(assetKey: {path: ["contract_cover"]}) { ranges { start end } } } } } }"""
    backfills = ask(url, query)["partitionBackfillsOrError"]["results"]
    return [[tuple(each["ranges"][0].values()) for each in backfill.values()] for backfill in backfills]
