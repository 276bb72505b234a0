from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.errors import DayclearError
from tests.rules.trading.desk import Desk, contract, deal, hourly, order

HOLDINGS, POSITIONS, THERMAL = "reductions_within_holdings", "daily_position_limits", "thermal_share_factor"
TRANSFER = {"term": "intra_month", "kind": "user_transfer", "held_on": date(2024, 7, 10)}


@pytest.mark.parametrize(("flat", "is_void"), [(89.999, True), (90, False), (110, False), (110.001, True)])
def test_a_bid_more_than_10_percent_from_demand_voids_the_whole_filing(flat, is_void):
    bids = order("U1", "buy", flat, 400), order("U1", "buy", 50, 200, "valley")
    desk = Desk().hold("auction", *bids, demand=[("U1", "flat", 100), ("U1", "valley", 50)])
    assert desk.refused == (dict.fromkeys((1, 2), "demand_tolerance") if is_void else {})


def test_a_user_without_a_declaration_or_without_a_bid_for_it_is_refused():
    bids = order("U1", "buy", 100, 400), order("U2", "buy", 100, 400), order("AGENT", "buy", 5)
    desk = Desk().hold("auction", *bids, demand=[("U1", "flat", 100), ("U1", "valley", 50)])
    assert desk.refused == dict.fromkeys((1, 2), "demand_tolerance")


def test_a_round_without_any_declared_demand_says_so():
    assert "no demand is declared" in Desk().hold("auction", order("U1", "buy", 100, 400)).warnings


def test_transfers_stay_within_what_is_held_in_the_slot():
    desk = Desk(contracts=[contract("G1", "U1", 100), contract("G1", "U1", 900, "peak")])
    sales = [order("U1", "sell", mwh, 400) for mwh in (60, 40.001, 40)]
    desk.hold("rolling", *sales, order("U2", "buy", 70, 400), **TRANSFER)
    assert desk.refused == {2: HOLDINGS}
    again = order("U1", "sell", 30.001, 400), order("U1", "sell", 30, 400), order("U2", "sell", 70, 410)
    assert desk.hold("rolling", *again, **TRANSFER).refused == {1: HOLDINGS}


def test_contracts_signed_later_or_of_a_shorter_term_are_not_yet_held():
    later = [contract("G1", "U1", 100, signed_on=date(2024, 7, 11)), contract("G1", "U1", 100, term="daily")]
    assert Desk(contracts=later).hold("rolling", order("U1", "sell", 1, 400), **TRANSFER).refused == {1: HOLDINGS}


def test_a_generator_transfers_by_buying_from_another():
    desk = Desk(contracts=[contract("G1", "U1", 100)])
    orders = order("G1", "buy", 100, 400), order("G2", "sell", 150, 380), order("U1", "sell", 5, 380)
    desk.hold("auction", *orders, kind="generator_transfer")
    assert (desk.trades, desk.refused) == ([("G2", "G1", 100, 380)], {3: "round_methods"})
    assert desk.book.made["kind"].to_list() == ["transfer"]


def test_a_bilateral_buy_back_stays_within_the_pairs_own_contracts():
    desk = Desk(contracts=[contract("G1", "U1", 30), contract("G2", "U1", 100), contract("G1", "U2", 100)])
    desk.hold("bilateral", deal("U1", "G1", 31, 400), deal("U2", "G1", 50, 400), kind="buy_back")
    assert (desk.trades, desk.refused) == ([("U2", "G1", 50, 400)], {1: HOLDINGS})


def test_an_adjustment_needs_an_annual_contract_and_goes_either_way():
    deals = deal("U1", "G1", 30, 400), deal("G1", "U1", 20, 410), deal("G2", "U1", 5, 400)
    desk = Desk(contracts=[contract("G1", "U1", 30)]).hold("bilateral", *deals, kind="adjustment")
    assert (desk.trades, desk.refused) == ([("U1", "G1", 30, 400), ("G1", "U1", 20, 410)], {3: "round_methods"})


def chongqing():
    """G1 holds 500 MWh in each hour of July, and can deliver 600 × 0.95 = 570."""
    return Desk("chongqing-2024", [contract("G1", "U1", 500 * 744, "all")])


def test_a_generators_daily_sales_and_contracts_stay_within_its_on_grid_capacity():
    desk = chongqing().daily("auction", hourly("G1", "sell", 70.001, 400), hourly("G1", "sell", 70, 400, 10))
    assert desk.refused == {1: POSITIONS}


@pytest.mark.parametrize(("party", "side"), [("G1", "buy"), ("U1", "sell")])
def test_nobody_gives_up_more_than_its_contracts_less_substitution(party, side):
    desk = chongqing()
    desk.substituted = {party: Decimal(120)}
    desk.daily("rolling", hourly(party, side, 380.001, 400), hourly(party, side, 380, 400))
    assert desk.refused == {1: POSITIONS}


def test_the_auctions_trades_count_in_rolling_matching():
    desk = chongqing().daily("auction", hourly("G1", "sell", 70, 400), hourly("U2", "buy", 50, 400))
    orders = hourly("G1", "sell", 21, 400), hourly("G1", "sell", 20, 400), hourly("U2", "sell", 50, 450)
    assert desk.daily("rolling", *orders).refused == {1: POSITIONS}


ORDERS = st.tuples(
    st.sampled_from(["G1", "G2", "U1", "U2"]),
    st.sampled_from(["buy", "sell"]),
    st.integers(1, 400),
    st.integers(398, 402),
)


@settings(max_examples=25)
@given(st.lists(ORDERS, min_size=4, max_size=16), st.lists(ORDERS, min_size=4, max_size=16))
def test_bought_equals_sold_and_no_position_limit_is_passed(auction, rolling):
    desk, sold = chongqing(), {"G1": 500, "G2": 0, "U1": -500, "U2": 0}
    desk.substituted = {"G1": Decimal(100)}
    for method, orders in [("auction", auction), ("rolling", rolling)]:
        for seller, buyer, mwh, _ in desk.daily(method, *(hourly(*row) for row in orders)).trades:
            sold[seller] += mwh
            sold[buyer] -= mwh
        assert 100 <= sold["G1"] <= 570
        assert 0 <= sold["G2"] <= 380
        assert sold["U1"] <= 0
        assert sold["U2"] <= 0
    assert sold["G1"] + sold["G2"] == -sold["U1"] - sold["U2"]


@pytest.mark.parametrize(("mwh", "refused"), [(560, {}), (560.001, {1: THERMAL})])
@pytest.mark.parametrize(("bid", "scale"), [(1000, None), (10, Decimal(1000))])
def test_a_thermal_plant_offers_up_to_1_4_times_its_capacity_share(mwh, refused, bid, scale):
    orders = order("G2", "sell", mwh, 400), order("U1", "buy", bid, 400)
    assert Desk(keep=[THERMAL]).hold("auction", *orders, scale_mwh=scale).refused == refused


@pytest.mark.parametrize(("mwh", "refused"), [(7065.6, {}), (7065.601, {1: THERMAL})])
def test_a_thermal_plant_contracts_no_more_than_it_can_generate_after_line_loss(mwh, refused):
    desk = Desk(contracts=[contract("G2", "U1", 270_000)], keep=[THERMAL], line_loss_rate="0.02")
    desk.hold("bilateral", deal("G2", "U1", mwh, 400), term="annual")  # 400 × 0.95 × 744 × 0.98 = 277,065.6
    assert desk.refused == refused
    assert "no scale_mwh" in desk.warnings


@pytest.mark.parametrize(
    ("project", "cap"), [({}, 7500), ({"grid_parity": True}, 9000), ({"grid_parity": True, "condenser": True}, 11_700)]
)
def test_green_and_export_sales_stay_within_a_share_of_mean_hours(project, cap):
    desk = Desk(contracts=[contract("WIND", "R1", 500, product="export")], traders={"WIND": {"city": "Z", **project}})
    desk.hours = [{"city": "Z", "fuel": "wind", "calendar_month": 7, "hours": hours} for hours in (120, 150, 180)]
    deals = deal("WIND", "U1", cap - 499.999, 400), deal("WIND", "U2", cap - 500, 400)
    assert desk.hold("bilateral", *deals, product="green").refused == {1: "renewable_hour_shares"}


def test_missing_mean_hours_are_never_taken_as_zero():
    desk = Desk(traders={"WIND": {"city": "Z"}})
    assert "renewable_hours is absent" in desk.hold("bilateral", deal("WIND", "U1", 1, 400), product="green").warnings
    desk.hours = [{"city": "Z", "fuel": "wind", "calendar_month": 8, "hours": 100}]
    with pytest.raises(DayclearError, match="no wind hours in month 7"):
        desk.hold("bilateral", deal("WIND", "U1", 1, 400), product="green")


@pytest.mark.parametrize(("mwh", "refused"), [(20, {}), (20.001, dict.fromkeys((1, 2), "retailer_group_share"))])
def test_a_retailer_group_above_8_percent_has_its_whole_filing_voided(mwh, refused):
    group = {retailer: {"shareholder_group": "S"} for retailer in ("R1", "R2")}
    january = {"start_date": date(2024, 1, 1), "end_date": date(2024, 1, 31)}
    desk = Desk(contracts=[contract("G1", "R2", 50, **january)], traders=group, direct_trading_scale_mwh=1000)
    bids = order("R1", "buy", mwh, 400), order("R1", "buy", 10, 200, "valley"), order("U1", "buy", 200, 400)
    assert desk.hold("auction", *bids).refused == refused


@pytest.mark.parametrize(("mwh", "buyers"), [(20, ["R1", "U1"]), (20.001, ["U1"])])
def test_a_retailer_group_holds_at_most_30_percent_of_green_trades(mwh, buyers):
    desk = Desk(contracts=[contract("WIND", "R1", 10, product="green"), contract("WIND", "U2", 40, product="green")])
    desk.hold("bilateral", deal("WIND", "R1", mwh, 400), deal("WIND", "U1", 30, 400), product="green")
    assert [buyer for _, buyer, *_ in desk.trades] == buyers


def test_what_annual_green_leaves_is_split_70_to_30_between_the_areas():
    held = [contract("WIND", "U1", 200, product="green"), contract("G1", "U1", 500)]
    desk = Desk(contracts=held, traders={"G2": {"outside_area": True}}, direct_trading_scale_mwh=1200)
    deals = deal("G1", "U1", 300, 400), deal("G1", "U2", 100, 400), deal("G2", "U2", 300, 400)
    assert [mwh for *_, mwh, _ in desk.hold("bilateral", *deals, term="annual").trades] == [150, 50, 300]
    assert "cut from 400.000 to the 200.000 MWh" in desk.warnings
    assert desk.hold("bilateral", deal("G2", "U2", 1, 400), term="annual").trades == []


def test_the_grid_agents_purchases_are_split_likewise():
    desk = Desk(contracts=[contract("G1", "U1", 500)], grid_agent_scale_mwh=100)
    desk.hold("listing", order("AGENT", "buy", 100), order("G1", "sell", 100, listing_id="1"), term="annual")
    assert desk.trades == [("G1", "AGENT", 70, 400)]
