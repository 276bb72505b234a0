"""Retail packages on a spot month of one day, worked by hand.

R buys 2 MWh an hour from G at 400, and is awarded just that. Its users take 2.5 MWh an hour, so it buys 0.5 in real
time at 500. November has 8 peak, 8 flat and 8 valley hours, at 1.6, 1 and 0.38 times the flat price.
"""

from decimal import Decimal

import pytest

from assets.explain.trail import Trail
from data.partitions import Partition
from tests.assets.settlement.tracing import files_behind
from tests.harness import Folder

PACKAGES = """
participant_id,package,price,fee,linked_to,deviation_share
FEE,fixed_fee,,10,,1
FIXED,fixed_price,450,,,
LINKED,market_linked,,5,day_ahead,
"""
USE_KWH = {"FEE": 1500, "FIXED": 500, "LINKED": 500}
RATIOS = Decimal("1.6") + 1 + Decimal("0.38")


def spot_market(folder):
    day, hours, periods = "days/2024-11-30", range(1, 25), range(1, 97)
    folder.create("chongqing-2024", "2024-11-30", 'prices = "published"')
    participants = [("G", "G", "generator", None), ("R", "R", "retailer", None)]
    participants += [(user, user, "retail_user", "R") for user in USE_KWH]
    folder.write("registry/participants.csv", "participant_id,name,kind,retailer_id", participants)
    folder.write("registry/units.csv", "unit_id,participant_id,fuel,rated_mw\nG1,G,hydro,10")
    meters = [("G", "G", "G1"), *((user, user, None) for user in USE_KWH)]
    folder.write("registry/meters.csv", "meter_id,participant_id,unit_id", meters)
    header = "contract_id,seller_id,buyer_id,product,term,start_date,end_date,slot,mwh,price"
    folder.write("registry/contracts.csv", f"{header}\nK,G,R,thermal,annual,2024-11-30,2024-11-30,all,48,400")
    used = [(meter, hour, kwh) for meter, kwh in (USE_KWH | {"G": 2500}).items() for hour in hours]
    folder.write(f"{day}/meter_intervals.csv", "meter_id,hour,kwh", used)
    prices = [(market, period, price, 1) for market, price in (("da", 420), ("rt", 500)) for period in periods]
    folder.write(f"{day}/published_prices.csv", "market,period,price,mwh", prices)
    awards = [(*who, period, 2) for who in (("G", "G1"), ("R", None)) for period in periods]
    return folder.write(f"{day}/published_awards.csv", "participant_id,unit_id,period,mw", awards)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    folder = spot_market(Folder(tmp_path_factory.mktemp("retail"))).write("registry/retail_packages.csv", PACKAGES)
    agreed = [("FEE", band, 4) for band in ("peak", "flat", "valley")]
    folder.write("months/2024-11/retail_volumes.csv", "participant_id,band,mwh", agreed).close("2024-11")
    return folder


def amounts(folder, item):
    return dict(folder.sql("select participant_id, yuan from monthly_ledger where item = ?", item))


def test_each_package_is_priced_on_the_spot_month(closed):
    paid = {"FEE": 12 * 410 * RATIOS, "FIXED": 4 * 450 * RATIOS, "LINKED": 4 * 425 * RATIOS}
    assert amounts(closed, "retail_energy") == {"R": sum(paid.values())} | {who: -yuan for who, yuan in paid.items()}


def test_deviations_cost_the_real_time_price_and_the_gain_is_capped(closed):
    # FEE is 24 MWh over at 500 − 400. R's own 12 MWh cost it 1,200, and it may keep 240.
    assert amounts(closed, "retail_deviation") == {"FEE": -2400, "R": 2400}
    assert amounts(closed, "retail_deviation_refund") == {"FEE": 960, "R": -960}


def test_the_margin_is_revenue_less_wholesale_cost_and_the_month_adds_up_to_zero(closed):
    revenue, cost = 8420 * RATIOS + 1440, 48 * 400 + 12 * 500
    assert closed.sql("select revenue_yuan, cost_yuan, margin_yuan from retailer_margins") == [
        (revenue, cost, revenue - cost)
    ]
    assert closed.sql("select sum(yuan) from monthly_ledger") == [(0,)]


def test_retail_users_get_their_own_statements(closed):
    assert {who for (who,) in closed.sql("select participant_id from monthly_statements")} == {"G", "R", *USE_KWH}


def test_a_refund_is_explained_down_to_prices_meters_and_the_package(closed):
    refund = Trail(closed.market).item(Partition.parse("2024-11"), "FEE", "retail_deviation_refund")
    names = {name.rpartition("/")[2].removesuffix(".csv") for name in files_behind(refund)}
    assert names >= {"published_prices", "meter_intervals", "contracts", "retail_packages", "retail_volumes"}


def test_a_market_without_packages_closes_and_later_packages_correct_it(folder):
    spot_market(folder).close("2024-11")
    assert (amounts(folder, "retail_energy"), folder.sql("from retailer_margins")) == ({}, [])
    folder.write("registry/retail_packages.csv", PACKAGES)
    folder.write("months/2024-11/monthly_energy.csv", "participant_id,band,mwh\nFIXED,all,15").close("2024-11")
    assert amounts(folder, "retail_energy")["FIXED"] == -5 * 450 * RATIOS
    assert folder.sql("select max(version) from statement_versions") == [(2,)]
