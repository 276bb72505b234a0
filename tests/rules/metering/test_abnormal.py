from decimal import Decimal

import pytest

from rules.errors import InputError
from tests.rules.metering.memory import Memory, changed, register

with_and_without_limit = pytest.mark.parametrize("max_kw", [None, 40])


def rejected(day):
    return [(time // 15, reason) for time, reason in day.readings.select("time", "reason").rows()]


@with_and_without_limit
def test_a_dropout_to_zero_is_interpolated_and_the_register_is_not_booked(max_kw):
    day = Memory().meter(changed(register(), 2, [0] * 40), max_kw=max_kw).fit()
    assert day.runs() == [(1, 0.5, "measured"), (41, 0.5, "interpolated"), (54, 0.5, "measured")]
    assert set(day.readings["reason"]) == {"dropout"}


@with_and_without_limit
def test_a_dropout_at_the_very_start_is_not_booked(max_kw):
    day = Memory().meter(changed(register(), 0, [0] * 60), max_kw=max_kw).fit()
    assert day.runs() == [(60, 0, "failed_zero"), (36, 0.5, "measured")]


def test_a_dropout_of_several_days_fails_on_each_of_them():
    market = Memory().meter(changed(register(6), 90, [0] * 400))
    assert market.fit(3).runs() == [(96, 0, "failed_zero")]
    assert market.fit(5).runs() == [(10, 0, "failed_zero"), (86, 0.5, "measured")]


def test_a_new_meter_may_start_at_zero():
    day = Memory().meter([0] * 10 + register(start=0)[:87]).fit()
    assert day.runs() == [(10, 0, "measured"), (86, 0.5, "measured")]


@with_and_without_limit
def test_a_step_back_is_one_abnormal_point_not_a_reset(max_kw):
    day = Memory().meter(changed(register(), 31, ["1014.9"]), max_kw=max_kw).fit()
    assert day.runs() == [(30, 0.5, "measured"), (2, 0.5, "interpolated"), (64, 0.5, "measured")]
    assert rejected(day) == [(31, "backwards")]


@with_and_without_limit
@pytest.mark.parametrize("points", [2, 3, 8])
def test_a_step_back_that_lasts_keeps_the_good_reading_before_it(max_kw, points):
    day = Memory().meter(changed(register(), 31, ["1014.9"] * points), max_kw=max_kw).fit()
    assert day.runs() == [(30, 0.5, "measured"), (points + 1, 0.5, "interpolated"), (65 - points, 0.5, "measured")]
    assert rejected(day) == [(31 + n, "backwards") for n in range(points)]


@with_and_without_limit
@pytest.mark.parametrize("at", [1, 50, 95])
@pytest.mark.parametrize("height", [3, 900])
def test_a_spike_does_not_condemn_the_readings_after_it(max_kw, at, height):
    values = register()
    values[at] += height
    day = Memory().meter(values, max_kw=max_kw).fit()
    assert set(day.kwh()) == {Decimal("0.5")}
    assert [point for point, _ in rejected(day)] == [at]


@with_and_without_limit
def test_a_spike_in_the_very_first_reading_condemns_only_itself(max_kw):
    day = Memory().meter(changed(register(), 0, [5000]), max_kw=max_kw).fit()
    assert day.runs() == [(1, 0, "failed_zero"), (95, 0.5, "measured")]


@with_and_without_limit
@pytest.mark.parametrize("height", [3, 900])
def test_both_days_reject_a_spike_at_midnight(max_kw, height):
    market = Memory().meter(changed(register(2), 96, [1048 + height]), max_kw=max_kw)
    assert market.fit(0).runs() == [(95, 0.5, "measured"), (1, 0.5, "interpolated")]
    assert market.fit(1).runs() == [(1, 0.5, "interpolated"), (95, 0.5, "measured")]


@with_and_without_limit
def test_a_register_stuck_at_a_high_value_for_days_is_not_booked(max_kw):
    market = Memory().meter(changed(register(4), 90, [999999] * 150), max_kw=max_kw)
    assert [sum(market.fit(day).kwh()) for day in range(3)] == [Decimal("44.5"), 0, 24]


@with_and_without_limit
def test_a_backward_run_is_abnormal_even_if_it_outnumbers_the_good_readings(max_kw):
    values = register()
    day = Memory().meter(changed(values, 5, [value - 150 for value in values[5:75]]), max_kw=max_kw).fit()
    assert day.runs() == [(4, 0.5, "measured"), (71, 0, "failed_zero"), (21, 0.5, "measured")]


@with_and_without_limit
@pytest.mark.parametrize("at", [2, 24])
def test_a_spike_straight_before_a_backward_run_is_not_booked(max_kw, at):
    market = Memory().meter(changed(register(3), 96 + at, [2000, 800, 801, 802]), max_kw=max_kw)
    assert market.fit(1).runs() == [(at - 1, 0.5, "measured"), (5, 0.5, "interpolated"), (92 - at, 0.5, "measured")]


@pytest.mark.parametrize(("low", "method"), [(47, "pending"), (48, "failed_zero")])
def test_readings_that_stay_below_the_last_good_one_are_an_open_gap(low, method):
    day = Memory().meter(changed(register(), 97 - low, register(start=5)[:low])).fit()
    assert day.runs() == [(96 - low, 0.5, "measured"), (low, 0, method)]


def test_after_a_whole_sound_day_a_changed_register_is_trusted_with_a_warning():
    market = Memory().meter(changed(register(3), 40, register(3, start=5)[:249]))
    day = market.fit(0)
    assert day.runs() == [(39, 0.5, "measured"), (1, 0, "failed_zero"), (56, 0.5, "measured")]
    assert day.says("at 10:00 meter M carries on from another value")
    assert market.fit(1).runs() == market.fit(2).runs() == [(96, 0.5, "measured")]


@pytest.mark.parametrize(("step", "methods"), [("1", {"measured"}), ("1.0001", {"measured", "interpolated"})])
def test_max_kw_applies_after_the_multiplier(step, methods):
    values = register()
    values[10:] = [value + Decimal(step) - Decimal("0.5") for value in values[10:]]
    day = Memory().meter(values, multiplier=100, max_kw=400).fit()
    assert set(day.energy["method"]) == methods
    assert sum(day.kwh()) == (values[-1] - values[0]) * 100


def test_a_stuck_register_that_catches_up_past_max_kw_keeps_its_earlier_readings():
    day = Memory().meter(changed(register(2), 1, [1000] * 80), max_kw=4).fit()
    assert day.runs() == [(80, 0, "measured"), (16, 0, "failed_zero")]


@with_and_without_limit
@pytest.mark.parametrize("start", ["838840.5", "838840.7"], ids=["past zero", "onto zero"])
def test_a_register_wraps_at_a_rollover_that_is_no_power_of_ten(max_kw, start):
    values = [value % Decimal("838860.7") for value in register(start=start)]
    assert Memory().meter(values, rollover="838860.7", max_kw=max_kw).fit().runs() == [(96, 0.5, "measured")]


def test_a_wrap_inside_a_gap_is_fitted_on_the_registers_own_scale():
    values = changed([value % 10_000 for value in register(start=9990)], 19, [None] * 3)
    day = Memory().meter(values, rollover=10_000).fit()
    assert day.readings["fitted_reading"].to_list() == [Decimal("9999.5"), 0, Decimal("0.5")]


@pytest.mark.parametrize("wrong", [0, "9904.4"])
def test_a_dropout_or_step_back_near_the_rollover_is_no_wrap(wrong):
    day = Memory().meter(changed(register(start=9900), 10, [wrong]), rollover=10_000).fit()
    assert set(day.kwh()) == {Decimal("0.5")}


def test_a_negative_reading_is_abnormal():
    assert rejected(Memory().meter(changed(register(), 7, [-1])).fit()) == [(7, "negative")]


def test_a_jump_that_nothing_disproves_is_booked_with_a_warning():
    day = Memory().meter(changed(register(), 96, [2000])).fit()
    assert day.kwh()[-1] == Decimal("952.5")
    assert day.says("at 24:00 meter M jumps by 952.5 kWh")


def test_more_energy_than_can_be_held_is_refused():
    with pytest.raises(InputError, match=r"row 98, column reading: at 24:00 meter M .*cannot be right"):
        Memory().meter(changed(register(), 96, [99_999_999_999]), multiplier=1_000_000).fit()
