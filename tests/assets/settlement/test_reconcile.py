import csv
from decimal import Decimal as D

import pytest

from rules.errors import DayclearError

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
