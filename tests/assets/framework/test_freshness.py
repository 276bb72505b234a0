import queue

import pytest

from assets.framework import execution
from assets.framework.execution import refresh
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.partitions import Partition
from data.tables.day_ahead import DA_DISPATCH
from rules.errors import InputError, WaitingError

FIRST, SECOND = "2024-11-29", "2024-11-30"


@pytest.fixture
def settled(folder):
    folder.copy_case("settlement-day").run(FIRST, SECOND)
    return folder


def rerun(folder):
    return {(task.step.name, task.partition.key) for task in folder.run(FIRST, SECOND)}


def test_nothing_is_computed_again_when_a_file_is_only_saved_again(settled):
    settled.edit(f"days/{FIRST}/published_prices.csv", "da,1,138,", "da,1,138,")
    assert rerun(settled) == set()


def test_a_changed_price_reruns_that_days_prices_and_ledger_only(settled):
    settled.edit(f"days/{FIRST}/published_prices.csv", "da,1,138,", "da,1,142,")
    computed = rerun(settled)
    assert {("system_prices", FIRST), ("settlement_prices", FIRST), ("daily_ledger", FIRST)} <= computed
    assert not {(step, day) for step, day in computed if day == SECOND or step in ("meter_energy", "contract_curve")}


def test_a_dated_parameter_leaves_the_days_before_it_alone(settled):
    cap = f"[parameters]\nsecondary_price_cap = [{{ from = {SECOND}, value = 555 }}]"
    settled.edit("market.toml", 'prices = "published"', f'prices = "published"\n{cap}')
    computed = rerun(settled)
    assert ("settlement_prices", SECOND) in computed
    assert {day for _, day in computed} == {SECOND}


def test_a_step_whose_upstream_comes_out_unchanged_is_not_computed_again(settled):
    settled.edit(f"days/{FIRST}/published_prices.csv", "da,1,138,", "da,1,138.0,")
    assert rerun(settled) == {("system_prices", FIRST), ("daily_implausible_values", FIRST)}  # The two that read it.


def test_a_registry_row_for_later_days_makes_nothing_stale(settled):
    contracts = settled.root / "registry/contracts.csv"
    contracts.write_text(contracts.read_text() + "K4,GEN1,U1,thermal,daily,2024-12-02,2024-12-02,all,10,400\n")
    assert rerun(settled) == set()


def test_a_bad_file_leaves_the_stored_results_as_they_were(settled):
    before = settled.sql("select * from daily_ledger order by all")
    settled.edit(f"days/{FIRST}/published_prices.csv", "da,2,234.6,", "da,2,dear,")
    with pytest.raises(InputError, match=rf"days/{FIRST}/published_prices\.csv, row 3, column price"):
        rerun(settled)
    assert settled.sql("select * from daily_ledger order by all") == before


def test_the_reason_for_staleness_names_the_file(settled):
    (settled.root / f"days/{FIRST}/published_prices.csv").unlink()
    graph = Graph(settled.market)
    reasons = [Freshness(graph).why_stale(task) for task in graph.tasks([Partition.parse(FIRST)], "pricing")]
    assert reasons == [f"days/{FIRST}/published_prices.csv is gone", f"system_prices of {FIRST} is stale"]


def test_a_day_started_out_of_order_waits_for_the_day_before(folder):
    graph = Graph(folder.copy_case("clearing-late-offer").market)
    clearing = Task(graph.writer[DA_DISPATCH], Partition.parse("2026-03-11"))
    with pytest.raises(WaitingError, match="da_dispatch of 2026-03-10: not run yet"):
        refresh(graph, clearing, "test")


def test_asking_for_a_later_day_clears_the_days_that_it_follows(folder):
    folder.copy_case("clearing-late-offer").run("2026-03-11", stage="clearing")
    assert folder.sql("select date::text from da_summary order by 1") == [("2026-03-10",), ("2026-03-11",)]


def test_a_day_stops_being_provisional_even_if_its_numbers_stay_the_same(folder):
    folder.copy_case("settlement-day")
    path = f"days/{SECOND}/meter_intervals.csv"
    others = [line for line in (folder.root / path).read_text().splitlines() if not line.startswith("M-U2,96,")]
    folder.write(path, "\n".join(others)).run(SECOND)
    provisional = (
        f"select distinct step from materializations where provisional is not null and partition_key = '{SECOND}'"
    )
    assert ("daily_ledger",) in folder.sql(provisional)
    folder.write(path, "\n".join([*others, "M-U2,96,0"])).run(SECOND)
    assert folder.sql(provisional) == []


def test_a_long_step_says_that_it_is_still_working(folder, monkeypatch):
    graph, said = Graph(folder.copy_case("settlement-day").market), queue.Queue()
    monkeypatch.setattr(execution, "SILENT_SECONDS", 0.01)
    monkeypatch.setattr(execution.log, "info", lambda text, *values: said.put(text % values))
    with execution.exclusively(graph, graph.tasks([Partition.parse(FIRST)], "metering")[0]):
        assert said.get(timeout=60).startswith(f"{FIRST}  meter_energy: still working")
