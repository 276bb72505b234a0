"""A market's path is a path, not a pattern or a URL."""

import pytest

from pipelines.api import open_market
from pipelines.instance.dagster_private import History
from pipelines.instance.opening import instance_folder, open_instance
from tests.harness import Folder
from tests.pipelines.operating import FIRST, ODD_NAME, SECOND, ask, configure, eventually, serving


@pytest.mark.parametrize(("name", "store"), [(ODD_NAME, "parquet"), (ODD_NAME.replace("?", ""), "warehouse.duckdb")])
def test_a_run_keeps_its_settings_history_and_results_inside_the_market(tmp_path, name, store):
    odd = Folder(tmp_path / name).copy_case("settlement-day")
    open_market(odd.root).run(FIRST, stage="metering")
    assert (odd.market.home / store).exists()
    with open_instance(odd.market) as instance:
        assert (instance.telemetry_enabled, len(instance.get_runs())) == (False, 1)
    assert odd.sql("select count(distinct date) from participant_energy") == [(1,)]
    assert (instance_folder(odd.market) / "sqlite/runs.db").stat().st_size
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_history_folder_that_was_left_empty_is_filled(tmp_path):
    (tmp_path / "sqlite").mkdir()
    history = History(str(tmp_path / "sqlite"))
    assert history.run_storage.get_runs() == []
    history.dispose()


@pytest.mark.services
def test_the_ui_has_the_same_settings_and_history(tmp_path):
    odd = Folder(tmp_path / ODD_NAME).copy_case("settlement-day")
    open_market(configure(odd, "[operations]\nquiet_seconds = 0").root).run(FIRST)
    with serving(odd) as (_, url):
        assert "telemetry:\n  enabled: false" in ask(url, "{ instance { info } }")["instance"]["info"]
        eventually(lambda: odd.sql(f"select count(*) > 0 from daily_ledger where date = '{SECOND}'") == [(True,)])
        runs = ask(url, "{ runsOrError { ... on Runs { results { jobName } } } }")["runsOrError"]["results"]
    assert [run["jobName"] for run in runs].count("settle_day") >= 2
    stock_history_or_telemetry = ("history", "logs", ".logs_queue")
    assert not [path for name in stock_history_or_telemetry for path in (instance_folder(odd.market) / name).glob("*")]
    assert [path.name for path in tmp_path.iterdir()] == [ODD_NAME]
