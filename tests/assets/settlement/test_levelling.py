from assets.explain.trail import Trail
from data.partitions import Partition
from tests.assets.settlement.tracing import files_behind
from tests.spot_market import DAY, pair


def test_a_bill_is_compared_with_forward_meters_and_is_itself_the_weight_of_shares(folder):
    market = pair().add("S", "storage", metered=4)
    market.meters += [{"participant_id": who, "mwh": 5, "direction": "reverse"} for who in ("G", "U", "S")]
    market.write(folder)
    billed = [("G", "all", 24 * 113), ("U", "all", 24 * 112 + 2), ("S", "all", 24 * 4 + 1)]
    folder.write("months/2024-11/monthly_energy.csv", "participant_id,band,mwh", billed).close("2024-11")
    sql = "select participant_id, mwh from monthly_ledger where item = ? order by 1"
    assert folder.sql(sql, "levelling") == [("S", 1), ("U", -2)]
    assert folder.sql(sql, "structural_imbalance") == [(who, mwh) for who, _, mwh in billed[:2]]
    levelling = Trail(folder.market).item(Partition.month(DAY), "S", "levelling")
    forward = next(node for node in descendants(levelling) if node.name == "forward_mwh")
    assert [(day.value, day.note) for day in forward.below()] == [(96, "-24.000 MWh after its reverse meters")]
    assert f"days/{DAY}/meter_intervals.csv" in files_behind(next(iter(next(iter(forward.below())).below())))


def descendants(node):
    for child in node.below():
        yield child
        yield from descendants(child)
