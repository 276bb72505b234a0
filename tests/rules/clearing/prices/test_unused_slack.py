"""A penalty sets no price unless the dispatch uses that slack."""

import numpy as np
import polars as pl
import pytest

from rules.clearing.model.problem import Group, Line, Priority, Reserves, State
from rules.clearing.runs.whole_day import clear_day_ahead
from tests.rules.clearing.markets import Day, steps
from tests.rules.clearing.problems import close, day, schedule, triangle, unit


def prices(*arguments, **more):
    return clear_day_ahead(day(*arguments, **more)).dispatch.prices


def ramping(name, price, bus="A"):
    """From 100 MW, by 20 an hour."""
    return unit(name, 50, 400, price, bus, ramp=20, initial=State(True, 9, 100), must="1")


@pytest.mark.parametrize(
    ("load", "price", "setter", "from_less"),
    [(239, 500, "dear", False), (240, 500, "dear", True), (241, 1500, "shortage", False), (160, 500, "dear", True)],
)
def test_units_at_their_ramp_limits_give_the_cap_only_when_load_is_cut(load, price, setter, from_less):
    found = prices([load], ramping("cheap", 200), ramping("dear", 500))
    assert (found.lmp.item(), found.setter.item(), found.from_less.item()) == (pytest.approx(price), setter, from_less)


def test_only_the_bus_behind_a_full_line_takes_the_saving_and_no_penalty_is_a_shadow_price():
    units = unit("cheap", 0, 400, 200), ramping("local", 450, "B")
    result = clear_day_ahead(day({"A": [50], "B": [220]}, *units, lines=[Line("AB", "A", "B", 0.1, 100)])).dispatch
    close(result.prices.lmp[:, 0], [200, 450])
    assert list(result.prices.from_less[:, 0]) == [False, True]
    assert [limit.shadow_price for limit in result.binding] == [pytest.approx(250)]


@pytest.mark.parametrize(
    "limit",
    [{"groups": (Group("site", ("g",), max_mw=np.array([90])),)}, {"reserves": Reserves(spin_up_mw=np.array([10]))}],
    ids=["group", "spinning reserve"],
)
def test_a_limit_that_is_just_met_sets_no_price_and_one_that_is_passed_does(limit):
    g = unit("g", 0, 100, 300, must="1")
    close(prices([90], g, **limit).lmp, 300)
    close(prices([91], g, **limit).lmp, 1500)


@pytest.mark.parametrize(("offer", "price"), [(799, 2 * 799 - 100), (801, 801)])
def test_a_saving_that_congestion_lifts_to_the_cap_gives_way_to_the_dearest_offer_in_it(offer, price):
    found = prices([300], unit("cheap", 0, 400, 100), ramping("dear", offer, "B"), lines=triangle(160), at="C")
    assert (found.lmp[2, 0], found.setter[2, 0]) == (pytest.approx(price), "dear")


def test_where_nothing_can_move_one_mw_less_saves_nothing():
    found = prices([80], schedules=(schedule("nuclear", [80], Priority.FIXED),))
    assert (found.lmp.item(), found.setter.item()) == (0, "")


@pytest.fixture(scope="module")
def result():
    """G rises at its full ramp in period 49, and in real time in intervals 144 to 146."""
    market = Day("chongqing-2024").coal("G", 300, True, initial_mw=200, ramp_up_mw_per_min=1)
    return market.demand(steps((200, 48), (215, 48))).clear()


def test_both_markets_say_where_a_price_is_a_saving(result):
    real_time = result.real_time()
    assert set(result.lmp()) == set(real_time.lmp()) == {300}
    assert any(message.startswith("in period 49 no unit") for message in result.messages)
    assert any(message.startswith("in interval 144–146 no unit") for message in real_time.messages)


@pytest.mark.parametrize(
    ("price", "setter", "words"),
    [(1500, "G", "is at the cap"), (1500, None, "is at the cap"), (900, "shortage", "slack that is not in use")],
)
def test_the_checker_refuses_a_price_without_a_cause(result, price, setter, words):
    rows = result.tables["da_prices"]
    wrong = pl.lit(price, rows["lmp"].dtype)
    (fault,) = result.faults(da_prices=rows.with_columns(lmp=wrong, energy=wrong, set_by=pl.lit(setter, pl.String)))
    assert words in fault


def test_the_checker_accepts_the_cap_from_an_offer_or_from_congestion():
    assert set(Day().coal("G", 1500, True).demand(150).clear().lmp()) == {1500}
    # One more MW at A takes two from DEAR and one off CHEAP: 2 × 900 − 100.
    meshed = Day().bus("B").bus("C").line("BC").line("CA").line("BA", 150).demand(330)
    assert set(meshed.coal("CHEAP", 100, True, bus_id="B").coal("DEAR", 900, True, bus_id="C").clear().lmp()) == {1500}
