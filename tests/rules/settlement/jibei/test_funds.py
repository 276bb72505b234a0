"""Worked by hand. The flat references are 400 to 440, and there is no line loss unless a case sets one."""

import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from data.statements.items import all_items
from rules.settlement.pools import unbalanced_pools
from tests.rules.settlement.jibei.markets import RATIOS, Market


@pytest.fixture(scope="module")
def july():
    market = Market().plant("COAL", {"peak": 1100, "flat": 900}).plant("COAL2", 1000).plant("GAS", 100, "gas")
    market.plant("WIND", 600, "wind").contract("WIND", "V", 500, 420, product="green", environmental_value=0)
    market.user("U", 1200, 1000, 630, "peak").user("V", 1500, 1000).user("AGENT", 900, kind="grid_agent")
    market.contract("COAL2", "AGENT", 1000, 420)
    market.add("north_china_purchases", users="direct", band="peak", mwh=90)
    market.add("north_china_purchases", users="grid_agent", band="all", mwh=-100, price=410)
    return market.settle()


def test_coal_plants_get_what_settling_by_band_would_have_changed(july):
    # COAL meets its total. By band it is 100 over in the peak at 600, and 100 under in the flat at 440.
    assert july.item("coal_band_fund") == {"COAL": Decimal("10666.67"), "COAL2": Decimal("5333.33")}
    assert "COAL2 has no energy by band" in july.warnings


def test_north_china_is_paid_its_price(july):
    assert july.item("north_china_purchase") == {"_north_china": 90 * 600 - 100 * 410}


def test_north_chinas_price_gap_goes_to_direct_and_agent_users_apart(july):
    assert july.item("north_china_direct_fund") == {"U": 2400, "V": 3000}  # 90 × (660 − 600)
    assert july.item("north_china_agent_fund") == {"AGENT": 1000}  # −100 × (400 − 410)


def test_ladder_penalties_go_back_to_all_users_by_energy(july):
    # U: 150 × 660 × 0.03 = 2,970. AGENT: 50 × 400 × 0.05 = 1,000.
    assert july.item("ladder_fund") == {"U": Decimal("1323.33"), "V": Decimal("1654.17"), "AGENT": Decimal("992.50")}


def test_the_remainder_goes_to_coal_green_energy_and_users(july):
    # U pays 134,970. AGENT gets 39,000, GAS 40,000, North China 13,000, and the other funds 26,370.
    shares = july.lines.filter(item="remaining_fund")
    weights = {"COAL": 2000, "COAL2": 1000, "WIND": 500, "U": 1200, "V": 1500, "AGENT": 900}
    assert dict(shares.select("participant_id", "mwh").iter_rows()) == weights
    assert (shares["yuan"].sum(), july.left_over) == (16_600, 0)
    assert july.yuan("WIND", "remaining_fund") == Decimal("1169.01")


def test_the_line_loss_difference_is_in_the_remainder():
    # The 40 MWh over-used cost 440 + 105 each; the plant is paid 400 for the 50 MWh that they take.
    settled = Market(line_loss_rate=Decimal("0.2")).plant("COAL", 1300).user("U", 1040, 1000).settle()
    assert sum(settled.item("remaining_fund").values()) == 40 * 545 - 50 * 400


def test_a_fund_whose_bearers_have_no_energy_falls_to_the_next():
    settled = Market().plant("COAL", 0).user("U", 0, 1000).settle()
    assert settled.item("remaining_fund") == {"_grid_company": 440_000 - 365_000}
    assert "ladder_fund has any energy, so its 35,000.00 yuan go to remaining_fund" in settled.warnings
    assert settled.left_over == 0


def test_a_plant_that_took_energy_on_balance_has_no_share():
    settled = Market().plant("IDLE", -5).user("U", 1010, 1000).settle()
    assert (settled.yuan("IDLE", "under_generation"), settled.yuan("IDLE", "remaining_fund")) == (-2200, 0)


def test_one_participant_takes_its_shares_at_published_rates():
    market = Market(whole_market=False).participant("COAL", "generator").user("U", 1050, 1000)
    lines = market.add("pool_rates", item="ladder_fund", rate="1.5").settle().lines
    assert set(lines["participant_id"]) == {"U"}
    assert dict(lines.select("item", "yuan").iter_rows()) == {
        **{"contract": -420_000, "over_use": -22_000, "line_loss": 0, "ladder_fund": 1575},
        **{"north_china_direct_fund": None, "remaining_fund": None},
    }


def random_month(seed):
    chance = random.Random(seed)

    def number(most):
        return Decimal(chance.choice([0, chance.randrange(most * 1000), chance.randrange(most * 1000)])) / 1000

    month = chance.choice([1, 4, 7])
    bands = [band for band in RATIOS if band != "sharp" or month != 4]
    market = Market(month, line_loss_rate=Decimal(chance.randrange(1000)) / 10_000)
    fuels = {"G1": "coal", "G2": "coal", "G3": "gas", "W1": "wind", "W2": "wind"}
    for plant, fuel in fuels.items():
        market.plant(plant, chance.choice([number(9000), {band: number(3000) for band in bands}]), fuel, 7)
    users = {"U1": "wholesale_user", "U2": "wholesale_user", "AGENT": "grid_agent"}
    for user, kind in users.items():
        market.participant(user, kind, {band: number(2000) for band in bands}, time_of_use=chance.random() < 0.8)
        market.add("exemptions", participant_id=user, band=chance.choice(bands), mwh=number(300))
    market.participant("R", "retailer")
    packages = [{"package": "fixed_fee", "fee": number(9)}, {"package": "fixed_price", "price": 400 + number(60)}]
    for user, package in enumerate([*packages, {"package": "market_linked", "linked_to": "monthly_auction"}]):
        market.participant(f"R{user}", "retail_user", {band: number(500) for band in bands}, retailer_id="R")
        market.add("retail_packages", participant_id=f"R{user}", deviation_share=1, pays_line_loss=True, **package)
        market.add("retail_volumes", participant_id=f"R{user}", band=chance.choice(bands), mwh=number(500))
    for _ in range(25):
        seller, buyer = chance.sample([*fuels, *users, "R"], 2) if chance.random() < 0.2 else (None, None)
        product = {"product": chance.choice(["thermal", "green", "export"]), "environmental_value": number(40)}
        seller, buyer = seller or chance.choice(list(fuels)), buyer or chance.choice([*users, "R"])
        market.contract(seller, buyer, number(1500), 150 + number(600), chance.choice(bands), **product)
    for plant in ("W1", "W2"):
        market.add("guaranteed_hours", participant_id=plant, start_date=date(2024, month, 1), hours=number(300))
        market.contract(plant, "AGENT", number(3000), 100, product="heating")
        market.add("heating_use", user_id=plant, kind=chance.choice(["dispersed", "central"]), mwh=number(2000))
    market.add("north_china_purchases", users=chance.choice(["direct", "grid_agent"]), mwh=number(400) - 100)
    return market


@pytest.mark.parametrize("seed", range(8))
def test_a_random_month_and_each_of_its_pools_add_up_to_zero(seed):
    settled = random_month(seed).settle()
    assert settled.left_over == 0
    assert unbalanced_pools(settled.lines, all_items().values()) == {}
    assert settled.lines.filter(pl.col("yuan") < 0, item="ladder_fund").is_empty()
    assert settled.lines.filter(participant_id="_grid_company", item="remaining_fund").is_empty()


def test_row_order_does_not_change_a_month():
    shuffled = random_month(0)
    for rows in shuffled.rows.values():
        random.Random(1).shuffle(rows)
    assert sorted(shuffled.settle().lines.rows(), key=str) == sorted(random_month(0).settle().lines.rows(), key=str)
