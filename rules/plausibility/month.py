"""A month's billed energy, against all else that is known of each participant's size."""

import polars as pl

from rules.exact import MWH_PLACES, product
from rules.plausibility.days import SELLER_KINDS
from rules.plausibility.doubts import AMOUNT, REFERENCE, Subject, above, below, place_of_largest
from rules.plausibility.thresholds import Thresholds

_BILLED = Subject("monthly_energy", "mwh", "the billed energy of {participant_id} in {month}", "MWh")
_METERED = Subject("meters", "kwh", "the metered energy of {participant_id} in {month}", "MWh", slips="metered")
_ID, _MWH = pl.col("participant_id"), pl.col("mwh")


def billed_totals(billed: pl.DataFrame) -> pl.DataFrame:
    """Each participant's month. A row for `all` beside the bands is their total."""
    is_total = pl.col("band") == "all"
    total = pl.when(is_total.any()).then(_MWH.filter(is_total).sum()).otherwise(_MWH.sum())
    content = _MWH.sort_by("band").cast(pl.String).str.join(",")
    return billed.group_by("month", _ID).agg(place_of_largest(_MWH), amount=total, content=content)


def known_energy(
    *,
    participants: pl.DataFrame,
    capacity: pl.DataFrame,
    hours: int,
    metered: pl.DataFrame,
    earlier: pl.DataFrame,
    positions: pl.DataFrame,
    volumes: pl.DataFrame,
) -> pl.DataFrame:
    """A row for each participant, with each measure of its month that there is. A retailer's meters are its users'."""
    latest = participants.sort("valid_from").unique("participant_id", keep="last")
    rows = latest.select(_ID, "retailer_id", "month", sells=pl.col("kind").is_in(SELLER_KINDS))
    own = metered.select(_ID, "amount", "collected")
    supplied = own.join(rows, on="participant_id").select("amount", "collected", participant_id="retailer_id")
    contracted = positions.select(_ID, contract_mwh=pl.col("sold_mwh").abs())
    agreed = billed_totals(volumes).select(_ID, contract_mwh=AMOUNT)
    measures = [
        capacity.select(_ID, capacity_mwh=product(pl.col("rated_mw"), hours, places=MWH_PLACES)),
        pl.concat([own, supplied], how="diagonal")
        .group_by(_ID)
        .agg(pl.col("collected").all(), metered_mwh=AMOUNT.sum()),
        earlier.filter(AMOUNT > 0).group_by(_ID).agg(most_mwh=AMOUNT.max(), least_mwh=AMOUNT.min()),
        pl.concat([contracted, agreed], how="vertical_relaxed").group_by(_ID).sum(),
    ]
    for measure in measures:
        rows = rows.join(measure, on="participant_id", how="left")
    rows = rows.join(contracted.select(retailer_id=_ID, retailer_mwh="contract_mwh"), on="retailer_id", how="left")
    return rows.with_columns(pl.col("collected").fill_null(True))


def sizes_of(billed: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Each participant's `energy_mwh` for the month, and its `size_mwh`, which a plant keeps while it is off."""
    rows = known.join(billed.select(_ID, "amount"), on="participant_id", how="left")
    own = pl.coalesce(AMOUNT, "metered_mwh")
    of_users = rows.group_by(participant_id="retailer_id").agg(users_mwh=own.sum())
    rows = rows.join(of_users, on="participant_id", how="left")
    rows = rows.with_columns(energy_mwh=pl.max_horizontal(own, "users_mwh"))
    plant = pl.when("sells").then(pl.max_horizontal("capacity_mwh", "contract_mwh"))
    is_whole = AMOUNT.is_not_null() | pl.col("collected")
    size = pl.max_horizontal(pl.when(is_whole).then("energy_mwh"), plant, "most_mwh")
    return rows.select(
        _ID, "sells", "capacity_mwh", size_mwh=size.fill_null(0), energy_mwh=pl.when(is_whole).then("energy_mwh")
    )


def settled_energy(sizes: pl.DataFrame) -> pl.DataFrame:
    """Of those whose contracts cannot be held against a capacity."""
    return sizes.filter(pl.col("capacity_mwh").is_null()).select(_ID, "energy_mwh")


def billed_energy(totals: pl.DataFrame, known: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """Each total is held against the best that is `known` of its participant: its capacity, and then its meters,
    else its earlier months, else its contracts, else its retailer's."""
    rows = totals.join(known, on="participant_id")
    history, slip = limits.plausible_history_ratio, limits.unit_slip_ratio
    metered, most, least = pl.col("metered_mwh"), pl.col("most_mwh"), pl.col("least_mwh")
    contract, capacity = pl.col("contract_mwh"), pl.col("capacity_mwh")
    # A plant's month may be a fraction of its usual one, and failed meters show a fraction of the true energy.
    swing = pl.when("sells").then(slip).otherwise(history)
    gaps = pl.when("collected").then(history).otherwise(slip)
    unmetered = (metered.fill_null(0) == 0) | ~pl.col("collected")
    is_new = unmetered & most.is_null()
    fits_contracts = ((contract > 0) & ~above(history, contract) & ~below(history, contract)).fill_null(False)
    tests = [
        (capacity, above(limits.plausible_capacity_ratio), "all that its units can generate in the month"),
        (metered, (above(gaps) & (~unmetered | ~fits_contracts & is_new)) | below(history), "its metered energy"),
        (most, unmetered & ~fits_contracts & capacity.is_null() & above(swing), "its highest of the months before"),
        (least, unmetered & ~fits_contracts & below(swing), "its lowest of the months before"),
        (contract, is_new & ((capacity.is_null() & above(slip)) | below(swing)), "its contracts"),
        (pl.col("retailer_mwh"), is_new & above(history), "all its retailer's contracts"),
    ]
    matters = (AMOUNT - REFERENCE).abs() >= limits.least_doubtful_mwh
    return pl.concat(
        _BILLED.apart(rows.with_columns(reference=reference), is_apart & matters, basis)
        for reference, is_apart, basis in tests
    )


def metered_month(known: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """Where a month settles on its meters without daily awards, a slip on every day shows against the contracts."""
    rows = known.filter(pl.col("capacity_mwh").is_null()).with_columns(amount="metered_mwh", reference="contract_mwh")
    is_apart = above(limits.unit_slip_ratio) & (limits.least_doubtful_mwh <= AMOUNT)
    return _METERED.apart(rows, is_apart, "its contracts")
