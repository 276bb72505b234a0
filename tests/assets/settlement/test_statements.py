from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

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
