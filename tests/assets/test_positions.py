"""A position with no counterparty, from its file to the month."""

import json
from dataclasses import replace
from decimal import Decimal as D

import polars as pl
import pytest

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.recorded import RecordedScope
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS, CONTRACT_POSITIONS, CONTRACTS
from data.tables.participants import PARTICIPANTS
from pipelines.api import open_market
from pipelines.inspection.checking import check_inputs
from rules.contracts.positions import counted_twice, decompose_positions, position_points
from rules.errors import InputError
from tests.spot_market import DAY, Spot, frame

FILE = f"days/{DAY}/contract_positions.csv"
HEADER = "participant_id,period,mwh,price"
KINDS = {"R": "retailer", "G": "generator", "V": "vpp"}


def curve(who="R", points=24, mwh=10, price=400, **more):
    return [{"participant_id": who, "period": n, "mwh": mwh, "price": price, **more} for n in range(1, points + 1)]


def points_of(rows):
    numbered = [row | {"source_file": "a.csv", "source_row": n} for n, row in enumerate(rows, 2)]
    participants = frame(PARTICIPANTS, [{"participant_id": who, "kind": kind} for who, kind in KINDS.items()])
    return position_points(frame(CONTRACT_POSITIONS, numbered), participants)


def test_an_hourly_point_is_spread_over_its_periods_and_adds_back():
    periods, hours = decompose_positions(points_of(curve(mwh="1.001")), DAY)
    assert periods.sort("period")["mwh"].to_list()[:4] == [D("0.250"), D("0.251"), D("0.250"), D("0.250")]
    assert (hours.height, hours["mwh"].sum(), periods["mwh"].sum()) == (24, D("24.024"), D("24.024"))


def test_quarter_hours_are_joined_only_while_their_price_stays():
    rows = curve(points=96)
    rows[2]["price"] = 500
    _, hours = decompose_positions(points_of(rows), DAY)
    assert hours.filter(pl.col("hour") <= 2).sort("slot").select("slot", "mwh", "price", "source_row").rows() == [
        ("00:00-00:30", 20, 400, 2),
        ("00:30-00:45", 10, 500, 4),
        ("00:45-01:00", 10, 400, 5),
        ("01:00-02:00", 40, 400, 6),
    ]


def test_energy_is_on_the_usual_side_unless_it_is_negative_or_names_its_side():
    rows = curve() + curve("G") + curve("V", side="sell", contract_id="K")
    rows[0]["mwh"], rows[1]["mwh"], rows[1]["price"] = -3, 0, None
    sums = points_of(rows).group_by("contract_id", "seller_id", "buyer_id").agg(pl.sum("mwh"))
    assert set(sums.rows()) == {
        ("R:buy", "_market", "R", 220),
        ("R:sell", "R", "_market", 3),
        ("G:sell", "G", "_market", 240),
        ("V:K:sell", "V", "_market", 240),
    }


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (curve(points=96)[1:], "has 95 points"),
        (curve(points=23), "has 23 points"),
        (curve(periods_per_day=96), "has 24 points"),
        (curve("V"), "may buy or sell"),
        (curve(mwh=-1), "adds up to -24.000 MWh"),
        (curve(mwh=-1, side="sell"), "negative although"),
        (curve() + curve(side="buy"), "both net and by side"),
        (curve(price=None), "row 2, column price"),
    ],
)
def test_a_curve_that_could_be_misread_is_refused(rows, fault):
    with pytest.raises(InputError, match=fault):
        points_of(rows)


@pytest.mark.parametrize(
    ("rows", "faults"),
    [
        (curve(), ["whole position"]),
        (curve(contract_id="K"), ["also in registry/contracts"]),
        (curve("G") + curve("G", contract_id="green"), ["whole position"]),
        (curve(contract_id="green"), []),
        (curve(mwh=0), []),
    ],
)
def test_nothing_counts_twice(rows, faults):
    contracts = frame(CONTRACTS, [{"contract_id": "K", "seller_id": "X", "buyer_id": "R", "mwh": 1}])
    found = counted_twice(points_of(rows), contracts)
    assert len(found) == len(faults) and all(fault in each.message for fault, each in zip(faults, found, strict=True))


def retailer(folder, **settings):
    market = Spot().add("R", "retailer", 100).add("U", "retail_user", metered=102, retailer_id="R")
    market.write(folder, extra='scope = "participant"', **settings)
    return market


def hold(folder, day=DAY, mwh=40, prices=(250, 250, 260, 270)):
    return folder.write(FILE.replace(str(DAY), str(day)), HEADER, [("R", n + 1, mwh, prices[n % 4]) for n in range(96)])


def test_a_position_is_settled_recovered_from_explained_and_verified(folder):
    retailer(folder)
    hold(folder).write(f"days/{DAY}/market_contract_prices.csv", "hour,price", [(n, 280) for n in range(1, 25)])
    folder.write("months/2024-11/pool_rates.csv", "结算科目,单价\n结构不平衡费用,-2").close("2024-11")
    # Each hour: 40 × (250 + 250 + 260 + 270); 60 sold back at 300; 2 at 400; (160 − 1.3 × 102) × (300 − 280).
    assert dict(folder.sql("select item, yuan / 24 from issued_ledger where participant_id = 'R'")) == {
        "contract": -41_200,
        "day_ahead": 18_000,
        "real_time": -800,
        "deviation_recovery": -548,
        "structural_imbalance": -204,
    }
    market = open_market(folder.root)
    tree = json.dumps(market.explain("R", DAY, item="contract", hour=2, full=True), default=str)
    assert "01:15 to 01:30" in tree and FILE in tree and "00:45 to" not in tree
    assert {entry.verdict for when in (DAY, "2024-11") for entry in market.verify(when)} == {"ok"}


def test_a_day_without_its_position_holds_up_the_month(folder):
    retailer(folder, first_day="2024-11-29").write_day(folder, "2024-11-29")
    hold(folder).write("registry/contracts.csv", ",".join(column.name for column in CONTRACTS.columns))
    with pytest.raises(InputError, match="2024-11-29/contract_positions: R has a position on other days"):
        folder.close("2024-11")


@pytest.mark.parametrize(
    ("given", "doubt"), [({"prices": [D("0.45")] * 4}, "yuan/kWh"), ({"mwh": 40_000}, "kWh for MWh")]
)
def test_a_position_in_the_wrong_unit_is_doubted(folder, given, doubt):
    retailer(folder)
    hold(folder, **given).run(DAY)
    ((table, file, why),) = folder.sql("select input_table, source_file, doubt from daily_implausible_values")
    assert (table, file) == ("contract_positions", FILE) and doubt in why


def test_a_whole_market_takes_no_position(folder):
    Spot().add("R", "retailer", 100, 100).write(folder)
    findings = check_inputs(hold(folder).market, [Partition.day(DAY)], "contracts")
    assert [each.file for each in findings if "no counterparty" in each.message] == [FILE]


def test_in_jibei_a_position_prices_the_line_loss_like_a_purchase(folder):
    folder.create("jibei-2024", DAY, 'scope = "participant"\n[parameters]\nline_loss_rate = 0.2')
    folder.write("registry/participants.csv", "participant_id,name,kind,time_of_use\nR,R,retailer,false")
    folder.write("months/2024-11/monthly_energy.csv", "participant_id,band,mwh\nR,all,240")
    folder.write("months/2024-11/pool_rates.csv", "item,rate\n剩余差额资金,1.5")
    folder.write(FILE, "participant_id,hour,mwh,price", [("R", n, 10, 400) for n in range(1, 25)]).close("2024-11")
    assert dict(folder.sql("select item, yuan from monthly_ledger")) == {
        "contract": -96_000,
        "line_loss": -24_000,  # 240 × 400 × 0.2 ÷ 0.8
        "remaining_fund": 360,
    }


def test_a_record_from_before_positions_stands_for_their_absence(folder):
    retailer(folder)
    folder.write("registry/contracts.csv", ",".join(column.name for column in CONTRACTS.columns))
    folder.run(DAY, stage="contracts")
    graph = Graph(folder.market)
    task = Task(graph.writer[CONTRACT_HOURS], Partition.day(DAY))
    record = Freshness(graph).record(task)
    old = replace(record, dependencies=tuple(d for d in record.dependencies if d.name != CONTRACT_POSITIONS.name))

    def why_stale():
        freshness = Freshness(graph)
        freshness.records = freshness.records | {(task.step.name, task.partition): old}
        return freshness.why_stale(task)

    assert why_stale() is None
    hold(folder)
    assert why_stale() == f"{FILE} is new"
    assert RecordedScope(folder.market, old).read(CONTRACT_POSITIONS).is_empty()
