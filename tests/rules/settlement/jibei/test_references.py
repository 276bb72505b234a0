import pytest

from rules.errors import InputError
from tests.rules.settlement.jibei.markets import REFERENCES, Market

NORTH_CHINA = {"north_china": 400}


def prices(settled, name):
    return dict(settled.sheets["deviation_prices"].select("band", name).iter_rows())


@pytest.fixture(scope="module")
def derived():
    market = Market(references=NORTH_CHINA).user("U", 500).user("V", 500).user("RAIL", 1, time_of_use=False)
    market.contract("COAL", "U", 300, 410).contract("COAL", "V", 100, 430).contract("COAL", "U", 10, 620, "peak")
    market.contract("COAL", "RAIL", 10, 415, "peak").contract("U", "V", 50, 100, kind="transfer")
    market.contract("COAL", "U", 60, 436, term="monthly").contract("COAL", "U", 10, 654, "peak", term="monthly")
    market.contract("COAL", "V", 60, 500, term="monthly", product="green")
    market.contract("COAL", "V", 60, 300, term="intra_month")
    market.add("reference_prices", name="monthly_auction", band="peak", price=650)
    return market.add("reference_prices", name="north_china", band="valley", price=190).settle()


def test_the_annual_mean_is_weighted_by_band_without_transfers_or_unbanded_prices(derived):
    assert prices(derived, "annual_average") == {"flat": 415, "peak": 620, "sharp": None, "valley": None}


def test_the_auction_price_is_that_of_monthly_thermal_contracts_unless_supplied(derived):
    assert prices(derived, "monthly_auction") == {"flat": 436, "peak": 650, "sharp": None, "valley": None}


def test_north_chinas_price_is_scaled_by_band_unless_supplied(derived):
    assert prices(derived, "north_china") == {"sharp": 720, "peak": 600, "flat": 400, "valley": 190}


@pytest.mark.parametrize("missing", REFERENCES)
def test_the_error_names_the_missing_price_and_band(missing):
    market = Market(references={name: flat for name, flat in REFERENCES.items() if name != missing})
    with pytest.raises(InputError, match=f"^reference_prices: the reference price {missing} is missing for peak;"):
        market.user("U", 10, band="peak").settle()


def test_a_generators_deviation_needs_the_flat_prices():
    with pytest.raises(InputError, match="annual_average is missing for flat"):
        Market(references=NORTH_CHINA).plant("COAL", 10).settle()


def test_one_participants_contracts_never_stand_for_the_markets():
    market = Market(references=NORTH_CHINA, whole_market=False).participant("COAL", "generator").user("U", 10, 5)
    with pytest.raises(InputError, match="annual_average is missing for flat; one participant's contracts cannot"):
        market.settle()
