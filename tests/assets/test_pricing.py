from decimal import Decimal as D
from fractions import Fraction

import pytest

import assets.pricing
from assets.framework.execution import CheckError
from rules.errors import InputError

DAY = "2024-11-05"
FLAT_DAY_AHEAD = [("da", period, 300, 10) for period in range(1, 97)]


def published(folder, real_time):
    folder.create("chongqing-2024", DAY, 'prices = "published"')
    return folder.write(f"days/{DAY}/published_prices.csv", "market,period,price,mwh", FLAT_DAY_AHEAD + real_time)


def test_five_minute_prices_use_their_true_length(folder):
    published(folder, [("rt", interval, interval, 2) for interval in range(1, 289)]).run(DAY, stage="pricing")
    assert folder.sql("select price, mwh from system_prices where market = 'rt' and period = 2") == [(5, 6)]
    assert folder.sql("select price from settlement_prices where market = 'rt' and hour = 1") == [(D("6.5"),)]


def test_an_hour_with_no_price_is_an_error_not_a_null_amount(folder):
    published(folder, [("rt", period, 300, 10) for period in range(1, 97) if not 33 <= period <= 36])
    with pytest.raises(InputError, match=r"published_prices\.csv.*rt price is missing for period 33, 34, 35, 36"):
        folder.run(DAY, stage="pricing")


def test_a_market_with_no_prices_is_named(folder):
    with pytest.raises(InputError, match="no system price for the market rt"):
        published(folder, []).run(DAY, stage="pricing")


def test_published_prices_stay_as_they_were_when_the_cap_bites(folder):
    published(folder, [("rt", period, 1000, 10) for period in range(1, 97)]).run(DAY, stage="pricing")
    prices = "select distinct market, price from {} order by 1"
    assert folder.sql(prices.format("system_prices")) == [("da", 300), ("rt", 1000)]
    assert folder.sql(prices.format("settlement_prices")) == [("da", 300), ("rt", 634)]


def test_a_cap_that_was_not_applied_is_caught_before_it_is_stored(folder, monkeypatch):
    monkeypatch.setattr(assets.pricing, "cap_factors", lambda *_: {"da": Fraction(1), "rt": Fraction(1)})
    published(folder, [("rt", period, 1000, 10) for period in range(1, 97)])
    with pytest.raises(CheckError, match=r"real-time mean is 1000\.000"):
        folder.run(DAY, stage="pricing")
    assert folder.sql("select * from settlement_prices") == []


def test_nodal_prices_take_the_system_prices_factor(folder):
    folder.create("fujian-2026", DAY, 'prices = "published"\n[parameters]\nsecondary_price_cap = 150')
    folder.write("registry/participants.csv", "participant_id,name,kind\nGEN,GEN,generator")
    folder.write("registry/units.csv", "unit_id,participant_id,bus_id,fuel,rated_mw\nG1,GEN,A,coal,300")
    periods = range(1, 97)
    prices = [(*row, None) for row in FLAT_DAY_AHEAD] + [("da", period, 500, None, "A") for period in periods]
    folder.write(f"days/{DAY}/published_prices.csv", "market,period,price,mwh,bus_id", prices)
    awards = [("GEN", "G1", period, 100) for period in periods]
    folder.write(f"days/{DAY}/published_awards.csv", "participant_id,unit_id,period,mw", awards)
    folder.run(DAY, stage="pricing")
    assert folder.sql("select distinct unit_id, price from unit_settlement_prices") == [("G1", 250)]


def test_an_award_that_names_no_unit_takes_the_node_of_its_owners_only_unit(folder):
    folder.create("fujian-2026", DAY, 'prices = "published"')
    folder.write("registry/participants.csv", "participant_id,name,kind\nGEN,GEN,generator")
    folder.write("registry/units.csv", "unit_id,participant_id,bus_id,fuel,rated_mw\nG1,GEN,A,coal,300")
    periods = range(1, 97)
    prices = [(*row, None) for row in FLAT_DAY_AHEAD] + [("da", period, 500, None, "A") for period in periods]
    folder.write(f"days/{DAY}/published_prices.csv", "market,period,price,mwh,bus_id", prices)
    folder.write(f"days/{DAY}/published_awards.csv", "participant_id,period,mw", [("GEN", n, 100) for n in periods])
    folder.run(DAY, stage="pricing")
    assert folder.sql("select distinct unit_id, price from unit_settlement_prices") == [("G1", 500)]
