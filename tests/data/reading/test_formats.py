"""Encodings, delimiters, workbooks and Parquet."""

import csv
import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlwt

from data.reading import limits
from tests.data.reading.samples import METERS, ends, long_rows, parquet, text, workbook

PEOPLE = [
    ["participant_id", "name", "kind"],
    ["007", "重庆𠮷祥电厂（一期）", "generator"],
    ["U1", 'A, "B"', "retailer"],
]
READINGS = [["meter_id", "time", "reading"], *long_rows(METERS, ends())]
OFFER = ["unit_id", "segment", "from_mw", "to_mw", "price"]


def test_a_clean_file_gives_its_values_and_rows_with_no_finding(read):
    result = read("participants", PEOPLE)
    assert result.findings == []
    assert result.values("participant_id", "name", "retailer_id", "time_of_use", "source_file", "source_row") == [
        ("007", "重庆𠮷祥电厂（一期）", None, True, "x.csv", 2),
        ("U1", 'A, "B"', None, True, "x.csv", 3),
    ]


@pytest.mark.parametrize("encoding", ["gb18030", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
def test_every_encoding_and_delimiter_reads_like_the_clean_file(read, encoding, delimiter):
    read("participants", text(PEOPLE, delimiter).encode(encoding)).assert_same(read("participants", PEOPLE))


def test_gbk_is_recognised_when_the_first_chinese_comes_late(read):
    rows = [PEOPLE[0], *([f"P{n}", "x" * 100, "retailer"] for n in range(3000)), ["Z", "重庆", "售电公司"]]
    assert read("participants", text(rows).encode("gbk")).values("name")[-1] == "重庆"


def test_another_code_page_is_refused_until_the_setting_names_it(read):
    content = "participant_id,name,kind\nA,Müller,retailer\n".encode("cp1252")
    assert "row 2" in read("participants", content).error
    assert "encoding" in read("participants", content).error
    assert read("participants", content, encoding="cp1252").values("name") == ["Müller"]
    read("participants", PEOPLE, encoding="cp1252").assert_same(read("participants", PEOPLE))


def test_a_damaged_byte_in_utf8_is_not_taken_for_gbk(read):
    assert "row 4" in read("participants", text(PEOPLE).encode() + b"B,\xff,retailer\n").error


def test_cells_may_all_be_quoted(read):
    read("meter_readings", text(READINGS, quoting=csv.QUOTE_ALL)).assert_same(read("meter_readings", READINGS))


def test_rows_are_numbered_as_an_editor_does(read):
    result = read("participants", 'participant_id,name,kind\n\nA,"two\nlines",retailer\nB,b,nothing\n')
    assert result.error.startswith("x.csv, row 5, column kind: 'nothing' is not one of generator (发电企业)")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("G1,1,100,300", "row 2, column price: the row has fewer cells"),
        ("G1,1,100,1,300,250", "row 2: the row has more cells"),
        ('G1,1,100,300,"250', "row 2: a quotation mark is not closed"),
    ],
)
def test_a_row_that_does_not_fit_the_header_is_refused(read, line, words):
    assert words in read("offers", ",".join(OFFER) + f"\n{line}\n").error


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"<html><table></table></html>", "web page"),
        (b"G1,1,100,300,250\n", "there is no header"),
    ],
)
def test_a_file_that_is_no_table_is_refused_in_words(read, content, words):
    assert words in read("offers", content).error


def test_a_header_alone_is_a_table_with_no_rows(read):
    for content in ([READINGS[0]], workbook([READINGS[0]]), [["meter_id", *ends()]]):
        assert read("meter_readings", content).values("meter_id") == []


@pytest.mark.parametrize("name", ["x.xlsx", "x.xls", "x.csv"])
def test_a_workbook_is_known_by_its_content_whatever_its_ending(read, name):
    read("meter_readings", workbook(READINGS), name=name).assert_same(read("meter_readings", READINGS))


def test_a_true_xls_and_text_named_xls_are_read(read):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("示数")
    for row, cells in enumerate(READINGS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(out)
    for content in (out.getvalue(), text(READINGS, "\t")):
        read("meter_readings", content, name="x.xls").assert_same(read("meter_readings", READINGS))


@pytest.mark.parametrize("midnight", ["24:00", timedelta(1), datetime(2024, 11, 6)])
def test_time_cells_are_read_with_any_form_of_24_00_among_them(read, midnight):
    rows = [[meter, midnight if at == "24:00" else time.fromisoformat(at), value] for meter, at, value in READINGS[1:]]
    read("meter_readings", workbook([READINGS[0], *rows])).assert_same(read("meter_readings", READINGS))


@pytest.mark.parametrize(("cell", "words"), [("n.a.", "'n.a.' is not a number"), ("#N/A", "is not a number")])
def test_text_at_row_1200_of_a_numeric_excel_column_is_refused(read, cell, words):
    rows = [READINGS[0], *([f"M{n}", "00:15", n + 0.5] for n in range(1300))]
    rows[1199][2] = cell
    error = read("meter_readings", workbook(rows)).error
    assert "row 1200, column reading" in error
    assert words in error


def test_a_number_as_text_at_row_1200_is_parsed(read):
    rows = [READINGS[0], *([f"M{n}", "00:15", n + 0.5] for n in range(1300))]
    rows[1199][2] = " 12.25"
    assert read("meter_readings", workbook(rows)).values("reading")[1198] == Decimal("12.25")


def test_a_formula_without_a_result_is_not_a_blank(read):
    rows = [["meter_id", "participant_id", "multiplier"], ["M", "P", "=40*50"]]
    assert "row 2, column C: a formula" in read("meters", workbook(rows)).error


def test_a_table_may_start_below_and_beside_the_corner(read):
    result = read("offers", workbook([[], [], [None, *OFFER], [None, "G1", 1, 100, 300, 250]]))
    assert result.values("price", "source_row") == [(250, 4)]
    assert result.findings == []


def test_a_merged_cell_holds_for_each_row_but_a_merged_amount_is_refused(read):
    meters = [["meter_id", "participant_id", "multiplier"], ["A", "P", 40], ["B", "P", None], ["C", "P", None]]
    assert read("meters", workbook(meters, merge=["C2:C3"])).values("multiplier") == [40, 40, 1]
    energy = [["participant_id", "band", "mwh"], ["P", "peak", 40], ["P", "flat", None]]
    assert "row 3, column mwh: this amount is merged" in read("monthly_energy", workbook(energy, merge=["C2:C3"])).error


def test_several_sheets_are_one_table_and_each_row_names_its_sheet(read):
    book = workbook(说明=[["本表由系统导出"]], 甲=READINGS[:97], 乙=[READINGS[0], *READINGS[97:]], 空=[])
    result = read("meter_readings", book, name="x.xlsx")
    result.assert_same(read("meter_readings", READINGS))
    assert result.values("source_file", "source_row")[96] == ("x.xlsx#乙", 2)
    assert "the sheet 说明 has no header" in result.notes


def test_a_sheet_of_figures_without_a_header_is_refused_unless_ignored(read):
    book = workbook(甲=READINGS[:97], 乙=READINGS[97:])
    assert 'ignore_sheets = ["乙"]' in read("meter_readings", book).error
    assert len(read("meter_readings", book, ignore_sheets=["乙"]).values("reading")) == 96


def test_a_hidden_sheet_is_left_out_with_a_warning(read):
    result = read("meter_readings", workbook(甲=READINGS[:97], 乙=READINGS, hidden=["乙"]))
    assert len(result.values("reading")) == 96
    assert "乙 is hidden" in result.said("warning")[0]


def _moment(at):
    return datetime(2024, 11, 5) + timedelta(hours=int(at[:2]), minutes=int(at[3:]))


@pytest.mark.parametrize(
    "times",
    [
        str,
        _moment,
        lambda at: _moment(at) - datetime(2024, 11, 5),
        lambda at: (_moment(at) - timedelta(hours=8)).replace(tzinfo=ZoneInfo("UTC")),
    ],
)
@pytest.mark.parametrize("numbers", [float, str, Decimal])
def test_parquet_of_any_types_reads_like_the_clean_file(read, times, numbers):
    meters, at, values = zip(*READINGS[1:], strict=True)
    columns = {"meter_id": meters, "time": [*map(times, at)], "reading": [*map(numbers, values)]}
    content = parquet(columns | {"date": [date(2024, 11, 5)] * len(at)}, row_group_size=50)
    read("meter_readings", content).assert_same(read("meter_readings", READINGS))


def test_parquet_floats_are_the_decimals_that_they_print_as(read):
    def readings(values, dtype=pl.Float64):
        columns = {"meter_id": "M", "time": ends()[: len(values)], "reading": pl.Series(values, dtype=dtype)}
        return read("meter_readings", parquet(columns))

    assert readings([838860.7, None, -0.1]).values("reading") == [Decimal("838860.7"), Decimal("-0.1")]
    assert readings([6233.71], pl.Float32).values("reading") == [Decimal("6233.71")]
    assert readings([1.00005, float("nan")]).values("reading") == [Decimal("1.0001")]
    assert "rounded to 4 decimal places" in readings([1.00005]).notes
    assert "row 2, column reading" in readings([1.0, float("inf")]).error
    assert "beyond the limit of 99,999,999,999,998 kWh" in readings([1e17]).error


def test_numeric_ids_in_parquet_become_text_with_a_finding(read):
    result = read("meters", parquet({"meter_id": [2001], "participant_id": [7.0]}))
    assert result.values("meter_id", "participant_id") == [("2001", "7")]
    assert "no leading zeros" in result.notes


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MOST_FILE_BYTES", text(READINGS)),
        ("MOST_BULK_ROWS", text(READINGS)),
        ("MOST_BULK_ROWS", parquet({"meter_id": ["M"] * 101})),
        ("MOST_WORKBOOK_BYTES", workbook(READINGS)),
        ("MOST_UNPACKED_BYTES", workbook(READINGS)),
        ("MOST_COLUMNS", "," * 100 + "x"),
        ("MOST_LINE_CHARACTERS", "x" * 101),
    ],
    ids=range(7),
)
def test_a_file_over_a_limit_is_refused(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    assert "the limit is 100; split it" in read("meter_readings", content).error


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_loaded(read):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook([OFFER, [1]]))) as source, zipfile.ZipFile(out, "w") as far:
        for name in source.namelist():
            far.writestr(name, source.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    assert "17,179,869,184 cells" in read("offers", out.getvalue()).error
