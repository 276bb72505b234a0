from datetime import datetime
from decimal import Decimal

import pytest

from tests.rules.clearing.markets import Day


def segments(standing):
    return [tuple(map(float, row)) for row in standing.rows.select("from_mw", "to_mw", "price").iter_rows()]


def equal_steps(count):
    return [(100 + 10 * n, 110 + 10 * n if n < count - 1 else 300, 200) for n in range(count)]


@pytest.mark.parametrize(
    "offer",
    [
        [(100, 300, 0)],
        [(100, 300, 1500)],
        [(100, 110, 200), (110, 300, 200)],
        equal_steps(10),
    ],
)
def test_an_offer_at_the_edge_of_each_rule_is_valid(offer):
    standing = Day().coal("G").offer("G", *offer).offers()
    assert segments(standing) == offer
    assert not standing.findings


@pytest.mark.parametrize(
    ("offer", "row", "column", "words"),
    [
        (equal_steps(11), 12, "segment", "more than 10 segments"),
        ([(100, 109, 200), (109, 300, 200)], 2, "to_mw", "narrower than 10 MW"),
        ([(100, 200.5, 200), (200.5, 300, 200)], 3, "from_mw", "not a whole number"),
        ([(100, 200, 200), (210, 300, 200)], 3, "from_mw", "does not start where the one before ends"),
        ([(100, 200, 200), (190, 300, 200)], 3, "from_mw", "does not start where the one before ends"),
        ([(100, 200, 200), (200, 300, 199.999)], 3, "price", "price falls"),
        ([(110, 300, 200)], 2, "from_mw", "not at the minimum"),
        ([(100, 290, 200)], 2, "to_mw", "not at the maximum"),
        ([(100, 400, 200), (400, 300, 200)], 3, "to_mw", "does not end above its start"),
        ([(100, 300, 1500.001)], 2, "price", "outside the limits"),
        ([(100, 300, -0.001)], 2, "price", "outside the limits"),
    ],
)
def test_an_invalid_offer_gives_way_to_the_last_valid_one(offer, row, column, words):
    day = Day().coal("G").offer("G", *offer)
    day.yesterday().offer("G", (100, 300, 250))
    standing = day.offers()
    assert segments(standing) == [(100, 300, 250)]
    [finding] = standing.findings
    assert (finding.severity, finding.row, finding.column) == ("warning", row, column)
    assert words in finding.message


def test_a_skipped_segment_number_makes_an_offer_invalid():
    day = Day().coal("G").offer("G", (100, 200, 200))
    day.add("offers", unit_id="G", segment=3, from_mw=200, to_mw=300, price=250)
    assert day.offers().lacking["G"].column == "segment"


def test_fallback_passes_over_invalid_days_and_stops_at_the_latest_valid_one():
    day = Day().coal("G")
    day.yesterday().offer("G", (100, 300, 9999))
    day.yesterday().offer("G", (100, 300, 250))
    day.yesterday().offer("G", (100, 300, 111))
    standing = day.offers()
    assert segments(standing) == [(100, 300, 250)]
    assert "for 2026-03-08" in standing.findings[0].message


@pytest.mark.parametrize(
    ("rulebook", "minute", "price"),
    [("fujian-2026", 45, 200), ("fujian-2026", 46, 250), ("chongqing-2024", 40, 200), ("chongqing-2024", 41, 250)],
)
def test_an_offer_filed_after_the_deadline_is_late(rulebook, minute, price):
    day = Day(rulebook).coal("G").offer("G", (100, 300, 200), filed_at=datetime(2026, 3, 9, 9, minute))
    day.yesterday().offer("G", (100, 300, 250))
    assert segments(day.offers()) == [(100, 300, price)]


def test_an_offer_that_was_late_for_its_own_day_never_stands():
    day = Day().coal("G")
    day.yesterday().offer("G", (100, 300, 250), filed_at=datetime(2026, 3, 8, 11))
    assert list(day.offers().lacking) == ["G"]


def test_a_renewable_offers_from_zero_to_rated_in_any_steps():
    day = Day().unit("W", fuel="wind", mode="offer", rated_mw=49.5).offer("W", (0, 2.5, 0), (2.5, 49.5, 90))
    assert segments(day.offers()) == [(0, 2.5, 0), (2.5, 49.5, 90)]
    day = Day().unit("W", fuel="wind", mode="offer", rated_mw=49.5, min_mw=5).offer("W", (5, 49.5, 0))
    assert day.offers().lacking["W"].column == "from_mw"


def test_an_offer_may_span_the_limits_declared_for_the_whole_day():
    day = Day().coal("G").offer("G", (120, 250, 200)).add("unit_limits", unit_id="G", min_mw=120, max_mw=250)
    assert segments(day.offers()) == [(120, 250, 200)]


def test_a_new_unit_clears_on_eight_steps_from_zero_to_its_test_price_whatever_it_files():
    prices = [{"class_mw": 300, "price": 700}, {"class_mw": 1000, "price": 500}]
    standing = Day(market_power_test_prices=prices).coal("G", 200, rated_mw=350, new_unit=True).offers()
    assert segments(standing) == [(100 + 31.25 * n, 131.25 + 31.25 * n, 100 * n) for n in range(8)]
    assert set(standing.rows["basis"]) == {"default"}
    assert "is not used" in standing.findings[0].message


def test_without_a_test_price_the_default_offer_ends_at_the_cap():
    prices = Day().coal("G", new_unit=True).offers().rows["price"]
    assert (prices[0], prices[1], prices[7]) == (0, Decimal("214.286"), 1500)


@pytest.mark.parametrize(("start", "is_valid"), [(166, False), (167, True), (168, True), (169, False)])
def test_a_whole_mw_offer_meets_a_fractional_minimum_from_either_side(start, is_valid):
    day = Day("chongqing-2024").coal("G", rated_mw=335, min_mw=None).offer("G", (start, 335, 200))
    assert (not day.offers().lacking) == is_valid
