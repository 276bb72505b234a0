from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from data.tables.orders import TRADING_ROUNDS
from rules.trading.audit import trade_faults
from rules.trading.rounds import rounds_in_order
from tests.rules.trading.desk import Desk, contract, frame, hourly, order

CHECK = "auction_price_check"


def attempts(*prices):
    """Sharp hours, whose prices the flat limits leave free above 535.68, are mixed in to reach a weighted price."""
    return [
        order(party, side, mwh, price, slot, attempt=number)
        for number, weighted in enumerate(prices, 1)
        for party, side in [("G1", "sell"), ("U1", "buy")]
        for slot, mwh, price in [("flat", 9, 400), ("sharp", 1, 10 * Decimal(str(weighted)) - 3600)]
    ]


@pytest.mark.parametrize(
    ("prices", "standing"),
    [
        ((456.4,), 1),
        ((436.4,), 1),
        ((456.401,), None),
        ((436.399,), None),
        ((470, 480), 2),
        ((470, 446.4), None),
        ((470, 490, 499), 3),
        ((470, 490, 510), None),
    ],
)
def test_an_auction_stands_within_10_of_446_4_or_of_the_attempt_before(prices, standing):
    desk = Desk(keep=[CHECK]).hold("auction", *attempts(*prices))
    assert [attempt.number for attempt in desk.attempts if not attempt.void] == ([standing] if standing else [])
    assert desk.book.made.height == (2 if standing else 0)
    assert desk.prices["weighted_price"].unique(maintain_order=True).to_list() == [Decimal(str(p)) for p in prices]


def test_there_is_no_fourth_attempt_and_none_after_one_that_stands():
    assert Desk(keep=[CHECK]).hold("auction", *attempts(470, 490, 510, 510)).refused == dict.fromkeys(
        range(13, 17), CHECK
    )
    assert Desk(keep=[CHECK]).hold("auction", *attempts(450, 450)).refused == dict.fromkeys(range(5, 9), CHECK)


def test_an_annual_auction_has_no_price_check():
    assert len(Desk(keep=[CHECK]).hold("auction", *attempts(500), term="annual").trades) == 2


def listing(make=order, **more):
    return make("AGENT", "buy", 10, **more), make("G1", "sell", 10, listing_id="1", **more)


def test_a_daily_listing_takes_the_hours_mean_of_auction_and_rolling_trades():
    desk = Desk("chongqing-2024")
    desk.daily("auction", hourly("G1", "sell", 30, 400), hourly("U1", "buy", 30, 400))
    others = hourly("G1", "sell", 5, 500, 10), hourly("U1", "buy", 5, 500, 10)
    desk.daily("rolling", hourly("G1", "sell", 10, 440), hourly("U1", "buy", 10, 450), *others)
    assert desk.daily("listing", *listing(hourly)).trades == [("G1", "AGENT", 10, 410)]


def test_an_annual_listing_takes_the_months_mean_of_annual_direct_contracts():
    held = [contract("G1", "U1", 300, price=400), contract("G1", "U2", 100, price=440)]
    ignored = [contract("G1", "AGENT", 100, price=300), contract("G1", "U1", 100, "peak", price=700)]
    assert Desk(contracts=held + ignored).hold("listing", *listing(), term="annual").trades == [
        ("G1", "AGENT", 10, 410)
    ]


def test_a_monthly_listing_takes_the_months_auction_price_or_else_the_latest():
    desk, june = Desk(), {"start_date": date(2024, 6, 1), "end_date": date(2024, 6, 30)}
    assert desk.hold("listing", *listing()).refused == {1: "grid_agent_methods"}
    desk.hold(
        "auction", order("G1", "sell", 5, 420, **june), order("U1", "buy", 5, 420, **june), held_on=date(2024, 5, 24)
    )
    assert desk.hold("listing", *listing()).trades == [("G1", "AGENT", 10, 420)]
    desk.hold("auction", order("G1", "sell", 5, 430), order("U1", "buy", 5, 430))
    assert desk.hold("listing", *listing()).trades == [("G1", "AGENT", 10, 430)]


def test_heating_is_listed_as_one_total_at_its_set_price():
    orders = order("AGENT", "buy", 10, slot="all"), order("WIND", "sell", 8, slot="all", listing_id="1")
    assert Desk().hold("listing", *orders, product="heating").trades == [("WIND", "AGENT", 8, 100)]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"price": 399}, "beyond its order's limit"),
        ({"mwh": 11}, "trades 11"),
        ({"buy_order_id": "3"}, "did not trade"),
    ],
)
def test_the_audit_finds_a_trade_that_breaks_its_orders(change, fault):
    trade = {"round_id": "R", "contract_id": "K", "sell_order_id": "1", "buy_order_id": "2", "mwh": 10, "price": 400}
    orders = pl.DataFrame({"order_id": ["1", "2"], "side": ["sell", "buy"]})
    orders = orders.with_columns(round_id=pl.lit("R"), mwh=10, price=400, status=pl.lit("filled"))
    assert trade_faults(pl.DataFrame([trade]), orders) == []
    assert fault in trade_faults(pl.DataFrame([trade | change]), orders)[0]


def test_on_one_day_green_rounds_come_first_and_listings_last():
    rounds = [
        ("listing", "thermal", 20),
        ("auction", "thermal", 20),
        ("bilateral", "green", 20),
        ("rolling", "thermal", 19),
    ]
    rows = [{"method": method, "product": product, "held_on": date(2024, 6, day)} for method, product, day in rounds]
    held = rounds_in_order(frame(TRADING_ROUNDS, rows))
    assert [each.method for each in held] == ["rolling", "bilateral", "auction", "listing"]
