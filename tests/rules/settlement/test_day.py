from decimal import Decimal as D

import pytest

from rules.errors import DayclearError, InputError
from tests.spot_market import Spot, amounts, pair, warnings


def test_an_hour_settles_in_three_parts():
    assert amounts(pair().settle(), hour=1) == {
        ("G", "contract"): 45_000,
        ("G", "day_ahead"): 3_000,
        ("G", "real_time"): 1_200,
        ("U", "contract"): -45_000,
        ("U", "day_ahead"): -3_000,
        ("U", "real_time"): -800,
    }


def test_a_generators_award_is_net_of_its_own_use():
    hour = amounts(Spot().add("G", "generator").unit("G", "G1", 200, 190, aux_rate=0.06).settle(), hour=1)
    assert hour == {("G", "day_ahead"): 188 * 300, ("G", "real_time"): 2 * 400}


def test_each_contract_is_rounded_by_itself_so_that_both_sides_mirror():
    market = Spot().add("G", "generator", 0, 0).add("A", "retailer").add("B", "retailer")
    hour = amounts(market.contract("G", "A", 0.001, 405).contract("G", "B", 0.001, 405).settle(), hour=1)
    assert [hour[who, "contract"] for who in "GAB"] == [D("0.82"), D("-0.41"), D("-0.41")]


def test_a_large_total_is_exact():
    market = Spot().add("G", "generator", 0, 0).add("U", "retailer").contract("G", "U", D("170530.520"), 400)
    assert amounts(market.contract("G", "U", D("0.001"), 10).settle(), hour=1)["G", "contract"] == D("68212208.01")


def test_an_hour_without_a_price_is_an_error():
    market = pair()
    del market.prices["rt"]
    with pytest.raises(DayclearError, match="the rt market has a settlement price for only 0 of 24 hours"):
        market.settle()


def test_a_retailer_is_settled_on_its_users_meters_and_its_own():
    market = Spot().add("R", "retailer", 10, 1)
    market.add("A", "retail_user", metered=4, retailer_id="R").add("B", "retail_user", metered=7, retailer_id="R")
    assert amounts(market.settle(), hour=1) == {("R", "day_ahead"): -3_000, ("R", "real_time"): -800}


def test_a_virtual_plant_settles_in_real_time_only():
    hour = amounts(Spot().add("V", "vpp", award=5, metered=8).add("W", "vpp").unit("W", "W1", 5, 3).settle(), hour=1)
    assert hour == {("V", "real_time"): -8 * 400, ("W", "real_time"): 3 * 400}


def test_storage_pays_for_its_charging():
    market = Spot().add("S", "storage", metered=-12).unit("S", "S1", -10, 0, fuel="storage", aux_rate=0.1)
    assert amounts(market.settle(), hour=1) == {("S", "day_ahead"): -3_000, ("S", "real_time"): -800}


def test_a_user_without_any_contract_for_the_year_stays_out():
    market = pair().add("OUT", "wholesale_user", metered=50, outside_spot=True)
    assert amounts(market.settle()) == amounts(pair().settle())


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (pair().add("X", "wholesale_user", award=5), "X has a day-ahead award but no meter"),
        (pair().add("X", "retail_user", metered=5), "retail user X has no retailer"),
        (pair().add("X", "retail_user", metered=5, retailer_id="G"), "retail user X has no retailer"),
        (pair().add("X", "generator", 1, 1, outside_spot=True), "only a user can stay out"),
        (pair().add("X", "wholesale_user", outside_spot=True).contract("G", "X", 1, 1), "X has wholesale contracts"),
        (pair().add("X", "generator", 5, 5).unit("X", "X1", 5), "both by unit and as a whole"),
        (pair().add("X", "generator", 5, 5).unit("X", "X1", aux_rate=0.1).unit("X", "X2"), "differ in aux_rate"),
    ],
)
def test_a_position_that_cannot_be_settled_is_refused(market, message):
    with pytest.raises(InputError, match=message):
        market.settle()


def test_a_missing_meter_or_award_is_never_silently_zero():
    work = pair().add("R", "retailer").contract("G", "R", 5, 400).add("X", "wholesale_user", metered=2).settle()
    assert "R has contracts but no meter" in warnings(work)
    assert "X has metered energy but no day-ahead award" in warnings(work)
    assert amounts(work, hour=1)["X", "real_time"] == -800


def recovery(contract_mwh, da, substitution=0):
    market = Spot(da=da).add("G", "generator", 0, 0).add("U", "wholesale_user", 100, 100)
    market.substitution.append({"participant_id": "U", "mwh": substitution})
    return amounts(market.contract("G", "U", contract_mwh, 400).settle(), hour=1).get(("U", "deviation_recovery"), 0)


@pytest.mark.parametrize(
    ("contract_mwh", "da", "expected"),
    [(130, 500, 0), (D("130.001"), 500, D("-0.1")), (150, 300, 0), (70, 300, 0), (60, 300, -1_000), (60, 500, 0)],
)
def test_only_a_gain_from_contracts_outside_70_to_130_percent_is_recovered(contract_mwh, da, expected):
    assert recovery(contract_mwh, da) == expected


def test_substitution_comes_off_the_position_for_recovery():
    assert recovery(150, 500, substitution=15) == -5 * 100


def test_recovery_uses_the_mean_price_of_all_buyers_contracts():
    market = Spot(da=500).add("G", "generator", 0, 0).add("U", "wholesale_user", 10, 10).add("A", "grid_agent", 80, 80)
    hour = amounts(market.contract("G", "U", 20, 300).contract("G", "A", 80, 450).settle(), hour=1)
    assert hour["U", "deviation_recovery"] == -(20 - 13) * (500 - 420)
    assert ("G", "deviation_recovery") not in hour


@pytest.mark.parametrize(("contract_mwh", "price", "expected"), [(150, 420, -1_600), (150, None, None), (100, None, 0)])
def test_one_participants_recovery_needs_the_markets_mean_only_outside_the_range(contract_mwh, price, expected):
    market = Spot(da=500).add("G", "generator").add("U", "wholesale_user", 100, 100)
    hour = amounts(market.contract("G", "U", contract_mwh, 400).settle(market_price=price, whole_market=False), hour=1)
    assert hour.get(("U", "deviation_recovery"), 0) == expected
    assert ("G", "contract") not in hour


def test_a_plants_units_settle_at_their_nodes_and_its_contracts_carry_congestion():
    market = Spot().add("G", "generator").unit("G", "G1", 100, fuel="coal").unit("G", "G2", 50, fuel="coal")
    market.add("U", "wholesale_user", 150).contract("G", "U", 90, 450)
    assert amounts(market.settle(nodal={"G1": 200, "G2": 350}), hour=1) == {
        ("G", "contract"): 40_500,
        ("G", "day_ahead"): 100 * 200 + 50 * 350 - 90 * 250,
        ("G", "contract_congestion"): 90 * (250 - 300),
        ("U", "contract"): -40_500,
        ("U", "day_ahead"): -60 * 300,
    }


@pytest.mark.parametrize(("approved", "price"), [(280, 280), (None, 450)])
def test_class_c_deviates_at_its_approved_or_else_its_contract_price(approved, price):
    market = Spot().add("H", "generator", approved_price=approved).unit("H", "H1", 110).add("U", "wholesale_user", 110)
    hour = amounts(market.contract("H", "U", 100, 450).settle(nodal={"H1": 10}), hour=1)
    assert {item: yuan for (who, item), yuan in hour.items() if who == "H"} == {
        "contract": 45_000,
        "boundary_deviation": 10 * price,
    }


def test_class_c_with_no_fixed_price_takes_its_nodal_price_with_a_warning():
    work = Spot().add("H", "generator").unit("H", "H1", 110).settle(nodal={"H1": 10})
    assert amounts(work, hour=1) == {("H", "day_ahead"): 1_100}
    assert "no approved_price or contract" in warnings(work)


@pytest.mark.parametrize(
    ("facts", "item", "price"),
    [
        ({"fuel": "coal", "mode": "offer", "commissioning": True}, "boundary_deviation", 280),
        ({"fuel": "wind", "commissioning": True}, "boundary_deviation", 280),
        ({"fuel": "coal", "mode": "fixed"}, "boundary_deviation", 280),
        ({"fuel": "pumped_storage", "mode": "fixed"}, "day_ahead", 10),
        ({"fuel": "gas", "mode": "offer"}, "day_ahead", 10),
    ],
)
def test_a_unit_being_commissioned_is_class_c_whatever_its_fuel(facts, item, price):
    market = Spot().add("G", "generator", approved_price=280).unit("G", "G1", 110, **facts)
    assert amounts(market.settle(nodal={"G1": 10}), hour=1) == {("G", item): 110 * price}


@pytest.mark.parametrize(("approved", "price"), [(280, 280), (None, 450)])
def test_a_new_unit_at_a_running_plant_takes_the_fixed_price_and_none_of_the_contracts(approved, price):
    market = Spot().add("G", "generator", approved_price=approved).unit("G", "OLD", 100, fuel="coal")
    market.unit("G", "NEW", 40, fuel="coal", commissioning=True).add("U", "wholesale_user", 90)
    work = market.contract("G", "U", 90, 450).settle(nodal={"OLD": 200, "NEW": 900})
    assert set(work.lines.filter(participant_id="G", hour=1).select("item", "mwh", "yuan").rows()) == {
        ("contract", 90, 40_500),
        ("day_ahead", 10, 10 * 200),
        ("contract_congestion", 90, 90 * (200 - 300)),
        ("boundary_deviation", 40, 40 * price),
    }


def test_distributed_units_that_declare_nothing_have_no_day_ahead_amounts():
    market = Spot().add("D", "generator").unit("D", "D1", 30, fuel="solar", distributed=True)
    market.add("G", "generator").unit("G", "G1", 100, fuel="coal").unit("G", "ROOF", 5, fuel="solar", distributed=True)
    market.add("U", "wholesale_user", 20).contract("D", "U", 20, 400)
    assert amounts(market.settle(nodal={"D1": 10, "G1": 200, "ROOF": 10}), hour=1) == {
        ("D", "contract"): 8_000,
        ("U", "contract"): -8_000,
        ("G", "day_ahead"): 100 * 200,
    }


def test_the_mean_contract_price_is_not_formed_from_rounded_amounts():
    market = Spot(da=300).add("G", "generator", 0, 0).add("A", "retailer", 100, 100).add("B", "retailer", 0, 0)
    hour = amounts(market.contract("G", "B", D("0.01"), D("400.4")).settle(), hour=1)
    assert hour["B", "contract"] == -4
    assert hour["A", "deviation_recovery"] == -70 * D("100.4")
