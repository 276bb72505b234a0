import numpy as np
import pytest

from rules.clearing.model.problem import JUST_OVER, Group, Kind, Offer, Phase, Reserves, Start, State
from rules.clearing.runs.whole_day import clear_day_ahead
from tests.rules.clearing.problems import WAS_OFF, close, day, pattern, slacks, unit

BASE = unit("base", 0, 100, 100)
DEAR = unit("dear", 0, 500, 900)
KINDS = (Start(0, 1000), Start(10, 2000), Start(72 + JUST_OVER, 3000))


def peaker(name="peak", **rules):
    return unit(name, 50, 100, 300, **{"initial": WAS_OFF} | rules)


def test_a_unit_is_at_its_minimum_in_its_first_and_last_period_on():
    result = clear_day_ahead(day([20, 200, 200, 200, 20], BASE, peaker(), DEAR))
    close(result.dispatch.unit_mw[1], [0, 50, 100, 50, 0])
    assert list(result.phase[1]) == [Phase.OFF, Phase.STARTING, Phase.RUNNING, Phase.STOPPING, Phase.OFF]
    assert result.proof.cost == pytest.approx(340 * 100 + 200 * 300 + 100 * 900)


def test_different_start_up_and_shut_down_limits_both_bind():
    result = clear_day_ahead(day([20, 200, 200, 200, 20], BASE, peaker(start_room_mw=10, stop_room_mw=30), DEAR))
    close(result.dispatch.unit_mw[1], [0, 60, 100, 80, 0])


def test_a_minimum_up_time_longer_than_the_horizon_binds_and_carries_over():
    result = clear_day_ahead(day([100, 150, 100, 100], BASE, peaker(min_up_h=8)))
    assert pattern(result, 1) == "0111"
    tomorrow = clear_day_ahead(day([100] * 7, BASE, peaker(min_up_h=8, initial=result.final[1])))
    assert pattern(tomorrow, 1) == "1111100"
    assert (tomorrow.final[1].on, tomorrow.final[1].hours) == (False, 2)


@pytest.mark.parametrize(("hours", "expected"), [(2, "11001"), (2.25, "11111")])
def test_a_unit_stops_only_for_its_minimum_down_time(hours, expected):
    result = clear_day_ahead(day([150, 150, 100, 100, 150], BASE, peaker(min_down_h=hours)))
    assert pattern(result, 1) == expected


@pytest.mark.parametrize(("most", "expected"), [(2, "101"), (1, "111")])
def test_starts_a_day_are_limited(most, expected):
    assert pattern(clear_day_ahead(day([150, 100, 150], BASE, peaker(max_starts=most))), 1) == expected


def test_earliest_start_and_stop():
    result = clear_day_ahead(day([150] * 3 + [100] * 3, BASE, peaker(first_start_period=1, first_stop_period=5), DEAR))
    assert pattern(result, 1) == "011110"


@pytest.mark.parametrize(("hours_off", "kind"), [(7.75, 0), (8, 1), (70, 1), (70.25, 2)])
def test_the_start_cost_follows_the_hours_off_at_the_moment_of_the_start(hours_off, kind):
    result = clear_day_ahead(day([100, 100, 150], BASE, peaker(starts=KINDS, initial=State(False, hours_off))))
    assert list(result.start_kind[1]) == [-1, -1, kind]
    assert result.proof.cost == pytest.approx(30_000 + 15_000 + KINDS[kind].cost)


def test_the_lead_time_is_that_of_the_kind_of_start():
    starts = (Start(0, 1000), Start(10, 2000, first_period=4))
    assert pattern(clear_day_ahead(day([150] * 6, BASE, peaker(starts=starts), DEAR)), 1) == "000011"


def test_a_start_curve_that_crosses_midnight_goes_on_the_next_day():
    starts = (Start(0, 0, (40,)), Start(10, 0, (10, 20, 30)))
    result = clear_day_ahead(day([100, 110, 120], BASE, peaker(starts=starts), DEAR))
    close(result.dispatch.unit_mw[1], [0, 10, 20])
    tomorrow = clear_day_ahead(day([200] * 3, BASE, peaker(starts=starts, initial=result.final[1], ramp=20), DEAR))
    close(tomorrow.dispatch.unit_mw[1], [30, 70, 90])


def test_a_stop_curve_that_crosses_midnight_goes_on_the_next_day():
    rules = {"stop_curve_mw": (30, 20, 10), "first_stop_period": 4}
    result = clear_day_ahead(day([150, 100, 100], BASE, peaker(initial=State(True, 50, 50), **rules)))
    close(result.dispatch.unit_mw[1], [50, 30, 20])
    tomorrow = clear_day_ahead(day([100] * 3, BASE, peaker(initial=result.final[1], **rules)))
    close(tomorrow.dispatch.unit_mw[1], [10, 0, 0])


def test_a_unit_that_must_be_off_from_midnight_is_off_whatever_its_output():
    result = clear_day_ahead(day([100] * 2, BASE, peaker(initial=State(True, 50, 100), must="0", first_stop_period=9)))
    assert pattern(result, 1) == "00"


def test_fixed_output_and_changing_limits_hold():
    held = unit("held", [50, 70, 50, 50], [100, 100, 100, 60], 50, fixed_mw=[np.nan, np.nan, 20, np.nan], must="1")
    close(clear_day_ahead(day([100, 80, 100, 100], BASE, held)).dispatch.unit_mw[1], [100, 80, 20, 60])


@pytest.mark.parametrize(("required", "expected"), [(20, "00"), (21, "11")])
def test_up_reserve_commits_another_unit(required, expected):
    problem = day(
        [80, 80], unit("base", 0, 100, 100, must="1"), peaker(), reserves=Reserves(up_mw=np.full(2, required))
    )
    assert pattern(clear_day_ahead(problem), 1) == expected


def test_reserve_is_measured_against_the_next_limit_and_gives_way_before_load():
    problem = day([80, 80], unit("base", 0, [100, 85], 100, must="1"), reserves=Reserves(up_mw=np.array([15, 0])))
    assert slacks(clear_day_ahead(problem).dispatch) == {(Kind.RESERVE_UP, "", 0): 10}


def test_down_reserve_takes_a_unit_off():
    units = unit("a", 40, 100, 100, must="1"), unit("b", 40, 100, 50, must=".")
    assert pattern(clear_day_ahead(day([90], *units, reserves=Reserves(down_mw=np.array([10])))), 1) == "1"
    assert pattern(clear_day_ahead(day([90], *units, reserves=Reserves(down_mw=np.array([11])))), 1) == "0"


def test_groups_must_run_and_must_stop():
    group = Group("site", ("p", "q"), min_on=np.array([1, np.nan]), max_on=np.array([np.nan, 1]))
    result = clear_day_ahead(day([100, 200], BASE, peaker("p"), peaker("q"), DEAR, groups=(group,)))
    assert list((result.phase[1:3] != Phase.OFF).sum(axis=0)) == [1, 1]


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            unit("first", 50, 100, 300, initial=WAS_OFF),
            unit("other", 50, 100, Offer((50, 60, 100), (300, 400)), initial=WAS_OFF),
        ),
        (unit("first", 50, 200, 300, initial=WAS_OFF), unit("other", 50, 100, 300, initial=WAS_OFF)),
        (peaker("first", initial=State(False, 96)), peaker("other", initial=State(False, 95))),
        (peaker("first", initial=State(True, 24, 50)), peaker("other", initial=State(True, 48, 50))),
    ],
    ids=["cheaper", "larger", "longer off", "shorter on"],
)
def test_equal_commitments_go_by_levelised_cost_then_capacity_then_days(first, second, flip):
    problem = day([150, 150], BASE, *[first, second][::flip])
    result = clear_day_ahead(problem)
    assert {u.id: pattern(result, i) for i, u in enumerate(problem.units)} == {
        "base": "11",
        "first": "11",
        "other": "00",
    }
