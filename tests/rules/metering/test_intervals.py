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


def generator(**settings):
    return Memory().add("participants", participant_id="P", kind="generator").meter(**settings)


@pytest.mark.parametrize("market", [generator, lambda: Memory().meter(unit_id="U")])
@pytest.mark.parametrize(("points", "kwh"), [(24, 3), (96, 12), (288, 36)])
def test_a_generators_negative_interval_is_zero_output_and_no_gap(market, points, kwh):
    day = market().intervals([-1] * (points // 4) + [12] * (points // 4) + [-1] * (points // 2), points=points).fit()
    assert day.runs() == [(24, 0, "measured"), (24, kwh, "measured"), (48, 0, "measured")]
    assert day.totals.faults().is_empty()


def test_a_generators_negative_five_minutes_take_nothing_from_the_rest_of_their_period():
    assert generator().intervals([5, -2, 4] * 96, points=288).fit().runs() == [(96, 9, "measured")]


@pytest.mark.parametrize(("points", "after", "mean"), [(96, [-4], 4), (24, [-4], 4), (288, [-4, 1, 1], 5)])
def test_a_generators_negative_neighbour_is_zero_in_a_gaps_mean(points, after, mean):
    market = generator().intervals([8] * 95).intervals(after + [100] * (points - len(after)), points=points, day=1)
    assert market.fit().runs()[-1] == (1, mean, "interpolated")


def test_a_silent_day_counts_at_the_resolution_at_which_the_meter_delivers():
    market = Memory().meter().intervals([8] * 20 + [None] * 28 + [16] * 24, points=24)
    assert market.fit(0).runs()[-1] == (16, 3, "interpolated")
    assert market.fit(1).runs() == [(96, 3, "interpolated")]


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
