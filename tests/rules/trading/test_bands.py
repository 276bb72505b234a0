from datetime import date

import pytest

from tests.rules.trading.desk import Desk, contract, deal, hourly, order

RATIOS, SHARES = "orders_keep_band_ratios", "generator_band_shares"


def test_a_flat_price_lies_within_20_percent_of_the_benchmark():
    bids = [order("U1", "buy", 1, price) for price in ("297.599", "297.6", "446.4", "446.401")]
    assert Desk().hold("auction", *bids).refused == {1: "flat_price_float", 4: "flat_price_float"}


def test_green_and_energy_intensive_prices_are_not_limited():
    desk = Desk(traders={"U1": {"energy_intensive": True}})
    deals = deal("G1", "U1", 1, 500), deal("G1", "U2", 1, 500)
    assert desk.hold("bilateral", *deals, term="annual").refused == {2: "flat_price_float"}
    assert desk.hold("bilateral", deal("WIND", "U2", 1, 500), product="green").refused == {}


# 396.4 × 0.8 × ratio × 0.5 to 396.4 × 1.2 × ratio × 1.5
@pytest.mark.parametrize(
    ("hour", "low", "high"),
    [(9, 158.56, 713.52), (12, 253.696, 1141.632), (1, 60.253, 271.138), (13, 304.435, 1369.958)],
)
def test_chongqings_ranges_are_the_flat_limits_times_the_ratio_widened_by_half(hour, low, high):
    bids = [hourly("U1", "buy", 1, f"{price:.3f}", hour) for price in (low - 0.001, low, high, high + 0.001)]
    assert Desk("chongqing-2024").daily("rolling", *bids).refused == dict.fromkeys((1, 4), "price_range_widening")


@pytest.mark.parametrize(
    ("slot", "good", "bad"),
    [("sharp", 720, 719.999), ("peak", 600, 599.999), ("valley", 200, 200.001), ("15", 600, 599)],
)
def test_a_price_out_of_ratio_refuses_its_filing(slot, good, bad):
    bids = [order("U1", "buy", 1, 400), order("U1", "buy", 1, good, slot)]
    bids += [order("U2", "buy", 1, 400), order("U2", "buy", 1, bad, slot)]
    assert Desk().hold("auction", *bids).refused == {3: RATIOS, 4: RATIOS}


def test_without_a_flat_price_the_ratios_apply_to_the_flat_limits():
    bids = (
        order("U1", "buy", 1, 446.4, "peak"),
        order("U2", "buy", 1, 446, "peak"),
        order("R1", "buy", 1, 224, "valley"),
    )
    assert Desk().hold("auction", *bids).refused == {2: RATIOS, 3: RATIOS}


def test_users_transfers_are_free_of_the_ratios():
    bids = order("U2", "buy", 1, 400), order("U2", "buy", 1, 400, "peak")
    desk = Desk().hold("rolling", *bids, term="intra_month", kind="user_transfer", held_on=date(2024, 7, 10))
    assert desk.refused == {}


def test_a_buyer_outside_time_of_use_deals_at_any_ratio_but_bids_flat_only():
    desk = Desk(outside_time_of_use=["U1", "SHOP"])
    deals = [deal("G1", buyer, 1, 400, slot) for buyer in ("U1", "U2") for slot in ("flat", "peak")]
    assert desk.hold("bilateral", *deals, term="annual").refused == {3: RATIOS, 4: RATIOS}
    bids = order("U1", "buy", 1, 400), order("U1", "buy", 1, 600, "peak"), order("R2", "buy", 1, 600, "peak")
    assert desk.hold("auction", *bids).refused == dict.fromkeys((2, 3), "flat_only_outside_time_of_use")


def by_band(party, side, sharp, peak, flat, valley, **more):
    steps = [("sharp", sharp, 720), ("peak", peak, 600), ("flat", flat, 400), ("valley", valley, 200)]
    return [order(party, side, mwh, price, slot, **more) for slot, mwh, price in steps if mwh]


@pytest.mark.parametrize(
    ("month", "energy", "is_refused"),
    [
        (7, (110, 200, 360, 330), False),
        (7, (111, 200, 359, 330), True),
        (7, (110, 201, 359, 330), True),
        (7, (110, 200, 361, 329), True),
        (11, (70, 240, 370, 320), False),
        (11, (71, 240, 369, 320), True),
        (10, (0, 310, 360, 330), False),
        (10, (0, 311, 359, 330), True),
    ],
)
def test_a_generators_energy_follows_the_seasons_shares(month, energy, is_refused):
    days = {"start_date": date(2024, month, 1), "end_date": date(2024, month, 30)}
    offers, bids = by_band("G1", "sell", *energy, **days), by_band("U1", "buy", *energy, **days)
    refused = Desk(keep=[SHARES]).hold("auction", *offers, *bids).refused
    assert refused == (dict.fromkeys(range(1, len(offers) + 1), SHARES) if is_refused else {})


@pytest.mark.parametrize(("valley", "refused"), [(10, {}), (11, {1: SHARES})])
def test_what_a_buy_back_leaves_still_follows_the_shares(valley, refused):
    held = [
        contract("G1", "U1", mwh, slot) for slot, mwh in [("sharp", 100), ("peak", 190), ("flat", 380), ("valley", 340)]
    ]
    desk = Desk(contracts=held, keep=[SHARES])
    assert desk.hold("auction", order("G1", "buy", valley, 200, "valley"), kind="buy_back").refused == refused
