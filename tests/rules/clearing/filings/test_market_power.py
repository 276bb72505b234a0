import pytest

from rules.clearing.conditions.limits import available_output, unit_periods
from rules.clearing.filings.market_power import MarketPower, mitigated, pivotal_owners
from rules.clearing.tables import Orders
from tests.rules.clearing.markets import Day, steps

TEST_PRICES = [{"class_mw": 300, "price": 500}, {"class_mw": 1000, "price": 400}]


def market(peak):
    """BIG has 700 MW on offer; the others have 300 on offer, 50 scheduled and 20 of imports."""
    day = Day(market_power_test_prices=TEST_PRICES).demand(steps((300, 95), (peak, 1)))
    day.coal("G1", participant_id="BIG").offer("G1", (100, 200, 450), (200, 300, 900))
    day.coal("G2", 300, participant_id="BIG").coal("G3", 900).scheduled("N", 50, "nuclear", "fixed")
    day.unit("W", participant_id="BIG", fuel="wind", mode="offer", rated_mw=100).offer("W", (0, 100, 450))
    return day.add("ties", tie_id="T", bus_id="A", mw=20)


def offered(day):
    curves, power = day.curves()[0], day.read(MarketPower)
    available = available_output(unit_periods(day.fleet, day.bundle(Orders), curves))
    pivotal = pivotal_owners(available, [curves.filter(curve="demand")], day.table("ties"), power)
    offers, findings = mitigated(day.offers().rows, day.fleet, pivotal, power)
    return offers["price"].to_list(), offers["filed_price"].to_list(), findings


def test_an_owner_whose_residual_supply_index_is_exactly_1_passes():
    assert offered(market(370)) == ([450, 900, 300, 900, 450], [None] * 5, [])


def test_a_pivotal_owner_is_cut_to_its_test_prices_and_renewables_take_the_1000_mw_class():
    prices, filed, findings = offered(market(371))
    assert (prices, filed) == ([450, 500, 300, 900, 400], [None, 900, None, None, 450])
    assert "BIG has market power in period 96 (residual supply index down to 0.997)" in findings[0].message


@pytest.mark.parametrize(
    "change",
    [
        lambda day: day.add("outages", unit_id="G3", first_period=7, last_period=7),
        lambda day: day.add("unit_limits", unit_id="G3", period=7, max_mw=229),
    ],
)
def test_a_rival_that_is_out_or_derated_can_make_an_owner_pivotal(change):
    assert offered(change(market(300)))[0][1] == 500
