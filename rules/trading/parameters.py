"""The parameters of forward trading. A limit that a rulebook does not set does not apply there."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from rules.bands import Band, BandRatios, Bands
from rules.contracts.holdings import LineLoss
from rules.rulebook import Model

Method = Literal["auction", "rolling", "listing", "bilateral"]
RoundKind = Literal["trade", "generator_transfer", "user_transfer", "buy_back", "adjustment"]
Product = Literal["thermal", "green", "export", "heating"]
Term = Literal["annual", "multi_month", "monthly", "intra_month", "ten_day", "daily"]
Share = Annotated[Decimal, Field(ge=0, le=1)]
Amount = Annotated[Decimal, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]


class MethodRule(Model):
    """The methods by which some rounds are held. A list that is left out matches every round."""

    terms: tuple[Term, ...] = ()
    products: tuple[Product, ...] = ()
    kinds: tuple[RoundKind, ...] = ()
    methods: tuple[Method, ...]
    only_agent_lists: bool = False
    """Whether a listing in such a round must be the grid agent's."""


class SeasonShares(Model):
    """The most and the least of a generator's energy that may lie in each band."""

    months: tuple[int, ...]
    most: dict[Band, Share]
    least: dict[Band, Share]


class RenewableShares(Model):
    """The share of mean hours that a project may sell, and the factor for one with a synchronous condenser."""

    subsidised: Share
    grid_parity: Share
    condenser_factor: Amount


class PriceCheck(Model):
    reference: Amount
    tolerance: Amount
    attempts: Count


class TradingRules(Bands, BandRatios, LineLoss):
    # Who trades, how and when
    trading_parties: tuple[str, ...]
    trading_fuels: dict[Product, tuple[str, ...]]
    round_methods: tuple[MethodRule, ...]
    grid_agent_methods: tuple[Method, ...]
    daily_trading_lead_days: Annotated[int, Field(ge=0, le=60)]
    marginal_price_split: Share
    orders_by_month_and_band: bool = False
    intra_month_on_workdays: bool = False
    user_transfer_first_workday: Count | None = None
    market_entry_deadline_day: Count | None = None
    retailer_idle_days: Count | None = None
    green_needs_subsidy_waiver: bool = False
    # Prices and bands
    coal_benchmark_price: Amount
    flat_price_float: Share
    price_range_widening: Share | None = None
    orders_keep_band_ratios: bool = False
    flat_only_outside_time_of_use: bool = False
    generator_band_shares: tuple[SeasonShares, ...] = ()
    auction_price_check: PriceCheck | None = None
    heating_price: Amount | None = None
    # Quantities
    daily_position_limits: bool
    reductions_within_holdings: bool
    demand_tolerance: Share | None = None
    thermal_share_factor: Amount | None = None
    renewable_hour_shares: RenewableShares | None = None
    direct_trading_scale_mwh: Amount | None = None
    grid_agent_scale_mwh: Amount | None = None
    inside_area_share: Share | None = None
    retailer_group_share: Share | None = None
    retailer_group_green_share: Share | None = None
