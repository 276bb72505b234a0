"""A day's awards and metered energy, against capacity, each other and other days."""

from datetime import date

import polars as pl

from rules.exact import MWH_PLACES, product
from rules.periods import HOURS
from rules.plausibility.doubts import AMOUNT, REFERENCE, Subject, above, below, middle, place_of_largest
from rules.plausibility.thresholds import Thresholds

SELLER_KINDS = ("generator", "storage", "vpp")
METERED_DAYS = pl.Schema(
    {"participant_id": pl.String(), "amount": pl.Decimal(38, MWH_PLACES), "date": pl.Date()}
    | dict.fromkeys(("collected", "sells"), pl.Boolean())
)
METERED = Subject("meters", "kwh", "the metered energy of {participant_id} on {date}", "MWh", slips="metered")
_AWARD = Subject("published_awards", "mw", "the highest award of {holder} on {date}", "MW")
_FEWEST_OTHER_DAYS = 3
_ID, _MW = pl.col("participant_id"), pl.col("mw")


def capacity_of(units: pl.DataFrame, participants: pl.DataFrame) -> pl.DataFrame:
    """The `rated_mw` of each plant. Others with units, such as a virtual plant, also have load."""
    plants = participants.filter(pl.col("kind").is_in(["generator", "storage"]))
    each = units.join(plants, on="participant_id", how="semi").group_by(_ID, "unit_id").agg(pl.col("rated_mw").max())
    return each.group_by(_ID).agg(pl.col("rated_mw").sum()).filter(pl.col("rated_mw") > 0)


def award_peaks(
    awards: pl.DataFrame, earlier: pl.DataFrame, capacity: pl.DataFrame, limits: Thresholds
) -> pl.DataFrame:
    """A plant's award is held against its capacity, and anyone else's against its awards on the days before."""
    holder = pl.concat_str(_ID, pl.col("unit_id"), separator=", unit ", ignore_nulls=True).alias("holder")
    peaks = awards.group_by("date", _ID, holder).agg(place_of_largest(_MW.abs()), amount=_MW.abs().max())
    rated = peaks.join(capacity.rename({"rated_mw": "reference"}), on="participant_id")
    before = earlier.group_by(holder).agg(reference=_MW.abs().max())
    others = peaks.join(capacity, on="participant_id", how="anti").join(before, on="holder")
    is_apart = (above(limits.plausible_position_ratio) | below(limits.unit_slip_ratio)) & _matters(limits, HOURS)
    return pl.concat(
        [
            _AWARD.apart(rated, above(limits.plausible_capacity_ratio), "its plant's rated power"),
            _AWARD.apart(others, is_apart, "its highest of the days before"),
        ]
    )


def account_days(hours: pl.DataFrame) -> pl.DataFrame:
    """Each account's day from its settlement hours, in energy either way: storage nets to nothing."""

    def gross(*names: str) -> pl.Expr:
        return pl.sum_horizontal(pl.col(names).abs()).sum()

    return hours.group_by(_ID).agg(
        amount=gross("output_mwh", "use_mwh"),
        award_mwh=gross("generation_award_mwh", "demand_award_mwh"),
        contract_mwh=gross("contract_mwh"),
        buys=pl.col("contract_mwh").sum() < 0,
    )


def buyers_energy(accounts: pl.DataFrame) -> pl.DataFrame:
    """What those who buy by contract used or were awarded. A plant that is nearly off keeps its contracts."""
    known = accounts.filter("buys", pl.col("collected") | (pl.col("award_mwh") > 0))
    return known.select(_ID, energy_mwh=pl.max_horizontal(AMOUNT, "award_mwh"))


def metered_day(energy: pl.DataFrame, day: date, failed: pl.Series, sellers: pl.Series) -> pl.DataFrame:
    """Rows of METERED_DAYS. `failed` are the participants with a meter that was not collected."""
    sums = energy.group_by(_ID).agg(amount=pl.col("mwh").abs().sum())
    flags = {"collected": ~_ID.is_in(failed.implode()), "sells": _ID.is_in(sellers.implode())}
    return sums.with_columns(date=day, **flags).cast(METERED_DAYS)


def metered_beyond_capacity(days: pl.DataFrame, capacity: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    rows = days.join(capacity, on="participant_id").with_columns(reference=product(pl.col("rated_mw"), HOURS))
    return METERED.apart(rows, above(limits.plausible_capacity_ratio), "all that its units can generate in a day")


def metered_against_awards(accounts: pl.DataFrame, capacity: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """Each account's day, with `award_mwh`, `contract_mwh` and whether all its meters were `collected`.

    A plant may run far above its award, in real time. Where the contracts agree with the meters, the award is in doubt.
    """
    award, contract = pl.col("award_mwh"), pl.col("contract_mwh")
    rows = accounts.with_columns(reference=award).filter(_matters(limits))
    ratio, slip = limits.plausible_position_ratio, limits.unit_slip_ratio
    is_plant = _ID.is_in(capacity["participant_id"].implode())
    is_high = ~is_plant & above(ratio) & (above(ratio, contract) | (contract == 0))
    is_low = pl.col("collected") & below(slip) & (below(slip, contract) | (contract == 0))
    award_is_apart = (~is_plant & above(slip)) | (pl.col("collected") & below(slip))
    swapped = rows.filter(award_is_apart, ~is_high, ~is_low).with_columns(amount=award, reference=AMOUNT)
    awarded = Subject("awards", "mw", "the award of {participant_id} on {date}", "MWh", slips="MW")
    return pl.concat(
        [
            METERED.apart(rows, is_high | is_low, "its day-ahead award"),
            awarded.apart(swapped, pl.lit(True), "its metered energy"),
        ]
    )


def metered_against_other_days(days: pl.DataFrame, capacity: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """A month's days, each against the participant's others on which energy flowed and all meters were `collected`.

    A plant with a known capacity is left out, and any other is doubted only for a thousandfold rise: output varies.
    """
    flowing = days.join(capacity, on="participant_id", how="anti").filter(AMOUNT > 0)
    usual = flowing.filter("collected").group_by(_ID)
    facts = usual.agg(days=pl.len(), median=middle(AMOUNT), top=AMOUNT.max(), second=AMOUNT.top_k(2).min())
    is_among = pl.col("collected")
    others = pl.col("days") - is_among.cast(pl.UInt32)
    highest_other = pl.when(is_among & (pl.col("top") == AMOUNT)).then("second").otherwise("top")
    rows = flowing.join(facts, on="participant_id")
    typical = rows.with_columns(reference="median").filter(_matters(limits))
    is_user, slip = ~pl.col("sells"), limits.unit_slip_ratio
    spikes = rows.with_columns(reference=highest_other).filter(_matters(limits), is_user, others >= _FEWEST_OTHER_DAYS)
    return pl.concat(
        [
            METERED.apart(typical, above(slip) | (is_user & is_among & below(slip)), "its usual day this month"),
            METERED.apart(spikes, above(limits.plausible_history_ratio), "its highest other day this month"),
        ]
    )


def _matters(limits: Thresholds, hours: int = 1) -> pl.Expr:
    return (AMOUNT - REFERENCE).abs() * hours >= limits.least_doubtful_mwh
