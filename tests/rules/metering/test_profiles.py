from itertools import accumulate

from tests.rules.metering.memory import Memory, changed

WORKDAY = [1] * 12 + [3] * 12
WEEKEND = [2] * 24
WEEK = WORKDAY * 5 + WEEKEND * 2


def market(first, count, **parameters):
    """Hourly readings of two weeks from a Monday, with a gap."""
    values = changed(list(accumulate(WEEK * 2, initial=500)), first, [None] * count)
    return Memory(**parameters).meter(values, points_per_day=24, multiplier=4)


MONDAY_1100 = 7 * 24 + 11


def test_gaps_are_spread_evenly_unless_a_market_asks_for_profiles():
    assert market(MONDAY_1100, 3).fit(7).runs()[1] == (16, 2, "interpolated")


def test_a_long_gap_is_shaped_like_recent_days_of_its_type():
    day = market(MONDAY_1100, 3, profile_from_points=3).fit(7)
    assert day.runs()[1:3] == [(8, 1, "profiled"), (8, 3, "profiled")]
    assert day.readings["fitted_reading"].diff().to_list() == [None, 1, 3]


def test_a_shorter_gap_is_still_spread_evenly():
    assert market(MONDAY_1100, 3, profile_from_points=4).fit(7).runs()[1] == (16, 2, "interpolated")


def test_each_day_of_a_gap_across_midnight_takes_its_own_type():
    friday_into_saturday = market(12 * 24 - 1, 3, profile_from_points=3)
    assert friday_into_saturday.fit(11).runs()[-1] == (8, 3, "profiled")
    assert friday_into_saturday.fit(12).runs()[0] == (8, 2, "profiled")


def test_without_a_like_day_the_gap_is_spread_evenly():
    assert market(11, 3, profile_from_points=3).fit(0).runs()[1] == (16, 2, "interpolated")


def test_48_points_still_fail():
    assert market(8 * 24 - 5, 48, profile_from_points=3).fit(8).runs() == [(96, 0, "failed_zero")]
