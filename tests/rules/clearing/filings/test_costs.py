from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from rules.clearing.starts import StartStates, start_state
from tests.rules.clearing.markets import Day


def file_costs(day, hot=10, warm=20, cold=30, no_load=5):
    costs = {"start_hot_yuan": hot, "start_warm_yuan": warm, "start_cold_yuan": cold, "no_load_yuan_per_h": no_load}
    return day.add("unit_costs", unit_id="G", **costs)


def standing(day):
    return day.costs().rows.select("start_hot_yuan", "basis").rows()


def test_without_a_filing_the_registry_stands_quietly():
    day = Day().coal("G")
    assert standing(day) == [(1000, "default")]
    assert not day.costs().findings


def test_a_filing_replaces_the_registry_from_its_day_on():
    assert standing(file_costs(Day().coal("G"))) == [(10, "filed")]
    day = Day().coal("G")
    file_costs(day.yesterday())
    assert standing(day) == [(10, "last_valid")]


def test_a_later_registry_row_replaces_an_older_filing():
    day = Day().coal("G", valid_from=date(2026, 3, 10))
    file_costs(day.yesterday())
    assert standing(day) == [(1000, "default")]


@pytest.mark.parametrize(
    ("costs", "column"),
    [({"warm": 10}, "start_warm_yuan"), ({"cold": 20}, "start_cold_yuan"), ({"no_load": -1}, "no_load_yuan_per_h")],
)
def test_costs_out_of_order_or_below_zero_are_invalid(costs, column):
    day = file_costs(Day().coal("G"), **costs)
    assert standing(day) == [(1000, "default")]
    assert [(finding.severity, finding.column) for finding in day.costs().findings] == [("warning", column)]


@pytest.mark.parametrize(
    ("rated_mw", "caps"),
    [
        (330, (300_000, 400_000, 500_000, 10_000)),
        (450, (300_000, 400_000, 500_000, 10_000)),
        (451, (500_000, 700_000, 1_000_000, 20_000)),
        (1050, (600_000, 900_000, 1_200_000, 30_000)),
    ],
)
def test_chongqing_caps_each_cost_by_the_nearest_capacity_class(rated_mw, caps):
    def basis(costs):
        return standing(file_costs(Day("chongqing-2024").coal("G", rated_mw=rated_mw), *costs))[0][1]

    assert basis(caps) == "filed"
    for raised in range(4):
        assert basis([cap + Decimal("0.01") * (n == raised) for n, cap in enumerate(caps)]) == "default"


def test_fujian_has_no_cost_limits_until_they_are_set():
    assert standing(file_costs(Day().coal("G"), 7e6, 8e6, 9e6, 1e6)) == [(7e6, "filed")]
    floors = [{"class_mw": 300, "hot": 11, "warm": 0, "cold": 0, "no_load": 0}]
    assert standing(file_costs(Day(unit_cost_floors=floors).coal("G"))) == [(1000, "default")]


def test_invalid_registry_costs_leave_a_unit_without_any():
    costs = Day().coal("G", start_cold_yuan=None).costs()
    assert costs.rows.is_empty()
    assert (costs.lacking["G"].file, costs.lacking["G"].column) == ("units.csv", "start_cold_yuan")


@pytest.mark.parametrize(("registered", "filed_before", "expected"), [(None, None, 0), (7, None, 7), (7, 5, 5)])
def test_a_blank_no_load_cost_clears_on_the_last_valid_one_or_the_floor(registered, filed_before, expected):
    day = file_costs(Day().coal("G", no_load_yuan_per_h=registered), no_load=None)
    if filed_before:
        file_costs(day.yesterday(), 11, no_load=filed_before)
    costs = day.costs()
    assert costs.rows.select("start_hot_yuan", "no_load_yuan_per_h").rows() == [(10, expected)]
    assert [(finding.severity, finding.column) for finding in costs.findings] == [("warning", "no_load_yuan_per_h")]


def test_a_start_is_warm_from_10_to_72_hours_inclusive():
    hours = pl.Series("hours", [Decimal(h) for h in ("9.75", "10.00", "72.00", "72.25")])
    states = hours.to_frame().select(start_state(pl.col("hours"), Day("chongqing-2024").read(StartStates)))
    assert states.to_series().to_list() == ["hot", "warm", "warm", "cold"]
