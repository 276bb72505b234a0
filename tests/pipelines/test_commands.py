import json
import subprocess
import sys

import pytest

from assets.framework.graph import Graph
from data.partitions import Partition
from pipelines.inspection.status import market_status
from pipelines.running.runner import tasks_of
from tests.harness import Folder, dayclear

FIRST, SECOND = "2024-11-29", "2024-11-30"


def states(folder, day):
    return {s.stage: (s.state, s.detail) for s in market_status(folder.market) if s.partition.key == day}


def test_a_bad_day_is_listed_at_the_end_and_the_next_day_still_settles(folder):
    folder.copy_case("settlement-day").edit(f"days/{FIRST}/published_prices.csv", "da,2,234.6,", "da,2,dear,")
    done = folder.command("run", "--date", FIRST, "--to", SECOND)
    assert done.returncode == 1
    assert f"days/{FIRST}/published_prices.csv, row 3, column price" in done.stderr
    assert "Traceback" not in done.stderr
    assert folder.sql("select distinct date::text from daily_ledger") == [(SECOND,)]
    assert states(folder, FIRST)["pricing"][0] == "failed"

    folder.edit(f"days/{FIRST}/published_prices.csv", "dear", "234.6")
    assert folder.command("run", "--date", FIRST, "--to", SECOND).returncode == 0
    assert {state for state, _ in states(folder, FIRST).values()} == {"done"}


def test_status_says_what_is_stale_and_which_file_is_awaited(folder):
    folder.copy_case("settlement-day").run(FIRST)
    folder.edit("registry/contracts.csv", "9600,492", "9600,493")
    (folder.root / f"days/{SECOND}/published_prices.csv").unlink()
    assert states(folder, FIRST)["contracts"] == ("stale", "registry/contracts.csv changed")
    assert states(folder, FIRST)["metering"] == ("done", "")
    assert states(folder, SECOND)["metering"] == ("not run", "")
    assert f"{SECOND}  pricing waiting for days/{SECOND}/published_prices.csv" in folder.command("status").stdout


def test_sql_prints_exact_numbers_and_refuses_to_write(folder):
    folder.copy_case("settlement-day").run(FIRST, stage="pricing")
    query = "select hour, price, '重庆' as name from settlement_prices where market = 'da' and hour = 2"
    assert folder.command("sql", query, "--format", "csv").stdout == "hour,price,name\n2,303.600,重庆\n"
    assert json.loads(folder.command("sql", query, "--format", "json").stdout)[0]["price"] == 303.6
    for refused in ("delete from settlement_prices", "select 1; drop table system_prices", "select * from nowhere"):
        done = folder.command("sql", refused)
        assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert folder.sql("select count(*) from settlement_prices") == [(48,)]


def test_sql_starts_without_dagster_or_cvxpy(folder):
    folder.copy_case("settlement-day")
    command = [sys.executable, "-X", "importtime", "-c", "from pipelines.cli import main; main()"]
    done = subprocess.run([*command, "sql", folder.root, "select 1"], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in imported and not imported & {"dagster", "cvxpy"}


@pytest.mark.parametrize("rulebook", ["chongqing-2024", "fujian-2026", "jibei-2024"])
def test_init_writes_templates_and_never_replaces_a_market(tmp_path, rulebook):
    assert dayclear("init", tmp_path, "--rulebook", rulebook).returncode == 0
    assert Folder(tmp_path).market.rulebook.name == rulebook
    assert (tmp_path / "registry/participants.csv").read_text().startswith("participant_id,name,kind")
    assert (tmp_path / "templates/days/D/meter_readings.csv").read_text().startswith("meter_id,time,reading")
    assert dayclear("init", tmp_path, "--rulebook", rulebook).returncode == 1


@pytest.mark.parametrize(
    "arguments", [["--date", "2024-11-31"], ["--date", SECOND, "--to", FIRST], ["--date", FIRST, "--stage", "x"], []]
)
def test_wrong_usage_exits_with_two(folder, arguments):
    assert folder.copy_case("settlement-day").command("run", *arguments).returncode == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("first_day", "firstday", "firstday: unknown key"),
        ('"chongqing-2024"', '"chongqing"', "choose one of chongqing-2024"),
        ("first_day = 2024-11-29", "first_day = 2024-11-30", "2024-11-29 is before first_day"),
        ('"published"', "published", "not valid TOML"),
    ],
)
def test_bad_settings_are_refused_in_words(folder, old, new, message):
    done = folder.copy_case("settlement-day").edit("market.toml", old, new).command("run", "--date", FIRST)
    assert done.returncode == 1
    assert message in done.stderr and "Traceback" not in done.stderr


def test_closing_also_asks_for_the_daily_steps_that_have_their_files(folder):
    graph = Graph(folder.copy_case("clearing-tie").market)
    asked = {(task.step.name, task.partition.key) for task in tasks_of(graph, [Partition.parse("2026-03")], "closing")}
    assert {("disclosure", "2026-03-10"), ("da_dispatch", "2026-03-10"), ("monthly_ledger", "2026-03")} <= asked
    assert not {("meter_energy", "2026-03-10"), ("da_dispatch", "2026-03-11")} & asked
