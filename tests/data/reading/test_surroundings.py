"""What titles, names, notes and unread cells say: units, zones, markets, ids and days. All files are synthetic."""

from datetime import date, datetime, timedelta

import pytest

from tests.data.reading.samples import DAY, curve, ends, long_rows, starts, wide_rows, workbook

IDS = {"meters": ["M1", "M1-2", "5001234"], "buses": ["江南", "江北"], "participants": ["P1", "P2"]}
HOURS = ends(24)
WIDE = [["计量点编号", *HOURS], ["M1", *[2] * 24]]


def hourly(*header):
    return [["时间", *header], *([at, *(100 * n + h for n in range(1, len(header) + 1))] for h, at in enumerate(HOURS))]


def beside(header, cell):
    return [[*WIDE[0], header], [*WIDE[1], cell]]


@pytest.mark.parametrize(
    ("content", "name", "kwh"),
    [
        (WIDE, "电量(MWh).csv", 2000),
        (WIDE, "energy_20241105_MWh.csv", 2000),
        (workbook(电量万千瓦时=WIDE), "x.xlsx", 20_000),
        ([["分时电量", "兆瓦时"], *WIDE], "x.csv", 2000),
        ([*WIDE, ["注：电量单位为万kWh"]], "x.csv", 20_000),
        (beside("数据类型", "正向有功电量（万kWh）"), "x.csv", 20_000),
        (beside("", "单位：MWh"), "x.csv", 2000),
        (beside("合计/MWh", 48), "x.csv", 2000),
        (beside("平均值(MWh)", 2), "x.csv", 2000),
        ([*WIDE, ["合计(MWh)", *[2] * 24]], "x.csv", 2000),
        (beside("合计(MWh)", 0.048), "x.csv", 2),
        (beside("合同电量(MWh)", 48), "x.csv", 2),
        ([["某厂 2×300 MW，上月 1.5万千瓦时"], *WIDE], "x.csv", 2),
    ],
    ids=range(13),
)
def test_a_unit_counts_wherever_it_is_stated_for_the_values(read, content, name, kwh):
    assert set(read("meter_intervals", content, name=name).values("kwh")) == {kwh}


def test_ignoring_an_item_column_keeps_its_unit(read):
    result = read("meter_intervals", beside("数据项", "电量(MWh)"), headers={"数据项": "ignore"})
    assert set(result.values("kwh")) == {2000}


def test_units_that_disagree_or_do_not_fit_are_refused(read):
    assert "states both kWh and MWh" in read("meter_intervals", [["单位：kWh"], *beside("合计(MWh)", 48)]).error
    assert "kW does not fit" in read("meter_intervals", beside("数据项", "有功功率(kW)")).said("error")[0]


def test_a_price_per_kwh_may_stand_in_the_files_name(read):
    rows = [["时间", "日前电价"], *([at, "0.35"] for at in HOURS)]
    assert set(read("published_prices", rows, name="电价_元每千瓦时.csv").values("price")) == {350}


@pytest.mark.parametrize(
    "lines",
    [
        [["主体编号", "时间", "中标电量(kWh)"], *(["P1", at, 1250] for at in ends())],
        [["日前中标电量"], ["主体编号", *ends()], ["P1", *[1.25] * 96]],
    ],
)
def test_a_quarter_hours_energy_is_four_times_as_much_power(read, lines):
    assert read("published_awards", lines).values("mw") == [5] * 96


def utc(first, count=24):
    return [datetime(2024, 11, 4, 16) + timedelta(hours=first + n) for n in range(count)]


@pytest.mark.parametrize(
    ("above", "header", "cells"),
    [
        ([], ["UTC时间"], [[at] for at in utc(1)]),
        ([], ["time_utc"], [[at] for at in utc(0)]),
        ([], ["时间(UTC)"], [[f"{at:%Y-%m-%dT%H:%M}Z"] for at in utc(1)]),
        ([], ["时间(GMT+9)"], [[at + timedelta(hours=9)] for at in utc(1)]),
        ([], ["时间（北京时间）"], [[at + timedelta(hours=8)] for at in utc(1)]),
        ([], ["日期", "时间(UTC)"], [[at.date(), at.time()] for at in utc(1)]),
        ([["时区：UTC"]], ["时间"], [[at] for at in utc(1)]),
        ([], ["时间", "时区"], [[at, "UTC"] for at in utc(1)]),
    ],
    ids=range(8),
)
def test_times_in_another_zone_are_brought_to_china(read, above, header, cells):
    rows = [*above, [*header, "计量点编号", "电量"], *([*cell, "M1", n] for n, cell in enumerate(cells, 1))]
    assert read("meter_intervals", rows).values("period", "kwh") == [(n, n) for n in range(1, 25)]


def test_a_zone_holds_for_its_own_column_and_needs_dates(read):
    rows = [["participant_id", "period", "mw", "申报时间(UTC)"], ["P1", 1, 5, "2024-11-04 01:30"]]
    assert read("demand", rows).values("period", "filed_at") == [(1, datetime(2024, 11, 4, 9, 30))]
    assert "need their dates" in read("meter_readings", "meter_id,时间(UTC),示数\nM1,16:00,1\n").error


@pytest.mark.parametrize(
    ("above", "name", "meter"),
    [
        ([], "曲线_M1_20241105.csv", "M1"),
        ([], "M1-2曲线.csv", "M1-2"),
        ([], "20241105_5001234.csv", "5001234"),
        ([["计量点编号", "M1"]], "x.csv", "M1"),
        ([["电能表资产号：A9", "计量点编号：M1"]], "x.csv", "M1"),
        ([["计量点编号：NEW"]], "x.csv", "NEW"),
    ],
)
def test_an_id_comes_from_a_title_or_a_name(read, above, name, meter):
    assert set(read("meter_intervals", [*above, *hourly("电量")], name=name, ids=IDS).values("meter_id")) == {meter}


def test_a_name_with_no_id_or_two_gives_none_and_two_places_must_agree(read):
    for name in ("M10.csv", "M1和5001234.csv"):
        assert "--id" in read("meter_intervals", hourly("电量"), name=name, ids=IDS).error
    titled = [["计量点编号：M1"], *hourly("电量")]
    assert "says that meter_id is 5001234" in read("meter_intervals", titled, name="5001234.csv", ids=IDS).error
    assert "says that meter_id is" in read("meter_intervals", WIDE, name="5001234.csv", ids=IDS).said("warning")[0]


def test_sheets_may_be_named_for_their_buses(read):
    book = workbook(江南=hourly("日前电价"), 全省=hourly("日前电价"))
    assert set(read("published_prices", book, ids=IDS).values("bus_id")) == {"江南", None}
    assert "bus_id" in read("published_prices", hourly("日前节点电价"), ids=IDS).error


@pytest.mark.parametrize(
    ("above", "name", "market"),
    [
        ([["实时市场出清结果"]], "x.csv", "rt"),
        ([], "day-ahead.csv", "da"),
        ([["实时"]], "日前和实时.csv", "rt"),
        ([["注：实时价格另发"]], "20241105日前.csv", "da"),
    ],
)
def test_the_market_comes_from_a_title_or_a_name(read, above, name, market):
    assert set(read("published_prices", [*above, *hourly("电价")], name=name).values("market")) == {market}


def test_a_title_may_not_contradict_its_sheet_but_a_file_may_name_one_of_its_sheets(read):
    assert "says that market is rt" in read("published_prices", workbook(日前=[["实时电价"], *hourly("电价")])).error
    both = workbook(日前=hourly("电价"), 实时=hourly("电价"))
    assert set(read("published_prices", both, name="日前.xlsx").values("market")) == {"da", "rt"}


def test_an_item_column_may_name_the_market(read):
    rows = [["数据项", *HOURS], ["日前电价(元/kWh)", *[0.3] * 24], ["实时电价(元/kWh)", *[0.4] * 24]]
    assert set(read("published_prices", rows).values("market", "price")) == {("da", 300), ("rt", 400)}


@pytest.mark.parametrize("header", [["M1", "5001234"], ["M1电量", "电量(5001234)"]])
def test_there_may_be_a_column_for_each_meter(read, header):
    result = read("meter_intervals", hourly(*header), ids=IDS)
    assert result.values("meter_id", "period", "kwh")[:2] == [("M1", 1, 100), ("5001234", 1, 200)]
    assert "names nothing in registry/meters" in read("meter_intervals", hourly(*header, "M9"), ids=IDS).error


def test_a_column_for_each_unit_finds_its_participant_in_the_registry(read):
    units = {"unit_id": ["G1", "G2"], "participant_id": ["P1", "P2"]}
    result = read("published_awards", hourly("G1", "G2"), ids=IDS | {"units": units})
    assert set(result.values("participant_id", "unit_id")) == {("P1", "G1"), ("P2", "G2")}


@pytest.mark.parametrize(
    "header",
    [
        [["时间", "江南日前电价", "实时江南电价", "全省日前电价", "【实时】全省电价（元/MWh）"]],
        [["时间", "江南", "", "全省", ""], ["", *["日前", "实时"] * 2]],
        [["时间", "江南日前电价", "江南实时电价", "日前电价", "实时电价"]],
    ],
)
def test_a_header_may_name_both_a_bus_and_a_market(read, header):
    result = read("published_prices", [*header, *hourly(*"abcd")[1:]], ids=IDS)
    expected = [("江南", "da", 100), ("江南", "rt", 200), (None, "da", 300), (None, "rt", 400)]
    assert result.values("bus_id", "market", "price")[:4] == expected


def test_the_whole_province_is_no_bus_unless_the_registry_has_it(read):
    rows = "市场,节点,period,电价\n日前,全网,1,5\n"
    assert read("published_prices", rows, ids=IDS).values("bus_id") == [None]
    assert read("published_prices", rows, ids={"buses": ["全网"]}).values("bus_id") == ["全网"]


@pytest.mark.parametrize("header", [date(2024, 11, 5), "11月5日", "5日", 20241105])
def test_a_day_may_head_a_column_in_any_form(read, header):
    assert read("published_prices", workbook(日前=hourly(header))).values("price") == [*range(100, 124)]


def test_a_mapped_header_keeps_the_band_that_it_names(read):
    mapped = {"高峰用量": "mwh", "低谷用量": "mwh"}
    result = read("monthly_energy", "主体编号,高峰用量,低谷用量\nP1,1,2\n", headers=mapped)
    assert result.values("band", "mwh") == [("peak", 1), ("valley", 2)]


@pytest.mark.parametrize("first", [["日前", DAY, "01:00", 5, 6], ["日前", DAY, "01:00", "", ""]])
def test_a_first_row_of_labels_is_no_header(read, first):
    rows = [["市场", "日期", "时间", "电价", "电量"], first, *(["日前", DAY, at, 5, 6] for at in HOURS[1:])]
    result = read("published_prices", rows)
    assert result.frame.height == 24
    assert all("row 2, column 电价" in error for error in result.said("error"))


@pytest.mark.parametrize(("header", "points"), [("小时", 24), ("时段", 24), ("时段", 96), ("period", 96)])
def test_periods_counted_from_zero_are_starts(read, header, points):
    result = read("demand", [["主体编号", header, "电力"], *long_rows(["P1"], range(points))])
    assert result.values("mw") == [curve(0, points)[n * points // 96] for n in range(96)]


def test_periods_from_0_to_24_are_refused(read):
    assert "'0' is not a period" in read("demand", [["主体编号", "小时", "电力"], *long_rows(["P1"], range(25))]).error


def test_an_unknown_header_over_registered_ids_is_read_with_a_warning(read):
    result = read("meter_intervals", [["户号", *starts(24)], *wide_rows(["M1", "M1-2"], 24)], ids=IDS)
    assert set(result.values("meter_id")) == {"M1", "M1-2"}
    assert "was read as meter_id" in result.said("warning")[0]


def test_faults_of_the_header_the_units_and_the_cells_are_told_together(read):
    errors = read("offers", "机组编号,段号,起始出力(吉焦),结束出力(MWh)\nG1,x,1,2\n").said("error")
    assert len(errors) == 4
    assert all(any(words in error for error in errors) for words in ("price", "吉焦", "MWh does not fit", "'x'"))


def test_a_title_beside_its_unit_is_no_upper_header(read):
    result = read("meter_intervals", [["5001234 曲线", "单位：兆瓦时"], [*HOURS], [2] * 24], ids=IDS)
    assert set(result.values("meter_id", "kwh")) == {("5001234", 2000)}


def test_a_column_of_bare_values_takes_its_unit_from_the_item(read):
    rows = [["计量点编号", "时间", "数据项", "数值"], *(["M1", at, "电量(MWh)", 2] for at in HOURS)]
    assert set(read("meter_intervals", rows).values("kwh")) == {2000}
    assert "speaks of power" in read("meter_intervals", beside("数据项", "有功功率")).notes


@pytest.mark.parametrize("points", [24, 96])
def test_power_stays_power_beside_its_days_energy(read, points):
    rows = [["中标结果 总电量：120 MWh"], ["主体编号", *ends(points), "日电量合计(MWh)"], ["P1", *[5] * points, 120]]
    assert read("published_awards", rows, name="new.csv").values("mw") == [5] * 96
