import csv
from decimal import Decimal as D

import polars as pl
import pytest

from data.statements.official_lines import line_of, month_of
from rules.errors import DayclearError
from rules.settlement.reconciliation import carried_lines

HEADER = "date,participant_id,item,hour,yuan"


@pytest.fixture
def reconcile(closed, command, folder):
    def run(text, rows, *arguments):
        folder.write("official.csv", text, rows)
        printed = command("reconcile", closed, folder.root / "official.csv", "--format=csv", *arguments)
        lines = csv.DictReader(printed.splitlines())
        return [(line["item"], line["hour"], D(line["difference_yuan"]), line["note"]) for line in lines]

    return run


@pytest.fixture
def own_lines(closed):
    sql = f"select {HEADER} from daily_ledger where participant_id = 'U1' and date = '2024-11-29' order by all"
    return [list(row) for row in closed.sql(sql)]


def test_differences_are_listed_by_item_and_hour_largest_first(reconcile, own_lines):
    assert reconcile(HEADER, own_lines) == []
    own_lines[30][4] += D("0.01")
    own_lines[50][4] -= 12
    del own_lines[0]
    expected = [
        ("contract", "1", 98_400, "not on the statement"),
        ("real_time", "3", -12, ""),
        ("day_ahead", "7", D("0.01"), ""),
    ]
    assert reconcile(HEADER, own_lines) == expected
    assert reconcile(HEADER, own_lines, "--tolerance=0.01") == expected[:2]


def test_a_chinese_monthly_statement_that_shows_payments_as_positive_is_compared_by_item(reconcile, closed):
    rows = closed.sql(
        "select '2024年11月', item, -yuan from monthly_ledger where participant_id = 'U1' and item <> 'contract'"
    )
    rows.append(("2024年11月", "中长期合同电费", 9600 * 492 + 5))
    assert reconcile("月份,结算科目,金额", rows, "--participant=U1", "--paid-positive") == [("contract", "", -5, "")]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("2024-11-29", "U9", "contract", 1, 5)], "row 2, column participant_id: U9 has no amounts"),
        ([("2024-11-29", "U1", "contarct", 1, 5)], "row 2, column item"),
        ([("2024-11-29", "U1", "contract", 1, "five")], "row 2, column yuan"),
        ([(None, "U1", "contract", None, 5)], "give its date or month"),
        ([("2024-11-29", "U1", "contract", 1, 5), ("2024-11-29", "U1", "contract", None, 5)], "also given by hour"),
        ([("2024-12-01", "U1", "contract", 1, 5)], "2024-12-01 is not settled"),
    ],
)
def test_a_statement_that_cannot_be_compared_is_refused(reconcile, rows, message):
    with pytest.raises(DayclearError, match=message):
        reconcile(HEADER, rows)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("追退补", 150)], [("correction", "", 150, "nothing computed")]),
        ([("退补电费", 100), ("退补电费", 100), ("追退补费用", -50)], [("correction", "", 150, "nothing computed")]),
        ([("10月日前偏差电费追退补", 5)], [("correction of day_ahead for 2024-10", "", 5, "nothing computed")]),
        ([("本月应付电费", 7), ("合计", 7)], []),
    ],
)
def test_a_statement_may_have_corrections_and_totals(reconcile, closed, rows, expected):
    lines = closed.sql("select item, yuan from monthly_ledger where participant_id = 'U1'")
    assert reconcile("结算科目,金额", [*lines, *rows], "--participant=U1", "--month=2024-11") == expected


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("追退补（2024年10月）", "correction  2024年10月"),
        ("追退补-实时偏差", "correction real_time"),
        ("Correction of day_ahead for 2023-12", "correction day_ahead 2023-12"),
        ("以前月份追退补", "correction"),
        ("辅助服务追退补", None),
        ("日前偏差电费", None),
    ],
)
def test_a_correction_may_name_its_item_and_month(text, line):
    assert line_of(text) == line


@pytest.mark.parametrize(
    ("text", "month"), [("202410", "2024-10"), ("12月", "2024-12"), ("上月", "2024-12"), ("13月", None)]
)
def test_a_corrected_month_without_a_year_is_the_latest_before_the_statement(text, month):
    assert month_of(text, "2025-01") == month


def test_each_carried_correction_is_set_against_the_line_that_names_it_most_closely():
    own = {"period": pl.lit("2024-12"), "participant_id": pl.lit("U")}
    named = ["correction of contract for 2024-10", "correction of contract", "correction for 2024-10"]
    corrected = {
        "item": ["contract", "contract", "day_ahead", "day_ahead"],
        "corrected_month": ["2024-10", "2024-11"] * 2,
    }
    carried = pl.DataFrame(corrected | {"mwh": 0, "yuan": [1, 2, 3, 4]}).with_columns(**own)
    lines = carried_lines(pl.DataFrame({"item": named}).with_columns(**own), carried)
    assert lines.sort("yuan")["item"].to_list() == [*named, "correction"]
