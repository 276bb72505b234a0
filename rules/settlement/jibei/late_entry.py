"""Grid-agent users that took over a direct user's account and stayed out of the market. Jibei 2024, 二(一)."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from rules.bands import BandRatios
from rules.errors import findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import computed, given
from rules.settlement.jibei.energy import AS_PRICED, IS_TOTAL
from rules.settlement.jibei.items import LATE_ENTRY
from rules.settlement.jibei.parties import GRID_COMPANY, reserved_ids
from rules.settlement.jibei.references import BY_PRICED_BAND, LABELS, missing_prices, scaled_reference
from rules.settlement.sheets import lookup, total
from rules.settlement.workings import Workings


class LateEntryRules(BandRatios):
    market_entry_day: Annotated[int, Field(ge=1, le=31)]
    late_entry_factor: Annotated[Decimal, Field(ge=0)]


def liable_in(month: date, takeovers: pl.DataFrame, entry_day: int) -> pl.DataFrame:
    """Those who pay the higher price: from the second month after the takeover, until they trade directly.

    An application by the entry day takes effect in the next month, and a later one in the month after that.
    """
    entered = pl.col("entered_on")
    wait = pl.when(entered.dt.day() <= entry_day).then(pl.lit("1mo")).otherwise(pl.lit("2mo"))
    direct_from = entered.dt.month_start().dt.offset_by(wait)
    liable_from = pl.col("completed_on").dt.month_start().dt.offset_by("2mo")
    return takeovers.filter(liable_from <= month, (direct_from > month).fill_null(True))


def settle_late_entry(
    month: date,
    takeovers: pl.DataFrame,
    energy: pl.DataFrame,
    participants: pl.DataFrame,
    reference_prices: pl.DataFrame,
    rules: LateEntryRules,
) -> Workings:
    """The user pays the grid company the agent price times the factor, on all its energy."""
    work = Workings()
    liable = liable_in(month, takeovers, rules.market_entry_day).with_columns(participant_id="user_id")
    energy = energy.with_columns(participant_id="user_id", priced_band=AS_PRICED)
    _check(liable, energy, participants)
    not_liable = "{user_id} does not pay the higher price in this month, so its row has no effect"
    work.findings += findings_at(energy.filter(~among(liable)), "takeover_energy", "user_id", not_liable, "info")
    if liable.is_empty():
        return work
    dates = liable.select("participant_id", takeover_file="source_file", takeover_row="source_row")
    rows = energy.join(dates, on="participant_id").with_columns(factor=pl.lit(rules.late_entry_factor))
    prices = scaled_reference(work, "grid_agent", reference_prices, rules.band_price_ratios)
    refuse(missing_prices("grid_agent", prices, rows["priced_band"]))
    agent_price = lookup("agent_price", LABELS["grid_agent"], prices, "price", BY_PRICED_BAND)
    factor = given("factor", "the multiple for entering late", source="takeover", parameter="late_entry_factor")
    price = computed("price", "the higher price", "yuan/MWh", agent_price * factor, LATE_ENTRY.clause)
    sold = computed("sold_mwh", "energy sold", "MWh", -given("mwh", "energy used", "MWh", source="source"))
    yuan = computed("yuan", "its energy at the higher price", "yuan", sold * price, LATE_ENTRY.clause)
    charges = work.sheet("late_entry_charges", rows, ["participant_id", "band"], yuan)
    work.book(LATE_ENTRY, charges, yuan, sold)
    received = computed("yuan", "received from them", "yuan", -total("charged_yuan", "users' charges", charges, yuan))
    grid = work.sheet(
        "late_entry_receipts", pl.DataFrame({"participant_id": [GRID_COMPANY]}), ["participant_id"], received
    )
    work.book(LATE_ENTRY, grid, received)
    return work


def _check(liable: pl.DataFrame, energy: pl.DataFrame, participants: pl.DataFrame) -> None:
    registered = (
        "{user_id} is still with the grid agent by these dates, but registry/participants has it in the market; "
        "correct entered_on, or give the participant a valid_from"
    )
    no_energy = "{user_id} pays the higher agent price in this month; add its energy to the month's takeover_energy"
    doubled = energy.filter(IS_TOTAL, pl.len().over("user_id") > 1)
    refuse(
        [
            *reserved_ids(liable, "account_takeovers", "user_id"),
            *findings_at(liable.filter(among(participants)), "account_takeovers", "user_id", registered),
            *findings_at(liable.filter(~among(energy)), "account_takeovers", "user_id", no_energy),
            *findings_at(doubled, "takeover_energy", "band", "{user_id} has both a total and bands; keep one form"),
        ]
    )
