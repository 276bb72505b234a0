import pytest

from tests.data.reading.samples import ends, workbook

HEADER = ["主体编号", "数据项", *ends(24)]
ENERGY, PRICE = list(range(1, 25)), list(range(401, 425))
EXPECTED = [("P1", hour, hour, 400 + hour) for hour in range(1, 25)]


@pytest.mark.parametrize(
    "content",
    [
        [HEADER, ["P1", "电量(MWh)", *ENERGY], ["P1", "均价(元/MWh)", *PRICE]],
        [HEADER, ["P1", "均价(元/kWh)", *(f"0.{n}" for n in PRICE)], ["P1", "电量(kWh)", *(1000 * n for n in ENERGY)]],
        [[*HEADER, "单位"], ["P1", "电量", *(n / 10 for n in ENERGY), "万kWh"], ["P1", "电价", *PRICE, "元/MWh"]],
        [HEADER, ["P1", "电量", *(n / 10 for n in ENERGY)], ["P1", "电价", *PRICE], ["注：电量单位为万kWh"]],
        workbook([HEADER, ["P1", "电量", *ENERGY], [None, "电价", *PRICE]], merge=["A2:A3"]),
    ],
    ids=["plain", "units in the item", "a column of units", "a unit in a note", "a merged id"],
)
def test_a_line_of_energy_and_one_of_prices_make_one_curve(read, content):
    result = read("contract_positions", content)
    assert [each for each in result.findings if each.severity != "info"] == []
    assert result.frame.select("participant_id", "period", "mwh", "price").rows() == EXPECTED


def test_lines_are_paired_by_their_ids_and_other_lines_are_named(read):
    lines = [["P2", "电量", *[5] * 24], ["P1", "电量", *ENERGY], ["P1", "电价", *PRICE], ["P2", "电价", *[300] * 24]]
    result = read("contract_positions", [HEADER, *lines, ["P1", "电费", *PRICE]])
    rows = result.frame.select("participant_id", "period", "mwh", "price").rows()
    assert sorted(rows) == EXPECTED + [("P2", hour, 5, 300) for hour in range(1, 25)]
    assert [each.row for each in result.findings if each.severity != "info"] == [6]


def test_a_value_given_twice_is_refused(read):
    lines = [["P1", "电量", *ENERGY], ["P1", "电价", *PRICE], ["P1", "电价", *ENERGY]]
    findings = read("contract_positions", [HEADER, *lines]).findings
    assert [(each.row, each.column) for each in findings if each.severity == "error"] == [(4, "数据项")]
