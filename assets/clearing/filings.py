"""The filings that stand for a day: curves, offers and costs."""

import polars as pl

from assets.clearing.loading import filings_of, load, tables_of
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.tables.boundary import RESIDENTIAL_LOAD, TIES
from data.tables.offers import (
    CAPABILITY,
    DEMAND,
    OFFERS,
    SCHEDULES,
    UNIT_COSTS,
    VALID_CURVES,
    VALID_OFFERS,
    VALID_UNIT_COSTS,
)
from data.tables.units import UNIT_LIMITS, UNITS
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.conditions.limits import available_output, plan_faults, unit_periods
from rules.clearing.filings.costs import CostRules, standing_costs
from rules.clearing.filings.curves import CurveRules, standing_capability, standing_demand, standing_schedules
from rules.clearing.filings.fallback import Standing, told
from rules.clearing.filings.market_power import MarketPower, mitigated, pivotal_owners
from rules.clearing.filings.offers import OfferRules, standing_offers
from rules.clearing.parameters import FleetRules
from rules.clearing.tables import Orders
from rules.errors import Finding


@step(
    stage="clearing",
    writes=(VALID_CURVES,),
    clauses=(
        "Fujian 2026, 第五条",
        "Fujian 2026, 第九条",
        "Fujian 2026, 第二十五条至第二十八条",
        "Fujian 2026, 第三十条",
    ),
    reads=(SCHEDULES, CAPABILITY, *tables_of(Orders)),
    awaits=(DEMAND,),
    when=lambda market: market.clears,
    day_ahead=True,
)
def valid_curves(scope: Scope, units: pl.DataFrame, participants: pl.DataFrame) -> Outcome:
    """Declared demand, self-schedules (自调度曲线), fixed plans and renewables' capability. A curve that is missing or
    late is replaced by the filer's last valid one."""
    curves, findings = standing_curves(scope, units, participants)
    replaced = curves.filter(basis="last_valid")["filer_id"].n_unique()
    return Outcome({VALID_CURVES: curves}, findings, {"replaced by the last valid filing": replaced})


@valid_curves.screen
def curves_are_complete(scope: Scope, units: pl.DataFrame, participants: pl.DataFrame) -> list[Finding]:
    return standing_curves(scope, units, participants)[1]


def standing_curves(
    scope: Scope, units: pl.DataFrame, participants: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    rules, orders = scope.parameters(CurveRules), load(scope, Orders)
    fleet, days = fleet_of(units, scope.parameters(FleetRules)), rules.curve_lookback_days
    parts = [
        standing_demand(participants, *filings_of(scope, DEMAND, days), rules),
        standing_schedules(fleet, orders.unit_limits, *filings_of(scope, SCHEDULES, days), rules),
        standing_capability(fleet, orders.unit_limits, *filings_of(scope, CAPABILITY, days), rules),
    ]
    curves = pl.concat(rows for rows, _ in parts)
    findings = [finding for _, found in parts for finding in found]
    return curves, findings + plan_faults(unit_periods(fleet, orders, curves), curves)


@step(
    stage="clearing",
    writes=(VALID_OFFERS, VALID_UNIT_COSTS),
    clauses=(
        "Fujian 2026, 第二十四条",
        "Fujian 2026, 第二十五条",
        "Fujian 2026, 第二十八条",
        "Fujian 2026, 第三十一条",
        "Chongqing 2024, 附表3",
    ),
    reads=(UNITS, OFFERS, UNIT_COSTS, VALID_CURVES, TIES, RESIDENTIAL_LOAD, *tables_of(Orders)),
    when=lambda market: market.applies("day_ahead"),
    day_ahead=True,
    revision=2,
)
def valid_offers(scope: Scope, power: MarketPower) -> Outcome:
    """Each unit's energy offer (电能量报价) and its start and no-load costs. One that is missing, late or invalid is
    replaced by the last valid one; a new coal unit takes the default offer; and where test prices are set, the offers
    of an owner with market power (市场力) are cut to them."""
    fleet, offers, costs, findings = _standing(scope)
    segments = offers.rows
    if power.market_power_test_prices and scope.market.clears:
        segments, cuts = mitigated(segments, fleet, _pivotal(scope, fleet, power), power)
        findings += cuts
    elif power.market_power_test_prices:
        message = "with published prices there is no demand to test market power on; supply offers as mitigated"
        findings.append(Finding("info", message, OFFERS.name))
    figures = {
        "offers": segments["unit_id"].n_unique(),
        "replaced by the last valid filing": segments.filter(basis="last_valid")["unit_id"].n_unique(),
    }
    return Outcome({VALID_OFFERS: segments, VALID_UNIT_COSTS: costs.rows}, findings, figures)


@valid_offers.screen
def every_unit_has_an_offer(scope: Scope) -> list[Finding]:
    return _standing(scope)[-1]


def _standing(scope: Scope) -> tuple[pl.DataFrame, Standing, Standing, list[Finding]]:
    """With published prices nothing is cleared, so a unit without a valid filing is only a warning."""
    clears = scope.market.clears
    units = scope.read(UNITS) if clears else scope.find(UNITS)
    fleet = fleet_of(UNITS.empty() if units is None else units, scope.parameters(FleetRules))
    rules, power = scope.parameters(OfferRules), scope.parameters(MarketPower)
    offers = standing_offers(fleet, scope.read(UNIT_LIMITS), *filings_of(scope, OFFERS), rules, power)
    costs = standing_costs(fleet, *filings_of(scope, UNIT_COSTS), scope.parameters(CostRules), clears)
    findings = offers.findings + costs.findings
    for filings, outcome in [(offers, "it has no earlier valid offer"), (costs, "it has filed no valid costs")]:
        remedy = "so correct or supply this one" if clears else "so none stands"
        findings += [told(unit, fault, f"{outcome}, {remedy}", clears) for unit, fault in filings.lacking.items()]
    return fleet, offers, costs, findings


def _pivotal(scope: Scope, fleet: pl.DataFrame, power: MarketPower) -> pl.DataFrame:
    curves = scope.result(VALID_CURVES)
    available = available_output(unit_periods(fleet, load(scope, Orders), curves))
    return pivotal_owners(
        available, [curves.filter(curve="demand"), scope.read(RESIDENTIAL_LOAD)], scope.read(TIES), power
    )
