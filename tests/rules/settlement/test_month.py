import random
from decimal import Decimal as D

import polars as pl
import pytest

from data.statements.items import all_items
from data.tables.spot import AGENT_FORECAST
from rules.errors import DayclearError, InputError
from rules.settlement.corrections import CorrectionWindow, differences, next_open_month
from rules.settlement.pass_through import pass_through
from rules.settlement.pools import unbalanced_pools
from tests.spot_market import CHONGQING, Spot, amounts, frame, pair


def of_item(work, item):
    return {who: yuan for (who, name), yuan in amounts(work).items() if name == item}


def province(price=400):
    """Use is 24 × (60, 10 + 20, 10) MWh, and the coal unit runs at a loss of 24 × 80 × 20 yuan."""
    market = Spot(da=300, rt=300).add("C", "generator").unit("C", "C1", 80, 80, "coal", [(0, 600, 320)])
    market.add("H", "generator").unit("H", "H1", 20, 20).add("U", "wholesale_user", 60, 60).add("R", "retailer", 30)
    market.add("A", "retail_user", metered=10, retailer_id="R").add("B", "retail_user", metered=20, retailer_id="R")
    market.add("GRID", "grid_agent", 10, 10)
    return market.contract("C", "U", 60, price).contract("H", "R", 30, price).contract("C", "GRID", 10, price)


def test_buyers_bear_cost_compensation_by_energy_and_a_retailer_for_its_users():
    assert of_item(province().close(), "cost_compensation_share") == {"U": -23_040, "R": -11_520, "GRID": -3_840}


@pytest.mark.parametrize(("price", "expected"), [(D("475.68"), {}), (D("475.69"), {"C": D("-16.80")})])
def test_only_a_coal_companys_mean_price_above_the_limit_is_recovered(price, expected):
    assert of_item(province(price).close(), "excess_recovery") == expected


def test_retail_users_share_excess_recovery_themselves_and_bulk_resale_does_not():
    work = province(D("476.22")).close(bulk_resale=[("GRID", 240)])
    assert of_item(work, "excess_recovery_share") == {"U": D("604.8"), "A": D("100.8"), "B": D("201.6")}


@pytest.mark.parametrize(
    ("price", "bought_at", "expected"),
    [(470, 400, {}), (D("476.68"), 600, {"C": -24 * 50}), (D("476.68"), 1, {"C": -24 * 50})],
)
def test_the_mean_is_over_sales_and_the_energy_is_net_of_buy_backs(price, bought_at, expected):
    assert of_item(province(price).contract("H", "C", 20, bought_at).close(), "excess_recovery") == expected


@pytest.mark.parametrize(
    ("billed", "of_a"),
    [([("R", "all", 999)], 240), ([("R", "all", 999), ("A", "all", 250)], 250), ([("A", "all", 250)], 250)],
)
@pytest.mark.parametrize("rates", [None, [("excess_recovery_share", 1)]])
def test_each_user_shares_excess_recovery_by_its_own_bill_and_its_retailer_never(billed, of_a, rates):
    shares = province(480).close(billed=billed, rates=rates).lines.filter(item="excess_recovery_share")
    assert dict(shares.select("participant_id", "mwh").rows()) == {"U": 1_440, "A": of_a, "B": 480, "GRID": 240}


@pytest.mark.parametrize(("whole", "expected"), [([], {"R": -2, "Q": -6}), ([("Q", "all", 721)], {"R": -2, "Q": -1})])
def test_a_user_that_changed_its_retailer_is_levelled_with_each_by_its_energy(whole, expected):
    before = Spot().add("Q", "retailer", 30).add("A", "retail_user", metered=30, retailer_id="Q")
    before.settle()
    work = province().close(billed=[("A", "all", 240 + 720 + 8), *whole], earlier=[before.energy])
    assert of_item(work, "levelling") == {who: mwh * 300 for who, mwh in expected.items()}


def test_the_weighted_price_is_needed_only_where_there_is_something_to_level():
    assert of_item(pair().close(billed=[("U", "all", 2_688)], market_mwh=None), "levelling") == {}
    with pytest.raises(DayclearError, match="weighted real-time price"):
        pair().close(billed=[("U", "all", 2_689)], market_mwh=None)


def test_generators_share_deviation_recovery_without_their_exports():
    market = Spot(da=500).add("G", "generator", 100, 100).add("H", "generator", 100, 100)
    market.add("U", "wholesale_user", 10, 10).add("GRID", "grid_agent", 50, 50)
    work = market.contract("G", "U", 16, 400).contract("H", "GRID", 50, 400, "export").close()
    assert of_item(work, "deviation_recovery_share") == {"G": 4_800, "H": 2_400}


def test_what_the_energy_items_leave_over_is_shared_half_and_half():
    assert of_item(pair().close(), "structural_imbalance") == {"G": -24 * 200, "U": -24 * 200}


def test_billed_energy_is_levelled_at_the_real_time_price_before_the_imbalance():
    work = pair().close(billed=[("U", "peak", 1_000), ("U", "flat", 1_698), ("G", "all", 2_713)])
    assert of_item(work, "levelling") == {"U": -10 * 400, "G": 400}
    assert of_item(work, "structural_imbalance") == {"G": -3_000, "U": -3_000}


@pytest.mark.parametrize(
    ("billed", "mwh"), [([("A", "all", 245)], 5), ([("R", "all", 727)], 7), ([("R", "all", 727), ("A", "all", 245)], 7)]
)
def test_a_retailer_is_levelled_once_for_its_users(billed, mwh):
    assert of_item(province().close(billed=billed), "levelling") == {"R": -mwh * 300}


def test_bands_that_contradict_their_total_are_refused():
    with pytest.raises(InputError, match="do not add up"):
        pair().close(billed=[("U", "all", 5), ("U", "flat", 4)])


def test_supplied_amounts_are_borne_by_those_whom_the_parameter_names():
    bearers = {"outage_compensation": "generators", "priority_generation": "buyers", "priority_purchase": "buyers"}
    work = province().close(
        supplied=[("C", "outage_compensation", 1_000), ("GRID", "priority_purchase", -500)],
        rulebook=CHONGQING.with_overrides({"supplied_item_bearers": bearers}),
    )
    assert of_item(work, "outage_compensation_share") == {"C": -800, "H": -200}
    assert of_item(work, "priority_purchase_share") == {"U": 300, "R": 150, "GRID": 50}


def test_a_suspended_item_cannot_be_switched_on():
    with pytest.raises(DayclearError, match="suspended"):
        pair().close(rulebook=CHONGQING.with_overrides({"low_load_compensation": True}))


def test_a_share_cannot_be_supplied_to_the_whole_market():
    with pytest.raises(InputError, match="computed from the whole market"):
        pair().close(supplied=[("U", "structural_imbalance", 1)])


def test_the_grid_agent_passes_on_its_difference_from_the_forecast_and_its_compensation_shares():
    market = province()
    work, booked = market.close(), market.close().lines.height
    passed = pass_through(work, frame(AGENT_FORECAST, [{"participant_id": "GRID", "yuan": 90_000}]), market.energy)
    assert passed["passed_yuan"].item() == 240 * 400 - 90_000 + 3_840
    assert work.lines.height == booked


def test_one_participants_market_wide_items_are_supplied_or_not_computable():
    market = Spot().add("G", "generator").add("U", "wholesale_user", 100, 100).contract("G", "U", 100, 450)
    work = market.close(rates=[("cost_compensation_share", D("-1.2345"))], supplied=[("U", "structural_imbalance", 7)])
    assert of_item(work, "cost_compensation_share") == {"U": D("-2962.80")}
    assert of_item(work, "structural_imbalance") == {"U": 7}
    assert of_item(work, "excess_recovery_share") == {"U": None}
    assert of_item(work, "deviation_recovery_share") == {}


def random_market(draw):
    def number(most):
        return D(draw.randint(1, most * 1000)) / 1000

    market = Spot(da=number(900), rt=number(900))
    sellers, buyers = [f"G{n}" for n in range(draw.randint(1, 4))], [f"U{n}" for n in range(draw.randint(1, 5))]
    for who in sellers:
        offer = [(0, 300, number(400)), (300, 600, 400 + number(100))]
        fuel = draw.choice(["coal", "coal", "wind"])
        market.add(who, "generator").unit(who, who, number(600), number(600), fuel, offer, aux_rate=number(1) / 10)
    for who in buyers:
        market.add(who, draw.choice(["wholesale_user", "retailer", "grid_agent"]), number(300), number(300))
        if market.participants[-1]["kind"] == "retailer":
            market.add(f"{who}a", "retail_user", metered=number(50), retailer_id=who)
    market.add("V", "vpp", metered=number(9)).add("S", "storage").unit("S", "S", -number(9), number(9), "storage")
    for _ in range(draw.randint(0, 9)):
        market.contract(*draw.sample([*sellers, *buyers, "V"], 2), number(300), 300 + number(300))
    billed = [(who, "all", number(9000)) for who in draw.sample(sellers + buyers, 2)]
    return market.close(billed=billed, supplied=[(sellers[0], "outage_compensation", round(number(9999), 2))])


@pytest.mark.parametrize("seed", range(20))
def test_a_random_market_and_each_of_its_pools_balance_to_the_fen(seed):
    ledger = random_market(random.Random(seed)).lines
    assert ledger["yuan"].null_count() == 0
    assert ledger.filter(item="structural_imbalance")["yuan"].sum() != 0
    assert ledger["yuan"].sum() == 0
    assert unbalanced_pools(ledger, all_items().values()) == {}


def test_a_line_that_comes_or_goes_is_corrected_in_full():
    def ledger(**items):
        rows = [("P", item, D(1), D(yuan)) for item, yuan in items.items()]
        return pl.DataFrame(rows, ["participant_id", "item", "mwh", "yuan"], orient="row")

    changes = differences(ledger(same=1, gone=2, moved=3), ledger(same=1, moved=10, new=4))
    assert dict(changes.select("item", "yuan").rows()) == {"gone": -2, "moved": 7, "new": 4}


def test_a_correction_is_booked_up_to_twelve_months_later():
    window, issued = CorrectionWindow(correction_months=12), ["2024-12", *(f"2025-{n:02}" for n in range(1, 11))]
    assert next_open_month("2024-11", [], window) == "2024-12"
    assert next_open_month("2024-11", issued, window) == "2025-11"
    with pytest.raises(DayclearError, match="more than 12 months"):
        next_open_month("2024-11", [*issued, "2025-11"], window)
