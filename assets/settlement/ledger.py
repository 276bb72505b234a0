"""The month's ledger, gathered from every step that books to it. It depends on no clock and no earlier issue."""

import polars as pl

from assets.contracts.positions import days_without_position
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.catalog import result_tables
from data.market import MarketTerms
from data.statements.items import all_items, is_indicative
from data.tables.ledgers import MONTHLY_LEDGER, UNCOMPUTED_ITEMS, LinesTable
from rules.errors import Finding, refuse
from rules.settlement.pools import unbalanced_pools
from rules.settlement.workings import summed

LINE_TABLES = tuple(table for table in result_tables().values() if isinstance(table, LinesTable))


def must_balance(market: MarketTerms) -> bool:
    """One participant's books cannot, and indicative amounts leave the congestion rent unshared."""
    return market.settings.scope == "market" and not is_indicative(market)


@step(
    stage="closing",
    writes=(MONTHLY_LEDGER, UNCOMPUTED_ITEMS),
    clauses=("Chongqing 2024, 三(七)", "Jibei 2024, 四"),
    reads=LINE_TABLES,
)
def monthly_ledger(scope: Scope) -> Outcome:
    """Each participant's amount of each item for the month (月结算), as it should be on today's inputs. An item that
    cannot be computed from one participant's data is listed apart, never guessed."""
    refuse(days_without_position(scope))
    lines = pl.concat(scope.result(table) for table in LINE_TABLES if scope.computes(table))
    sums = summed(lines)
    ledger = sums.filter(pl.col("yuan").is_not_null())
    figures = {
        "participants": ledger["participant_id"].n_unique(),
        "received (yuan)": ledger.select(pl.col("yuan").filter(pl.col("yuan") > 0).sum()).item(),
        "left over (yuan)": ledger.select(pl.col("yuan").sum()).item(),
    }
    return Outcome({MONTHLY_LEDGER: ledger, UNCOMPUTED_ITEMS: sums.filter(pl.col("yuan").is_null())}, figures=figures)


@monthly_ledger.screen
def every_day_has_its_positions(scope: Scope) -> list[Finding]:
    return list(days_without_position(scope))


@monthly_ledger.check
def month_balances(scope: Scope, monthly_ledger: pl.DataFrame) -> list[str]:
    """Over the whole market the month adds up to exactly 0.00."""
    left = monthly_ledger["yuan"].sum()
    return [f"the month adds up to {left:,} yuan"] if left and must_balance(scope.market) else []


@monthly_ledger.check
def pools_balance(scope: Scope, monthly_ledger: pl.DataFrame) -> list[str]:
    """Each pool and its shares add up to exactly 0.00."""
    pools = unbalanced_pools(monthly_ledger, all_items().values()) if must_balance(scope.market) else {}
    return [f"the pool {pool} adds up to {left:,} yuan" for pool, left in pools.items()]
