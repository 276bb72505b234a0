import pytest

from rules.errors import InputError
from tests.rules.metering.memory import Memory, register


def test_intervals_already_have_the_multiplier():
    assert Memory().meter(multiplier=100).intervals([3] * 96).fit().runs() == [(96, 3, "measured")]


@pytest.mark.parametrize(("points", "kwh"), [(24, 3), (48, 6), (288, 36)])
def test_intervals_have_their_true_length(points, kwh):
    assert Memory().meter().intervals([12] * points, points=points).fit().runs() == [(96, kwh, "measured")]


@pytest.mark.parametrize(("missing", "kwh", "method"), [(47, 3, "interpolated"), (48, 0, "failed_zero")])
def test_a_gap_takes_the_mean_of_its_sides_until_48_points(missing, kwh, method):
    day = Memory().meter().intervals([2] * 10 + [None] * missing + [4] * (86 - missing)).fit()
    assert day.runs() == [(10, 2, "measured"), (missing, kwh, method), (86 - missing, 4, "measured")]


@pytest.mark.parametrize(("missing", "kwh", "method"), [(47, 3, "interpolated"), (48, 0, "failed_zero")])
def test_a_gap_counts_across_midnight(missing, kwh, method):
    market = Memory().meter().intervals([2] * 90 + [None] * missing + [4] * (102 - missing))
    assert market.fit(0).runs()[-1] == (6, kwh, method)
    assert market.fit(1).runs()[0] == (missing - 6, kwh, method)


def test_an_hourly_meters_lost_day_is_under_48_points():
    market = Memory().meter(points_per_day=24).intervals([8] * 24 + [None] * 24 + [16] * 24, points=24)
    assert market.fit(1).runs() == [(96, 3, "interpolated")]


def test_a_neighbour_at_another_resolution_is_brought_to_the_days():
    market = Memory().meter().intervals([2] * 95).intervals([16] * 24, points=24, day=1)
    assert market.fit(0).runs()[-1] == (1, 3, "interpolated")


def test_a_gap_with_nothing_after_it_is_pending_and_one_with_nothing_before_takes_the_next_value():
    day = Memory().meter().intervals([None] * 2 + [5] * 90).fit()
    assert day.runs() == [(2, 5, "interpolated"), (90, 5, "measured"), (4, 0, "pending")]


@pytest.mark.parametrize("wrong", [-1, "10.0001"])
def test_negative_energy_and_energy_over_max_kw_are_abnormal(wrong):
    day = Memory().meter(max_kw=40).intervals([10] * 5 + [wrong] + [10] * 90).fit()
    assert day.runs()[1] == (1, 10, "interpolated")
    assert day.fault()["abnormal_points"] == 1


def test_a_complete_day_needs_no_other():
    market = Memory().meter().intervals([1] * 288)
    market.fit(1)
    assert market.read == {1}


def test_a_meter_in_both_tables_is_refused_with_both_places():
    with pytest.raises(InputError, match=r"meter_intervals, row 2.*also has readings \(.*meter_readings, row 2\)"):
        Memory().meter(register()).intervals([1] * 96).fit()


def test_one_meter_at_two_resolutions_in_a_day_is_refused():
    with pytest.raises(InputError, match="state one resolution"):
        Memory().meter().intervals([1] * 96).intervals([4] * 24, points=24).fit()
