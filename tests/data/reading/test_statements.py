"""The exchange's statement goes through the same reader as the inputs. All are synthetic."""

from datetime import date

import pytest

from data.statements.official import read_official
from rules.errors import InputError
from tests.data.reading.samples import workbook

ITEM = "中长期合同电费"


@pytest.fixture
def statement(folder):
    folder.create("chongqing-2024", "2024-11-01")
    folder.write("registry/participants.csv", "participant_id,name,kind\nU1,U,wholesale_user\nU2,U,wholesale_user")

    def read(rows, participant=None, period=None):
        (path := folder.root / "x.xlsx").write_bytes(workbook(rows))
        lines = read_official(folder.market, path, participant, period)
        return lines.select("period", "participant_id", "hour", "yuan").rows()

    return read


@pytest.mark.parametrize("days", [[45601, 45602], [date(2024, 11, 5), date(2024, 11, 6)], ["5日", "6日"]])
def test_days_may_stand_across_and_the_title_tells_whose_it_is(statement, days):
    rows = [["U1 2024年11月结算单", "单位：万元"], ["结算科目", *days, "合计"], [ITEM, 1, 2, 3]]
    assert statement(rows) == [("2024-11-05", "U1", None, 10_000), ("2024-11-06", "U1", None, 20_000)]
    with pytest.raises(InputError, match="the statement of U1, not of U2"):
        statement(rows, "U2")


def test_a_months_numbers_are_days_and_hours_may_count_from_zero(statement):
    assert statement([["结算科目", *range(1, 31)], [ITEM, *[7] * 30]], "U1", "2024-11")[-1][0] == "2024-11-30"
    rows = [["2024年11月5日结算单"], ["小时", "结算科目", "金额"], *([hour, ITEM, hour] for hour in range(24))]
    assert statement(rows, "U1")[-1] == ("2024-11-05", "U1", 24, 23)
