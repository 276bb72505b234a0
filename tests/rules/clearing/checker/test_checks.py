"""A sound result is corrupted in each way, or held against stricter inputs, and the checks must say what is wrong."""

import ast
import copy
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import rules.clearing.checker
from rules.clearing.checker.evidence import Evidence
from rules.clearing.checker.starts_and_stops import opening_faults
from rules.clearing.tables import Conditions
from tests.rules.clearing.markets import OFF, Day, span, steps
from tests.rules.clearing.random_markets import random_day


@pytest.fixture(scope="module")
def result():
    """BASE at B exports 180 or 200 MW over two lines. PEAK starts in period 39 on a curve and is last on in 49."""
    day = (
        Day("chongqing-2024").bus("B").line("BA1", 100, emergency_limit_mw=300).line("BA2", 100, emergency_limit_mw=300)
    )
    day.coal("BASE", 200, True, bus_id="B", initial_mw=180).coal("PEAK", 400, **OFF).coal("IDLE", 900, **OFF)
    day.curve("PEAK", "start", 20, 60).demand(steps((200, 40), (370, 8), (200, 48))).demand(50, "SHOP")
    day.scheduled("WIND", 30).scheduled("NUKE", 20, "nuclear", "fixed").curve("PEAK", "stop", 50)
    day.unit("SUN", fuel="solar", mode="offer", rated_mw=90).offer("SUN", (0, 90, 0))
    day.add("capability", unit_id="SUN", mw=20).add("unit_groups", group_id="P", unit_id="PEAK")
    return day.add("section_lines", section_id="S", line_id="BA1").add("sections", section_id="S").clear()


@pytest.fixture(scope="module")
def real_time(result):
    return result.real_time()


def changed(result, table, column, value, **where):
    rows = result.tables[table]
    here = pl.all_horizontal(True, *(pl.col(name) == wanted for name, wanted in where.items()))
    return {
        table: rows.with_columns(pl.when(here).then(pl.lit(value, rows[column].dtype)).otherwise(column).alias(column))
    }


def assert_found(faults, words):
    assert any(words in fault for fault in faults), faults


@pytest.mark.parametrize(
    ("table", "column", "value", "where", "words"),
    [
        ("da_dispatch", "mw", 181, {"unit_id": "BASE", "period": 3}, "period 3: supply is 251.000 MW"),
        ("da_dispatch", "mw", 99, {"unit_id": "BASE", "period": 3}, "BASE gives 99.000 MW, outside its limits"),
        ("da_dispatch", "mw", 5, {"unit_id": "IDLE", "period": 3}, "IDLE is off but gives 5.000"),
        ("da_dispatch", "mw", 21, {"unit_id": "PEAK", "period": 39}, "but its curve says 20.000"),
        ("da_dispatch", "mw", 51, {"unit_id": "PEAK", "period": 49}, "but its curve says 50.000"),
        ("da_dispatch", "mw", 29, {"unit_id": "WIND", "period": 3}, "schedule less reported curtailment is 30"),
        ("da_dispatch", "mw", 21, {"unit_id": "SUN", "period": 3}, "SUN gives 21.000 MW, outside its limits"),
        ("da_dispatch", "period", 96, {"unit_id": "NUKE", "period": 3}, "period 3: unit NUKE has no output"),
        ("da_dispatch", "unit_id", "GHOST", {"unit_id": "IDLE"}, "GHOST has output but is no unit"),
        ("da_dispatch", "is_on", False, {"unit_id": "BASE", "period": 3}, "BASE is off but must run"),
        ("da_demand_awards", "mw", 49, {"participant_id": "SHOP", "period": 3}, "SHOP is awarded 49.000"),
        ("da_prices", "lmp", 1501, {"bus_id": "A", "period": 3}, "outside the limits"),
        ("da_prices", "congestion", 1, {"bus_id": "A", "period": 3}, "not its energy part plus"),
        ("da_prices", "bus_id", "Z", {"bus_id": "A", "period": 3}, "191 nodal prices and not 192"),
        ("da_flows", "mw", 80, {"subject_id": "BA1", "period": 3}, "BA1 is reported at 80.000 MW but carries 90"),
        ("da_starts", "state", "hot", {}, "stored start of PEAK"),
        ("da_unit_states", "end_hours", 1, {"unit_id": "IDLE"}, "state of IDLE at 24:00"),
        ("da_unit_states", "initial_stops_after", 2, {"unit_id": "BASE"}, "BASE is still on after its stop curve"),
        ("da_unit_states", "initial_on", True, {"unit_id": "PEAK"}, "PEAK stops without running its stop curve"),
    ],
)
def test_a_corrupted_day_ahead_result_is_caught(result, table, column, value, where, words):
    assert_found(result.faults(**changed(result, table, column, value, **where)), words)


@pytest.mark.parametrize(
    ("kind", "subject", "words"),
    [
        ("shortage", None, "is not the cap, though load is cut"),
        ("line", "BA1", "but a slack of 5.000 MW is reported"),
        ("curtailment", "WIND", "schedule less reported curtailment is 25"),
    ],
)
def test_a_slack_that_was_not_used_is_caught(result, kind, subject, words):
    slacks = result.tables["da_slacks"]
    invented = pl.DataFrame([(kind, subject, None, 3, Decimal(5))], slacks.schema, orient="row")
    assert_found(result.faults(da_slacks=invented), words)


def registry(unit, **facts):
    return lambda day: next(row for row in day.rows["units"] if row["unit_id"] == unit).update(facts)


def weaker_lines(day):
    day.rows["lines"][0]["emergency_limit_mw"] = 170
    day.add("contingencies", line_id="BA2")


EITHER_MARKET = {
    "BASE moves by": registry("BASE", ramp_down_mw_per_min=1, ramp_up_mw_per_min=1),
    "BASE gives 180.000 MW, outside": registry("BASE", max_mw=179),
    "line BA1 carries 90.000 MW": lambda day: day.add("line_limits", line_id="BA1", period=3, limit_mw=89),
    "line BA1 carries 180.000 MW": lambda day: day.add("outages", line_id="BA2", first_period=3, last_period=3),
    "section S carries 90.000 MW": lambda day: day.add("section_limits", section_id="S", period=3, min_mw=91),
    "without line BA2, line BA1 carries 180.000": weaker_lines,
    "group P gives 0.000 MW": lambda day: day.add("group_limits", group_id="P", period=3, min_mw=1),
    "spin_up held is 120.000": lambda day: day.add("reserves", period=3, up_mw=0, down_mw=0, spin_up_mw=121),
    "spin_down held is 80.000": lambda day: day.add("reserves", period=3, up_mw=0, down_mw=0, spin_down_mw=81),
    "the load served is 251.000": lambda day: day.add("residential_load", mw=1),
    "supply is 252.000": lambda day: day.add("ties", tie_id="T", bus_id="A", mw=2),
}
DAY_AHEAD = {
    "PEAK stops after 2.75 h on": registry("PEAK", min_up_h=3),
    "PEAK starts after 109.5 h off": registry("PEAK", min_down_h=110),
    "PEAK starts 1 times, but may 0": registry("PEAK", max_starts=0),
    "PEAK starts before its earliest start": registry("PEAK", earliest_start=571),
    "PEAK stops before its earliest stop": registry("PEAK", earliest_stop=None),
    "less notice than a cold start needs": registry("PEAK", start_cold_h=16.25),
    "more than one ramp above its minimum": registry("PEAK", ramp_up_mw_per_min=1),
    "PEAK starts or stops at 20.000 MW": lambda day: (
        day.rows["unit_curves"].clear(),
        registry("PEAK", min_mw=10)(day),
    ),
    "PEAK is on but must stop": lambda day: day.add("outages", unit_id="PEAK"),
    "IDLE is off but must run": lambda day: day.add("unit_limits", unit_id="IDLE", period=3, duty="heat_supply"),
    "SUN produces but must stop": lambda day: day.add("unit_limits", unit_id="SUN", period=3, max_mw=0),
    "PEAK is off but must run": lambda day: day.add("group_limits", group_id="P", period=3, must="on"),
    "group P has 1.000 units on": lambda day: day.add("group_limits", group_id="P", max_units_on=0),
    "reserve_up held is 120.000": lambda day: day.add("reserves", period=3, up_mw=121, down_mw=0),
    "reserve_down held is 80.000": lambda day: day.add("reserves", period=3, up_mw=0, down_mw=81),
    "BA1 is reported at 90.000 MW but carries 27.500": lambda day: day.add("bus_loads", bus_id="A", mw=1).add(
        "bus_loads", bus_id="B", mw=1
    ),
}
REAL_TIME = {
    "the load served is 255.000": lambda day: day.add("rt_load", mw=255),
    "BASE leaves the day-ahead commitment": lambda day: day.add("rt_outages", unit_id="BASE"),
    "line BA1 carries 180.000 MW, which": lambda day: day.add("rt_outages", line_id="BA2"),
    "limits of 100.000 and 150.000": lambda day: day.add("rt_unit_limits", unit_id="BASE", interval=5, max_mw=150),
    "curtailment is 10.000": lambda day: day.add("rt_schedules", unit_id="WIND", interval=span(1, 3), mw=10),
    "SUN gives 20.000 MW, outside": lambda day: day.add("rt_schedules", unit_id="SUN", interval=5, mw=10),
}


def stricter(result, change):
    day = copy.copy(result.day)
    day.rows = copy.deepcopy(day.rows)
    change(day)
    return result.faults(day)


@pytest.mark.parametrize("words", EITHER_MARKET | DAY_AHEAD)
def test_a_day_ahead_result_that_breaks_a_constraint_is_caught(result, words):
    assert_found(stricter(result, (EITHER_MARKET | DAY_AHEAD)[words]), words)


@pytest.mark.parametrize("words", EITHER_MARKET | REAL_TIME)
def test_a_real_time_result_that_breaks_a_constraint_is_caught(real_time, words):
    assert_found(stricter(real_time, (EITHER_MARKET | REAL_TIME)[words]), words)


def test_a_starting_unit_that_leaves_its_plan_in_real_time_is_caught(real_time):
    corrupted = changed(real_time, "rt_dispatch", "mw", 25, unit_id="PEAK", interval=116)
    assert_found(real_time.faults(**corrupted), "PEAK is starting or stopping at 25.000 MW and not 20.000")


def test_an_opening_state_that_was_not_carried_over_is_caught(result):
    day, tables = result.day, result.tables
    evidence = Evidence(
        conditions=day.bundle(Conditions),
        filings=result.filings,
        rules=day.rules,
        dispatch=tables["da_dispatch"],
        slacks=tables["da_slacks"],
        states=tables["da_unit_states"],
    )
    assert list(opening_faults(evidence, day.table("unit_states"), None)) == []
    assert_found(list(opening_faults(evidence, day.table("unit_states"), tables["da_unit_states"])), "IDLE at 00:00")


def test_the_engine_and_the_checks_agree_on_two_days_that_use_every_input():
    day = random_day(6, commitment_time_limit_s=0.5)
    assert day.clear(after=day.clear()).real_time().faults() == []


def test_the_checks_import_neither_the_engine_nor_what_builds_its_problem():
    imported = {
        node.module
        for path in Path(rules.clearing.checker.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rules") and ".checker" not in node.module
    }
    assert imported == {"rules.clearing.parameters", "rules.clearing.tables", "rules.periods"}
