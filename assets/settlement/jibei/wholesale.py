"""The wholesale month, and the charge for entering the market late."""

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.jibei.sources import is_whole_market, month_calendar
from assets.trading.sources import traded_for_month, without_orders
from data.tables.jibei import (
    DEVIATION_PRICES,
    DEVIATIONS,
    LATE_ENTRY_LINES,
    LATE_ENTRY_WORKINGS,
    WHOLESALE_LINES,
    WHOLESALE_WORKINGS,
)
from data.tables.trading import TRADED_CONTRACTS
from data.tables.units import UNITS
from rules.settlement.jibei.energy import bands_in
from rules.settlement.jibei.funds import BEARERS
from rules.settlement.jibei.heating import PLANTS
from rules.settlement.jibei.late_entry import LateEntryRules, settle_late_entry
from rules.settlement.jibei.month import Heating, Month, WholesaleRules, settle_month
from rules.settlement.sheets import stored_sheet


@step(
    stage="closing",
    writes=(WHOLESALE_LINES, WHOLESALE_WORKINGS, DEVIATIONS, DEVIATION_PRICES),
    clauses=tuple(f"Jibei 2024, {clause}" for clause in ("四(一)", "四(二)", "四(四)", "四(五)", "三(四)2", "三(四)5")),
    reads=(TRADED_CONTRACTS,),
    waives=without_orders,
    when=lambda market: market.applies("deviation_settlement"),
    revision=3,
)
def wholesale_lines(
    scope: Scope,
    band_energy: pl.DataFrame,
    band_contracts: pl.DataFrame,
    heating_lines: pl.DataFrame | None,
    heating_workings: pl.DataFrame | None,
    participants: pl.DataFrame,
    units: pl.DataFrame | None,
    outside_area: pl.DataFrame,
    reference_prices: pl.DataFrame,
    exemptions: pl.DataFrame,
    certificate_prices: pl.DataFrame,
    north_china_purchases: pl.DataFrame,
    pool_rates: pl.DataFrame,
    rules: WholesaleRules,
) -> Outcome:
    """The wholesale month (批发市场结算). Contracts are take-or-pay. Users' deviations settle by band on a ladder of
    the reference prices, generators' on monthly totals, and nobody gains by deviating. Users pay for line loss. Each
    difference fund (差额资金) goes to its own bearers, and the last brings the month to exactly zero."""
    heating = None
    if heating_lines is not None and heating_workings is not None:
        heating = Heating(stored_sheet(heating_workings, PLANTS), heating_lines)
    month = Month(
        first=scope.day,
        bands=bands_in(month_calendar(scope)),
        whole_market=is_whole_market(scope),
        energy=band_energy,
        contracts=band_contracts,
        participants=participants,
        units=UNITS.empty() if units is None else units,
        outside_area=outside_area,
        reference_prices=reference_prices,
        exemptions=exemptions,
        certificate_prices=certificate_prices,
        north_china_purchases=north_china_purchases,
        pool_rates=pool_rates,
        heating=heating,
        auctioned=traded_for_month(scope).filter(method="auction")["contract_id"].to_list(),
    )
    work, deviations = settle_month(month, rules)
    tables = {
        WHOLESALE_LINES: work.lines,
        WHOLESALE_WORKINGS: work.stored,
        DEVIATIONS: deviations,
        DEVIATION_PRICES: work.sheets[DEVIATION_PRICES.name].rows,
    }
    funds = {f"{fund.name} (yuan)": work.lines.filter(item=fund.name)["yuan"].sum() for fund in BEARERS}
    return Outcome(tables, work.findings, funds)


@step(
    stage="closing",
    writes=(LATE_ENTRY_LINES, LATE_ENTRY_WORKINGS),
    clauses=("Jibei 2024, 二(一)",),
    when=lambda market: market.applies("deviation_settlement"),
)
def late_entry_lines(
    scope: Scope,
    account_takeovers: pl.DataFrame,
    takeover_energy: pl.DataFrame,
    participants: pl.DataFrame,
    reference_prices: pl.DataFrame,
    rules: LateEntryRules,
) -> Outcome:
    """A grid-agent user that took over a direct user's account (过户、并户) must enter the market by the 15th of the
    next month. If it does not, it pays 1.5 times the agent price from the month after, until it trades directly."""
    work = settle_late_entry(scope.day, account_takeovers, takeover_energy, participants, reference_prices, rules)
    charged = work.lines.filter(pl.col("yuan") < 0)
    figures = {"users charged": charged.height, "charged (yuan)": -charged["yuan"].sum()}
    return Outcome({LATE_ENTRY_LINES: work.lines, LATE_ENTRY_WORKINGS: work.stored}, work.findings, figures)
