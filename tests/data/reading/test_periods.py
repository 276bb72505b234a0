"""Periods by number or clock, their length, and the folder's date."""

from decimal import Decimal

import pytest

from tests.data.reading.samples import DAY, curve, ends, long_rows, starts, wide_rows

HEAD = ["participant_id", "时间", "mw"]
DEMAND = [["participant_id", "period", "mw"], *long_rows("AB", range(1, 97))]


@pytest.mark.parametrize(
    "labels",
    [
        ends(),
        starts(),
        [f"{start}-{end}" for start, end in zip(starts(), ends(), strict=True)],
        [f"{at.removeprefix('0')}:00" for at in ends()],
        [f"{DAY} {at}" for at in starts()],
        [*(f"2024/11/5 {at}" for at in ends()[:-1]), "2024/11/6 0:00"],
        [f"第{n}时段" for n in range(1, 97)],
        [f"{n / 96:.9g}" for n in range(1, 97)],
    ],
)
def test_periods_may_be_named_by_their_ends_starts_or_ranges(read, labels):
    read("demand", [HEAD, *long_rows("AB", labels)]).assert_same(read("demand", DEMAND))


def test_the_quarter_ending_09_00_is_period_36_and_24_00_stays_in_its_day(read):
    assert read("demand", [HEAD, ["A", "09:00", 1], ["A", "09:15", 1], ["A", "24:00", 1]]).values("period") == [
        36,
        37,
        96,
    ]


def test_the_date_column_may_hold_the_time_too(read):
    rows = [["participant_id", "日期", "mw"], *long_rows("AB", [f"{DAY} {at}" for at in starts()])]
    read("demand", rows).assert_same(read("demand", DEMAND))


def test_times_that_may_be_starts_or_ends_are_decided_by_the_setting(read):
    rows = [HEAD, ["A", "08:00", 1], ["A", "08:15", 1]]
    assert 'period_labels = "start" or "end"' in read("demand", rows).error
    assert read("demand", rows, period_labels="start").values("period") == [33, 34]
    assert read("demand", rows, period_labels="end").values("period") == [32, 33]
    assert "both 00:00 and 24:00" in read("demand", [HEAD, *long_rows("A", ["00:00", *ends()])]).error


def test_a_day_that_ends_in_00_00_is_not_taken_to_start_with_it(read):
    lines = long_rows("AB", [*ends()[:-1], "00:00"])
    assert "midnight" in read("demand", [HEAD, *lines]).error
    assert "midnight" in read("meter_readings", [["meter_id", "time", "reading"], *lines]).error
    read("demand", [HEAD, *lines], midnight="end").assert_same(read("demand", DEMAND))


def test_a_few_times_on_the_hour_do_not_tell_the_length(read):
    rows = [HEAD, ["A", "23:00", 1], ["A", "24:00", 2]]
    assert "periods_per_day" in read("demand", rows).error
    assert read("demand", rows, periods_per_day=24).values("period") == [*range(89, 97)]
    assert read("demand", rows, periods_per_day=96).values("period") == [92, 96]


def test_a_time_off_the_grid_is_refused(read):
    labels = ends()
    labels[1] = "00:35"
    assert (
        "row 3, column 时间: '00:35' is not on the day's grid" in read("demand", [HEAD, *long_rows("A", labels)]).error
    )


@pytest.mark.parametrize("period", [0, 97])
def test_a_period_outside_the_day_is_refused(read, period):
    assert (
        f"row 2, column period: '{period}' is not a period from 1 to 96"
        in read("demand", [DEMAND[0], ["A", period, 1]]).error
    )


@pytest.mark.parametrize(("header", "labels"), [("hour", range(1, 25)), ("小时", range(1, 25)), ("时间", ends(24))])
def test_hourly_power_holds_for_each_quarter_of_its_hour(read, header, labels):
    result = read("demand", [["participant_id", header, "mw"], *long_rows("A", labels)])
    assert result.values("period", "mw") == [(n + 1, curve(0, 24)[n // 4]) for n in range(96)]
    assert "a 60-minute value was read into each of its 4 periods" in result.notes


def test_periods_1_to_24_under_a_chinese_header_may_be_hours_so_the_setting_decides(read):
    rows = [["participant_id", "时段", "mw"], *long_rows("A", range(1, 25))]
    assert "periods_per_day = 24 or 96" in read("demand", rows).error
    assert len(read("demand", rows, periods_per_day=24).values("mw")) == 96
    assert len(read("demand", [DEMAND[0], *rows[1:]]).values("mw")) == 24


def test_five_minute_power_is_averaged_by_true_length_never_cut_to_the_first_96(read):
    result = read("demand", [["participant_id", *ends(288)], *wide_rows("A", 288)])
    assert result.values("period", "mw") == [(n + 1, curve(0, 288)[3 * n + 1]) for n in range(96)]
    numbered = [DEMAND[0], *long_rows("A", range(1, 289))]
    assert "'97' is not a period from 1 to 96" in read("demand", numbered).said("error")[0]
    assert read("demand", numbered, periods_per_day=288).values("period", "mw") == result.values("period", "mw")


def test_a_period_that_lacks_one_of_its_five_minutes_or_whose_limit_varies_is_refused(read):
    rows = [["unit_id", "interval", "max_mw"], ["G", 1, 300], ["G", 2, 300], ["G", 3, 300]]
    assert read("unit_limits", rows).values("period", "max_mw") == [(1, 300)]
    assert "cannot be made from 5-minute rows" in read("unit_limits", rows[:-1]).error
    assert "cannot be made from 5-minute rows" in read("unit_limits", [*rows[:-1], ["G", 3, 200]]).error


def test_quarter_hours_fill_a_five_minute_table(read):
    assert read("rt_load", "period,mw\n2,7").values("interval", "mw") == [(4, 7), (5, 7), (6, 7)]


@pytest.mark.parametrize(("header", "points"), [("period", None), ("时段", None), ("hour", 24), ("interval", 288)])
def test_meter_energy_keeps_its_numbers_and_has_a_resolution_only_where_the_layout_tells(read, header, points):
    result = read("meter_intervals", [["meter_id", header, "kwh"], *long_rows("M", range(1, 25))])
    assert result.values("period", "kwh", "periods_per_day") == [(n + 1, curve(0)[n], points) for n in range(24)]


def test_each_row_may_fill_either_period_or_hour(read):
    result = read("meter_intervals", "meter_id,period,hour,kwh\nA,5,,1\nB,,5,2")
    assert result.values("period", "periods_per_day") == [(5, None), (5, 24)]


def test_a_stated_resolution_must_be_real_and_hold_the_period(read):
    errors = read("meter_intervals", "meter_id,period,kwh,periods_per_day\nA,25,1,24\nB,1,1,0").said("error")
    assert "'25' is not a period from 1 to 24" in errors[0]
    assert "'0' must be 24, 48, 96 or 288" in errors[1]


def test_curves_of_different_steps_in_one_file_each_keep_their_own(read):
    result = read(
        "published_prices", [["市场", "时间", "电价"], *long_rows(["da"], ends()), *long_rows(["rt"], ends(288))]
    )
    expected = [(market, n + 1, points) for market, points in (("da", 96), ("rt", 288)) for n in range(points)]
    assert result.values("market", "period", "periods_per_day") == expected


def test_288_readings_are_used_by_their_time(read):
    result = read("meter_readings", [["meter_id", *ends(288)], *wide_rows("M", 288)])
    assert result.values("time", "reading")[2] == (15, Decimal("1021.25"))
    assert result.frame.height == 288


def test_readings_numbered_down_the_rows_need_a_whole_day_or_the_setting(read):
    head = ["meter_id", "时段", "示数"]
    assert read("meter_readings", [head, *long_rows("M", range(1, 97))]).values("time") == [*range(15, 1441, 15)]
    assert "write it like 08:15" in read("meter_readings", [head, ["M", 2, 5]]).error
    assert read("meter_readings", [head, ["M", 2, 5]], periods_per_day=24).values("time") == [120]


@pytest.mark.parametrize("cell", ["24:15", "08:60", "08:15:30", "noon", "08:00-08:15"])
def test_what_is_no_instant_is_refused(read, cell):
    assert "row 2, column time" in read("meter_readings", f"meter_id,time,reading\nM,{cell},1").error


def test_a_date_that_is_not_the_folders_is_refused_once(read):
    rows = [["日期", *DEMAND[0]], *(["2024-11-06", *row] for row in DEMAND[1:])]
    error = read("demand", rows).error
    assert "row 2: the date is not the folder's, 2024-11-05: this row has 2024-11-06" in error
    assert "dayclear import" in error
    assert (
        "this row has 2024-10"
        in read("monthly_energy", "月份,主体编号,时段,电量\n202411,A,峰,1\n2024年10月,B,峰,1").error
    )


def test_00_00_of_the_next_day_is_this_days_24_00_but_00_15_is_not(read):
    head = "meter_id,日期,time,reading\n"
    assert read("meter_readings", f"{head}M,2024-11-05,00:00,1\nM,2024-11-06,00:00,2").values("time") == [0, 1440]
    assert "not the folder's" in read("meter_readings", f"{head}M,2024-11-06,00:15,2").error


@pytest.mark.parametrize(("table", "header"), [("demand", HEAD), ("meter_readings", ["meter_id", "时间", "示数"])])
def test_a_day_may_end_with_00_00_under_the_next_date(read, table, header):
    dated = [
        ["20241106", name, "00:00", value] if at == "24:00" else ["20241105", name, at, value]
        for name, at, value in long_rows("AB", ends())
    ]
    clean = DEMAND if table == "demand" else [header, *long_rows("AB", ends())]
    read(table, [["日期", *header], *dated]).assert_same(read(table, clean))


def test_a_title_with_another_days_date_gives_a_warning_but_its_printing_date_does_not(read):
    assert "title says 2024-11-04" in read("demand", [["2024年11月4日申报"], *DEMAND]).said("warning")[0]
    assert read("demand", [["导出时间：2024-11-04 10:00"], *DEMAND]).said("warning") == []
