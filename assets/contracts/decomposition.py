"""The contracts stage: a day's share of every contract."""

from dataclasses import replace

import polars as pl

from assets.contracts.positions import points_of
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.spreading import SPREADING_INPUTS, checked_spreader, spreader_for, with_traded
from assets.trading.sources import has_orders, traded_for_day, without_orders
from data.tables.contracts import CONTRACT_CURVE, CONTRACT_HOURS, CONTRACT_POSITIONS, CONTRACTS, SUBSTITUTION_HOURS
from data.tables.participants import PARTICIPANTS
from data.tables.trading import DAILY_TRADES, TRADED_CONTRACTS
from rules.contracts.curves import decompose, substitution_by_hour
from rules.contracts.faults import retail_parties, substitution_faults, undeliverable
from rules.contracts.positions import counted_twice, decompose_positions
from rules.errors import Finding, refuse
from rules.periods import hour_of


@step(
    stage="contracts",
    writes=(CONTRACT_CURVE, CONTRACT_HOURS, SUBSTITUTION_HOURS),
    clauses=("Jibei 2024, 三(一)4", "Jibei 2024, 三(四)3", "Chongqing 2024, 三(五)1(1)"),
    reads=(TRADED_CONTRACTS, DAILY_TRADES, CONTRACT_POSITIONS, PARTICIPANTS, *SPREADING_INPUTS),
    newly_reads=(CONTRACT_POSITIONS,),
    waives=without_orders,
    when=has_orders,
    revision=2,
)
def contract_curve(scope: Scope, contracts: pl.DataFrame | None, substitutions: pl.DataFrame) -> Outcome:
    """The day's share of every contract (合同分解), supplied or traded, by period and by hour. A row's energy is spread
    evenly over the hours of its slot on all its days, or by its shape. The running total is rounded, so the days add
    back exactly. Priority-generation substitution (优发替代) is spread over its ten-day period in the same way. A
    position (持仓曲线) is taken as it is given."""
    contracts = with_traded(contracts, traded_for_day(scope))
    curve, hours = decompose(contracts, scope.day, checked_spreader(scope, contracts))
    if (points := points_of(scope)) is not None:
        refuse(counted_twice(points, contracts))
        held = zip((curve, hours), decompose_positions(points, scope.day), strict=True)
        curve, hours = (pl.concat(both, how="diagonal_relaxed") for both in held)
    refuse(substitution_faults(substitutions))
    spreader = spreader_for(scope, substitutions)
    refuse(undeliverable(substitutions, spreader, "substitutions"))
    substituted = substitution_by_hour(substitutions, scope.day, spreader)
    return Outcome(
        {CONTRACT_CURVE: curve, CONTRACT_HOURS: hours, SUBSTITUTION_HOURS: substituted},
        figures={"contracts": hours["contract_id"].n_unique(), "energy (MWh)": hours["mwh"].sum()},
    )


@contract_curve.check
def periods_add_up_to_hours(contract_curve: pl.DataFrame, contract_hours: pl.DataFrame) -> list[str]:
    """Each contract's four periods make its hour."""
    periods = contract_curve.select("contract_id", hour_of(pl.col("period")), "mwh")
    both = pl.concat([periods, contract_hours.select("contract_id", "hour", -pl.col("mwh"))])
    apart = both.group_by("contract_id", "hour").agg(pl.col("mwh").sum()).filter(pl.col("mwh") != 0)
    return [f"the curves of {contract} are {mwh} MWh apart in hour {hour}" for contract, hour, mwh in apart.rows()]


@contract_curve.screen
def every_contract_can_be_delivered(scope: Scope, substitutions: pl.DataFrame) -> list[Finding]:
    contracts = scope.read_any_date(CONTRACTS)
    checked_spreader(scope, contracts)
    return substitution_faults(substitutions) + retail_parties(contracts, scope.read_any_date(PARTICIPANTS))


@contract_curve.screen
def positions_are_whole(scope: Scope, contracts: pl.DataFrame | None) -> list[Finding]:
    points = points_of(scope)
    return [] if points is None else counted_twice(points, CONTRACTS.empty() if contracts is None else contracts)


# Without orders there is nothing to decompose until the contracts arrive.
supplied_contract_curve = replace(
    contract_curve,
    awaits=(CONTRACTS,),
    when=lambda market: not has_orders(market) and market.settings.scope == "market",
)
own_contract_curve = replace(
    contract_curve,
    awaits=(CONTRACTS, CONTRACT_POSITIONS),
    when=lambda market: not has_orders(market) and market.settings.scope == "participant",
)
