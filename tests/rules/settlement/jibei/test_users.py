"""Worked by hand. The flat references are 400 to 440; a contract is 1,000 MWh at 420 unless a case says otherwise."""

from datetime import date
from decimal import Decimal

import pytest

from rules.errors import DayclearError, InputError
from tests.rules.settlement.jibei.markets import Market

# The user's energy, its contract, the contract's price, the band, its exemption, and what it receives.
DEVIATIONS = {
    "no_deviation": (1000, 1000, 420, "flat", None, 0),
    "over_by_exactly_5_percent": (1050, 1000, 420, "flat", None, -50 * 440),
    "over_by_just_more_than_5_percent": (1051, 1000, 420, "flat", None, "-22453.20"),
    "over_by_exactly_20_percent": (1200, 1000, 420, "flat", None, -22_000 - 67_980),
    "over_by_just_more_than_20_percent": (1201, 1000, 420, "flat", None, -89_980 - 462),
    "over_with_no_contract": (100, None, 420, "flat", None, -100 * 462),
    "under_by_exactly_5_percent": (950, 1000, 420, "flat", None, 50 * 400),
    "under_by_just_more_than_5_percent": (949, 1000, 420, "flat", None, 20_000 + 380),
    "under_by_exactly_20_percent": (800, 1000, 420, "flat", None, 20_000 + 150 * 380),
    "under_by_just_more_than_20_percent": (799, 1000, 420, "flat", None, 77_000 + 360),
    "under_with_no_use": (0, 1000, 420, "flat", None, 77_000 + 800 * 360),
    "sharp_under_by_exactly_5_percent": (950, 1000, 756, "sharp", None, 50 * 720),
    "sharp_under_in_every_tier": (700, 1000, 756, "sharp", None, 36_000 + 150 * 648 + 100 * 612),
    "sharp_over_has_the_usual_factors": (1300, 1000, 756, "sharp", None, -(39_600 + 122_364 + 83_160)),
    "peak_under_has_the_usual_factors": (700, 1000, 630, "peak", None, 30_000 + 150 * 570 + 100 * 540),
    "valley_over": (1100, 1000, 210, "valley", None, -(50 * 220 + 11_330)),
    "own_price_replaces_only_the_tiers_below_it": (1300, 1000, 455, "flat", None, -(200 * 455 + 100 * 462)),
    "own_price_replaces_only_the_tiers_above_it": (700, 1000, 370, "flat", None, 200 * 370 + 100 * 360),
    "tiers_start_from_zero_after_the_exemption": (700, 1000, 420, "flat", 200, 250 * 400 + 50 * 380),
    "an_exemption_counts_only_up_to_the_deviation": (700, 1000, 420, "flat", 900, 300 * 400),
    "over_use_can_be_exempt": (1300, 1000, 420, "flat", 250, -300 * 440),
    "exempt_energy_gains_nothing_either": (700, 1000, 390, "flat", 300, 300 * 390),
}


@pytest.fixture(scope="module")
def july():
    market = Market()
    for name, (used, contract, price, band, exempt, _) in DEVIATIONS.items():
        market.user(name, used, contract, price, band)
        if exempt:
            market.add("exemptions", participant_id=name, band=band, mwh=exempt)
    market.participant("SHIFTED", "wholesale_user", {"peak": 1040, "valley": 960})
    market.participant("RAIL", "wholesale_user", {"peak": 1140, "valley": 960}, time_of_use=False)
    market.participant("TOTAL", "wholesale_user", 2100)
    market.participant("RETAILER", "retailer").participant("FLAT_RETAILER", "retailer")
    market.participant("A", "retail_user", {"peak": 700, "valley": 300}, retailer_id="RETAILER")
    market.participant("B", "retail_user", {"peak": 500, "valley": 700}, retailer_id="RETAILER")
    market.participant("C", "retail_user", {"peak": 2100}, retailer_id="FLAT_RETAILER", time_of_use=False)
    market.add("exemptions", participant_id="A", band="peak", mwh=150)
    for buyer in ("SHIFTED", "RAIL", "TOTAL", "RETAILER", "FLAT_RETAILER"):
        market.contract("COAL", buyer, 1000, 630, "peak").contract("COAL", buyer, 1000, 210, "valley")
    market.user("AGENT", 1100, 1000, kind="grid_agent")
    return market.settle()


@pytest.mark.parametrize("name", DEVIATIONS)
def test_deviation(july, name):
    assert july.yuan(name, "over_use") + july.yuan(name, "under_use") == Decimal(DEVIATIONS[name][-1])


def test_a_contract_is_paid_in_full_with_no_use(july):
    assert july.yuan("under_with_no_use", "contract") == -420_000


def test_bands_do_not_offset_each_other(july):
    assert (july.yuan("SHIFTED", "over_use"), july.yuan("SHIFTED", "under_use")) == (-40 * 660, 40 * 200)


@pytest.mark.parametrize("who", ["RAIL", "TOTAL", "FLAT_RETAILER"])
def test_outside_time_of_use_pricing_totals_settle_at_flat_prices(july, who):
    assert (july.yuan(who, "over_use"), july.yuan(who, "under_use")) == (-100 * 440, 0)


def test_only_an_unexplained_total_is_warned_of(july):
    assert "TOTAL has only a total" in july.warnings
    assert "RAIL" not in july.warnings


def test_a_retailer_deviates_on_its_users_sum_and_has_their_exemptions(july):
    assert (july.yuan("RETAILER", "over_use"), july.yuan("RETAILER", "under_use")) == (-200 * 660, 0)
    assert july.lines.filter(participant_id="A").is_empty()


def test_the_grid_agent_is_on_the_same_ladder(july):
    assert july.yuan("AGENT", "over_use") == -(22_000 + 22_660)


def test_the_ladder_is_a_parameter():
    ladder = [{"up_to": "0.1", "over": 1, "under": 1, "sharp_under": 1}, {"over": 2, "under": 0, "sharp_under": 0}]
    assert Market(deviation_ladder=ladder).user("U", 1150, 1000).settle().yuan("U", "over_use") == -(100 + 2 * 50) * 440


@pytest.mark.parametrize("ends", [[], [0.05], [None, None], [0.2, 0.05, None]])
def test_a_ladder_must_rise_to_an_open_tier(ends):
    ladder = [{"up_to": end and str(end), "over": 1, "under": 1, "sharp_under": 1} for end in ends]
    with pytest.raises(DayclearError, match="deviation_ladder"):
        Market(deviation_ladder=ladder).user("U", 1).settle()


def moving_user(used):
    """MILL is with WEST and then with EAST, which are billed as a whole and over-use by 500 MWh in the peak band."""
    market = (
        Market()
        .user("WEST", 1500, 1000, band="peak", kind="retailer")
        .user("EAST", 1500, 1000, band="peak", kind="retailer")
    )
    market.participant("MILL", "retail_user", retailer_id="WEST", valid_to=date(2024, 7, 10))
    market.participant("MILL", "retail_user", retailer_id="EAST", valid_from=date(2024, 7, 11))
    for (retailer, band), mwh in used.items():
        market.add(
            "band_energy",
            participant_id="MILL",
            account_id=retailer,
            band=band,
            mwh=mwh,
            counted=False,
            source_file=None,
        )
    return market.add("exemptions", participant_id="MILL", band="peak", mwh=100)


def exempt(market):
    return {who: mwh for who, mwh in market.settle().deviations.select("participant_id", "exempt_mwh").rows() if mwh}


@pytest.mark.parametrize(
    ("used", "expected"),
    [
        ({("WEST", "peak"): 0, ("WEST", "flat"): 900, ("EAST", "peak"): 5}, {"EAST": 100}),
        ({("WEST", "peak"): 100, ("EAST", "peak"): 200}, {"WEST": Decimal("33.333"), "EAST": Decimal("66.667")}),
        ({("WEST", "flat"): 300, ("EAST", "valley"): 100}, {"WEST": 75, "EAST": 25}),
    ],
)
def test_an_exemption_follows_the_users_energy_between_retailers(used, expected):
    assert exempt(moving_user(used)) == expected


def test_an_exemption_between_two_retailers_needs_the_users_energy():
    with pytest.raises(InputError, match="no energy by which to split"):
        moving_user({}).settle()


def test_a_retailer_that_is_billed_as_a_whole_has_its_users_exemptions():
    market = Market().user("R", 1500, 1000, kind="retailer").participant("MILL", "retail_user", retailer_id="R")
    assert exempt(market.add("exemptions", participant_id="MILL", band="flat", mwh=100)) == {"R": 100}


def test_an_exemption_of_a_user_that_deviates_by_band_needs_a_band():
    market = Market().user("U", 1).add("exemptions", participant_id="U", band="all", mwh=1)
    with pytest.raises(InputError, match=r"exemptions\.csv, row 2, column band"):
        market.settle()


@pytest.fixture(scope="module")
def with_loss():
    """A loss of 20% makes the price a quarter of the mean contract price."""
    market = Market(line_loss_rate=Decimal("0.2"))
    market.participant("U", "wholesale_user", {"peak": 110, "valley": 290})
    market.contract("COAL", "U", 100, 600, "peak").contract("COAL", "U", 300, 200, "valley")
    market.plant("WIND", 500, "wind").user("GREEN", 400).contract(
        "WIND", "GREEN", 400, 400, product="green", environmental_value=30
    )
    market.user("TAKER", 300, 200, 500).contract("GREEN", "TAKER", 100, 100, kind="transfer")
    return market.user("NONE", 10).settle()


def test_line_loss_has_one_price_over_all_bands_on_metered_energy(with_loss):
    assert with_loss.yuan("U", "line_loss") == -400 * 75


def test_line_loss_leaves_out_transfers_and_environmental_value(with_loss):
    assert (with_loss.yuan("GREEN", "line_loss"), with_loss.yuan("TAKER", "line_loss")) == (-400 * 100, -300 * 125)


def test_a_user_with_no_contract_pays_line_loss_at_the_markets_mean(with_loss):
    # (120,000 + 160,000 + 100,000) ÷ 1,000 MWh = 380.
    assert with_loss.yuan("NONE", "line_loss") == -10 * 95


def test_the_line_loss_price_is_rounded_before_it_is_applied():
    # 420 × 0.0287 ÷ 0.9713 = 12.41017…
    settled = Market(line_loss_rate=Decimal("0.0287")).user("U", 100_000, 100_000).settle()
    assert settled.yuan("U", "line_loss") == -1_241_000


def test_with_no_contract_in_the_market_the_annual_mean_prices_line_loss():
    settled = Market(line_loss_rate=Decimal("0.2")).user("U", 10).plant("COAL", 12).settle()
    assert (settled.yuan("U", "line_loss"), settled.left_over) == (-10 * 105, 0)
