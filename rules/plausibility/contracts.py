"""A contract's range, price and energy."""

from datetime import date

import polars as pl

from rules.contracts.holdings import sides
from rules.exact import MWH_PLACES, product, quotient
from rules.periods import HOURS
from rules.plausibility.doubts import AMOUNT, Subject, above
from rules.plausibility.prices import energy_prices, premiums
from rules.plausibility.thresholds import Thresholds

_START, _END, _SLOT = pl.col("start_date"), pl.col("end_date"), pl.col("slot")
_DAYS = (_END - _START).dt.total_days() + 1
_ROW = "contract {contract_id} (slot {slot}, {start_date} to {end_date})"
_ENERGY = Subject("contracts", "mwh", f"the energy of {_ROW}", "MWh")


def contract_ranges(contracts: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """A range that is too long spreads the energy too thinly."""
    longest = pl.col("term").replace_strict(limits.longest_contract_days, default=None, return_dtype=pl.Int64)
    rows = contracts.with_columns(amount=_DAYS, longest=longest).filter(pl.col("longest") < AMOUNT)
    why = "but the term is {term}, which is at most {longest} days; the likely slip is a mistyped year, or the term"
    return Subject("contracts", "end_date", f"the range of {_ROW}", "days").doubts(rows, why)


def contract_prices(contracts: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """Some energy is truly cheap: heating, transfers, daily trades, and a few hours of an otherwise ordinary day."""
    is_cheap_throughout = (pl.col("price").max() < round(limits.lowest_price, 3)) & (_SLOT.n_unique() * 2 > HOURS)
    is_off_peak = (_SLOT == "valley") | _SLOT.str.contains(r"^\d")
    may_be_low = (
        (pl.col("kind") != "trade")
        | (pl.col("product") == "heating")
        | pl.col("term").eq_missing("daily")
        | (is_off_peak & ~is_cheap_throughout.over("contract_id"))
    )
    price = Subject("contracts", "price", f"the price of {_ROW}", "yuan/MWh")
    value = Subject("contracts", "environmental_value", f"the environmental value of {_ROW}", "yuan/MWh")
    return pl.concat([energy_prices(contracts, price, limits, may_be_low), premiums(contracts, value, limits)])


def beyond_seller(contracts: pl.DataFrame, capacity: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """`capacity` has each plant's `rated_mw`."""
    hours = _DAYS * pl.when(_SLOT.str.contains(r"^\d")).then(1).otherwise(HOURS)
    rows = contracts.join(capacity, left_on="seller_id", right_on="participant_id")
    rows = rows.with_columns(amount="mwh", reference=product(pl.col("rated_mw"), hours))
    return _ENERGY.apart(rows, above(limits.plausible_capacity_ratio), "all that {seller_id} can generate in that time")


def beyond_position(shares: pl.DataFrame, energy: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """The largest contract row of each participant whose net position dwarfs its `energy_mwh` of the same days."""
    net = net_positions(shares).join(energy, on="participant_id").rename({"energy_mwh": "reference"})
    net = net.with_columns(amount=pl.col("sold_mwh").abs())
    net = net.filter(above(limits.plausible_position_ratio), limits.least_doubtful_mwh <= AMOUNT)
    own = _sides(shares).join(net.drop("amount"), on="participant_id", suffix="_net")
    along = own.filter((pl.col("sold_mwh") > 0) == (pl.col("sold_mwh_net") > 0))
    largest = along.sort("share_mwh", "contract_id", "start_date", "end_date", "slot").unique(
        "participant_id", keep="last", maintain_order=True
    )
    # The reference is brought to the row's whole range, so that the ratio is that of the row's share to the energy.
    scaled = quotient(pl.col("mwh"), pl.col("share_mwh"), MWH_PLACES)
    rows = largest.with_columns(amount="mwh", reference=product(pl.col("reference"), scaled)).sort("participant_id")
    why = "which delivers {ratio} the energy of {participant_id}; the likely slip is {slip}, unless that is too low"
    return _ENERGY.doubts(rows, why)


def shares_of(contracts: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each row with `share_mwh`, its even share of these days. That is near enough to judge orders of magnitude."""
    start, end = pl.max_horizontal(_START, "valid_from", first), pl.min_horizontal(_END, "valid_to", last)
    share = quotient(product(pl.col("mwh"), (end - start).dt.total_days() + 1), _DAYS, MWH_PLACES)
    return contracts.with_columns(share_mwh=share).filter(pl.col("share_mwh") > 0)


def net_positions(shares: pl.DataFrame) -> pl.DataFrame:
    return _sides(shares).group_by("participant_id").agg(pl.col("sold_mwh").sum())


def _sides(shares: pl.DataFrame) -> pl.DataFrame:
    return sides(shares.with_columns(whole_mwh="mwh", mwh="share_mwh")).with_columns(mwh="whole_mwh")
