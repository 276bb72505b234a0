from decimal import Decimal as D

import pytest

from tests.spot_market import Spot, amounts, warnings

OFFER = [(300, 400, 200), (400, 500, 300)]


def coal(da=100, rt=100, award=450, metered=450, offer=OFFER, **facts):
    return Spot(da, rt).add("G", "generator").unit("G", "G1", award, metered, "coal", offer, **facts)


def compensation(market):
    return amounts(market.settle()).get(("G", "cost_compensation"), 0)


@pytest.mark.parametrize(
    ("metered", "cost"), [(250, 250 * 200), (450, 400 * 200 + 50 * 300), (520, 400 * 200 + 120 * 300)]
)
def test_energy_below_and_beyond_the_offer_is_costed_at_its_end_segments(metered, cost):
    assert compensation(coal(award=metered, metered=metered)) == 24 * (cost - metered * 100)


def test_the_approved_cost_applies_where_it_is_the_lesser():
    assert compensation(coal(offer=[(300, 500, 351)])) == 24 * 450 * (350 - 100)


def test_revenue_is_the_award_day_ahead_and_the_rest_in_real_time():
    assert compensation(coal(da=100, rt=40, award=400)) == 24 * (95_000 - 400 * 100 - 50 * 40)


def test_a_unit_that_covers_its_costs_gets_nothing():
    assert compensation(coal(da=212)) == 0


def test_only_coal_units_that_offer_are_compensated():
    assert compensation(coal(mode="fixed")) == 0


def started(market, state, own_doing=False):
    market.starts.append({"unit_id": "G1", "period": 5, "hours_off": 1, "state": state, "own_doing": own_doing})
    return market


@pytest.mark.parametrize(("state", "cost"), [("hot", 1_000), ("warm", 2_000), ("cold", 3_000)])
def test_a_start_is_paid_as_declared_and_no_load_cost_is_not(state, cost):
    market = started(coal(da=200, award=400, metered=400), state)
    declared = {"start_hot_yuan": 1_000, "start_warm_yuan": 2_000, "start_cold_yuan": 3_000, "no_load_yuan_per_h": 99}
    market.start_costs.append({"unit_id": "G1", **declared})
    assert compensation(market) == cost


def test_a_start_of_the_plants_own_doing_is_unpaid_and_needs_no_valid_cost():
    assert (
        compensation(started(coal(award=400, metered=400, start_hot_yuan=10**9), "hot", own_doing=True))
        == 24 * 400 * 100
    )


@pytest.mark.parametrize(("metered", "expected"), [(0, 0), (1, 24 * (200 - 450 * 100 + 449 * 101))])
def test_a_unit_with_no_output_all_day_gets_nothing(metered, expected):
    assert compensation(coal(rt=101, metered=metered)) == expected


def test_an_idle_plant_needs_neither_offers_nor_awards_by_unit():
    market = Spot().add("G", "generator", 400, 0).unit("G", "G1", fuel="coal").unit("G", "G2", fuel="coal")
    assert compensation(market) == 0


def test_the_parts_of_a_shared_meter_add_back_to_it():
    market = Spot().add("G", "generator", metered=100)
    for unit in ("G1", "G2", "G3"):
        market.unit("G", unit, 30, None, "coal", OFFER)
    parts = market.settle().sheets["unit_hours"].rows.filter(hour=1)["metered_mwh"]
    assert parts.to_list() == [D("33.334"), D("33.333"), D("33.333")]


def test_a_start_with_no_declared_cost_is_unpaid_with_a_warning():
    work = started(coal(da=200, award=400, metered=400), "hot").settle()
    assert ("G", "cost_compensation") not in amounts(work)
    assert "declared no cost" in warnings(work)


def test_a_start_whose_declared_cost_does_not_stand_is_not_computable():
    assert compensation(started(coal(start_hot_yuan=10**9), "hot")) is None


@pytest.mark.parametrize(("da", "expected"), [(350, 0), (349, None)])
def test_a_missing_offer_matters_only_below_the_approved_cost(da, expected):
    assert compensation(coal(da=da, offer=[])) == expected


def test_one_units_profit_does_not_offset_anothers_loss():
    market = coal(da=150, award=400, metered=400).unit("G", "G2", 400, 400, "coal", [(300, 500, 10)])
    assert compensation(market) == 24 * 400 * 50


def test_units_without_meters_share_their_plants_output_by_award():
    market = Spot(100, 100).add("G", "generator", metered=440)
    work = market.unit("G", "G1", 300, None, "coal", OFFER).unit("G", "G2", 100, None, "hydro").settle()
    assert amounts(work)["G", "cost_compensation"] == 24 * 330 * 100
    assert "no meter of its own" in warnings(work)


def test_a_plant_of_several_units_awarded_as_a_whole_is_not_computable():
    market = Spot().add("G", "generator", 400, 400).unit("G", "G1", fuel="coal").unit("G", "G2", fuel="coal")
    assert compensation(market) is None
