from datetime import date

import pytest

from rules.errors import InputError
from rules.settlement.jibei.late_entry import LateEntryRules, liable_in, settle_late_entry
from tests.rules.settlement.jibei.markets import Market, Settled, frame

TAKEOVER = {"user_id": "U", "completed_on": date(2024, 5, 31)}


@pytest.mark.parametrize(
    ("entered_on", "months"),
    [
        (date(2024, 5, 31), []),
        (date(2024, 6, 15), []),
        (date(2024, 6, 16), [7]),
        (date(2024, 7, 15), [7]),
        (date(2024, 7, 16), [7, 8]),
        (None, [7, 8, 9]),
    ],
)
def test_the_higher_price_runs_from_the_second_month_until_it_trades_directly(entered_on, months):
    takeovers = frame("account_takeovers", [TAKEOVER | {"entered_on": entered_on}])
    assert [month for month in range(5, 10) if liable_in(date(2024, month, 1), takeovers, 15).height] == months


def july(used, agent_price=400):
    market = Market(references={}).add("account_takeovers", **TAKEOVER)
    for band, mwh in used.items():
        market.add("takeover_energy", user_id="U", band=band, mwh=mwh)
    return market.add("reference_prices", name="grid_agent", band="flat", price=agent_price) if agent_price else market


def settle(market):
    tables = map(market.table, ["account_takeovers", "takeover_energy", "participants", "reference_prices"])
    return Settled([settle_late_entry(market.month.first, *tables, market.read(LateEntryRules))])


@pytest.mark.parametrize(("used", "yuan"), [({"all": 10}, 10 * 600), ({"peak": 10, "valley": 20}, 10 * 900 + 20 * 300)])
def test_it_pays_the_grid_company_one_and_a_half_times_the_agent_price(used, yuan):
    assert settle(july(used)).item("late_entry") == {"U": -yuan, "_grid_company": yuan}


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (july({}), "add its energy"),
        (july({"all": 1}, agent_price=None), "grid_agent is missing for flat"),
        (july({"all": 1, "peak": 1}), "both a total and bands"),
        (july({"all": 1}).user("U", 1), "has it in the market"),
    ],
)
def test_what_the_charge_lacks_is_named(market, message):
    with pytest.raises(InputError, match=message):
        settle(market)
