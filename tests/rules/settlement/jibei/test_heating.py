"""Worked by hand. Each plant has 100 MW, so an hour is 100 MWh; 80% of the benchmark is 297.6."""

from datetime import date
from decimal import Decimal

import pytest

from rules.errors import InputError
from rules.settlement.jibei.heating import COVER, PLANTS, overcommitted
from tests.rules.settlement.jibei.markets import Market, Settled, frame

# A plant with 150 hours and a heating contract of 3,000 MWh: its output, the heating settled, the hours cut, and the
# energy beyond both.
OUTPUTS = {
    "beyond_guarantee_and_contract": (20_000, 3000, 0, 2000),
    "just_beyond": (18_001, 3000, 0, 1),
    "exactly_guarantee_and_contract": (18_000, 3000, 0, 0),
    "just_short": (17_999, 3000, "0.01", 0),
    "exactly_the_guarantee": (15_000, 3000, 30, 0),
    "below_the_guarantee": (10_000, 3000, 30, 0),
    "below_the_contract": (1000, 1000, 10, 0),
}


def november(**options):
    return Market(11, **options).participant("GRID", "grid_agent")


def wind(market, who, output, heating=None, hours=150, earlier=(), price=100):
    market.plant(who, output, "wind")
    for month, declared in [*enumerate(earlier, 1), (11, hours)]:
        market.add("guaranteed_hours", participant_id=who, start_date=date(2024, month, 1), hours=declared)
    return market if heating is None else market.contract(who, "GRID", heating, price, product="heating")


def use(market, **mwh):
    for user, energy in mwh.items():
        market.add("heating_use", user_id=user, kind="central" if "boiler" in user else "dispersed", mwh=energy)
    return market


@pytest.fixture(scope="module")
def settled():
    market = use(november(), homes=100_000).user("U", 1000)
    for name, (output, *_) in OUTPUTS.items():
        wind(market, name, output, 3000)
    wind(market, "NO_HEATING", 16_000).contract("NO_HEATING", "U", 1000, 400, product="green")
    wind(market, "LAST_HOURS", 16_000, earlier=[900, 850])
    wind(market, "TOO_MANY", 16_000, earlier=[900, 900])
    wind(market, "SPENT", 16_000, earlier=[1000, 1000])
    return market.settle()


def plant(settled, who):
    return settled.sheets[PLANTS].filter(participant_id=who).row(0, named=True)


@pytest.mark.parametrize("name", OUTPUTS)
def test_output(settled, name):
    output, heating, cut, beyond = OUTPUTS[name]
    assert (settled.yuan(name, "heating"), plant(settled, name)["cut_hours"]) == (heating * 100, Decimal(cut))
    assert settled.yuan(name, "beyond_guarantee") == beyond * Decimal("297.6")
    assert settled.yuan(name, "over_generation") == (output - heating - beyond) * 372


def test_green_contracts_lie_within_the_guaranteed_hours(settled):
    assert (settled.mwh("NO_HEATING", "beyond_guarantee"), settled.mwh("NO_HEATING", "over_generation")) == (
        1000,
        14_000,
    )


def test_cut_hours_are_not_given_back_to_later_months(settled):
    assert plant(settled, "exactly_the_guarantee")["closing_hours"] == 1750


@pytest.mark.parametrize(("who", "hours"), [("LAST_HOURS", 150), ("TOO_MANY", 100), ("SPENT", 0)])
def test_a_month_has_no_more_hours_than_the_year_has_left(settled, who, hours):
    assert settled.mwh(who, "beyond_guarantee") == 16_000 - 100 * hours
    assert (f"{who} declares 150" in settled.warnings) == (hours < 150)


def test_the_buyer_pays_for_heating_and_the_month_balances(settled):
    assert (settled.yuan("GRID", "heating"), settled.yuan("GRID", "contract"), settled.left_over) == (-1_900_000, 0, 0)


def heated(**used):
    work = use(wind(wind(november(), "A", 30_000, 4000), "B", 30_000, 2000), **used).heating()
    settled = Settled([work])
    return settled, dict(settled.sheets[COVER].select("user_id", "covered_mwh").iter_rows())


def test_contracts_are_cut_in_proportion_to_what_was_used():
    settled, cover = heated(homes=1000, boiler=3000)
    assert [settled.mwh(who, "heating") for who in "AB"] == [Decimal("2666.667"), Decimal("1333.333")]
    assert settled.mwh("B", "beyond_guarantee") == Decimal("13666.667")
    assert cover == {"homes": 1000, "boiler": 3000}


def test_dispersed_homes_are_served_first_and_central_users_share_the_rest():
    settled, cover = heated(homes=4000, boiler1=3000, boiler2=1000)
    assert cover == {"homes": 4000, "boiler1": 1500, "boiler2": 500}
    assert settled.mwh("A", "heating") == 4000


def test_dispersed_homes_share_what_is_too_little_even_for_them():
    assert heated(north=6000, south=2000, boiler=500)[1] == {"north": 4500, "south": 1500, "boiler": 0}


def test_a_contract_off_the_listing_price_keeps_its_price_with_a_finding():
    settled = Settled([use(wind(november(), "A", 500, 500, price=120), homes=500).heating()])
    assert settled.yuan("A", "heating") == 60_000
    assert "heating_price is 100" in settled.warnings


def test_one_plants_view_needs_no_heating_use():
    assert Settled([wind(november(whole_market=False), "A", 500, 400).heating()]).item("heating") == {"A": 40_000}


@pytest.mark.parametrize(("later_mwh", "warnings"), [(175_000, 0), (175_001, 1)])
def test_later_green_contracts_must_fit_in_the_hours_left(settled, later_mwh, warnings):
    later = frame("contracts", [{"seller_id": "NO_HEATING", "mwh": later_mwh}])
    assert len(overcommitted(settled.sheets[PLANTS], later)) == warnings


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda m: wind(m, "A", 5, 5), "supply the month's heating_use"),
        (lambda m: wind(m, "A", None), "A has guaranteed hours but no energy"),
        (lambda m: m.plant("A", 5, "wind").contract("A", "GRID", 5, 100, product="heating"), "no guaranteed hours"),
        (lambda m: m.plant("A", 5).add("guaranteed_hours", participant_id="A", start_date=m.month.first), "no wind"),
        (lambda m: m.add("guaranteed_hours", participant_id="A", start_date=date(2024, 11, 2)), "not the first day"),
    ],
)
def test_what_heating_lacks_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build(november()).heating()
