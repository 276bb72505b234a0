"""Which test each of a month's other tables takes."""

from collections.abc import Callable, Iterator

import polars as pl

from rules.exact import product
from rules.plausibility.doubts import AMOUNT, Subject, above, below, place_of_largest
from rules.plausibility.prices import beyond_energy_price, energy_prices, premiums
from rules.plausibility.thresholds import Thresholds

Read = Callable[[str], pl.DataFrame]
"""A table's rows by its name, with their `month`."""

_ENERGY_PRICES = (
    Subject("retail_packages", "price", "the retail price of {participant_id}", "yuan/MWh"),
    Subject("retail_packages", "price_cap", "the retail price cap of {participant_id}", "yuan/MWh"),
    Subject("participants", "approved_price", "the approved price of {participant_id}", "yuan/MWh"),
    Subject("reference_prices", "price", "the reference price {name} (band {band}) of {month}", "yuan/MWh"),
    Subject(
        "north_china_purchases", "price", "the price of purchases for {users} (band {band}) in {month}", "yuan/MWh"
    ),
)
_PREMIUMS = (
    Subject("retail_packages", "fee", "the retail fee of {participant_id}", "yuan/MWh"),
    Subject("retail_packages", "spread_cap", "the spread cap of {participant_id}", "yuan/MWh"),
    Subject("certificate_prices", "price", "the certificate price from {start_date}", "yuan/MWh"),
)
_OWN_ENERGIES = (
    Subject("retail_volumes", "mwh", "the retail volume of {participant_id} (band {band}) in {month}", "MWh"),
    Subject("exemptions", "mwh", "the exemption of {participant_id} (band {band}) in {month}", "MWh"),
    Subject("bulk_resale", "mwh", "the bulk resale of {participant_id} in {month}", "MWh"),
    Subject("substitutions", "mwh", "the substitution of {participant_id} (slot {slot}) from {start_date}", "MWh"),
)
_MARKET_ENERGIES = (
    Subject("heating_use", "mwh", "the heating use of {user_id} in {month}", "MWh"),
    Subject("takeover_energy", "mwh", "the energy of {user_id} (band {band}) in {month}", "MWh"),
    Subject("north_china_purchases", "mwh", "the purchase for {users} (band {band}) in {month}", "MWh"),
)
_AMOUNTS = (
    Subject("supplied_amounts", "yuan", "the {item} of {participant_id} in {month}", "yuan"),
    Subject("agent_forecast", "yuan", "the forecast cost of {participant_id} in {month}", "yuan"),
)
_RATE = Subject("pool_rates", "rate", "the rate of {item} in {month}", "yuan/MWh")
_LARGEST_RATE = Subject("pool_rates", "rate", "the largest pool rate of {month}", "yuan/MWh")
_LARGEST_AMOUNT = Subject("supplied_amounts", "yuan", "the largest supplied amount of {month}", "yuan")


def prices(read: Read, limits: Thresholds) -> Iterator[pl.DataFrame]:
    yield from (energy_prices(read(subject.table), subject, limits) for subject in _ENERGY_PRICES)
    yield from (premiums(read(subject.table), subject, limits) for subject in _PREMIUMS)


def energies(read: Read, sizes: pl.DataFrame, whole_market: bool, limits: Thresholds) -> Iterator[pl.DataFrame]:
    """Energy that is a part of, or was agreed for, a participant's or the market's. `sizes` has `size_mwh`."""
    matters = AMOUNT.abs() >= limits.least_doubtful_mwh
    for subject in _OWN_ENERGIES:
        rows = read(subject.table).join(sizes, on="participant_id").with_columns(amount="mwh", reference="size_mwh")
        yield subject.apart(rows, above(limits.plausible_position_ratio) & matters, "its energy for the month")
    for subject in _MARKET_ENERGIES if whole_market else ():
        rows = read(subject.table).with_columns(amount="mwh", reference=sizes["size_mwh"].sum())
        yield subject.apart(rows, above(limits.plausible_capacity_ratio) & matters, "the whole market's energy")


def money(
    read: Read, earlier: Read, sizes: pl.DataFrame, whole_market: bool, limits: Thresholds
) -> Iterator[pl.DataFrame]:
    sized = sizes.filter(pl.col("size_mwh") > 0)
    worth = product(pl.max_horizontal("size_mwh", limits.least_doubtful_mwh), limits.usual_energy_price)
    for subject in _AMOUNTS:
        rows = read(subject.table).join(sized, on="participant_id").with_columns(amount="yuan", reference=worth)
        yield subject.apart(rows, above(limits.plausible_history_ratio), "its month's energy at the usual price")
    if not whole_market:
        yield beyond_energy_price(read(_RATE.table), _RATE, limits)
    for subject in (_LARGEST_AMOUNT,) if whole_market else (_LARGEST_AMOUNT, _LARGEST_RATE):
        if (rows := read(subject.table)).height:
            yield from _against_earlier_months(rows, earlier(subject.table), subject, limits)


def _against_earlier_months(
    rows: pl.DataFrame, earlier: pl.DataFrame, subject: Subject, limits: Thresholds
) -> Iterator[pl.DataFrame]:
    """One rate or amount may be near zero in any month. A slip of the unit moves the whole file."""
    size = pl.col(subject.column).abs()
    largest = rows.group_by("month").agg(place_of_largest(size), amount=size.max())
    before = earlier.filter(size > 0).group_by("month").agg(size.max())[subject.column]
    for reference, is_apart in ((before.max(), above), (before.min(), below)) if len(before) else ():
        compared = largest.with_columns(reference=reference)
        yield subject.apart(compared, is_apart(limits.unit_slip_ratio), "that of the months before")
