from datetime import date, datetime

import pytest

from tests.rules.trading.desk import Desk, contract, deal, hourly, order

PAIR = (order("G1", "sell", 10, 440), order("U1", "buy", 10, 440))


def test_a_monthly_thermal_round_is_not_held_by_bilateral_deal():
    assert Desk().hold("bilateral", deal("G1", "U1", 10, 440)).refused == {1: "round_methods"}
    assert Desk().hold("bilateral", deal("G1", "U1", 10, 440), term="annual").trades == [("G1", "U1", 10, 440)]


def test_a_listing_cannot_take_the_place_of_the_monthly_thermal_auction():
    listing = order("G1", "sell", 10, 380), order("U1", "buy", 10, listing_id="1")
    monthly = Desk().hold("listing", *listing)
    assert (monthly.refused, monthly.trades) == ({1: "round_methods"}, [])
    assert Desk().hold("listing", *listing, term="annual").trades == [("G1", "U1", 10, 380)]


def test_in_daily_trading_only_the_grid_agent_lists():
    listing = hourly("G1", "sell", 10, 380), hourly("U1", "buy", 10, listing_id="1")
    assert Desk("chongqing-2024").daily("listing", *listing).refused == {1: "round_methods"}


@pytest.mark.parametrize(("day", "is_open"), [(2, False), (3, True), (6, False), (29, True), (30, False)])
def test_users_transfer_from_the_third_to_the_third_last_working_day(day, is_open):
    orders = order("U1", "sell", 10, 440), order("U2", "buy", 10, 440)
    desk = Desk(contracts=[contract("G1", "U1", 10)])
    desk.hold("rolling", *orders, term="intra_month", kind="user_transfer", held_on=date(2024, 7, day))
    assert set(desk.refused.values()) == (set() if is_open else {"user_transfer_first_workday"})


def test_an_intra_month_round_is_not_held_on_a_weekend():
    desk = Desk().hold("auction", *PAIR, term="intra_month", held_on=date(2024, 7, 6))
    assert set(desk.refused.values()) == {"intra_month_on_workdays"}


def test_daily_orders_are_filed_on_a_working_day_three_days_ahead():
    times = [datetime(2024, 7, 8, 23, 59), datetime(2024, 7, 9), datetime(2024, 7, 7, 9), datetime(2024, 7, 5, 9)]
    desk = Desk("chongqing-2024").daily("rolling", *(hourly("U1", "buy", 1, 400, at=at) for at in times))
    assert desk.refused == {2: "daily_trading_lead_days", 3: "daily_trading_lead_days"}


def test_delivery_fits_the_term_and_follows_the_round():
    ranges = [(11, 20), (11, 21), (1, 10)]
    orders = [order("U1", "buy", 1, 400, start_date=date(2024, 7, a), end_date=date(2024, 7, b)) for a, b in ranges]
    desk = Desk("chongqing-2024").hold("auction", *orders, term="ten_day", held_on=date(2024, 7, 8))
    assert desk.refused == {2: "round_methods", 3: "round_methods"}


def test_an_order_names_one_month_and_a_band_that_has_hours():
    autumn = {"start_date": date(2024, 9, 1), "end_date": date(2024, 9, 30)}
    deals = [
        deal("G1", "U1", 1, 800, "sharp", **autumn),
        deal("G1", "U1", 1, 440, "all"),
        deal("G1", "U1", 1, 440, end_date=date(2024, 8, 31)),
    ]
    refused = Desk().hold("bilateral", *deals, term="annual").refused
    assert refused == {1: "time_bands", 2: "orders_by_month_and_band", 3: "orders_by_month_and_band"}


def test_retail_users_suspended_parties_and_the_wrong_fuel_are_refused():
    orders = order("SHOP", "buy", 1, 440), order("R1", "buy", 1, 440), order("WIND", "sell", 1, 440), *PAIR
    desk = Desk(traders={"R1": {"suspended": True}}).hold("auction", *orders)
    assert desk.refused == {1: "trading_parties", 2: "trading_parties", 3: "trading_fuels"}


def test_a_subsidised_project_sells_no_green_energy():
    desk = Desk(traders={"WIND": {"subsidised": True}}).hold("bilateral", deal("WIND", "U1", 1, 400), product="green")
    assert desk.refused == {1: "green_needs_subsidy_waiver"}


@pytest.mark.parametrize(("day", "refused"), [(15, {}), (16, {2: "market_entry_deadline_day"})])
def test_a_user_that_applies_by_the_15th_trades_from_the_next_month(day, refused):
    assert Desk(traders={"U1": {"applied_on": date(2024, 6, day)}}).hold("auction", *PAIR).refused == refused


def test_a_retailer_idle_for_a_year_must_be_announced_again():
    bid, long_ago = order("R1", "buy", 1, 440), {"R1": {"announced_on": date(2023, 6, 1)}}
    assert Desk(traders=long_ago).hold("auction", bid).refused == {1: "retailer_idle_days"}
    assert Desk(traders=long_ago, contracts=[contract("G1", "R1", 1)]).hold("auction", bid).refused == {}
    assert Desk(traders={"R1": {"announced_on": date(2023, 7, 1)}}).hold("auction", bid).refused == {}


def test_generators_sell_and_users_buy_outside_daily_trading():
    desk = Desk().hold("auction", order("G2", "buy", 1, 440), order("U2", "sell", 1, 440), *PAIR)
    assert desk.refused == {1: "round_methods", 2: "round_methods"}


def test_in_daily_trading_a_generator_may_buy_and_a_user_sell():
    desk = Desk("chongqing-2024", [contract("G1", "U1", 744, "all")])
    assert desk.daily("auction", hourly("G1", "buy", 1, 400), hourly("U1", "sell", 1, 400)).trades == [
        ("U1", "G1", 1, 400)
    ]


def test_nobody_is_on_both_sides_of_an_auction():
    desk = Desk("chongqing-2024", [contract("G1", "U1", 744, "all")])
    desk.daily("auction", hourly("U1", "buy", 1, 400), hourly("U1", "sell", 1, 400))
    assert (desk.refused, desk.trades) == ({2: "round_methods"}, [])


def test_the_grid_agent_files_no_price_and_stays_out_of_rolling_matching():
    desk = Desk("chongqing-2024")
    assert desk.daily("auction", hourly("AGENT", "buy", 1, 400)).refused == {1: "grid_agent_methods"}
    assert desk.daily("rolling", hourly("AGENT", "buy", 1)).refused == {1: "grid_agent_methods"}
    assert desk.daily("auction", hourly("AGENT", "buy", 1), hourly("U1", "buy", 1)).refused == {2: "round_methods"}
