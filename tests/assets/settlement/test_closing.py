import hashlib
import json
import shutil
from decimal import Decimal as D

import polars as pl
import pytest
from openpyxl import load_workbook

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from assets.framework.scope import Scope
from assets.settlement.ledger import month_balances, pools_balance
from data.partitions import Partition
from rules.errors import InputError, WaitingError
from tests.spot_market import DAY, Spot, pair

METERS = "days/2024-11-30/meter_intervals.csv"


def ledger(folder, table="monthly_ledger"):
    return {
        (who, item): yuan
        for who, item, yuan in folder.sql(f"select participant_id, item, sum(yuan) from {table} group by all")
    }


def test_every_file_behind_a_statement_is_kept_by_its_hash(closed):
    kept = dict(closed.sql("select file, sha256 from statement_inputs"))
    files = {path.relative_to(closed.root).as_posix() for path in closed.root.rglob("*.csv")}
    assert set(kept) == files | {"market.toml"}
    for name, sha256 in kept.items():
        assert hashlib.sha256(closed.market.archive.path(sha256).read_bytes()).hexdigest() == sha256
        assert closed.market.archive.path(sha256).read_bytes() == (closed.root / name).read_bytes()


def test_closing_again_with_the_same_amounts_issues_nothing(closed_copy):
    assert closed_copy.close("2024-11") == []
    closed_copy.edit("registry/participants.csv", "U2,U2,", "U2,Renamed,")
    assert "statement_versions" in {task.step.name for task in closed_copy.close("2024-11")}
    assert closed_copy.sql("select version from statement_versions") == [(1,)]


def test_a_fen_left_over_blocks_the_month_and_its_pool(closed):
    graph = Graph(closed.market)
    scope = Scope(Freshness(graph), graph.tasks([Partition.parse("2024-11")])[0])
    lines = pl.DataFrame({"item": ["cost_compensation", "cost_compensation_share"], "yuan": [D("5.00"), D("-4.99")]})
    assert month_balances(scope, lines) == ["the month adds up to 0.01 yuan"]
    assert pools_balance(scope, lines) == ["the pool cost_compensation adds up to 0.01 yuan"]


def test_a_correction_stands_beside_the_old_version(folder):
    pair().write(folder).close("2024-11")
    first = ledger(folder)
    workbook = next(folder.market.home.glob("statements/2024-11/v1/*_U.xlsx"))
    issued = workbook.read_bytes()

    folder.edit(METERS, "M1,28000,1\n", "M1,29000,1\n")
    redone = {task.step.name for task in folder.close("2024-11")}
    assert not redone & {"contract_curve", "system_prices", "settlement_prices"}
    assert ledger(folder, "(from issued_ledger where version = 1)") == first
    assert ledger(folder, "(from issued_ledger where version = 2)") == ledger(folder)
    assert workbook.read_bytes() == issued
    differences = {("U", "real_time"): -400, ("U", "structural_imbalance"): 200, ("G", "structural_imbalance"): 200}
    assert ledger(folder, "(from corrections where booked_month = '2024-12')") == differences
    assert folder.sql("select kind, name from statement_changes") == [("file", METERS)]


def test_a_correction_is_carried_once_by_the_next_open_month(folder, command):
    folder.copy_case("jibei-month").close("2024-07")
    shutil.copytree(folder.root / "months/2024-07", folder.root / "months/2024-08")
    changes = "[{from = 2024-07-01, value = 0.04}, {from = 2024-08-01, value = 0.03}]"
    first = ledger(folder)
    folder.edit("market.toml", "line_loss_rate = 0.03", f"line_loss_rate = {changes}").close("2024-07")
    difference = ledger(folder)["NEAR", "line_loss"] - first["NEAR", "line_loss"]
    changed = folder.sql("select name, previous, corrected from statement_changes where kind = 'parameter'")
    assert difference < 0 and changed == [("line_loss_rate", "0.03", "0.04")]

    folder.close("2024-08")
    carried = ledger(folder, "(from carried_corrections where month = '2024-08')")
    assert carried == ledger(folder, "corrections") and sum(carried.values()) == 0
    rows = load_workbook(next(folder.market.home.glob("statements/2024-08/v1/*_NEAR.xlsx"))).active.values
    totals = {row[1]: row[4] for row in rows}
    paid = D(str(totals["Total with corrections"])) - D(str(totals["Total for the month"]))
    assert paid == sum(yuan for (who, _), yuan in carried.items() if who == "NEAR")

    arguments = ["--participant=NEAR", "--month=2024-08", "--item=line_loss", "--format=json"]
    correction = json.loads(command("explain", folder, *arguments), parse_float=D)["children"][1]["children"][0]
    assert (correction["value"], correction["note"]) == (difference, "booked in 2024-08")
    assert correction["children"][0]["children"][0]["value"] == first["NEAR", "line_loss"] + difference
    assert correction["children"][-1]["note"] == "0.03, then 0.04"

    folder.edit("market.toml", "0.04", "0.03").close("2024-07")
    folder.close("2024-08")
    assert folder.sql("select distinct booked_month from corrections where version = 3") == [("2024-09",)]
    assert ledger(folder, "carried_corrections") == carried
    assert not any(ledger(folder, "corrections").values())


def test_a_dispatch_only_day_has_no_amounts(folder):
    pair().write(folder, extra="[parameters]\ndispatch_only = true").close("2024-11")
    assert folder.sql("select count(*) from daily_ledger union all select count(*) from monthly_ledger") == [(0,), (0,)]


def test_a_month_with_provisional_days_is_not_issued(folder):
    pair().write(folder).edit(METERS, "M1,28000,96\n", "")
    with pytest.raises(WaitingError, match=r"not issued while these are provisional:\n  2024-11-30: "):
        folder.close("2024-11")
    assert folder.sql("from statement_versions") == []


def test_a_day_without_offers_settles_its_energy_and_the_month_asks_for_them(folder):
    market = Spot().add("G", "generator").unit("G", "G1", 400, 400, "coal", min_mw=300)
    market.add("U", "wholesale_user", 400, 400).contract("G", "U", 400, 450).write(folder).run(DAY)
    assert ledger(folder, "daily_ledger") == {("G", "contract"): 4_320_000, ("U", "contract"): -4_320_000}
    with pytest.raises(WaitingError, match="2024-11-30: cost_compensation of G needs its coal units' valid offers"):
        folder.close("2024-11")


def test_a_market_with_no_units_closes(folder):
    market = Spot().add("G", "generator", 110, 113).add("U", "wholesale_user", 110, 112).contract("G", "U", 100, 450)
    market.write(folder).close("2024-11")
    assert ledger(folder)["G", "real_time"] == 24 * 3 * 400


def test_an_award_with_missing_periods_is_refused(folder):
    pair().write(folder).edit("days/2024-11-30/published_awards.csv", "U,,110,96\n", "")
    with pytest.raises(InputError, match=r"published_awards.csv, row 98, column period: the award of U has 95 periods"):
        folder.run(DAY)


def test_a_retail_user_follows_its_retailer_of_the_day(folder):
    market = Spot().add("G", "generator", 9, 9).add("R", "retailer", 0, 1).add("S", "retailer", 0, 1)
    market.add("A", "retail_user", metered=7, retailer_id="R", valid_to="2024-11-29")
    market.add("A", "retail_user", retailer_id="S", valid_from="2024-11-30").contract("G", "R", 1, 300)
    market.write(folder, first_day="2024-11-29")
    market.write_day(folder, "2024-11-29").close("2024-11")
    by_day = "select participant_id, day(date), sum(mwh) from daily_ledger where item = 'real_time' group by all"
    assert set(folder.sql(by_day)) == {("R", 29, -192), ("R", 30, -24), ("S", 29, -24), ("S", 30, -192)}
    assert dict(folder.sql("select participant_id, mwh from statement_energy")) == {
        "G": 432,
        "R": 216,
        "S": 216,
        "A": 336,
    }


def test_one_participants_view_marks_what_it_cannot_compute(folder, command):
    market = Spot().add("G", "generator").add("U", "wholesale_user", 110, 112).contract("G", "U", 100, 450)
    market.write(folder, extra='scope = "participant"')
    folder.write("months/2024-11/pool_rates.csv", "item,rate\ncost_compensation_share,-2").close("2024-11")
    assert ledger(folder) == {
        ("U", "contract"): -1_080_000,
        ("U", "day_ahead"): -72_000,
        ("U", "real_time"): -19_200,
        ("U", "cost_compensation_share"): -5_376,
    }
    assert ("U", "structural_imbalance") in folder.sql("select participant_id, item from uncomputed_items")
    rows = load_workbook(command("statement", folder, "--month=2024-11").strip()).active.values
    assert {row[1]: row[4] for row in rows}["Structural imbalance"] == "无法计算 not computable"
    text = command("explain", folder, "--participant=U", "--month=2024-11")
    assert "not computable without a rate for structural_imbalance" in text
    assert "months/2024-11/pool_rates.csv, row 2" in text
    folder.write("official.csv", "item,yuan\nstructural_imbalance,9")
    assert "not computable without" in command("reconcile", folder, folder.root / "official.csv", "--month=2024-11")


def test_fujian_settles_day_ahead_without_meters_and_marks_amounts_indicative(folder, command):
    market = Spot().add("G", "generator").unit("G", "G1", 110, fuel="wind", bus_id="N").add("U", "wholesale_user", 110)
    market.contract("G", "U", 100, 450).write(folder, rulebook="fujian-2026")
    prices = [("da", period, price, bus) for period in range(1, 97) for price, bus in [(300, None), (250, "N")]]
    folder.write("days/2024-11-30/published_prices.csv", "market,period,price,bus_id", prices).close("2024-11")
    assert ledger(folder)["G", "day_ahead"] == 24 * 10 * 250
    assert ledger(folder)["G", "contract_congestion"] == 24 * 100 * -50
    for when in ("--month=2024-11", "--date=2024-11-30"):
        assert (
            "indicative"
            in load_workbook(command("statement", folder, when, "--participant=G").strip()).active["A1"].value
        )
    text = command("explain", folder, "--participant=G", "--date=2024-11-30", "--hour=1", "--item=contract_congestion")
    assert "period 1: nodal price: 250.000 yuan/MWh" in text
