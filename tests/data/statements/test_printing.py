import io
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

from data.statements.capitals import in_capitals
from data.statements.parts import mean_price
from data.statements.printout import Printout
from data.statements.spreadsheet import packed
from data.statements.workbook import YUAN, Heading, cells_of


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        # The People's Bank's own examples.
        ("1409.50", "壹仟肆佰零玖元伍角"),
        ("6007.14", "陆仟零柒元壹角肆分"),
        ("1680.32", "壹仟陆佰捌拾元零叁角贰分"),
        ("107000.53", "壹拾万柒仟元零伍角叁分"),
        ("16409.02", "壹万陆仟肆佰零玖元零贰分"),
        ("325.04", "叁佰贰拾伍元零肆分"),
        ("0.00", "零元整"),
        ("-0.00", "零元整"),
        ("0.05", "伍分"),
        ("0.50", "伍角"),
        ("10.00", "壹拾元整"),
        ("10.01", "壹拾元零壹分"),
        ("10999.00", "壹万零玖佰玖拾玖元整"),
        ("11000.00", "壹万壹仟元整"),
        ("100001000.00", "壹亿零壹仟元整"),
        ("2000300040.00", "贰拾亿零叁拾万零肆拾元整"),
        ("1000000000001.00", "壹万亿零壹元整"),
        ("-3717208.43", "负叁佰柒拾壹万柒仟贰佰零捌元肆角叁分"),
    ],
)
def test_an_amount_in_capitals(amount, words):
    assert in_capitals(D(amount)) == f"人民币{words}"


@pytest.mark.parametrize(
    ("mwh", "yuan", "price"),
    [(D(-20), D("-0.01"), D("0.001")), (D(20), D("-0.01"), D("-0.001")), (D(0), D(5), None), (None, D(5), None)],
)
def test_a_mean_price_is_rounded_away_from_zero_and_needs_energy(mwh, yuan, price):
    assert mean_price(mwh, yuan) == price


@pytest.mark.parametrize("text", ["=1+1", "<r><t>x</t></r>", "A&B", " 007 ", "𠮷"])
def test_any_text_stays_text(text):
    page = Printout("a", [9, 9], text)
    page.fact("name", text)
    cell = load_workbook(io.BytesIO(packed([page.grid]))).active["B1"]
    assert (cell.value, cell.data_type) == (text, "s")


@pytest.mark.parametrize("text", ["a\x07b", "_x0041_"])
def test_text_that_xml_cannot_hold_is_escaped(text):
    page = Printout("a", [9, 9], text)
    page.fact("name", text)
    assert cells_of(packed([page.grid]))["a, cell B1"] == text


def test_a_large_amount_has_room_and_keeps_its_digits():
    page = Printout("a", [9], "")
    page.long_table([Heading("金额", "Amount", YUAN)], [[D("-1234567890123.45")], [D("12345678901234.56")]])
    sheet = load_workbook(io.BytesIO(packed([page.grid]))).active
    assert [sheet["A2"].value, sheet["A3"].value] == [-1234567890123.45, "12345678901234.56"]
    assert sheet.column_dimensions["A"].width > len("-1,234,567,890,123.45")
    assert (sheet.page_setup.paperSize, sheet.sheet_properties.pageSetUpPr.fitToPage) == (9, True)
    assert sheet.print_title_rows == "$1:$1"
