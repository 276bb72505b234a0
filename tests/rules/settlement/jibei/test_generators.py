"""Worked by hand. The flat references are 400 to 440, and the coal benchmark is 372."""

from decimal import Decimal

import pytest

from tests.rules.settlement.jibei.markets import Market

# The fuel, its output, its contract, the contract's price, its exemption, and what it receives.
DEVIATIONS = {
    "thermal_over_has_no_ladder": ("coal", 1500, 1000, 420, None, 500 * 400),
    "thermal_under_has_no_ladder": ("coal", 500, 1000, 420, None, -500 * 440),
    "thermal_with_no_contract": ("coal", 300, None, None, None, 300 * 400),
    "thermal_with_no_output": ("gas", 0, 1000, 420, None, -1000 * 440),
    "over_never_above_its_own_price": ("coal", 1100, 1000, 390, None, 100 * 390),
    "under_never_below_its_own_price": ("coal", 900, 1000, 445, None, -100 * 445),
    "thermal_has_no_exemption": ("coal", 900, 1000, 420, 100, -100 * 440),
    "renewable_over_at_the_benchmark": ("wind", 1100, 1000, 420, None, 100 * 372),
    "renewable_over_never_above_its_own_price": ("solar", 1100, 1000, 350, None, 100 * 350),
    "renewable_under_like_thermal": ("wind", 900, 1000, 420, None, -100 * 440),
    "renewable_exempt_at_its_own_price": ("wind", 700, 1000, 350, 200, -(200 * 350 + 100 * 440)),
    "renewable_exempt_only_up_to_the_shortfall": ("wind", 900, 1000, 350, 500, -100 * 350),
    "renewable_over_is_never_exempt": ("wind", 1100, 1000, 420, 100, 100 * 372),
}


@pytest.fixture(scope="module")
def july():
    market = Market().user("U", 1000).participant("ABROAD", "wholesale_user")
    for name, (fuel, output, contract, price, exempt, _) in DEVIATIONS.items():
        market.plant(name, output, fuel)
        if contract:
            market.contract(name, "U", contract, price)
        if exempt:
            market.add("exemptions", participant_id=name, band="all", mwh=exempt)
    market.plant("BANDED", {"peak": 1300, "valley": 800})
    market.contract("BANDED", "U", 1000, 630, "peak").contract("BANDED", "U", 1000, 210, "valley")
    for name, output in {"AMPLE": 1200, "SHORT": 700, "VERY_SHORT": 300}.items():
        market.plant(name, output, "wind").contract(name, "ABROAD", 400, 420, product="export")
        market.contract(name, "U", 600, 420, product="green", environmental_value=0)
    return market.settle()


@pytest.mark.parametrize("name", DEVIATIONS)
def test_deviation(july, name):
    assert july.yuan(name, "over_generation") + july.yuan(name, "under_generation") == Decimal(DEVIATIONS[name][-1])


def test_generators_deviate_on_monthly_totals(july):
    assert (july.yuan("BANDED", "over_generation"), july.yuan("BANDED", "under_generation")) == (100 * 400, 0)


def test_a_thermal_plants_exemption_is_reported(july):
    assert "thermal_has_no_exemption's row has no effect" in july.warnings


def test_renewables_settle_exports_before_green_contracts(july):
    green = dict(july.sheets["renewable_plants"].select("participant_id", "settled_green_mwh").iter_rows())
    assert (green["AMPLE"], green["SHORT"], green["VERY_SHORT"]) == (600, 300, 0)


def test_the_grid_company_buys_renewables_over_generation(july):
    assert july.yuan("_grid_company", "grid_purchase") == -(400 * 372 + 100 * 350)
