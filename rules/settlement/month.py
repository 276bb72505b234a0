"""The month's spot settlement: the days' sums, the monthly items, and who bears each pool."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, Self

import polars as pl
from pydantic import Field, model_validator

from rules.errors import findings_at, refuse
from rules.rulebook import Parameters
from rules.settlement import items, month_energy
from rules.settlement.accounts import among
from rules.settlement.formulas import computed, first_of, given, greatest, parameter
from rules.settlement.items import Item
from rules.settlement.month_energy import Bearers
from rules.settlement.pools import by_item_name, share, share_at_rate
from rules.settlement.sheets import lookup, total
from rules.settlement.workings import Workings

_OWN = ["participant_id"]
DAYS_YUAN = given("yuan", "the sum of the days", "yuan", trace="daily_amounts")
DAYS_MWH = given("mwh", "the days' energy", "MWh", trace="daily_amounts")


class MonthlyFees(Parameters):
    contract_price_limit: Decimal = Field(gt=0)
    supplied_item_bearers: dict[str, Literal["buyers", "generators"]]
    generators_imbalance_share: Decimal = Field(ge=0, le=1)
    agent_pass_through_months: int = Field(ge=0)
    low_load_compensation: bool
    declaration_recovery: bool

    @model_validator(mode="after")
    def _can_be_settled(self) -> Self:
        if self.low_load_compensation or self.declaration_recovery:
            raise ValueError("low_load_compensation and declaration_recovery are suspended and have no formula here")
        names = [item.name for item in items.SUPPLIED_ITEMS]
        if set(self.supplied_item_bearers) != set(names):
            raise ValueError(f"supplied_item_bearers must name exactly {', '.join(names)}")
        return self


@dataclass(frozen=True)
class Month:
    days: pl.DataFrame
    """From `month_energy.sum_days`."""
    sales: pl.DataFrame
    """From `daily_sales`."""
    units: pl.DataFrame
    monthly_energy: pl.DataFrame
    real_time_hours: pl.DataFrame | None
    """Needed where there is billed energy."""
    supplied: pl.DataFrame
    bulk_resale: pl.DataFrame
    pool_rates: pl.DataFrame | None
    """None over the whole market, where pools are shared rather than charged at a rate."""
    fees: MonthlyFees


def daily_sales(contract_amounts: pl.DataFrame) -> pl.DataFrame:
    """Each seller's contract energy of each day, with its unrounded value."""
    return contract_amounts.group_by("date", participant_id="seller_id").agg(pl.col("mwh", "value_yuan").sum())


def book_days(work: Workings, totals: pl.DataFrame) -> None:
    """Each daily item's sum for the month."""
    for item in items.DAILY_ITEMS:
        rows = totals.filter(item=item.name)
        sheet = work.sheet(f"{item.name}_days", rows, _OWN, DAYS_YUAN, DAYS_MWH, keep=["item"])
        work.book(item, sheet, DAYS_YUAN, DAYS_MWH, lacks=rows["lacks"].drop_nulls().first())  # type: ignore[arg-type]


def book_monthly_items(work: Workings, month: Month) -> None:
    """Chongqing 2024, 三(七)2 to 5, after `book_days`."""
    meters = month_energy.meter_sheet(work, month.days)
    billed = month_energy.billed_sheet(work, meters, month.monthly_energy)
    if month.real_time_hours is not None and billed.rows.height:
        month_energy.book_levelling(work, billed, month.real_time_hours)
    sides = {"generators": month_energy.generators(meters, billed), "buyers": month_energy.buyers(meters, billed)}
    _book_excess_recovery(work, sides["generators"].rows, month)
    _book_supplied(work, month.supplied, list(items.SUPPLIED_ITEMS))

    pools = [
        (items.COST_COMPENSATION, items.COST_COMPENSATION_SHARE, sides["buyers"]),
        (
            items.DEVIATION_RECOVERY,
            items.DEVIATION_RECOVERY_SHARE,
            month_energy.generators_within_province(meters, billed),
        ),
        (
            items.EXCESS_RECOVERY,
            items.EXCESS_RECOVERY_SHARE,
            month_energy.end_users(work, meters, billed, month.bulk_resale),
        ),
        *(
            (item, shares, sides[month.fees.supplied_item_bearers[item.name]])
            for item, shares in items.SUPPLIED_ITEMS.items()
        ),
    ]
    if month.pool_rates is None:
        _refuse_market_wide(month.supplied)
        for item, shares, bearers in pools:
            _share_pool(work, item, shares, bearers)
        _share_imbalance(work, sides["generators"], sides["buyers"], month.fees)
        return
    rated = [(shares.name, shares, bearers) for _, shares, bearers in pools]
    rated += [(f"imbalance_of_{side}", items.STRUCTURAL_IMBALANCE, bearers) for side, bearers in sides.items()]
    known = sorted({item.name for _, item, _ in rated})
    rates = by_item_name(month.pool_rates, (item for _, item, _ in rated))
    unknown = rates.filter(~pl.col("item").is_in(known))
    refuse(findings_at(unknown, "pool_rates", "item", f"{{item}} is not shared by energy; use {', '.join(known)}"))
    for name, item, bearers in rated:
        share_at_rate(work, item, name, bearers.rows, rates, bearers.weight)
    work.withdraw(month.supplied.filter(pl.col("item").is_in([item.name for item in items.MARKET_WIDE_ITEMS])))
    _book_supplied(work, month.supplied, list(items.MARKET_WIDE_ITEMS))


def _book_excess_recovery(work: Workings, generators: pl.DataFrame, month: Month) -> None:
    """A coal company's gain from a mean contract price above the limit is taken back. Chongqing 2024, 三(七)5.

    The mean is over its sales, and the energy is net of what it bought back.
    A generator with no registered unit counts as coal, as the market's generating side is: 三(三).
    """
    clause, contracts = items.EXCESS_RECOVERY.clause, work.sheets["contract_days"]
    coal = generators.filter(among(month.units.filter(fuel="coal")) | ~among(month.units), among(contracts.rows))
    mwh = lookup("contract_mwh", "the month's net contract energy", contracts, DAYS_MWH, on=_OWN)
    day_mwh = given("mwh", "contract energy sold", "MWh", trace="days_sales")
    day_yuan = given("value_yuan", "its value", "yuan", trace="days_sales")
    sales = work.sheet("coal_sales", month.sales.filter(among(coal)), [*_OWN, "date"], day_mwh, day_yuan)
    sold_mwh = total("sold_mwh", "the month's contract energy sold", sales, day_mwh, on=_OWN)
    sold_yuan = total("sold_yuan", "its value", sales, day_yuan, on=_OWN)
    mean = computed("mean_price", "mean price of its sales", "yuan/MWh", sold_yuan / sold_mwh, clause)
    excess = greatest(first_of(mean, 0) - parameter("contract_price_limit", month.fees.contract_price_limit), 0)
    amount = computed("yuan", "gain taken back", "yuan", -(greatest(mwh, 0) * excess), clause)
    sheet = work.sheet("excess_recovery", coal, _OWN, amount).only(pl.col("yuan") != 0)
    work.book(items.EXCESS_RECOVERY, sheet, amount, mwh)
    message = "generator {participant_id} has no unit in registry/units, and counts as coal for excess recovery"
    work.findings += findings_at(sheet.rows.filter(~among(month.units)), "units", None, message, "warning")


def _book_supplied(work: Workings, supplied: pl.DataFrame, allowed: list[Item]) -> None:
    for item in allowed:
        amount = given("yuan", "as supplied", "yuan", source="source", clause=item.clause)
        work.book(item, work.sheet(f"supplied_{item.name}", supplied.filter(item=item.name), _OWN, amount), amount)


def _refuse_market_wide(supplied: pl.DataFrame) -> None:
    computed_here = supplied.filter(pl.col("item").is_in([item.name for item in items.MARKET_WIDE_ITEMS]))
    message = '{item} is computed from the whole market; remove the row, or set scope = "participant"'
    refuse(findings_at(computed_here, "supplied_amounts", "item", message))


def _share_pool(work: Workings, item: Item, shares: Item, bearers: Bearers) -> None:
    if work.lines.filter(item=item.name)["yuan"].sum():
        booked = work.booked("booked_yuan", f"{item.en.lower()} over the market", [item])
        pool = computed("pool_yuan", "the pool", "yuan", -booked, item.clause)
        share(work, shares, shares.name, bearers.rows, pool, bearers.weight)


def _share_imbalance(work: Workings, generators: Bearers, buyers: Bearers, fees: MonthlyFees) -> None:
    """What the energy items leave over goes half to generators and half to users. Chongqing 2024, 三(七)2(5)."""
    item = items.STRUCTURAL_IMBALANCE
    booked = work.booked("booked_yuan", "the energy items over the market", items.ENERGY_ITEMS)
    whole = computed("imbalance_yuan", "what they leave over", "yuan", -booked, item.clause)
    part = parameter("generators_imbalance_share", fees.generators_imbalance_share)
    of_generators = computed("generators_yuan", "the generators' part", "yuan", whole * part, item.clause)
    of_buyers = computed("users_yuan", "the users' part", "yuan", whole - of_generators, item.clause)
    share(work, item, "imbalance_of_generators", generators.rows, of_generators, generators.weight)
    share(work, item, "imbalance_of_buyers", buyers.rows, of_buyers, buyers.weight)
