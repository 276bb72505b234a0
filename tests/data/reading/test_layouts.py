"""Titles, footers, headers, units and wide lines."""

from datetime import time
from decimal import Decimal

import pytest

from data.catalog import input_tables
from data.reading.form import Form
from data.reading.layout.headers import Vocabulary
from data.reading.options import FileOptions
from tests.data.reading.samples import METERS, curve, ends, long_rows, starts, text, wide_rows, workbook

ENERGY = [["participant_id", "band", "mwh"], ["A", "peak", "1200.5"], ["A", "flat", 800], ["B", "valley", 30]]
OFFERS = [
    ["unit_id", "segment", "from_mw", "to_mw", "price"],
    ["G1", 1, 100, 200, 300],
    ["G1", 2, 200, 350, 420.5],
    ["G2", 1, 50, 150, 280],
]
OFFERS_ACROSS = [["G1", 100, 200, 300, 200, 350, 420.5], ["G2", 50, 150, 280, None, None, None]]
READINGS = [["meter_id", "time", "reading"], *long_rows(METERS, ends())]
PRICES = [
    ["market", "period", "price", "mwh"],
    *([market, p, curve(n)[p - 1], curve(n + 2)[p - 1]] for n, market in enumerate(("da", "rt")) for p in range(1, 97)),
]
PRICES_ACROSS = [[at, *(curve(n)[p] for n in (0, 2, 1, 3))] for p, at in enumerate(ends())]
both_formats = pytest.mark.parametrize("write", [text, workbook])


@both_formats
@pytest.mark.parametrize(
    ("above", "below", "note"),
    [
        ([["月度电量表"]], [], "read as titles: '月度电量表'"),
        ([["电量表"], ["单位：重庆市电力公司", "", "2024年11月"], ["单位：兆瓦时"], []], [], "read as titles"),
        ([], [[], ["合计", "", "2030.5"]], "a total row was left out"),
        ([], [["Total", "", "2,030.50"]], "a total row was left out"),
        ([], [["", "合 计", "2030.5"]], "a total row was left out"),
        ([], [["平均值", "", "676.83"]], "averages or extremes"),
        ([], [["制表人：张三", "审核：李四", "日期：2024-12-01"]], "a signature or note"),
        ([], [["制表人"], ["注：本表数据仅供参考。"]], "a signature or note was left out (2 times"),
        ([], [ENERGY[0]], "the header is repeated"),
    ],
)
def test_titles_totals_and_signatures_are_skipped_with_a_finding(read, write, above, below, note):
    result = read("monthly_energy", write([*above, *ENERGY[:2], [], *ENERGY[2:], *below]))
    result.assert_same(read("monthly_energy", ENERGY))
    assert note in result.notes
    assert result.said("warning") == []


def test_a_total_that_disagrees_with_its_rows_is_reported(read):
    result = read("monthly_energy", [*ENERGY, ["合计", "", "2130.5"]])
    assert "row 5, column mwh: the total says 2,130.5, but its parts add up to 2,030.5" in result.said("warning")[0]


def test_subtotals_and_a_total_on_top_are_held_against_their_own_rows(read):
    rows = [ENERGY[0], ["总计", "", 2030.5], *ENERGY[1:3], ["A", "小计", 2000.5], ENERGY[3], ["B", "小计", 30]]
    result = read("monthly_energy", rows)
    result.assert_same(read("monthly_energy", ENERGY))
    assert result.said("warning") == []


def test_a_participant_may_be_called_total(read):
    rows = [["participant_id", "name", "kind"], ["TOTAL", "Total", "retailer"], ["联系A", "注：合计", "retailer"]]
    assert read("participants", rows).values("participant_id") == ["TOTAL", "联系A"]


def test_ids_that_look_like_units_or_notes_are_data(read):
    assert read("participants", "participant_id,name,kind\nW,W,generator").values("participant_id") == ["W"]
    assert read("contingencies", "line_id\n均安 1线").values("line_id") == ["均安 1线"]
    rows = "participant_id,band,mwh\nA,合计,5"
    assert read("monthly_energy", rows, values={"合计": "all"}).values("band") == ["all"]


def test_a_signature_below_wide_lines_needs_no_colon(read):
    rows = [["meter_id", *ends()], *wide_rows(METERS), ["制表人 张三", None, "审核人 李四"]]
    read("meter_readings", workbook(rows)).assert_same(read("meter_readings", READINGS))


def test_a_last_row_with_only_its_id_is_no_signature(read):
    assert "row 5" in read("monthly_energy", workbook([*ENERGY, ["C"]])).said("error")[0]


@both_formats
def test_serial_unnamed_and_unknown_columns_are_left_out_with_a_finding(read, write):
    rows = [["序号", *ENERGY[0], "", "经办人"], *([n, *row, "√", "王"] for n, row in enumerate(ENERGY[1:], 1))]
    result = read("monthly_energy", write([*rows, ["合计", "", "", 2030.5, "", ""]]))
    result.assert_same(read("monthly_energy", ENERGY))
    assert all(words in result.notes for words in ("not read: 序号", "column E has no header", "not read: 经办人"))
    assert len(result.findings) == 4


@pytest.mark.parametrize("table", input_tables().values(), ids=str)
def test_every_declared_name_and_alias_leads_to_its_own_column(table):
    vocabulary = Vocabulary(Form(table), FileOptions())
    meanings = {name: vocabulary.heading(name).name for c in table.file_columns for name in (c.name, *c.zh)}
    assert [
        (name, c.name) for c in table.file_columns for name in (c.name, *c.zh[:1]) if meanings[name] != c.name
    ] == []


@pytest.mark.parametrize(
    "header",
    [
        ["计量点编号", "时间", "示数", "数据日期"],
        ["计量点ID", "时刻", "示数（kWh）", "读数日期"],
        ["电能表资产号", "时段", " 示 数 ", "日期"],
        ["Meter ID", "TIME", "Reading*", "Date"],
    ],
)
def test_chinese_and_loosely_typed_headers_read_like_the_clean_file(read, header):
    rows = [header, *([*row, "20241105"] for row in READINGS[1:])]
    read("meter_readings", rows).assert_same(read("meter_readings", READINGS))


def test_chinese_values_read_like_the_clean_file(read):
    rows = [["主体编号", "时段", "电量"], ["A", "峰", 1200.5], ["A", "平段", 800], ["B", "低谷", 30]]
    read("monthly_energy", rows).assert_same(read("monthly_energy", ENERGY))
    rows = [
        ["市场", "时段", "电价", "电量"],
        *([{"da": "日前", "rt": "实时市场"}[m], *rest] for m, *rest in PRICES[1:]),
    ]
    read("published_prices", rows).assert_same(read("published_prices", PRICES))


@pytest.mark.parametrize("bands", [["尖", "峰", "平", "谷"], ["尖峰", "高峰", "平段", "低谷"]])
def test_frozen_registers_have_chinese_headers(read, bands):
    clean = read("frozen_readings", "meter_id,sharp,peak,flat,valley\nM,1,2,3,4")
    read("frozen_readings", [["计量点编号", *bands], ["M", 1, 2, 3, 4]]).assert_same(clean)


@pytest.mark.parametrize(
    ("title", "header", "given"),
    [
        ("", "电量（千瓦时）", "1200500"),
        ("", "电量(kWh)", "1200500"),
        ("", "电量/万kWh", "120.05"),
        ("", "kwh", "1200500"),
        ("", "电量[亿千瓦时]", "0.012005"),
        ("单位：万千瓦时", "电量", "120.05"),
        ("电量表（万千瓦时）", "电量", "120.05"),
        ("单位：万千瓦时", "电量(MWh)", "1200.5"),
    ],
)
def test_a_stated_unit_is_honoured(read, title, header, given):
    result = read("monthly_energy", [[title], ["主体编号", "时段", header], ["A", "峰", given]])
    assert result.values("mwh") == [Decimal("1200.5")]


def test_a_sheets_unit_on_register_readings_is_honoured_with_a_warning(read):
    result = read("meter_readings", "单位：兆瓦时\nmeter_id,time,reading\nM,00:15,5")
    assert result.values("reading") == [5000]
    assert "applied to the register readings" in result.said("warning")[0]


def test_prices_per_kwh_and_a_row_or_column_of_units_are_honoured(read):
    head, line = ["机组编号", "段号", "起始出力", "结束出力", "区间报价"], ["G1", 1, 10, 20, "0.3005"]
    for rows in (
        [["单位：万千瓦、元/千瓦时"], head, line],
        [head, ["", "", "万kW", "（万千瓦）", "元/度"], line],
        [[*head[:2], "起始出力(万kW)", "结束出力(万kW)", "区间报价（元/千瓦时）"], line],
    ):
        assert read("offers", rows).values("from_mw", "to_mw", "price") == [(100, 200, Decimal("300.5"))]
    assert read("monthly_energy", "主体编号,时段,电量,单位\nA,峰,1500,kWh").values("mwh") == [Decimal("1.5")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("主体编号,时段,电量(吉焦)\nA,峰,1", "the unit '吉焦' is unknown; add \"吉焦\" = "),
        ("单位：吉焦\n主体编号,时段,电量\nA,峰,1", "[reading.units]"),
        ("主体编号,时段,电量(MW)\nA,峰,1", "the unit MW does not fit mwh"),
        ("单位：兆瓦\n主体编号,时段,电量\nA,峰,1", "the unit 兆瓦 does not fit mwh"),
        ("单位：千瓦时\nparticipant_id,band,mwh\nA,峰,1", "the header says MWh and the sheet says 千瓦时"),
        ("单位：kWh\n主体编号,时段,电量\nA,峰,1\n单位：万千瓦时", "states both kWh and 万千瓦时"),
        ("主体编号,时段,电量,单位\nA,峰,1,kWh\nB,峰,1,MWh", "states both kWh and MWh"),
    ],
)
def test_a_unit_in_doubt_is_refused(read, rows, words):
    assert words in read("monthly_energy", rows).error


def test_settings_map_unfamiliar_headers_units_and_values(read):
    rows = "户号,时段,用量(大度),mwh_old\nA,P,120.05,9"
    settings = {"headers": {"户号": "participant_id", "mwh_old": "ignore"}, "units": {"大度": "万kWh"}}
    own = {"monthly_energy": {"headers": {"用量(大度)": "mwh"}, "values": {"P": "peak"}}}
    result = read("monthly_energy", rows, **settings, tables=own)
    assert result.values("participant_id", "band", "mwh") == [("A", "peak", Decimal("1200.5"))]
    assert result.said("warning") == []


def test_every_missing_column_is_named_with_the_mapping_that_would_supply_it(read):
    errors = read("monthly_energy", "participant_id,bnd\nA,peak").said("error")
    assert len(errors) == 2
    assert 'add "bnd" = "band" under [reading.headers]' in errors[0]
    assert "the column mwh (结算电量) is missing" in errors[1]


@pytest.mark.parametrize("header", ["multipler", "Multiplyer", "互感器倍率"])
def test_a_misspelt_optional_column_is_refused(read, header):
    assert "looks like multiplier" in read("meters", f"meter_id,participant_id,{header}\nM,P,40").error


def test_a_file_with_no_column_of_values_is_refused_though_each_may_be_blank(read):
    assert "the column reading (示数) is missing" in read("meter_readings", "meter_id,time,表码\nM,00:15,1").error
    assert "none of the columns" in read("frozen_readings", "meter_id,表码\nM,1").error


def test_of_two_id_columns_the_first_alias_is_read_but_two_value_columns_are_refused(read):
    result = read("meter_readings", "电能表资产号,计量点编号,时间,示数\nA9,M1,00:15,1")
    assert result.values("meter_id") == ["M1"]
    assert "meter_id is read from 计量点编号" in result.said("warning")[0]
    assert "both give price" in read("published_prices", "市场,时段,出清电价,电价\n日前,1,1,2").error


@both_formats
@pytest.mark.parametrize(
    "labels",
    [ends(), [f"V{at.replace(':', '')}" for at in ends()], [f"R{n}" for n in range(1, 97)], [*ends()[:-1], "00:00"]],
)
def test_wide_readings_read_like_the_clean_file(read, write, labels):
    rows = [["计量点编号", "数据日期", *labels], *([meter, "2024/11/5", *rest] for meter, *rest in wide_rows(METERS))]
    read("meter_readings", write(rows)).assert_same(read("meter_readings", READINGS))


def test_a_multiplier_beside_wide_readings_goes_with_each_and_a_daily_total_is_no_reading(read):
    result = read("meter_readings", [["计量点编号", "倍率", *ends(), "日电量合计"], ["M", 40, *curve(0), 26600]])
    assert result.values("reading", "multiplier") == [(value, 40) for value in curve(0)]
    assert result.said("warning") == []


def test_wide_headers_may_be_time_cells(read):
    rows = [["计量点编号", *map(time.fromisoformat, ends()[:-1]), "24:00"], *wide_rows(METERS)]
    read("meter_readings", workbook(rows)).assert_same(read("meter_readings", READINGS))


def test_for_readings_a_time_is_an_instant(read):
    assert read("meter_readings", [["meter_id", *starts()], *wide_rows("M")]).values("time") == [*range(0, 1440, 15)]


def test_the_time_of_numbered_readings_is_stated_and_can_be_set(read):
    rows = [["meter_id", *(f"R{n}" for n in range(1, 97))], *wide_rows("M")]
    assert "reading 1 was taken to be at 00:15; set period_labels" in read("meter_readings", rows).said("warning")[0]
    assert read("meter_readings", rows, period_labels="start").values("time") == [*range(0, 1440, 15)]
    rows = [["meter_id", *(f"R{n}" for n in range(1, 98))], *wide_rows("M", 97)]
    assert read("meter_readings", rows).values("time") == [*range(0, 1441, 15)]


@pytest.mark.parametrize("points", [24, 48, 96, 288])
@pytest.mark.parametrize("labels", [ends, starts, lambda points: [f"时段{n + 1}电量" for n in range(points)]])
def test_wide_energy_keeps_its_resolution_and_its_total_is_checked(read, points, labels):
    rows = [["计量点编号", *labels(points), "日电量合计"], *([*row, sum(row[1:])] for row in wide_rows(METERS, points))]
    clean = [["meter_id", "period", "kwh", "periods_per_day"]]
    clean += [[*row, points] for row in long_rows(METERS, range(1, points + 1))]
    result = read("meter_intervals", rows)
    result.assert_same(read("meter_intervals", clean))
    assert result.said("warning") == []


def test_a_line_whose_total_column_disagrees_is_reported(read):
    rows = [["单位：兆瓦时"], ["计量点编号", *ends(24), "日电量合计"], ["A", *[2] * 24, 48], ["B", *[2] * 24, 50]]
    result = read("meter_intervals", rows)
    assert set(result.values("kwh")) == {2000}
    (warning,) = result.said("warning")
    assert "row 4, column 日电量合计: the total says 50, but its parts add up to 48" in warning


def test_numbered_columns_that_are_no_whole_day_are_refused(read):
    rows = [["meter_id", *(f"R{n}" for n in range(1, 96))], *wide_rows("M", 95)]
    assert "95 numbered columns" in read("meter_intervals", rows).error


def test_a_fault_in_a_wide_line_names_its_own_column(read):
    rows = [["meter_id", *ends()], *wide_rows(METERS)]
    rows[2][5] = "1O.5"
    assert read("meter_readings", rows).error.startswith("x.csv, row 3, column 01:15: '1O.5' is not a number")


@both_formats
@pytest.mark.parametrize(
    "header",
    [
        [["时间", "日前出清电价", "日前出清电量", "实时出清电价（元/兆瓦时）", "实时出清电量"]],
        [["时间", "日前", "", "实时", ""], ["", "电价", "电量", "电价", "电量"]],
        [["time", "da_price", "电量(日前)", "price_rt", "rt mwh"]],
    ],
)
def test_prices_may_have_a_column_for_each_market(read, write, header):
    result = read("published_prices", write([*header, *PRICES_ACROSS]))
    result.assert_same(read("published_prices", PRICES), but=["periods_per_day"])
    assert set(result.values("periods_per_day")) == {96}


def test_a_sheet_named_after_its_market_needs_no_market_column(read):
    head, rows = ["period", "电价", "电量"], [row[1:] for row in PRICES[1:]]
    book = workbook(日前=[head, *rows[:96]], 实时价格=[head, *rows[96:]])
    read("published_prices", book).assert_same(read("published_prices", PRICES))


@both_formats
@pytest.mark.parametrize(
    "header",
    [
        [
            ["发电侧主体电能量报价表"],
            ["机组编号", "第一段报价", "", "", "第 2 段报价", "", ""],
            ["", *["起始出力 (MW)", "结束出力 (MW)", "区间报价 (元/MWh)"] * 2],
        ],
        [["机组编号", *["起始出力", "结束出力", "区间报价"] * 2]],
        [["机组编号", *(f"第{n}段{name}" for n in "一二" for name in ("起始出力", "结束出力", "报价"))]],
        [["unit_id", *(f"{name}_{n}" for n in (1, 2) for name in ("from_mw", "to_mw", "price"))]],
    ],
)
def test_offers_may_have_their_segments_side_by_side(read, write, header):
    read("offers", write([*header, *OFFERS_ACROSS])).assert_same(read("offers", OFFERS))


def test_a_half_filled_segment_is_refused(read):
    rows = [["机组编号", *["起始出力", "结束出力", "区间报价"] * 2], ["G1", 100, 200, 300, 200, 350, ""]]
    assert "row 2, column 区间报价: the cell is blank" in read("offers", rows).error


def test_monthly_energy_may_have_a_column_for_each_band(read):
    rows = "主体编号,高峰,平段电量,低谷,合计\nA,1200.5,800,,2000.5\nB,-,-,30,30"
    read("monthly_energy", rows).assert_same(read("monthly_energy", ENERGY))
