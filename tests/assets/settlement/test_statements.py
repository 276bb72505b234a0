from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

from data.statements.capitals import in_capitals
from data.statements.workbook import Page, file_names, workbook
from rules.errors import DayclearError


def cells(path, sheet=0):
    return list(load_workbook(path).worksheets[sheet].values)


def test_a_monthly_statement_has_the_ledgers_numbers_its_total_and_version(closed, command, tmp_path):
    rows = cells(command("statement", closed, "--month=2024-11", "--participant=U1", "--out", tmp_path).strip())
    amounts = {row[0]: row[4] for row in rows}
    (total,) = closed.sql("select sum(yuan) from monthly_ledger where participant_id = 'U1'")[0]
    assert amounts["中长期合同电费"] == -9600 * 492
    assert D(str(amounts["本月合计"])) == total
    assert ("版本 Version", 1) in [row[:2] for row in rows]


def book_of(folder, who):
    return load_workbook(folder.root / f"statements/2024-11/v1/2024-11_v1_{who}.xlsx")


def test_a_statement_says_who_issued_it_for_which_days_and_what_is_due(closed):
    rows = list(book_of(closed, "U1").active.values)
    beside, lines = {row[2]: row[3] for row in rows}, {row[0]: row for row in rows}
    assert beside["出具单位 Issuer"] == closed.market.settings.name
    assert beside["结算单编号 Number"] == "202411-U1-V1"
    assert beside["结算期间 Period"] == "2024-11-29 至 2024-11-30（2 天）"
    assert lines["中长期合同电费"][3:] == (-9600, -9600 * 492, 492)
    total = D(str(lines["本月合计"][4]))
    assert (lines["合计（大写） In capitals"][1], D(str(lines["应付（元） Payable"][1]))) == (
        in_capitals(total),
        -total,
    )


def test_the_sheets_by_day_band_and_contract_lead_to_the_months_total(closed):
    book = book_of(closed, "U1")
    total = {row[0]: row[4] for row in book.active.values}["本月合计"]
    days, bands = ({row[0]: row for row in book[name].values} for name in ("分日明细 By day", "分时段明细 By band"))
    assert days["2024-11-30"][2:5] == (-4800, 492, -4800 * 492)
    # November has eight hours in each of three bands, and the contract is 200 MWh an hour.
    assert [bands[band][2] for band in ("高峰 peak", "平段 flat", "低谷 valley")] == [-3200] * 3
    for sheet in (days, bands):
        assert sheet["合计 Total"][-1] + sheet["其他科目 Other items"][-1] == pytest.approx(total, abs=0.001)
    (daily,) = closed.sql("select sum(yuan) from daily_ledger where participant_id = 'U1'")[0]
    assert D(str(days["合计 Total"][-1])) == daily
    assert ("K1", "买入 bought", "GEN1", -9600, 492, -9600 * 492) in list(book["分合同明细 By contract"].values)


def test_the_fitted_share_travels_with_the_sums(closed):
    sql = "select sum(kwh) filter (method <> 'measured') / sum(kwh) from meter_energy where meter_id = 'M-GEN1'"
    for pattern, days in [("2024-11/v1", ""), ("2024-11-29", " and date = '2024-11-29'")]:
        rows = cells(next(closed.market.home.glob(f"statements/{pattern}/*_GEN1.xlsx")))
        share = {row[0]: row[1] for row in rows}["拟合电量占比 Fitted share"]
        assert share == pytest.approx(closed.sql(sql + days)[0][0], rel=1e-4)
        assert share > 0


def test_a_daily_statement_has_24_hours_that_add_up(closed, command, tmp_path):
    path = command("statement", closed, "--date=2024-11-30", "--participant=U1", "--out", tmp_path).strip()
    _, *hours, total = cells(path, 1)
    assert [hours[0][0], hours[-1][0], len(hours)] == ["00:00–01:00", "23:00–24:00", 24]
    assert sum(hour[-1] for hour in hours) == pytest.approx(total[-1])
    assert total[-1] == {row[0]: row[4] for row in cells(path)}["本日合计"]


def test_a_name_that_starts_with_an_equals_sign_stays_text(closed):
    for path in closed.market.home.glob("statements/**/*_U1.xlsx"):
        name = load_workbook(path).active["B4"]
        assert (name.value, name.data_type) == ("=HYPERLINK(1)", "s")


@pytest.mark.parametrize("text", ["{=1+1}", "<r><t>x</t></r>", "http://example.org", "007"])
def test_any_text_stays_as_it_is(tmp_path, text):
    with workbook(tmp_path / "a.xlsx") as book:
        Page(book, "a", [9]).fact("name", text)
    assert cells(tmp_path / "a.xlsx") == [("name", text)]


def test_file_names_are_safe_and_distinct_on_any_file_system():
    names = file_names("2024-11", ["../a", "..\\a", "u1", "U1", "甲", "x" * 300])
    assert names["甲"] == "2024-11_甲.xlsx"
    assert len({name.casefold() for name in names.values()}) == 6
    assert all(len(name) < 80 and not set(name) & set("/\\") for name in names.values())


def test_a_deleted_workbook_is_written_again(closed_copy, command):
    path = next(closed_copy.market.home.glob("statements/2024-11/v1/*_U2.xlsx"))
    before = cells(path)
    path.unlink()
    command("statement", closed_copy, "--month=2024-11")
    assert cells(path) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--month=2024-12"], "has not been issued"),
        (["--month=2024-11", "--version=2"], "its latest is 1"),
        (["--month=2024-11", "--participant=X"], "X has no amounts"),
        (["--date=2024-12-01"], "is not settled"),
    ],
)
def test_a_statement_that_does_not_exist_is_refused(closed, command, arguments, message):
    with pytest.raises(DayclearError, match=message):
        command("statement", closed, *arguments)
