"""Files that would pass for sound ones: what spreadsheets and platforms do to values. All are synthetic."""

import io
from datetime import date, time
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter
import xlwt

from data.market import Market
from tests.data.reading.samples import ends, long_rows, parquet, text, workbook

METERS = ["meter_id", "participant_id"]


def old_workbook(rows, change=lambda book, sheet: None):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    change(book, sheet)
    book.save(out)
    return out.getvalue()


def test_serials_and_times_follow_the_workbooks_date_system(read):
    book = xlsxwriter.Workbook(out := io.BytesIO(), {"date_1904": True})
    sheet = book.add_worksheet()
    sheet.write_row(0, 0, ["meter_id", "日期", "time", "reading"])
    sheet.write_row(1, 0, ["M", 44139, None, 1])
    sheet.write_datetime(1, 2, time(0, 15), book.add_format({"num_format": "hh:mm"}))
    book.close()
    assert read("meter_readings", out.getvalue()).values("time") == [15]
    old = old_workbook([[*METERS, "valid_from"], ["M", "P", 44139]], lambda book, _: book.set_dates_1904(True))
    assert read("meters", old).values("valid_from") == [date(2024, 11, 5)]


@pytest.mark.parametrize("write", [workbook, old_workbook])
def test_an_id_beyond_fifteen_digits_must_be_text(read, write):
    assert "turned into a number" in read("meters", write([METERS, [5.00123456789012e17, "P"]])).error
    whole = ["500123456789012345", 500123456789012]
    assert read("meters", write([METERS, *([name, "P"] for name in whole)])).values("meter_id") == [*map(str, whole)]


def test_long_ids_are_doubted_in_parquet_floats_and_when_they_end_in_zeros(read):
    assert "turned into a number" in read("meters", parquet({"meter_id": [5e17], "participant_id": ["P"]})).error
    assert "end in zeros" in read("meters", [METERS, ["500123456789012000", "P"]]).said("warning")[0]


def test_hidden_rows_and_columns_are_read_with_a_warning(read):
    rows = [[*METERS, "multiplier"], ["A", "P", 1], ["B", "P", 40]]
    book, out = openpyxl.load_workbook(io.BytesIO(workbook(rows))), io.BytesIO()
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = True
    book.save(out)

    def hide(_, sheet):
        sheet.row(2).hidden = sheet.col(2).hidden = True

    for content in (out.getvalue(), old_workbook(rows, hide)):
        result = read("meters", content)
        assert result.values("multiplier") == [1, 40]
        columns, rows_ = result.said("warning")
        assert "hidden columns" in columns
        assert "row 3: rows that are hidden" in rows_


def test_a_merged_cell_of_an_old_workbook_holds_for_each_row(read):
    content = old_workbook([METERS, ["A"], ["B"]], lambda _, sheet: sheet.write_merge(1, 2, 1, 1, "P"))
    assert read("meters", content).values("participant_id") == ["P", "P"]


PAGE = """<meta charset="gbk"><style>td {}</style><h2>单位：万千瓦时</h2>
<table><tr><td rowspan=2>主体编号<td colspan=2>电量</tr><tr><th>高峰<th>低谷</table>
<table><tr><td>007&nbsp;</td><td x:num="1.25">1.3</td><td><b>2</b></td></tr></table>"""
XML = """<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="万千瓦时"><Table>
<Row><Cell><Data>主体编号</Data></Cell><Cell ss:Index="3"><Data>高峰</Data></Cell><Cell><Data>低谷</Data></Cell></Row>
<Row><Cell ss:MergeAcross="1"><Data>007</Data></Cell><Cell><Data>1.25</Data></Cell><Cell><Data>2</Data></Cell></Row>
</Table></Worksheet></Workbook>"""
ARCHIVE = f"MIME-Version: 1.0\nContent-Type: text/html; charset=utf-8\n\n{PAGE}"


@pytest.mark.parametrize("content", [PAGE.encode("gbk"), PAGE.encode("utf-16"), XML, ARCHIVE], ids=range(4))
def test_a_web_page_or_xml_named_xls_is_a_sheet(read, content):
    result = read("monthly_energy", content, name="x.xls")
    assert result.values("participant_id", "band", "mwh") == [("007", "peak", Decimal("12.5")), ("007", "valley", 20)]


def test_a_web_page_that_was_cut_short_is_refused(read):
    assert "cut short" in read("monthly_energy", PAGE.removesuffix("</b></td></tr></table>")).error


def prices(read, *cells, header="电价"):
    return read(
        "published_prices", [["市场", "period", header], *(["日前", n, cell] for n, cell in enumerate(cells, 1))]
    )


def test_a_number_may_carry_its_sign_or_unit(read):
    cells = ["¥492.00", "￥1,492.5", "492元", "-¥5", "¥-5", "492"]
    assert prices(read, *cells).values("price") == [492, Decimal("1492.5"), 492, -5, -5, 492]
    assert prices(read, "0.492元/度", "492 元/MWh").values("price") == [492, 492]
    assert prices(read, "¥0.492", header="电价(元/kWh)").values("price") == [492]
    assert read("agent_forecast", "participant_id,yuan\nP,1.5万元\n").values("yuan") == [15_000]


@pytest.mark.parametrize(
    ("cells", "header"),
    [(["$492"], "电价"), (["0.4元/度", "0.5"], "电价"), (["49元"], "电价(分/kWh)"), (["0.4元/度"], "电价(元/MWh)")],
)
def test_a_unit_in_a_cell_that_leaves_a_doubt_is_refused(read, cells, header):
    assert "row 2" in prices(read, *cells, header=header).error


@pytest.mark.parametrize(("word", "periods"), [("合计", 3), ("Total", 4656)])
def test_a_total_row_may_sum_the_periods_too(read, word, periods):
    result = read("meter_intervals", [["meter_id", "period", "kwh"], ["M", 1, 5], ["M", 2, 6], [word, periods, 11]])
    assert result.values("meter_id") == ["M", "M"]
    assert result.said("warning") == []


@pytest.mark.parametrize(
    ("name", "encoding"), [("茅台", "gbk"), ("小小", "gbk"), ("Müller", "utf-8"), ("Москва", "utf-8"), ("5°", "utf-8")]
)
def test_gbk_that_is_also_valid_utf8_is_told_by_whether_it_makes_words(read, name, encoding):
    content = f"participant_id,name,kind\nA,{name},retailer\n".encode(encoding)
    assert read("participants", content).values("name") == [name]


@pytest.mark.parametrize(
    ("end", "is_doubted"), [("4", True), ("492.", True), ("492.2", True), ("492.25", False), ("4\n", False)]
)
def test_a_last_number_with_no_line_end_and_too_few_digits_is_doubted(read, end, is_doubted):
    rows = text([["market", "period", "price"], *(["da", n, f"{400 + n}.75"] for n in range(1, 9))]) + f"da,9,{end}"
    assert ("cut short" in read("published_prices", rows).notes) is is_doubted


@pytest.mark.parametrize(
    ("values", "is_doubted"),
    [
        ([*[25] * 20, 65535, 65535, 65535, 65535], True),
        ([*[900] * 23, "9999.99"], True),
        ([*[2] * 23, 671088.6], True),
        ([*[5] * 23, 501], True),
        ([*[5] * 23, 500], False),
        ([*[2] * 16, *[900] * 8], False),
        ([*[9000] * 23, 9999], False),
    ],
)
def test_an_error_code_is_doubted_but_a_shift_is_not(read, values, is_doubted):
    result = read("meter_intervals", [["meter_id", *ends(24)], ["M7", *values]])
    assert any("M7 has" in warning for warning in result.said("warning")) is is_doubted


@pytest.mark.parametrize(
    ("zeros", "weight", "is_doubted"), [(24, "", True), (6, "", True), (5, "", False), (2, 0, True), (24, 900, False)]
)
def test_prices_of_zero_at_the_days_end_are_doubted_unless_they_have_energy(read, zeros, weight, is_doubted):
    lines = [["rt", hour, *((0, weight) if hour > 24 - zeros else (300, 900))] for hour in range(1, 25)]
    result = read("published_prices", [["market", "hour", "price", "mwh"], *lines])
    assert any("not published yet" in warning for warning in result.said("warning")) is is_doubted


def test_a_day_on_which_every_meter_has_zero_is_doubted(read):
    zeros = [["meter_id", "hour", "kwh"], *(["A", hour, 0] for hour in range(1, 25))]
    assert "every value of a day is 0" in read("meter_intervals", zeros).notes
    assert read("meter_intervals", [*zeros, *long_rows("B", range(1, 25))]).findings == []


@pytest.mark.parametrize("encoding", ["gbk", "utf-16", "utf-8"])
def test_market_toml_may_be_in_any_encoding_and_typed_with_chinese_signs(tmp_path, encoding):
    settings = 'name = "重庆“甲”售电"\nrulebook ＝ “chongqing-2024”\nfirst_day = 2024-11-01\n'
    settings += "【reading.headers】\n“户号” = ‘meter_id’"
    (tmp_path / "market.toml").write_bytes(settings.encode(encoding))
    read = Market.open(tmp_path).settings
    assert (read.name, read.reading.headers) == ("重庆“甲”售电", {"户号": "meter_id"})
