import shutil
from datetime import datetime

import pytest

from assets.framework.attempts import Attempt
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from assets.framework.planning import replay
from pipelines.automation.arrivals import Arrivals
from pipelines.automation.backlog import backlog
from pipelines.automation.timetable import ZONE
from tests.harness import Folder
from tests.pipelines.operating import FIRST, SECOND, configure, dependent_days

BEFORE_THE_MONTH_ENDS, BEFORE_THE_CLOSE, AT_THE_CLOSE = "2024-11-30 23:00", "2024-12-05 09:59", "2024-12-05 10:00"


def tasks(folder, now=BEFORE_THE_MONTH_ENDS, arriving=(), graph=None):
    moment = datetime.fromisoformat(now).replace(tzinfo=ZONE)
    return backlog(graph or Graph(folder.market), Arrivals("", frozenset(arriving)), moment)


def stages(folder, *arguments, **options):
    found = {}
    for step, partition in tasks(folder, *arguments, **options):
        found.setdefault(partition.key, set()).add(step.stage)
    return found


def issues(folder, now):
    return "statement_versions" in {task.step.name for task in tasks(folder, now)}


@pytest.fixture(scope="module")
def settled_once(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("settled")).copy_case("settlement-day")
    folder.run(FIRST, SECOND)
    return folder


@pytest.fixture
def settled(folder, settled_once):
    shutil.copytree(settled_once.root, folder.root)
    return folder


def test_a_changed_file_brings_back_its_own_day_and_stages_only(settled):
    assert stages(settled) == {}
    settled.edit(f"days/{FIRST}/published_prices.csv", "da,1,138,", "da,1,139,")
    assert stages(settled) == {FIRST: {"pricing", "settlement"}}
    assert stages(settled, arriving=[f"days/{SECOND}"]) == {}


def test_a_dated_parameter_in_the_settings_brings_back_the_days_from_then(settled):
    configure(settled, f"[parameters]\nsecondary_price_cap = [{{ from = {SECOND}, value = 500 }}]")
    assert stages(settled) == {SECOND: {"pricing", "settlement"}}


def test_what_waits_for_a_file_is_left_out_with_all_that_follows_it(folder):
    folder.copy_case("settlement-day")
    (folder.root / f"days/{FIRST}/meter_intervals.csv").unlink()
    assert stages(folder)[FIRST] == {"contracts", "clearing", "pricing"}
    assert "settlement" in stages(folder)[SECOND]


def test_a_day_that_is_not_over_is_only_cleared_until_all_its_files_are_there(folder):
    folder.copy_case("settlement-day")
    (folder.root / f"days/{SECOND}/meter_intervals.csv").unlink()
    assert stages(folder, "2024-11-30 23:59")[SECOND] == {"clearing"}
    assert stages(folder, "2024-12-01 00:00")[SECOND] == {"contracts", "clearing", "pricing"}


def test_readings_after_midnight_bring_back_the_day_before(folder):
    folder.create("jibei-2024", "2024-11-04").write(
        "registry/participants.csv", "participant_id,name,kind\nU,U,wholesale_user"
    )
    folder.write("registry/meters.csv", "meter_id,participant_id,points_per_day\nM,U,24")

    def deliver(day, hours, start):
        rows = [("M", f"{hour:02}:00", start + hour) for hour in hours]
        folder.write(f"days/{day}/meter_readings.csv", "meter_id,time,reading", rows)

    deliver("2024-11-04", range(25), 76)
    deliver("2024-11-05", range(25), 100)
    deliver("2024-11-06", range(23), 124)
    folder.run("2024-11-04", "2024-11-06", "metering")
    deliver("2024-11-07", range(1, 25), 148)
    assert [task.partition.key for task in tasks(folder) if task.step.stage == "metering"] == [
        "2024-11-06",
        "2024-11-07",
    ]


def test_a_changed_offer_brings_back_the_days_that_follow_in_order(folder):
    days = dependent_days(folder)
    folder.run(days[0], days[-1], "clearing")
    offers = (folder.root / f"days/{days[1]}/offers.csv").read_text()
    folder.write(f"days/{days[1]}/offers.csv", offers.strip() + "1")
    cleared = [task.partition.key for task in tasks(folder, "2026-03-20") if task.step.name == "da_dispatch"]
    assert cleared == days[1:]


@pytest.mark.parametrize(
    ("changed", "tried_again"),
    [
        (f"days/{FIRST}/published_prices.csv", True),
        ("registry/units.csv", True),
        ("market.toml", True),
        ("days/2024-12-25/offers.csv", True),
        (f"days/{FIRST}/meter_intervals.csv", False),
        ("days/2024-12-24/published_prices.csv", False),
    ],
)
def test_a_failed_task_waits_for_a_change_that_could_mend_it(folder, changed, tried_again):
    graph = Graph(folder.copy_case("settlement-day").market)
    failed = next(task for task in tasks(folder, graph=graph) if str(task) == f"system_prices of {FIRST}")
    Attempt(Freshness(graph), failed).failed("days/2024-12-25/offers.csv, row 2: wrong")
    assert "pricing" not in stages(folder)[FIRST] and "daily_ledger" not in {
        task.step.name for task in tasks(folder) if task.partition.key == FIRST
    }
    path = folder.root / changed
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{path.read_text() if path.exists() else ''}\n")
    assert (failed in tasks(folder)) == tried_again


def test_a_month_that_lacks_a_day_is_left_alone(settled):
    shutil.rmtree(settled.root / ".dayclear")
    shutil.rmtree(settled.root / "days" / SECOND)
    assert list(stages(settled, AT_THE_CLOSE)) == [FIRST]


def test_a_month_is_first_issued_from_its_close_until_the_next(settled):
    assert stages(settled, BEFORE_THE_CLOSE) == {"2024-11": {"closing"}}
    moments = [BEFORE_THE_CLOSE, AT_THE_CLOSE, "2025-01-05 09:59", "2025-01-05 10:00"]
    assert [issues(settled, now) for now in moments] == [False, True, True, False]
    assert not issues(configure(settled, '[operations]\nissue_statements = "never"'), AT_THE_CLOSE)


def test_an_issued_month_is_not_corrected_by_itself_unless_that_is_asked_for(settled):
    settled.close("2024-11")
    settled.edit("registry/contracts.csv", "9600,492", "9600,400")
    replay(Graph(settled.market), tasks(settled, AT_THE_CLOSE), "test")
    contract = "select yuan from {} where participant_id = 'U1' and item = 'contract'"
    assert settled.sql(contract.format("monthly_ledger")) == [(-9600 * 400,)]
    assert settled.sql(contract.format("issued_ledger")) == [(-9600 * 492,)]
    assert tasks(settled, AT_THE_CLOSE) == []
    assert issues(configure(settled, '[operations]\nissue_statements = "always"'), "2025-06-01")
