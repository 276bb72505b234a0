"""A month's energy and contracts by time-of-use band (分时电量)."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from rules.bands import BANDS, Bands
from rules.errors import Finding, findings_at, refuse
from rules.exact import MWH_PLACES, split
from rules.settlement.accounts import among
from rules.settlement.sheets import whole_sum

CONTRACT_ROW = ("contract_id", "part")
IS_TOTAL = pl.col("band") == "all"
AS_PRICED = pl.col("band").replace("all", "flat")
"""A total takes the flat band's prices."""

_ROW_ORDER = ("start_date", "end_date", "slot", "source_file", "source_row")
_KEYS = ("participant_id", "account_id", "band")
_COLUMNS = (*_KEYS, "mwh", "fitted_mwh", "source_file", "source_row")
_ENERGY = pl.Decimal(18, MWH_PLACES)
_IS_RETAIL = pl.col("kind") == "retail_user"


def band_calendar(timeline: Sequence[tuple[date, Bands]], days: Sequence[date]) -> pl.DataFrame:
    """The band of each hour of these days, by the season and the bands in force that day. Jibei 2024, 三(四)3."""
    rows: list[tuple[date, int, str]] = []
    for day in days:
        in_force = [bands for start, bands in timeline if start <= day][-1]
        rows += [(day, hour, band) for hour, band in enumerate(in_force.by_hour(day.month), 1)]
    return pl.DataFrame(rows, {"date": pl.Date, "hour": pl.Int32, "band": pl.String}, orient="row")


def bands_in(calendar: pl.DataFrame) -> list[str]:
    return [band for band in BANDS if band in calendar["band"]]


def contracts_by_band(days: Iterable[pl.DataFrame], calendar: pl.DataFrame) -> pl.DataFrame:
    """From each day's contract hours, a row for each contract row and each band in which it delivers.

    `part` numbers a contract's rows. Two may have one range and slot, if their validity changes the price on a date.
    """

    def summed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(pl.exclude("mwh")).agg(pl.col("mwh").sum())

    rows = summed(pl.concat(summed(hours.join(calendar, on=["date", "hour"]).drop("date", "hour")) for hours in days))
    terms = [column for column in rows.columns if column not in ("mwh", "band", *_ROW_ORDER)]
    part = pl.struct(*_ROW_ORDER, *terms).rle_id().over("contract_id") + 1
    return rows.sort(*_ROW_ORDER, *terms).with_columns(part=part.cast(pl.Int32))


def with_accounts(participants: pl.DataFrame) -> pl.DataFrame:
    """Adds who is settled for each row: a retailer trades for all its users together. Jibei 2024, 三(二)3."""
    return participants.with_columns(account_id=pl.when(_IS_RETAIL).then("retailer_id").otherwise("participant_id"))


def stray_retail_users(participants: pl.DataFrame) -> list[Finding]:
    suppliers = participants.filter(pl.col("kind").is_in(["retailer", "grid_agent"]))
    stray = participants.filter(_IS_RETAIL, ~among(suppliers, "retailer_id").fill_null(False))
    return findings_at(stray, "participants", "retailer_id", "retail user {participant_id} has no retailer; name one")


def metered_by_band(hourly: pl.DataFrame, participants: pl.DataFrame, calendar: pl.DataFrame) -> pl.DataFrame:
    """Each day's energy goes to the account that the participant had on that day."""
    sums = pl.col("mwh", "fitted_mwh").sum().cast(_ENERGY)
    days = hourly.join(calendar, on=["date", "hour"]).group_by("participant_id", "date", "band").agg(sums)
    is_valid = (pl.col("valid_from") <= pl.col("date")).fill_null(True) & (
        pl.col("valid_to") >= pl.col("date")
    ).fill_null(True)
    metered = days.join(with_accounts(participants), on="participant_id").filter(is_valid).group_by(_KEYS).agg(sums)
    return metered.with_columns(source_file=pl.lit(None, pl.String), source_row=pl.lit(None, pl.Int32))


def billed_by_band(billed: pl.DataFrame, participants: pl.DataFrame, bands: Sequence[str]) -> pl.DataFrame:
    """The supplied rows. A total that stands beside bands must agree with them, and is then left out."""
    has_bands = (~IS_TOTAL).any().over("participant_id")
    accounts = with_accounts(participants).select("participant_id", "account_id").unique()
    rows = billed.with_columns(
        in_bands=pl.col("mwh").filter(~IS_TOTAL).sum().over("participant_id"), repeats=IS_TOTAL & has_bands
    )
    in_season = pl.col("band").is_in([*bands, "all"])
    faults = {
        "mwh": (
            rows.filter("repeats", pl.col("mwh") != pl.col("in_bands")),
            "{participant_id}'s total is {mwh} MWh but its bands add up to {in_bands}; correct one, or drop the total",
        ),
        "band": (
            rows.filter(~in_season, pl.col("mwh") != 0),
            "this month has no {band} hours (time_bands); move {participant_id}'s energy to its right band",
        ),
        "participant_id": (
            rows.filter(among(accounts.filter(pl.col("participant_id").is_duplicated()))),
            "{participant_id} changes its retailer within the month, and a monthly figure cannot be split between "
            "them; leave it out so that its meters are used, or date the change on the first of a month",
        ),
    }
    refuse(each for column, (bad, why) in faults.items() for each in findings_at(bad, "monthly_energy", column, why))
    kept = rows.filter(in_season, ~pl.col("repeats")).join(accounts, on="participant_id")
    return kept.with_columns(fitted_mwh=pl.lit(None, _ENERGY)).select(_COLUMNS)


def shaped_like(billed: pl.DataFrame, metered: pl.DataFrame) -> pl.DataFrame:
    """Billed totals split over the bands as the meters show them, where they show any energy."""
    shapes = metered.filter(pl.col("mwh").sum().over("participant_id") > 0).sort(_KEYS)
    totals = billed.filter(IS_TOTAL, among(shapes))
    by_participant = shapes.partition_by("participant_id", as_dict=True)
    parts = [billed.join(totals, on=_KEYS, how="anti")]
    for total in totals.iter_slices(1):
        shape = by_participant[(total["participant_id"].item(),)]
        mwh = pl.Series("mwh", split(total["mwh"].item(), shape["mwh"].to_list(), MWH_PLACES), _ENERGY)
        parts.append(total.drop("band", "mwh").join(shape.select("band", mwh), how="cross").select(_COLUMNS))
    return pl.concat(parts)


def month_energy(billed: pl.DataFrame, metered: pl.DataFrame) -> pl.DataFrame:
    """Billed energy comes first, participant by participant. A retailer's billed total holds its users' energy."""
    rows = pl.concat([billed, metered.filter(~among(billed)).select(_COLUMNS)])
    return rows.with_columns(counted=(pl.col("participant_id") == pl.col("account_id")) | ~among(billed, "account_id"))


def doubts_about(energy: pl.DataFrame, bands: Sequence[str]) -> list[Finding]:
    """Bands that a billed participant lacks, and retailers billed for other energy than their users."""
    billed = energy.filter(pl.col("source_file").is_not_null()).sort("source_file", "source_row")
    each = billed.group_by("participant_id", maintain_order=True).agg(
        pl.col("source_file", "source_row").first(), pl.col("mwh").sum(), given=pl.col("band")
    )
    lacking = each.filter(~pl.col("given").list.contains("all"), pl.col("given").list.len() < len(bands))
    of_users = energy.filter(~pl.col("counted")).group_by(participant_id="account_id").agg(users=pl.col("mwh").sum())
    apart = each.join(of_users, on="participant_id", maintain_order="left").filter(pl.col("mwh") != pl.col("users"))
    no_row = "{participant_id} has no row for some of the month's bands, which count as 0; add a row for each"
    differs = "{participant_id} is settled on its billed {mwh} MWh, but its retail users add up to {users}"
    return [
        *findings_at(lacking, "monthly_energy", "band", no_row, "warning"),
        *findings_at(apart, "monthly_energy", "mwh", differs, "warning"),
    ]


def statement_energy(energy: pl.DataFrame) -> pl.DataFrame:
    """Each participant's total; a retailer's includes its users'."""
    for_retailers = energy.filter("counted", pl.col("participant_id") != pl.col("account_id"))
    rows = pl.concat([energy, for_retailers.with_columns(participant_id="account_id")])
    return rows.group_by("participant_id").agg(pl.col("mwh").sum(), whole_sum("fitted_mwh"))
