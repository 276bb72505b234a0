from math import inf

import numpy as np
import pytest
from scipy.optimize import linprog

from rules.clearing.model.problem import Group, Kind, Line, Offer, Priority, Reserves, Section, State
from rules.clearing.runs.whole_day import clear_day_ahead
from rules.errors import DayclearError
from tests.rules.clearing.problems import WAS_OFF, close, day, schedule, slacks, triangle, unit

CHEAP, DEAR = unit("cheap", 0, 400, 200), unit("dear", 0, 400, 400, "B")


def dispatch(*arguments, **more):
    return clear_day_ahead(day(*arguments, **more)).dispatch


def test_a_full_line_makes_the_load_bus_dearer_than_any_offer():
    result = dispatch([300], CHEAP, DEAR, lines=triangle(160), at="C")
    close(result.unit_mw[:, 0], [180, 120])
    close(result.line_mw[:, 0], [20, 140, 160])
    close(result.prices.lmp[:, 0], [200, 400, 600])
    close(result.prices.congestion[:, 0], [-400, -200, 0])
    assert list(result.prices.setter[:, 0]) == ["cheap", "dear", "dear"]
    [limit] = result.binding
    assert (limit.kind, limit.id, limit.limit_mw, limit.shadow_price) == (Kind.LINE, "AC", 160, pytest.approx(600))


def test_two_parallel_lines_that_bind_together_give_the_right_prices():
    result = dispatch([300], CHEAP, DEAR, lines=[Line(name, "A", "B", 0.1, 50) for name in "12"], at="B")
    close(result.prices.lmp[:, 0], [200, 400])
    assert sum(limit.shadow_price * 0.5 for limit in result.binding) == pytest.approx(200)
    assert {limit.id for limit in result.binding} == {"1", "2"}


@pytest.mark.parametrize(("load", "price"), [(50, 200), (99, 200), (100, 300), (199, 300)])
def test_at_the_end_of_a_segment_the_price_is_that_of_one_more_mw(load, price):
    close(dispatch([load], unit("g", 50, 200, Offer((50, 100, 200), (200, 300)))).prices.lmp, price)


def test_a_line_exactly_at_its_limit_prices_one_more_mw_on_each_side():
    close(dispatch([100], CHEAP, DEAR, lines=[Line("AB", "A", "B", 0.1, 100)], at="B").prices.lmp[:, 0], [200, 400])


def test_a_unit_at_its_ramp_limit_sets_no_price_and_the_period_before_keeps_its_own():
    slow = unit("slow", 100, 400, 200, ramp=60, initial=State(True, 9, 190), must="1")
    result = dispatch([200, 300, 300], slow, unit("fast", 10, 300, 500))
    close(result.unit_mw[0], [190, 250, 290])
    close(result.prices.lmp[0], [200, 500, 200])
    assert list(result.prices.may_set[0]) == [True, False, True]


def test_testing_and_starting_units_set_no_price_but_one_at_a_forced_minimum_does():
    others = unit("testing", 0, 100, 50, testing=[True, True]), unit("new", 50, 100, 100, initial=WAS_OFF, must="01")
    close(dispatch([100, 150], unit("forced", 80, 200, 300), *others).prices.lmp[0], [300, 300])


def test_marginal_units_at_one_price_share_by_their_segments():
    close(dispatch([350], unit("a", 100, 300, 350), unit("b", 100, 200, 350)).unit_mw[:, 0], [200, 150])


def test_sharing_stops_at_a_ramp_or_a_line():
    slow = unit("a", 100, 300, 350, ramp=70, initial=State(True, 9, 100), must="1")
    close(dispatch([350, 350], slow, unit("b", 100, 200, 350)).unit_mw, [[170, 200], [180, 150]])
    units = unit("a", 0, 200, 350), unit("b", 0, 200, 350, "B"), unit("c", 0, 100, 350, "B")
    close(dispatch([200], *units, lines=[Line("AB", "A", "B", 0.1, 50)], at="B").unit_mw[:, 0], [50, 100, 50])


def test_a_shortage_cuts_charging_first_and_is_priced_at_the_cap():
    result = dispatch([380, 500], CHEAP, schedules=(schedule("battery", [-50, -50], Priority.STORAGE),))
    close(result.schedule_mw[0], [-20, 0])
    close(result.shortage_mw, [0, 100])
    close(result.prices.lmp[0], [1500, 1500])


def test_a_surplus_cuts_storage_then_renewables_pro_rata_and_is_priced_at_the_floor():
    plans = schedule("battery", [20] * 3, Priority.STORAGE), schedule("sun", [30] * 3), schedule("wind", [60] * 3)
    result = dispatch([200, 160, 90], unit("coal", 100, 200, 300), schedules=plans)
    close(result.schedule_mw, [[10, 0, 0], [30, 20, 0], [60, 40, 0]])
    close(result.surplus_mw, [0, 0, 10])
    close(result.prices.lmp, 0)


def test_a_self_schedule_comes_before_a_free_offer_and_gives_way_to_a_line():
    plans, line = (schedule("wind", [80, 120]),), Line("AB", "A", "B", 0.1, 100)
    result = dispatch([300, 300], unit("free", 0, 50, 0), DEAR, schedules=plans, lines=[line], at="B")
    close(result.unit_mw[0], [20, 0])
    assert slacks(result) == {(Kind.CURTAILMENT, "wind", 1): 20}


def test_a_line_that_nothing_can_relieve_is_overloaded_and_reported():
    plans = (schedule("nuclear", [150], Priority.FIXED),)
    result = dispatch({"A": [20], "B": [280]}, DEAR, schedules=plans, lines=[Line("AB", "A", "B", 0.1, 100)])
    assert slacks(result) == {(Kind.LINE, "AB", 0): 30}
    assert result.binding[0].shadow_price == pytest.approx(10_000)


def test_sections_and_groups_limit_output():
    section = Section("export", {"AB": 1, "AC": 1}, np.full(2, -inf), np.array([120, inf]))
    group = Group("site", ("cheap",), max_mw=np.array([np.nan, 70]))
    result = dispatch([300, 300], CHEAP, DEAR, lines=triangle(), sections=[section], groups=(group,), at="C")
    close(result.unit_mw[0], [120, 70])
    found = [(limit.kind, limit.period, round(limit.shadow_price, 4)) for limit in result.binding]
    assert found == [(Kind.SECTION, 0, 200), (Kind.GROUP, 1, 200)]


def test_spinning_reserve_is_limited_by_the_ramp():
    units = unit("cheap", 0, 100, 200, must="1"), unit("slow", 0, 300, 400, ramp=40, must="1")
    result = dispatch([150], *units, reserves=Reserves(spin_up_mw=np.array([30])))
    close(result.unit_mw[:, 0], [80, 70])
    assert [(limit.kind, round(limit.shadow_price, 4)) for limit in result.binding] == [(Kind.SPIN_UP, 200)]


def test_flows_follow_outages_phase_shifters_and_negative_reactance():
    close(dispatch([90, 90], CHEAP, lines=triangle(out=np.array([False, True])), at="C").line_mw[2], [60, 0])
    # 0.03 rad across a loop of 0.3 p.u. drives 0.1 p.u. against the shifter.
    close(dispatch([90], CHEAP, lines=triangle(shift_degrees=np.degrees(0.03)), at="C").line_mw[2], 50)
    lines = [Line("1", "A", "B", 0.1), Line("2", "A", "B", -0.4)]
    close(dispatch([90], CHEAP, lines=lines, at="B").line_mw[:, 0], [120, -30])


def test_the_day_is_cleared_again_until_it_survives_each_listed_outage():
    lines = [*triangle(300, emergency_mw=110), Line("CD", "C", "D", 0.1)]
    result = clear_day_ahead(day([300], CHEAP, DEAR, lines=lines, contingencies=["AB", "CD"], at="C"))
    close(result.dispatch.unit_mw[:, 0], [110, 190])
    assert [(b.kind, b.id, b.outage) for b in result.dispatch.binding] == [(Kind.CONTINGENCY, "AC", "AB")]
    assert (result.security.checked, result.security.splitting, result.security.limits_added) == (("AB",), ("CD",), 1)


def test_an_outage_that_splits_the_grid_is_refused():
    lines = [*triangle(), Line("CD", "C", "D", 0.1, out=np.array([False, True]))]
    with pytest.raises(DayclearError, match=r"outage of CD in period 2 splits the grid.*bus D"):
        dispatch([90, 90], CHEAP, lines=lines)


@pytest.mark.parametrize(
    "more",
    [
        {"groups": (Group("site", ("ghost",)),)},
        {"sections": [Section("cut", {"ghost": 1}, np.zeros(1), np.ones(1))]},
        {"contingencies": ["ghost"]},
        {"schedules": (schedule("wind", [1], bus="ghost"),)},
    ],
)
def test_an_unknown_id_is_refused(more):
    with pytest.raises(DayclearError, match="ghost, which does not exist"):
        dispatch([90], CHEAP, lines=triangle(), **more)


def least_cost(problem, load):
    """The same dispatch by bus angles, sharing nothing with the engine."""
    buses, units, lines = problem.network.buses, problem.units, problem.network.lines
    ends = np.array([[(bus == line.from_bus) - (bus == line.to_bus) for bus in buses] for line in lines])
    flow = np.hstack([np.zeros((len(lines), len(units))), ends / [[line.reactance] for line in lines]])
    placed = np.hstack([[[u.bus == bus for u in units] for bus in buses], np.zeros((len(buses), len(buses)))])
    cost = [u.offer.prices[0] for u in units] + [0] * len(buses)
    bounds = [(0, u.max_mw[0]) for u in units] + [(None, None)] * len(buses)
    limits = [line.limit_mw for line in lines] * 2
    return linprog(cost, np.vstack([flow, -flow]), limits, placed - ends.T @ flow, load, bounds).fun


@pytest.mark.parametrize("seed", range(12))
def test_each_price_is_the_cost_of_a_little_more_load_on_grids_full_of_ties(seed):
    rng = np.random.default_rng(seed)
    lines = [Line(ends, *ends, 0.1, 10 * rng.integers(1, 4)) for ends in ("AB", "BC", "CD", "AD", "AC")]
    units = [
        unit(f"g{i}", 0, 10 * rng.integers(1, 5), 100 * rng.integers(1, 4), rng.choice(list("ABCD"))) for i in range(5)
    ]
    units += [unit(f"last{bus}", 0, 100, 500, bus) for bus in "ABCD"]
    load = {bus: 10 * rng.integers(0, 5, 3) for bus in "ABCD"}
    problem = day(load, *units, lines=lines, price_floor=-inf, price_cap=inf)
    prices = clear_day_ahead(problem).dispatch.prices.lmp
    for period, base in enumerate(problem.load_mw.T):
        extra = [least_cost(problem, base + more) - least_cost(problem, base) for more in 0.01 * np.eye(4)]
        close(prices[:, period], np.array(extra) / 0.01)


def test_an_overload_after_several_outages_is_reported_for_each_and_paid_once():
    lines = [Line(name, "A", "B", 0.1, 100) for name in "123"]
    plans = (schedule("nuclear", [240], Priority.FIXED),)
    result = clear_day_ahead(day([300], DEAR, schedules=plans, lines=lines, contingencies=["2", "3"], at="B"))
    found = sorted((slack.id, slack.outage, round(slack.mw, 4)) for slack in result.dispatch.slacks)
    assert found == [("1", "2", 20), ("1", "3", 20), ("2", "3", 20), ("3", "2", 20)]
    assert result.proof.penalty == pytest.approx(3 * 20 * 5_000_000)


def test_a_day_with_no_offers_or_no_load_still_clears():
    close(dispatch([50, 0], schedules=(schedule("wind", [80, 80]),)).schedule_mw[0], [50, 0])
