"""What the grid agent passes on to a later month's price (M+2 月疏导)."""

import polars as pl

from rules.errors import findings_at, refuse
from rules.settlement import items
from rules.settlement.accounts import among
from rules.settlement.formulas import computed, given
from rules.settlement.workings import Workings

CLAUSE = "Chongqing 2024, 三(七)6"


def pass_through(work: Workings, forecast: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """The cost of its energy beyond the forecast, and its shares of compensation. None of this is booked."""
    others = forecast.filter(~among(days.filter(kind="grid_agent")))
    message = "{participant_id} is not a grid agent that is settled this month"
    refuse(findings_at(others, "agent_forecast", "participant_id", message))
    shares = [items.COST_COMPENSATION_SHARE, items.OUTAGE_COMPENSATION_SHARE]
    energy = -work.booked("energy_items_yuan", "its energy items", items.ENERGY_ITEMS, own=True)
    borne = -work.booked("shares_yuan", "its shares of compensation", shares, own=True)
    cost = computed("energy_yuan", "the cost of its energy", "yuan", energy)
    compensation = computed("compensation_yuan", "the cost of those shares", "yuan", borne)
    expected = given("forecast_yuan", "the forecast cost", "yuan", source="source")
    passed = computed("passed_yuan", "passed on", "yuan", cost - expected + compensation, CLAUSE)
    return work.sheet("agent_pass_through", forecast.rename({"yuan": expected.name}), ["participant_id"], passed).rows
