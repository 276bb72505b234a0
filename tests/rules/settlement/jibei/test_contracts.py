"""Worked by hand, with a line loss of 20%: a generator delivers 1.25 MWh for each that a user buys."""

from datetime import date
from decimal import Decimal

import pytest

from rules.errors import InputError
from tests.rules.settlement.jibei.markets import Market


@pytest.fixture(scope="module")
def july():
    market = Market(line_loss_rate=Decimal("0.2")).plant("COAL", 875).plant("OTHER", 125).plant("WIND", 1000, "wind")
    market.user("U", 600, 1000, 400).user("V", 200).user("GREEN", 400)
    market.contract("U", "V", 200, 410, kind="transfer").contract("U", "COAL", 200, 390, kind="buy_back")
    market.contract("OTHER", "COAL", 100, 380, kind="transfer")
    market.participant("ABROAD", "wholesale_user").contract("WIND", "ABROAD", 300, 350, product="export")
    market.user("AGENT", 80, kind="grid_agent").contract("WIND", "AGENT", 200, 350, product="export")
    market.participant("FAR", "generator").add("outside_area", participant_id="FAR").contract("FAR", "AGENT", 80, 400)
    green = {"product": "green"}
    market.contract("WIND", "GREEN", 100, 400, environmental_value=30, **green)
    market.contract("WIND", "GREEN", 100, 400, signed_on=date(2023, 12, 20), **green)
    market.contract("WIND", "GREEN", 100, 400, **green)
    market.contract("WIND", "GREEN", 100, 400, signed_on=date(2024, 3, 5), contract_id="UNPRICED", **green)
    market.add("certificate_prices", start_date=date(2023, 11, 1), price=20)
    market.add("certificate_prices", start_date=date(2024, 6, 1), price=7)
    return market.settle()


def test_a_generators_side_carries_the_line_loss(july):
    # 400,000 sold, less 78,000 bought back and 38,000 transferred, all × 1.25.
    assert (july.yuan("COAL", "contract"), july.mwh("COAL", "contract")) == (355_000, 875)
    assert july.yuan("OTHER", "contract") == 47_500


def test_transfers_and_buy_backs_move_a_users_position(july):
    assert (july.yuan("U", "contract"), july.yuan("V", "contract")) == (-400_000 + 82_000 + 78_000, -82_000)
    assert set(july.deviations["deviation_mwh"]) == {0}


def test_exports_carry_no_line_loss_and_are_nobodys_use(july):
    assert july.yuan("WIND", "contract") == 500 * 350 + 400 * 500
    assert (july.yuan("ABROAD", "contract"), july.yuan("AGENT", "contract")) == (-105_000, -70_000 - 32_000)
    assert july.yuan("AGENT", "under_use") == 0


def test_a_plant_outside_the_area_has_only_its_contracts(july):
    assert july.lines.filter(participant_id="FAR").select("item", "yuan").rows() == [("contract", 40_000)]


def test_environmental_value_is_as_stated_or_the_certificate_price_before_the_trade(july):
    assert july.item("environmental_value") == {"WIND": 5700, "GREEN": -5700}


def test_an_unknown_environmental_value_is_zero_with_a_finding(july):
    assert "UNPRICED states no environmental value" in july.warnings
    assert "no price for 2024-02" in july.warnings


def test_a_contracts_amount_is_rounded_once_over_its_bands():
    market = Market().participant("U", "wholesale_user", {"peak": 1, "flat": 1})
    for band in ("peak", "flat"):
        market.contract("COAL", "U", 1, "400.004", band, contract_id="K")
    assert market.settle().item("contract") == {"U": Decimal("-800.01"), "COAL": Decimal("800.01")}


def test_rows_of_one_range_and_slot_keep_their_own_prices():
    market = Market().user("U", 30).contract("COAL", "U", 10, 400, contract_id="K")
    assert market.contract("COAL", "U", 20, 430, contract_id="K").settle().yuan("U", "contract") == -12_600


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda m: m.participant("_grid_company", "wholesale_user", 1), "keeps the id _grid_company"),
        (lambda m: m.participant("V", "wholesale_user").contract("COAL", "V", 1, 400), "V has no energy"),
        (lambda m: m.participant("G", "generator", 5), "generator G needs units"),
        (lambda m: m.plant("G", 5).add("units", unit_id="W", participant_id="G", fuel="wind"), "all renewable"),
        (lambda m: m.participant("S", "storage", 5), "no deviation rule for a storage"),
        (lambda m: m.participant("U", "grid_agent"), "changes its kind"),
        (lambda m: m.participant("R", "retailer").participant("A", "retail_user", retailer_id="R"), "A has no energy"),
        (lambda m: m.participant("R", "retailer").user("A", 1, 1, kind="retail_user", retailer_id="R"), "wholesale"),
    ],
)
def test_a_party_that_cannot_be_settled_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build(Market().user("U", 1)).settle()
