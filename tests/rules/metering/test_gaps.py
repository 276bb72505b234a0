from decimal import Decimal

import pytest

from tests.rules.metering.memory import Memory, changed, register


def test_energy_is_the_difference_times_the_multiplier():
    assert Memory().meter(register(), multiplier=1500).fit().runs() == [(96, 750, "measured")]


def test_a_fractional_multiplier_rounds_the_running_total():
    kwh = Memory().meter(register(step="0.0001"), multiplier="1.5").fit().kwh()
    assert kwh[:2] == [Decimal("0.0002"), Decimal("0.0001")]
    assert sum(kwh) == Decimal("0.0144")


def test_an_hourly_meters_hour_is_spread_evenly_and_counts_as_measured():
    day = Memory().meter(register(step="0.001", points=24), points_per_day=24).fit()
    assert day.kwh()[:4] == [Decimal(kwh) for kwh in ("0.0003", "0.0002", "0.0003", "0.0002")]
    assert set(day.energy["method"]) == {"measured"}


def test_five_minute_readings_add_up_to_periods():
    day = Memory().meter(changed(register(points=288), 4, [None]), points_per_day=288).fit()
    assert day.runs() == [(1, 1.5, "measured"), (1, 1.5, "interpolated"), (94, 1.5, "measured")]


def test_47_missing_points_are_interpolated():
    day = Memory().meter(changed(register(), 11, [None] * 47)).fit()
    assert day.runs() == [(10, 0.5, "measured"), (48, 0.5, "interpolated"), (38, 0.5, "measured")]
    assert day.fault()["status"] == "incomplete"


def test_48_missing_points_fail_the_collection():
    day = Memory().meter(changed(register(), 11, [None] * 48), multiplier=10).fit()
    assert day.runs() == [(10, 5, "measured"), (49, 0, "failed_zero"), (37, 5, "measured")]
    assert (day.fault()["status"], day.fault()["unallocated_kwh"]) == ("failed", 245)
    assert set(day.readings["fitted_reading"]) == {1005}


def test_missing_and_abnormal_points_count_together():
    day = Memory().meter(changed(register(), 11, [None] * 40 + [900] * 8)).fit()
    assert day.runs()[1] == (49, 0, "failed_zero")
    assert (day.fault()["missing_points"], day.fault()["abnormal_points"]) == (40, 8)


@pytest.mark.parametrize(("missing", "kwh", "method"), [(47, 0.5, "interpolated"), (48, 0, "failed_zero")])
def test_points_count_across_midnight(missing, kwh, method):
    market = Memory().meter(changed(register(2), 80, [None] * missing))
    assert market.fit(0).runs() == [(79, 0.5, "measured"), (17, kwh, method)]
    assert market.fit(1).runs()[0] == (missing - 16, kwh, method)


@pytest.mark.parametrize(("missing", "kwh", "method"), [(47, 0.125, "interpolated"), (48, 0, "failed_zero")])
def test_an_hourly_meters_points_are_hours(missing, kwh, method):
    market = Memory().meter(changed(register(4, points=24), 20, [None] * missing), points_per_day=24)
    assert market.fit(1).runs() == [(96, kwh, method)]


def test_a_failed_gaps_advance_is_shared_between_its_days_by_time():
    market = Memory().meter(changed(register(2), 87, [None] * 59))
    assert [market.fit(day).fault()["unallocated_kwh"] for day in (0, 1)] == [5, 25]


def test_a_gap_with_no_later_reading_is_pending():
    day = Memory().meter(register()[:91]).fit()
    assert day.runs() == [(90, 0.5, "measured"), (6, 0, "pending")]
    assert (day.fault()["status"], day.fault()["unallocated_kwh"]) == ("pending", None)
    assert day.readings["fitted_reading"].null_count() == 6


def test_periods_before_a_meters_first_reading_are_zero_and_reported():
    day = Memory().meter(changed(register(), 0, [None] * 3)).fit()
    assert day.runs() == [(3, 0, "failed_zero"), (93, 0.5, "measured")]
    assert day.says("no earlier reading")


def test_the_next_days_0000_is_the_days_2400():
    market = Memory().meter(register()[:96]).add("meter_readings", 1, meter_id="M", time=0, reading=1048)
    assert market.fit().runs() == [(96, 0.5, "measured")]


def test_unallocated_energy_is_blank_if_a_part_of_it_is_not_known():
    lost = changed(register(points=288), 11, [None] * 48)
    assert Memory().meter(lost, points_per_day=288).fit().fault()["unallocated_kwh"] == Decimal("24.5")
    fault = Memory().meter(lost[:-48], points_per_day=288).fit().fault()
    assert (fault["status"], fault["unallocated_kwh"]) == ("failed", None)


def test_a_gap_reaches_over_days_without_files():
    market = Memory().meter(changed(register(12), 97, [None] * 960))
    assert market.fit(5).runs() == [(96, 0, "failed_zero")]
    assert market.fit(5).fault()["unallocated_kwh"] == 48


def test_beyond_the_search_a_gap_is_failed_not_pending():
    day = Memory(gap_search_days=3).meter(changed(register(8), 90, [None] * 600)).fit()
    assert day.runs()[-1] == (7, 0, "failed_zero")
    assert day.fault()["unallocated_kwh"] is None


def test_a_meter_that_stays_silent_for_the_whole_search_is_failed():
    assert Memory(gap_search_days=3).meter().meter(register(6), "OTHER").fit().runs() == [(96, 0, "failed_zero")]


@pytest.mark.parametrize("step", ["0.5", "0"])
def test_a_sound_or_idle_meter_needs_only_the_day_before(step):
    market = Memory().meter(register(7, step=step))
    market.fit(3)
    assert market.read == {2, 3}


def test_an_open_gap_is_followed_no_further_than_a_sound_day():
    market = Memory().meter(changed(register(7), 4 * 96, [None]))
    market.fit(3)
    assert market.read == {2, 3, 4}


def test_raw_and_fitted_readings_stand_side_by_side():
    rows = Memory().meter(changed(register(), 5, [None, 7])).fit().readings
    assert rows.select("time", "raw_reading", "fitted_reading", "reason", "source_row").rows() == [
        (75, None, Decimal("1002.5"), "missing", None),
        (90, 7, 1003, "backwards", 7),
    ]
    assert set(rows["clause"]) == {"Chongqing 2024, 三(七)8(4)"}
    assert [f"{rows[end][0]:%d %H:%M}" for end in ("good_before", "good_after")] == ["04 01:00", "04 01:45"]
