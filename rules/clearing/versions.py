"""When a day is cleared again on changed conditions, its earlier clearings are kept. Fujian 2026, 第三十九条."""

import polars as pl

_KEY = ("item", "subject_id", "period")
_CONTENT = (*_KEY, "value", "is_on")


def with_version(
    history: pl.DataFrame, dispatch: pl.DataFrame, awards: pl.DataFrame, prices: pl.DataFrame
) -> pl.DataFrame:
    """The history with this clearing as its next version, unless the latest version is the same."""
    parts = [
        dispatch.select("period", "is_on", item=pl.lit("dispatch"), subject_id="unit_id", value="mw"),
        awards.select("period", item=pl.lit("demand_award"), subject_id="participant_id", value="mw"),
        prices.select("period", item=pl.lit("lmp"), subject_id="bus_id", value="lmp"),
    ]
    clearing = pl.concat(parts, how="diagonal").select(_CONTENT).sort(_KEY)
    kept = history.select("version", *_CONTENT)
    latest = max(kept["version"].unique(), default=0)
    if kept.filter(version=latest).select(_CONTENT).sort(_KEY).equals(clearing):
        return kept
    return pl.concat([kept, clearing.select(pl.lit(latest + 1, pl.Int32).alias("version"), *_CONTENT)])
