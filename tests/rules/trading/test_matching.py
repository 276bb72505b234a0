from collections import Counter
from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from rules.trading.matching import Order, call_auction, rolling_match, take_listing

HALF = Decimal("0.5")


def sell(name, mwh, price):
    return Order(name, name, "sell", Decimal(mwh), price and Decimal(price))


def buy(name, mwh, price=None, at=None):
    return Order(name, name, "buy", Decimal(mwh), price and Decimal(price), at)


def traded(fills):
    totals = Counter()
    for fill in fills:
        totals[fill.sell.order_id] += fill.mwh
        totals[fill.buy.order_id] += fill.mwh
    return totals


def described(fills):
    return [(fill.sell.order_id, fill.buy.order_id, fill.mwh, fill.price) for fill in fills]


def test_a_partly_filled_offer_sets_the_one_price():
    fills = call_auction([sell("A", 100, 380), sell("B", 100, 400), buy("X", 150, 450), buy("Y", 50, 390)], HALF)
    assert described(fills) == [("A", "X", 100, 400), ("B", "X", 50, 400)]


def test_a_partly_filled_bid_sets_the_price():
    assert described(call_auction([sell("A", 100, 380), buy("X", 150, 450)], HALF)) == [("A", "X", 100, 450)]


def test_a_range_of_clearing_prices_gives_its_middle():
    assert call_auction([sell("A", 100, 380), buy("X", 100, 450)], HALF)[0].price == 415


def test_unmatched_orders_narrow_the_range_of_clearing_prices():
    orders = [sell("A", 100, 380), sell("B", 10, 410), buy("X", 100, 450), buy("Y", 10, 400)]
    assert described(call_auction(orders, HALF)) == [("A", "X", 100, 405)]


def test_nothing_trades_when_the_best_bid_is_below_the_best_offer():
    assert call_auction([sell("A", 100, "400.001"), buy("X", 100, 400), buy("AGENT", 50)], HALF) == []


def test_orders_at_the_marginal_price_share_in_proportion():
    fills = call_auction([sell("A", 100, 400), sell("B", 200, 400), buy("X", 100, 400)], HALF)
    assert traded(fills) == {"A": Decimal("33.333"), "B": Decimal("66.667"), "X": 100}


@pytest.mark.parametrize(("wanted", "got"), [(500, 70), (20, 20)])
def test_the_grid_agent_gets_what_is_unsold_at_or_below_the_price(wanted, got):
    orders = [sell("A", 100, 380), sell("B", 100, 400), sell("C", 100, 401), buy("X", 130, 450), buy("AGENT", wanted)]
    fills = call_auction(orders, HALF)
    assert traded(fills) == {"A": 100, "B": 30 + got, "X": 130, "AGENT": got}
    assert {fill.price for fill in fills} == {400}


def test_rolling_matching_goes_by_price_then_time_at_the_waiting_price():
    orders = [sell("A", 10, 410), sell("B", 10, 400), sell("C", 10, 400), buy("X", 25, 420), buy("Y", 9, 405)]
    assert described(rolling_match([*orders, sell("D", 20, 390)])) == [
        ("B", "X", 10, 400),
        ("C", "X", 10, 400),
        ("A", "X", 5, 410),
        ("D", "Y", 9, 405),
    ]


def test_an_order_passes_over_those_of_its_own_party():
    own = Order("A2", "A", "buy", Decimal(5), Decimal(420))
    fills = rolling_match([sell("A", 10, 400), sell("B", 10, 410), own, buy("X", 3, 400)])
    assert described(fills) == [("B", "A2", 5, 410), ("A", "X", 3, 400)]


def test_a_listing_is_taken_by_time_and_equal_times_share():
    nine, ten = datetime(2024, 7, 8, 9), datetime(2024, 7, 8, 10)
    takers = [buy("LOW", 50, 399, nine), buy("X", 40, None, nine), buy("Y", 30, 400, ten), buy("Z", 90, None, ten)]
    assert traded(take_listing(sell("A", 100, 400), Decimal(400), takers)) == {"A": 100, "X": 40, "Y": 15, "Z": 45}


@st.composite
def books(draw, with_agent=False):
    prices = st.integers(395, 405).map(Decimal)
    rows = st.tuples(st.sampled_from("PQRST"), st.sampled_from(["buy", "sell"]), st.integers(1, 500_000), prices)
    orders = [
        Order(str(number), party, side, Decimal(units).scaleb(-3), price)
        for number, (party, side, units, price) in enumerate(draw(st.lists(rows, min_size=1, max_size=14)))
    ]
    return [*orders, buy("AGENT", draw(st.integers(1, 300)))] if with_agent else orders


@given(books())
def test_the_auctions_surplus_equals_that_of_a_linear_programme(orders):
    signs = [1 if order.side == "sell" else -1 for order in orders]
    costs = [sign * float(order.price) for sign, order in zip(signs, orders, strict=True)]
    best = linprog(costs, A_eq=[signs], b_eq=[0], bounds=[(0, float(order.mwh)) for order in orders])
    surplus = sum((fill.buy.price - fill.sell.price) * fill.mwh for fill in call_auction(orders, HALF))
    assert float(surplus) == pytest.approx(-best.fun, abs=1e-5)


@given(books(with_agent=True), books())
def test_no_trade_is_worse_than_its_limits_or_larger_than_its_orders(auction, rolling):
    for orders, fills in [(auction, call_auction(auction, HALF)), (rolling, rolling_match(rolling))]:
        assert all(fill.sell.price <= fill.price <= (fill.buy.price or fill.price) and fill.mwh > 0 for fill in fills)
        assert all((fill.sell.side, fill.buy.side) == ("sell", "buy") for fill in fills)
        assert all(traded(fills)[order.order_id] <= order.mwh for order in orders)


@given(books(with_agent=True))
def test_every_order_better_than_the_marginal_price_is_filled(orders):
    fills = call_auction(orders, HALF)
    for order in orders[:-1] if fills else ():
        if order.accepts(fills[0].price) and order.price != fills[0].price:
            assert traded(fills)[order.order_id] == order.mwh


@given(books(with_agent=True))
def test_an_auction_is_the_same_in_any_row_order(orders):
    assert call_auction(orders, HALF) == call_auction(orders[::-1], HALF)


@given(books())
def test_rolling_matching_leaves_no_orders_that_could_trade(orders):
    done = traded(rolling_match(orders))
    left = [order for order in orders if done[order.order_id] < order.mwh]
    for offer in (order for order in left if order.side == "sell"):
        assert not [
            b for b in left if b.side == "buy" and b.price >= offer.price and b.participant_id != offer.participant_id
        ]
