import json
from decimal import Decimal as D

import pytest

from pipelines.api import DayclearError, open_market

CONTRACTS = "registry/contracts.csv"
DAY = "days/2024-11-30"


def scale(folder, path, column, factor, prefix=""):
    header, *lines = (folder.root / path).read_text().splitlines()
    place, rows = header.split(",").index(column), [line.split(",") for line in lines]
    for row in rows:
        row[place] = f"{D(row[place]) * D(factor):.3f}" if row[0].startswith(prefix) else row[place]
    folder.write(path, header, rows)


def test_a_slip_is_warned_of_and_holds_the_month_until_it_is_accepted(closed_copy, command):
    folder, market = closed_copy.edit(CONTRACTS, "9600,492", "9600,0.492"), open_market(closed_copy.root)
    [warning] = [each for each in market.check("2024-11-30") if "implausible" in each.message]
    assert (warning.severity, warning.file, warning.row, warning.column) == ("warning", CONTRACTS, 2, "price")
    with pytest.raises(DayclearError, match=r"(?s)not issued.*row 2, column price.*yuan/kWh.*dayclear accept"):
        folder.close("2024-11")
    assert folder.sql("select max(version) from statement_versions") == [(1,)]
    assert folder.sql("select count(*) from input_findings where message = ?", warning.message) == [(2,)]

    [listed] = json.loads(command("accept", folder, "--month", "2024-11", "--format", "json"))
    assert "1 newly accepted" in command(
        "accept", folder, "--month", "2024-11", listed["finding_id"], "--reason", "已核"
    )
    assert {task.partition.grain for task in folder.close("2024-11")} == {"month"}
    assert folder.sql("select value, reason from accepted_values") == [("0.492 yuan/MWh", "已核")]
    assert folder.sql("select version from statement_inputs where file = 'registry/acceptances.csv'") == [(2,)]


def test_an_acceptance_survives_other_edits_and_lapses_with_its_value(folder):
    folder.copy_case("settlement-month").edit(CONTRACTS, "9600,492", "9600,0.492")
    folder.edit(CONTRACTS, "2024-11-30,all,5760", "2042-11-30,all,5760")
    market = open_market(folder.root)
    price, length = market.implausible("2024-11")["finding_id"]
    with pytest.raises(DayclearError, match="no implausible value v0, so nothing was accepted"):
        market.accept("2024-11", [price, "v0"], reason="as signed")
    with pytest.raises(DayclearError, match="give the reason"):
        market.accept("2024-11", price, reason=" ")
    assert market.accept("2024-11", price, reason="as signed").height == 1
    assert market.accept("2024-11", [price, length], reason="=as signed").height == 1
    folder.edit(CONTRACTS, "K1,", "K0,GEN1,U1,thermal,monthly,2024-11-29,2024-11-30,all,10,400\nK1,")
    assert market.implausible("2024-11").select("source_row", "accepted").rows() == [(3, True), (4, True)]
    folder.edit(CONTRACTS, "0.492", "0.493")
    assert market.implausible("2024-11")["accepted"].to_list() == [False, True]


def test_a_day_of_prices_in_fen_and_a_meter_in_wh_are_placed_in_their_files(folder):
    folder.copy_case("settlement-month")
    scale(folder, f"{DAY}/published_prices.csv", "price", "0.1", "rt")
    scale(folder, f"{DAY}/meter_intervals.csv", "kwh", "1000", "M-U1")
    folder.run("2024-11-30")
    meter, price = folder.sql("select source_file, source_row, doubt from daily_implausible_values order by 1")
    assert (price[0], "fen/kWh" in price[2], "multiplier" in meter[2]) == (f"{DAY}/published_prices.csv", True, True)
    assert (folder.root / meter[0]).read_text().splitlines()[meter[1] - 1].startswith("M-U1,")


def test_a_month_without_a_spot_market_is_judged_too(folder):
    folder.copy_case("jibei-month").edit("months/2024-07/monthly_energy.csv", "NEAR,flat,3996.4", "NEAR,flat,3996400")
    [warning] = [each for each in open_market(folder.root).check("2024-07") if "implausible" in each.message]
    assert (warning.table, warning.row, "kWh for MWh" in warning.message) == ("monthly_energy", 4, True)


def test_values_within_their_limits_whose_product_is_too_large_are_refused_in_words(folder):
    folder.copy_case("settlement-month").edit(CONTRACTS, "9600,492", "1000000000,100000")
    with pytest.raises(DayclearError, match=r"too large.*dayclear check"):
        folder.run("2024-11-29")
