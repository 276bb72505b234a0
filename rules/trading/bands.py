"""Checks on the prices of orders, and on how prices and energy lie over the time-of-use bands."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from rules.bands import BANDS
from rules.contracts.holdings import net_sold
from rules.exact import PRICE_PLACES, product, round_number, weighted_mean
from rules.trading.parameters import TradingRules
from rules.trading.session import FILING, IS_GENERATOR, SELLS, Session

PRICE, BAND = pl.col("price"), pl.col("band")
# A rule that one party to a bilateral deal is free of does not bind the other.
ENERGY_INTENSIVE = pl.col("energy_intensive").any().over("order_id")
TIME_OF_USE = (pl.col("time_of_use") | IS_GENERATOR).all().over("order_id")


def flat_price_limits(rules: TradingRules, factors: tuple[Decimal, Decimal] | None = None) -> tuple[Decimal, Decimal]:
    """The benchmark less and plus 20%, each times its factor."""
    low, high = factors or (1, 1)
    benchmark, spread = rules.coal_benchmark_price, rules.flat_price_float
    return (
        round_number(benchmark * (1 - spread) * low, PRICE_PLACES),
        round_number(benchmark * (1 + spread) * high, PRICE_PLACES),
    )


def check_flat_price(session: Session) -> None:
    """A thermal flat price lies within 20% of the benchmark, unless the user is energy-intensive.

    Jibei 2024, 三(四)2. Where daily trading has wider ranges, those hold instead.
    """
    has_own_range = session.round.is_daily and session.rules.price_range_widening is not None
    if session.round.product != "thermal" or has_own_range:
        return
    low, high = flat_price_limits(session.rules)
    outside = session.filed.filter(BAND.fill_null("flat") == "flat", ~ENERGY_INTENSIVE, (low > PRICE) | (high < PRICE))
    session.refuse(outside, "flat_price_float", f"the flat price {{price}} is outside {low} to {high}")


def check_price_range(session: Session) -> None:
    """In auctions and rolling matching a band's range is the flat limits times its ratio, widened by half each way.

    Chongqing 2024, 三(五)1(2).
    """
    widening = session.rules.price_range_widening
    if widening is None or session.round.product != "thermal" or session.round.method not in ("auction", "rolling"):
        return
    for band, ratio in session.rules.band_price_ratios.items():
        low, high = flat_price_limits(session.rules, (ratio * (1 - widening), ratio * (1 + widening)))
        outside = session.filed.filter(BAND.fill_null("flat") == band, (low > PRICE) | (high < PRICE))
        session.refuse(outside, "price_range_widening", f"the {band} price {{price}} is outside {low} to {high}")


def check_flat_only(session: Session) -> None:
    """Buyers outside time-of-use pricing bid only the flat band in auctions and matching. Jibei 2024, 三(四)4."""
    if session.rules.flat_only_outside_time_of_use and session.round.method in ("auction", "rolling"):
        reason = "{participant_id} is outside time-of-use pricing, so it files the flat band only"
        session.refuse(session.filed.filter(~TIME_OF_USE, BAND != "flat"), "flat_only_outside_time_of_use", reason)


def check_band_ratios(session: Session) -> None:
    """Sharp and peak prices are at least, and valley prices at most, their ratio times the flat price.

    Jibei 2024, 三(四)2; users' transfers (三(一)3) and buyers outside time-of-use pricing (三(四)4) are free of it.
    Steps in a band count at their weighted mean. A thermal filing without a flat price is held to the flat limits.
    """
    held, rules = session.round, session.rules
    if not rules.orders_keep_band_ratios or held.kind == "user_transfer" or held.is_daily:
        return
    orders = session.filed.with_columns(energy_intensive=ENERGY_INTENSIVE).filter(TIME_OF_USE).drop_nulls("price")
    means = orders.group_by(*FILING).agg(
        **{
            band: weighted_mean(PRICE.filter(BAND.eq(band)), pl.col("mwh").filter(BAND.eq(band)), PRICE_PLACES)
            for band in BANDS
        },
        is_limited=~pl.col("energy_intensive").any() & pl.lit(held.product == "thermal"),
    )
    orders = orders.join(means, on=FILING, nulls_equal=True)
    low, high = flat_price_limits(rules)
    for band, ratio in rules.band_price_ratios.items():
        is_dearer = ratio > 1
        flat = pl.col("flat").fill_null(pl.when("is_limited").then(low if is_dearer else high))
        bounded = orders.with_columns(bound=product(flat, ratio, places=PRICE_PLACES))
        broken = bounded.filter(pl.col(band) < pl.col("bound") if is_dearer else pl.col(band) > pl.col("bound"))
        reason = f"the {band} price {{{band}}} is {'below' if is_dearer else 'above'} {{bound}}, {ratio} times flat"
        session.refuse(broken, "orders_keep_band_ratios", reason)


def check_band_shares(session: Session) -> None:
    """A generator's energy for a month follows the season's typical curve. Jibei 2024, 三(四)1 and 3."""
    if session.round.adds_energy and session.round.product in ("thermal", "green"):
        _check_shares(session, IS_GENERATOR & SELLS, "files")


def check_shares_after_buy_back(session: Session) -> None:
    """What a buy-back leaves of a generator's annual contracts still follows that curve. Jibei 2024, 三(一)3."""
    if session.round.kind == "buy_back":
        _check_shares(session, IS_GENERATOR & ~SELLS, "would be left with")


def _check_shares(session: Session, chosen: pl.Expr, verb: str) -> None:
    if not session.rules.generator_band_shares:
        return
    orders = session.filed.filter(chosen)
    is_annual = (pl.col("term") == "annual") | pl.col("kind").is_in(["buy_back", "adjustment"])
    for month in session.months(chosen):
        energy: dict[str, dict[str, Decimal]] = defaultdict(dict)
        in_month = orders.filter(session.spreader.energy(orders, *month) > 0)
        for band in BANDS:
            window, left = month._replace(slot=band), {}
            if session.round.kind == "buy_back":
                left = net_sold(session.held(window).filter(is_annual, product=session.round.product))
            filed = in_month.with_columns(session.spreader.energy(in_month, *window))
            sold = pl.when(SELLS).then("mwh").otherwise(-pl.col("mwh"))
            for generator, mwh in filed.group_by("participant_id").agg(sold.sum()).iter_rows():
                energy[generator][band] = left.get(generator, 0) + mwh
        for generator, by_band in energy.items():
            if fault := share_fault(by_band, month.first.month, session.rules):
                reason = f"{{participant_id}} {verb} {fault}"
                session.refuse(in_month.filter(participant_id=generator), "generator_band_shares", reason)


def share_fault(energy: Mapping[str, Decimal], month: int, rules: TradingRules) -> str | None:
    """The first band whose share of the energy is out of bounds, in words."""
    total = sum(energy.values())
    if min(energy.values()) < 0:
        return "less than nothing of its annual contracts in a band"
    for season in rules.generator_band_shares:
        if month not in season.months:
            continue
        for band, most in season.most.items():
            if energy[band] > most * total:
                return f"{energy[band] / total:.2%} of its energy in the {band} band, where the most is {most:.0%}"
        for band, least in season.least.items():
            if energy[band] < least * total:
                return f"{energy[band] / total:.2%} of its energy in the {band} band, where the least is {least:.0%}"
    return None
