"""Worked by hand. The flat references are 400 to 440 (annual mean 420), and retailers buy flat energy at 410."""

from datetime import date
from decimal import Decimal

import pytest

from rules.errors import InputError
from tests.rules.settlement.jibei.markets import Market

FEE, FIXED, LINKED = ({"package": package} for package in ("fixed_fee", "fixed_price", "market_linked"))
# The package, and the flat price that it gives.
PACKAGES = {
    "fee_on_the_purchase_price": (FEE | {"fee": 6}, 416),
    "fee_exactly_at_its_cap": (FEE | {"fee": 6, "price_cap": 416}, 416),
    "fee_above_its_cap": (FEE | {"fee": 6, "price_cap": 415}, 415),
    "fixed_price_below_the_purchase_price": (FIXED | {"price": 400}, 400),
    "fixed_price_exactly_at_its_spread": (FIXED | {"price": 425, "spread_cap": 15}, 425),
    "fixed_price_beyond_its_spread": (FIXED | {"price": 426, "spread_cap": 15}, 425),
    "linked_to_the_annual_mean": (LINKED | {"linked_to": "annual_average"}, 420),
    "linked_at_a_discount": (LINKED | {"linked_to": "monthly_auction", "fee": -5, "price_cap": 450}, 435),
    "linked_above_its_cap": (LINKED | {"linked_to": "monthly_auction", "fee": 5, "price_cap": 442}, 442),
}


def retail_user(market, who, used, package=FIXED | {"price": 430}, retailer="R", agreed=None, time_of_use=True, **more):
    market.participant(who, "retail_user", used, retailer_id=retailer, time_of_use=time_of_use)
    for band, mwh in (agreed or {}).items():
        market.add("retail_volumes", participant_id=who, band=band, mwh=mwh)
    return market.add("retail_packages", participant_id=who, **package, **more)


def retailer(market, who="R", mwh=1000):
    return market.participant(who, "retailer").contract("COAL", who, mwh, 410)


@pytest.fixture(scope="module")
def july():
    market = retailer(Market(line_loss_rate=Decimal("0.2")))
    for name, (package, _) in PACKAGES.items():
        retail_user(market, name, {"flat": 10}, package)
    retail_user(market, "BANDED", {"sharp": 1, "peak": 2, "flat": 3, "valley": 4}, pays_line_loss=True)
    retail_user(market, "UNBANDED", {"sharp": 1, "peak": 2, "flat": 3, "valley": 4}, time_of_use=False)
    retail_user(market, "ROUNDED", {"valley": 1000}, FIXED | {"price": "430.001"})
    retail_user(market.participant("EMPTY", "retailer"), "UNHEDGED", {"flat": 10}, FEE | {"fee": 6}, "EMPTY")
    return market.participant("NO_PACKAGE", "retail_user", {"flat": 1}, retailer_id="R").settle()


@pytest.mark.parametrize("name", PACKAGES)
def test_package(july, name):
    assert july.yuan(name, "retail_energy") == -10 * PACKAGES[name][1]


def test_bands_are_priced_by_their_ratios(july):
    assert july.yuan("BANDED", "retail_energy") == -(774 + 2 * 645 + 3 * 430 + 4 * 215)


def test_a_user_outside_time_of_use_pricing_pays_the_flat_price(july):
    assert july.yuan("UNBANDED", "retail_energy") == -4300


def test_a_band_price_is_rounded_when_it_is_formed(july):
    assert july.yuan("ROUNDED", "retail_energy") == -215_001


def test_the_annual_mean_stands_in_for_a_retailer_with_no_contract(july):
    assert (july.yuan("UNHEDGED", "retail_energy"), july.yuan("EMPTY", "retail_energy")) == (-4260, 4260)


def test_line_loss_is_passed_on_only_where_agreed(july):
    assert july.item("retail_line_loss") == {"BANDED": -1025, "R": 1025}


def test_a_user_without_a_package_is_reported(july):
    assert "NO_PACKAGE has no package" in july.warnings


@pytest.fixture(scope="module")
def deviating():
    """Each retailer holds 1,000 MWh. In the first tier over-use costs it 30 a MWh, and under-use 10."""
    market = Market()
    users = {
        "PASSES_ON": [(1100, 1000, 1)],
        "HALF": [(950, 1000, "0.5")],
        "AT_CAP": [(560, 500, 1), (490, 490, 1)],
        "OVER_CAP": [(600, 500, 1), (450, 500, 1)],
        "BALANCED": [(600, 500, 1), (400, 500, 0)],
    }
    for name, own in users.items():
        retailer(market, name)
        for number, (used, agreed, share) in enumerate(own, 1):
            who = f"{name}{number}"
            retail_user(market, who, {"flat": used}, retailer=name, agreed={"flat": agreed}, deviation_share=share)
    return market.settle()


def test_a_user_can_bear_its_retailers_whole_cost_ladder_included(deviating):
    # 50 × (440 − 410) + 50 × (453.2 − 410)
    assert deviating.yuan("PASSES_ON1", "retail_deviation") == -3660
    assert deviating.yuan("PASSES_ON1", "retail_deviation_refund") == 0


def test_a_user_bears_only_its_agreed_share(deviating):
    assert (deviating.yuan("HALF1", "retail_deviation"), deviating.yuan("HALF", "retail_deviation")) == (-250, 250)


def test_a_gain_exactly_at_the_cap_is_kept(deviating):
    # It charges 1,800 for a cost of 1,500.
    assert (deviating.yuan("AT_CAP", "retail_deviation"), deviating.yuan("AT_CAP", "retail_deviation_refund")) == (
        1800,
        0,
    )


def test_the_gain_beyond_the_cap_goes_back_in_proportion_to_what_was_paid(deviating):
    # It charges 3,000 + 500 for a cost of 1,500, and may keep 300.
    refunds = [deviating.yuan(who, "retail_deviation_refund") for who in ("OVER_CAP1", "OVER_CAP2", "OVER_CAP")]
    assert refunds == [Decimal("1457.14"), Decimal("242.86"), -1700]


def test_a_retailer_that_does_not_deviate_keeps_nothing_and_only_payers_get_it(deviating):
    assert [deviating.yuan(who, "retail_deviation_refund") for who in ("BALANCED1", "BALANCED2")] == [3000, 0]


def test_k_is_a_parameter():
    market = retailer(Market(retail_deviation_gain_ratio=Decimal("0.5")))
    settled = retail_user(market, "U", {"flat": 1050}, agreed={"flat": 950}, deviation_share=1).settle()
    assert settled.yuan("U", "retail_deviation_refund") == 3000 - 1500 - 750


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"package": FIXED}, r"retail_packages\.csv, row 2, column price: a fixed_price package needs its price"),
        ({"package": FEE | {"fee": 1, "spread_cap": 2}}, "a fixed_fee package has no spread_cap"),
        ({"package": LINKED | {"linked_to": "real_time"}}, "this market has no real_time price"),
        ({"valid_from": date(2024, 7, 2)}, "covers only part of U's time with R"),
        ({"agreed": {"all": 5}}, "must be agreed by band"),
    ],
)
def test_a_package_that_cannot_be_priced_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        retail_user(retailer(Market()), "U", {"flat": 5}, **options).settle()
