"""Recovery of buyers' gains from contracting too much or too little (中长期偏差收益回收)."""

from decimal import Decimal

import polars as pl
from pydantic import Field

from rules.errors import Finding
from rules.rulebook import Parameters
from rules.settlement.accounts import every_hour
from rules.settlement.energy import DA_PRICE, ROW_MWH, ROW_VALUE, USE
from rules.settlement.formulas import Term, computed, first_of, given, greatest, least, parameter, when
from rules.settlement.items import DEVIATION_RECOVERY
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

CLAUSE = DEVIATION_RECOVERY.clause
LACKS = "the market's mean contract price of each hour, in the day's market_contract_prices"
SUBSTITUTION = given("substitution_mwh", "priority-generation substitution", "MWh", trace="substitution")


class ContractCover(Parameters):
    least_contract_cover: Decimal = Field(ge=0, le=1)
    most_contract_cover: Decimal = Field(ge=1)


def buyers_mean_price(work: Workings, contracts: Sheet) -> Term:
    """Each hour's mean price of the contracts that users, retailers and the grid agent bought."""
    mwh = total("mwh", "energy that buyers bought", contracts, ROW_MWH, on=["hour"], where={"user_buys": True})
    yuan = total("yuan", "its value", contracts, ROW_VALUE, on=["hour"], where={"user_buys": True})
    price = computed("price", "mean price of all buyers' contracts", "yuan/MWh", yuan / mwh, CLAUSE)
    sheet = work.sheet("buyers_contracts", every_hour(pl.DataFrame({"all": [True]})), ["hour"], price)
    if hours := sheet.rows.filter(pl.col("price").is_null())["hour"].cast(pl.String).to_list():
        message = f"no buyer has a contract in hour {', '.join(hours)}: without a mean price, no gain is recovered"
        work.findings.append(Finding("warning", message, "contracts"))
    return lookup("market_contract_price", "the market's mean contract price", sheet, price, on=["hour"])


def supplied_mean_price(work: Workings, market_contract_prices: pl.DataFrame) -> Term:
    """The same price as published, for one participant's view."""
    price = given("price", "as published", "yuan/MWh", source="source")
    sheet = work.sheet("buyers_contracts", market_contract_prices, ["hour"], price)
    return lookup("market_contract_price", "the market's mean contract price", sheet, price, on=["hour"])


def recovery_terms(contract_mwh: Term, mean_price: Term, cover: ContractCover, whole_market: bool) -> list[Term]:
    """The amount taken back, the energy outside the range, and the price gap. A loss is not made good.

    Chongqing 2024, 三(七)3.
    """
    most = parameter("most_contract_cover", cover.most_contract_cover)
    fewest = parameter("least_contract_cover", cover.least_contract_cover)
    held = computed(
        "held_mwh", "net contract energy held", "MWh", -contract_mwh - SUBSTITUTION, "Chongqing 2024, 三(五)1"
    )
    outside = greatest(held - most * USE, 0) + least(held - fewest * USE, 0)
    beyond = computed("beyond_mwh", "contract energy above (+) or below (−) the range", "MWh", outside, CLAUSE)
    gap = computed("price_gap", "day-ahead less the mean contract price", "yuan/MWh", DA_PRICE - mean_price)
    gain = beyond * first_of(gap, 0) if whole_market else when(beyond, beyond * gap, 0)
    return [computed("recovery_yuan", "gain taken back", "yuan", -greatest(gain, 0), CLAUSE), beyond, gap]


def book_recovery(work: Workings, buyers_hours: Sheet, terms: list[Term]) -> None:
    recovery, beyond, gap = terms
    gaining = buyers_hours.only(pl.col(recovery.name).ne_missing(0))
    work.book(DEVIATION_RECOVERY, gaining, recovery, beyond, gap, lacks=LACKS)
