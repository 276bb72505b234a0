from dataclasses import replace

import numpy as np

from rules.clearing.model.problem import Kind, Line, Options, Phase, State
from rules.clearing.runs.rolling import clear_real_time
from tests.rules.clearing.problems import close, day, slacks, triangle, unit

DEAR = unit("dear", 0, 500, 500)


def real_time(problem, window=24, phase=None, planned=None):
    shape = len(problem.units), problem.periods // 3
    phase = np.full(shape, Phase.RUNNING) if phase is None else np.array(phase)
    planned = np.zeros(shape) if planned is None else np.array(planned, float)
    return clear_real_time(replace(problem, period_minutes=5), phase, planned, Options(window=window))


def slow(most=400, mw=100, price=200, **rules):
    """10 MW in five minutes."""
    return unit("slow", 50, most, price, ramp=120, initial=State(True, 9, mw), **rules)


def test_ramps_use_the_five_minute_interval_and_a_ramping_unit_sets_no_price():
    result = real_time(day([100, 125, 125, 125, 125, 125], slow(), DEAR))
    close(result.unit_mw[0], [100, 110, 120, 125, 125, 125])
    close(result.prices.lmp[0], [200, 500, 500, 200, 200, 200])


def test_each_dispatch_sees_only_its_window():
    problem = day([100] * 5 + [190], slow(price=300, mw=50), unit("cheap", 0, 100, 100))
    close(real_time(problem).unit_mw[0], [50, 50, 60, 70, 80, 90])
    short_sighted = real_time(problem, window=2)
    close(short_sighted.unit_mw[0], [50, 50, 50, 50, 60, 70])
    assert slacks(short_sighted) == {(Kind.SHORTAGE, "", 5): 20}


def test_a_trip_is_not_foreseen():
    result = real_time(day([100] * 6, slow(must="...0"), DEAR))
    close(result.unit_mw, [[100] * 3 + [0] * 3, [0] * 3 + [100] * 3])
    assert not result.slacks


def test_a_limit_that_the_ramp_cannot_reach_wins_and_is_reported():
    result = real_time(day([100] * 3, slow(most=60), DEAR))
    assert slacks(result) == {(Kind.RAMP, "slow", 0): 30}


def test_a_unit_comes_down_in_time_for_a_stop_beyond_the_window():
    phase = [[Phase.RUNNING, Phase.RUNNING, Phase.STOPPING, Phase.OFF], [Phase.RUNNING] * 4]
    result = real_time(day([100] * 12, slow(), DEAR), 2, phase, [[0, 0, 50, 0], [0] * 4])
    close(result.unit_mw[0], [100, 100, 90, 80, 70, 60, 50, 50, 50, 0, 0, 0])


def test_line_limits_and_outages_follow_their_own_interval_around_the_ring():
    limit, out = np.array([160, 150, 140] * 4), np.arange(12) >= 9
    lines = [Line("AB", "A", "B", 0.1, out=out), *triangle(limit)[1:]]
    units = unit("cheap", 0, 400, 200), unit("dear", 0, 400, 400, "B")
    result = real_time(day([300] * 12, *units, lines=lines, at="C"), window=3)
    close(result.unit_mw[0], np.where(out, limit, 3 * limit - 300))
    close(result.prices.lmp[2], np.where(out, 400, 600))


def test_tied_units_share_in_every_interval():
    result = real_time(day([350, 290, 440] * 2, unit("a", 100, 300, 350), unit("b", 100, 200, 350)), window=2)
    close(result.unit_mw[1], [150, 130, 180] * 2)
