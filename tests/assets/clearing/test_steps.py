"""The clearing steps on market folders."""

import shutil
from datetime import date

import polars as pl
import pytest

from assets.framework.execution import CheckError
from assets.framework.graph import Graph, Task
from assets.framework.planning import replay
from data.partitions import Partition
from data.tables.day_ahead import DA_DISPATCH
from data.tables.real_time import RT_DISPATCH
from pipelines.audit.verification import verify_day
from rules.clearing import day_ahead
from rules.clearing.search.strategy import CommitmentSearch
from rules.errors import InputError

FIRST, SECOND = "2026-03-10", "2026-03-11"
STATES = "unit_id,initial_on,initial_hours,initial_mw"


@pytest.fixture
def market(folder):
    """G1 offers 100 to 300 MW at 200, and G2 at 400 and 450, for 450 MW; on the second day neither files validly."""
    return folder.copy_case("clearing-late-offer")


def messages(market, day):
    return [row[0] for row in market.sql("select message from input_findings where date = ?", day)]


def days_needed(market, table):
    graph = Graph(market.market)
    return {task.partition.key for task in graph.needs(Task(graph.writer[table], Partition.parse(SECOND)))}


def test_a_day_with_no_offers_file_runs_on_earlier_offers_and_the_day_befores_state(market):
    (market.root / f"days/{SECOND}/offers.csv").unlink()
    market.edit("market.toml", "fujian-2026", "chongqing-2024").run(SECOND, stage="clearing")
    assert "G2: nothing was filed; its last valid filing, for 2026-03-10, stands" in messages(market, SECOND)
    assert market.sql("select distinct source_file from valid_offers") == [(f"days/{FIRST}/offers.csv",)]
    assert market.sql("select distinct initial_hours from da_unit_states where date = ?", SECOND) == [(124,)]
    assert market.sql("select lmp, count(*) from rt_prices group by lmp") == [(400, 2 * 288)]


def test_a_day_with_every_units_state_does_not_wait_for_the_day_before(market):
    market.edit("market.toml", "fujian-2026", "chongqing-2024").write(
        f"days/{SECOND}/unit_states.csv", STATES, [("G1", 1, 5, 300)]
    )
    assert days_needed(market, DA_DISPATCH) == days_needed(market, RT_DISPATCH) == {FIRST, SECOND}
    market.write(f"days/{SECOND}/unit_states.csv", STATES, [("G1", 1, 5, 300), ("G2", 1, 5, 150)])
    assert {task.partition.first for task in market.run(SECOND, stage="clearing")} == {date(2026, 3, 11)}
    assert market.sql("select distinct end_hours from da_unit_states") == [(29,)]


def test_changed_conditions_give_a_new_version_and_an_unchanged_result_gives_none(market):
    def clear_with_tie(mw):
        market.write(f"days/{FIRST}/ties.csv", "tie_id,bus_id,period,mw", [("T", "A", p, mw) for p in range(1, 97)])
        assert "da_dispatch" in [task.step.name for task in market.run(FIRST, stage="clearing")]
        return market.sql("select distinct version, value from da_versions where subject_id = 'G2' order by version")

    assert clear_with_tie(10) == [(1, 140)]
    assert clear_with_tie("10.0") == [(1, 140)]
    assert clear_with_tie(-20) == [(1, 140), (2, 170)]
    assert market.sql("select distinct mw from da_dispatch where unit_id = 'G2'") == [(170,)]


def test_a_unit_with_no_valid_offer_at_all_fails_the_day(market):
    market.edit(f"days/{FIRST}/offers.csv", "G2,2,200,300,450", "G2,2,200,300,350")
    with pytest.raises(InputError, match=f"days/{FIRST}/offers.csv, row 4, column price: G2: the price falls"):
        market.run(FIRST, stage="clearing")


@pytest.mark.parametrize(
    ("path", "text", "words"),
    [
        (f"days/{FIRST}/outages.csv", "line_id\nL9", "row 2, column line_id: .*L9"),
        (f"days/{FIRST}/unit_limits.csv", "unit_id,period,must\nG9,1,on", "row 2, column unit_id: .*G9"),
        (f"days/{FIRST}/group_limits.csv", "group_id,period,max_mw\nP9,1,5", "row 2, column group_id: .*P9"),
        ("registry/contingencies.csv", "line_id\nL9", "row 2, column line_id: .*L9"),
    ],
)
def test_a_constraint_on_something_that_does_not_exist_is_refused(market, path, text, words):
    with pytest.raises(InputError, match=f"{path}, {words}"):
        market.write(path, text).run(FIRST, stage="clearing")


def test_a_result_that_fails_a_check_is_not_stored(market, monkeypatch):
    laid_out = day_ahead.dispatch_table
    monkeypatch.setattr(day_ahead, "dispatch_table", lambda *given: laid_out(*given).with_columns(pl.col("mw") + 1))
    with pytest.raises(CheckError, match=r"(?s)power_balanced.*unit_constraints_hold"):
        market.run(FIRST, stage="clearing")
    assert market.sql("select count(*) from da_dispatch") == [(0,)]


def test_market_power_cuts_the_offer_that_clears(market):
    parameters = "[parameters]\nmarket_power_test_prices = [{ class_mw = 300, price = 380 }]"
    market.create("fujian-2026", FIRST, parameters).run(FIRST, stage="clearing")
    assert market.sql("select distinct lmp from da_prices") == [(380,)]
    assert market.sql("select filed_price from valid_offers order by unit_id, segment") == [(None,), (400,), (450,)]


def test_with_published_prices_a_missing_offer_or_registry_is_no_error(market):
    market.create("chongqing-2024", FIRST, 'prices = "published"')
    market.edit(f"days/{FIRST}/offers.csv", "G1,1,100,300,200\n", "").run(FIRST, stage="clearing")
    assert market.sql("select distinct unit_id from valid_offers") == [("G2",)]
    assert messages(market, FIRST) == ["G1: nothing was filed; it has no earlier valid offer, so none stands"]
    shutil.rmtree(market.root / "days")
    (market.root / "registry/units.csv").unlink()
    market.run(FIRST, stage="clearing")
    assert market.sql("select count(*) from valid_unit_costs") == [(0,)]


def test_a_day_that_the_clock_cut_off_is_replayed_from_its_stored_commitment(market, monkeypatch, tmp_path):
    market.create("fujian-2026", FIRST, "[parameters]\ncommitment_time_limit_s = 1e-6").run(FIRST, stage="clearing")
    assert market.sql("select time_limit_reached from da_summary") == [(True,)]
    day, scratch = Partition.parse(FIRST), market.market.scratch(tmp_path / "replay", market.market.store)
    monkeypatch.setattr(CommitmentSearch, "run", lambda _: pytest.fail("the search was run again"))
    assert {found.verdict for found in verify_day(market.market, day)} == {"ok"}
    graph = Graph(scratch)
    assert replay(graph, graph.tasks([day], "clearing"), "test", force=True)
    assert scratch.store.digests(DA_DISPATCH, day) == market.market.store.digests(DA_DISPATCH, day)
