"""Who is settled in the spot market, and on whose meters."""

import polars as pl

from rules.errors import Finding, findings_at, refuse
from rules.periods import HOURS

BUYER_KINDS = ("wholesale_user", "retailer", "retail_user", "grid_agent")
_ID = pl.col("participant_id")
_KIND = pl.col("kind")


def accounts_of(participants: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The day's participants, each with its `role`, whether it `sells`, and the `account_id` that is settled for it.

    A retail user's account is its retailer's. A user outside spot settlement has none: Chongqing 2024, 三(七)7.
    """
    is_retail = (_KIND == "retail_user") & ~pl.col("outside_spot")
    role = pl.when(_KIND.is_in(BUYER_KINDS)).then(pl.lit("buyer")).otherwise(_KIND)
    accounts = participants.with_columns(
        role=role,
        sells=_KIND.is_in(["generator", "storage"]) | ((_KIND == "vpp") & among(units)),
        account_id=pl.when(is_retail).then("retailer_id").when(~pl.col("outside_spot")).then(_ID),
    )
    suppliers = participants.filter(_KIND.is_in(["retailer", "grid_agent"]), ~pl.col("outside_spot"))
    stray = accounts.filter(is_retail, ~among(suppliers, "account_id").fill_null(False))
    misflagged = accounts.filter("outside_spot", ~_KIND.is_in(["wholesale_user", "retail_user"]))
    no_retailer = "retail user {participant_id} has no retailer to be settled through; name one, or set outside_spot"
    not_a_user = "{participant_id} is a {kind}, and only a user can stay out of spot settlement; clear the flag"
    refuse(
        findings_at(stray, "participants", "retailer_id", no_retailer)
        + findings_at(misflagged, "participants", "outside_spot", not_a_user)
    )
    return accounts


def among(rows: pl.DataFrame, column: str = "participant_id") -> pl.Expr:
    """Whether a column holds one of the rows' participants."""
    return pl.col(column).is_in(rows["participant_id"].unique().implode())


def metered_sides(accounts: pl.DataFrame, participant_energy: pl.DataFrame, unit_energy: pl.DataFrame) -> pl.DataFrame:
    """Each participant's hours as output and use.

    All the energy of one that sells is output, negative while it charges. Of anyone else, only a unit's meter is.
    """
    by_unit = unit_energy.group_by("participant_id", "hour").agg(unit_mwh=pl.col("mwh").sum())
    hours = participant_energy.join(accounts.select(_ID, "account_id", "sells"), on="participant_id")
    output = pl.when("sells").then("mwh").otherwise(pl.col("unit_mwh").fill_null(0))
    return hours.join(by_unit, on=["participant_id", "hour"], how="left").select(
        _ID, "account_id", "hour", "fitted_mwh", output_mwh=output, use_mwh=pl.col("mwh") - output
    )


def check_positions(accounts: pl.DataFrame, contracted: pl.DataFrame, awarded: pl.DataFrame) -> None:
    """Wholesale contracts and awards belong to those who are settled themselves."""
    unsettled = accounts.filter(pl.col("account_id").ne_missing(_ID), among(contracted) | among(awarded))
    message = (
        "{participant_id} has wholesale contracts or awards, but is a retail user or outside spot settlement; "
        "correct its kind or flag, with valid_from and valid_to if they changed"
    )
    refuse(findings_at(unsettled, "participants", "kind", message))


def check_meters(
    settled: pl.DataFrame, metered: pl.DataFrame, contracted: pl.DataFrame, awarded: pl.DataFrame
) -> list[Finding]:
    """Nobody is settled on zero energy, or on a zero award, unannounced."""
    has_meter = _ID.is_in(metered["account_id"].drop_nulls().unique().implode()) | among(metered)
    has_award = among(awarded.filter(pl.col("mwh") != 0))
    unmetered = settled.filter(~has_meter)
    no_meter = "{participant_id} has a day-ahead award but no meter on this day; add its meter to registry/meters"
    refuse(findings_at(unmetered.filter(has_award), "participants", "participant_id", no_meter))
    flowing = metered.filter((pl.col("output_mwh") != 0) | (pl.col("use_mwh") != 0))
    unawarded = settled.filter(among(flowing.select(participant_id="account_id")), ~among(awarded), _KIND != "vpp")
    doubts = [
        (unmetered.filter(among(contracted)), "has contracts but no meter, so it is settled on zero metered energy"),
        (unmetered.filter(_KIND == "retail_user"), "has no meter, so it adds nothing to {retailer_id}'s energy"),
        (unawarded, "has metered energy but no day-ahead award, so it is settled on an award of zero"),
    ]
    return [
        finding
        for rows, doubt in doubts
        for finding in findings_at(rows, "participants", None, f"{{participant_id}} {doubt}", "warning")
    ]


def every_hour(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.join(pl.DataFrame({"hour": pl.int_range(1, HOURS + 1, dtype=pl.Int32, eager=True)}), how="cross")


def with_hourly_sums(hours: pl.DataFrame, parts: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Adds each participant-hour's sums of these columns, zero where it has no part."""
    keys = ["participant_id", "hour"]
    joined = hours.join(parts.group_by(keys).agg(pl.col(columns).sum()), on=keys, how="left")
    return joined.with_columns(pl.col(columns).fill_null(0))
