"""Prices as the market operator published them, brought to 96 periods."""

from collections.abc import Sequence

import polars as pl

from rules.errors import Finding, refuse
from rules.exact import MWH_PLACES, PRICE_PLACES, quotient
from rules.periods import INTERVALS, INTERVALS_PER_PERIOD, PERIODS, period_of

_CURVE = ("market", "bus_id")
_TABLE = "published_prices"


def published_periods(published: pl.DataFrame, markets: Sequence[str]) -> pl.DataFrame:
    """Each curve of these markets by period. A period of five-minute prices is the mean of its three."""
    rows = published.filter(pl.col("market").is_in(markets))
    implied = pl.when(pl.col("period").max().over(_CURVE) > PERIODS).then(INTERVALS).otherwise(PERIODS)
    rows = rows.with_columns(points=pl.col("periods_per_day").fill_null(implied))
    refuse([*_absent_markets(published, markets), *_incomplete_curves(rows)])
    width = INTERVALS // pl.col("points")
    intervals = rows.with_columns(
        interval=pl.int_ranges((pl.col("period") - 1) * width + 1, pl.col("period") * width + 1), width=width
    ).explode("interval")
    energy = pl.when(pl.col("mwh").is_not_null().all()).then(
        quotient(pl.col("mwh").sum(), pl.col("width").first(), MWH_PLACES)
    )
    return intervals.group_by(*_CURVE, period_of(pl.col("interval"))).agg(
        price=quotient(pl.col("price").sum(), INTERVALS_PER_PERIOD, PRICE_PLACES),
        mwh=energy,
        source_file=pl.col("source_file").sort_by("interval").first(),
        source_row=pl.col("source_row").sort_by("interval").first(),
    )


def _absent_markets(published: pl.DataFrame, markets: Sequence[str]) -> list[Finding]:
    present = set(published.filter(pl.col("bus_id").is_null())["market"])
    file = published["source_file"][0] if published.height else None
    message = "there is no system price for the market {}; add its 96 rows, with bus_id blank"
    return [Finding("error", message.format(m), _TABLE, file, None, "market") for m in markets if m not in present]


def _incomplete_curves(rows: pl.DataFrame) -> list[Finding]:
    findings = []
    for (market, bus), curve in rows.group_by(_CURVE, maintain_order=True):
        name = f"the {market} price{f' of bus {bus}' if bus else ''}"
        points = curve["points"][0]
        missing = sorted(set(range(1, points + 1)) - set(curve["period"]))
        if curve["points"].n_unique() > 1 or points not in (24, 48, PERIODS, INTERVALS) or curve.height > points:
            message = f"{name} must have 24, 48, 96 or 288 periods, all of one length; it has {curve.height} rows"
        elif missing:
            listed = ", ".join(map(str, missing[:8])) + (" and more" if len(missing) > 8 else "")
            message = f"{name} is missing for period {listed} of {points}; add a row for each"
        else:
            continue
        findings.append(Finding("error", message, _TABLE, curve["source_file"][0], None, "period"))
    return findings
