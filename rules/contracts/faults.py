"""What makes a contract or a substitution impossible to decompose."""

from datetime import date

import polars as pl

from rules.contracts.holdings import sides
from rules.contracts.spreading import Spreader, days_from, whole_months
from rules.errors import Finding, findings_at

LONGEST_RANGE_YEARS = 50


def contract_faults(contracts: pl.DataFrame) -> list[Finding]:
    """Faults that the rows show by themselves."""
    start, end = pl.col("start_date"), pl.col("end_date")
    parties = pl.struct("seller_id", "buyer_id")
    faults = [
        (
            end.dt.year() - start.dt.year() > LONGEST_RANGE_YEARS,
            "end_date",
            "runs until {end_date}; its energy is spread over all its days, so give the true last day",
        ),
        (pl.col("seller_id") == pl.col("buyer_id"), "buyer_id", "has {buyer_id} as both seller and buyer"),
        (
            parties != parties.first().over("contract_id"),
            "contract_id",
            "is from {seller_id} to {buyer_id} here, unlike in its first row; give each pair a contract of its own",
        ),
    ]
    return [
        finding
        for is_faulty, column, message in faults
        for finding in findings_at(contracts.filter(is_faulty), "contracts", column, f"{{contract_id}} {message}")
    ]


def undeliverable(rows: pl.DataFrame, spreader: Spreader, table: str) -> list[Finding]:
    """Rows with energy and no period to deliver it in, such as the sharp band in a season without one."""
    stuck = rows.filter(~spreader.has_weight(rows), pl.col("mwh") > 0)
    shaped = pl.col("shape_id").is_not_null() if "shape_id" in rows.columns else pl.lit(False)
    no_hours = "there are no {slot} hours from {start_date} to {end_date}; move its {mwh} MWh to another slot"
    no_weight = "shape {shape_id} gives no weight to slot {slot} from {start_date} to {end_date}; choose another"
    return findings_at(stuck.filter(~shaped), table, "slot", no_hours) + findings_at(
        stuck.filter(shaped), table, "shape_id", no_weight
    )


def months_without_share(contracts: pl.DataFrame, spreader: Spreader) -> list[Finding]:
    """Rows whose shape has month shares, but not for every month in which they deliver."""
    findings = []
    for (shape_id, start, end), rows in contracts.drop_nulls("shape_id").group_by(
        "shape_id", "start_date", "end_date", maintain_order=True
    ):
        shares = spreader.shapes[shape_id].months
        if shares and (missing := {day.month for day in days_from(start, end)} - set(shares)):
            message = f"shape {{shape_id}} has no share for month {min(missing)}; add one to contract_shapes, if only 0"
            findings += findings_at(rows, "contracts", "shape_id", message)
    return findings


def retail_parties(contracts: pl.DataFrame, participants: pl.DataFrame) -> list[Finding]:
    """A wholesale user moves to a retailer only when it has no energy left to take. Jibei 2024, 二(一)."""
    users = participants.filter(kind="retail_user").select("participant_id", since="valid_from", until="valid_to")
    overlaps = (pl.col("since").fill_null(date.min) <= pl.min_horizontal("end_date", "valid_to")) & (
        pl.col("until").fill_null(date.max) >= pl.max_horizontal("start_date", "valid_from")
    )
    rows = sides(contracts).join(users, on="participant_id", maintain_order="left").filter(overlaps)
    message = "{contract_id} delivers while {participant_id} is a retail user; end or transfer it first"
    return findings_at(rows, "contracts", None, message, "warning")


def is_ten_day_period(first: date, last: date) -> bool:
    """A 旬: the 1st to the 10th, the 11th to the 20th, or the 21st to the month's end."""
    ends = {1: first.replace(day=10), 11: first.replace(day=20), 21: whole_months(first, first)[1]}
    return ends.get(first.day) == last


def substitution_faults(substitutions: pl.DataFrame) -> list[Finding]:
    is_whole = [is_ten_day_period(*days) for days in substitutions.select("start_date", "end_date").iter_rows()]
    message = "{start_date} to {end_date} is no ten-day period; use the 1st to 10th, 11th to 20th or 21st to the end"
    return findings_at(
        substitutions.filter(~pl.Series(is_whole, dtype=pl.Boolean)), "substitutions", "end_date", message
    )
