"""Splits a plant's contracts over its units (拆分至机组)."""

from collections import defaultdict
from decimal import Decimal

import polars as pl

from rules.exact import MWH_PLACES, split

Weights = dict[str, Decimal]
_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("contract_id", "participant_id", "unit_id", "basis"), pl.String()),
        "mwh": pl.Decimal(18, MWH_PLACES),
    }
)


def split_over_units(
    sold: pl.DataFrame, units: pl.DataFrame, declared: pl.DataFrame, unit_energy: pl.DataFrame
) -> pl.DataFrame:
    """Each contract's `sold_mwh` by unit: as declared for it, else as declared for the plant, else by on-grid energy.

    Jibei 2024, 三(二)1. Of a declaration that changes within the month, the latest counts.
    On-grid energy serves only if every unit of the plant is metered.
    """
    owned = units.select("participant_id", "unit_id").unique()
    latest = declared.sort("valid_from").unique(["unit_id", "contract_id"], keep="last")
    stated = _weights(latest.join(owned, on="unit_id"))
    metered = unit_energy.group_by("participant_id", "unit_id").agg(weight=pl.col("mwh").sum())
    metered = owned.join(metered, on=["participant_id", "unit_id"], how="left").with_columns(contract_id=None)
    generated = _weights(metered.filter(pl.col("weight").is_not_null().all().over("participant_id")))
    only = _weights(owned.filter(pl.len().over("participant_id") == 1).with_columns(contract_id=None, weight=1))
    rows: list[tuple[str, str, str | None, str, Decimal]] = []
    plants = sold.join(owned, on="participant_id", how="semi")
    for contract, plant, mwh in plants.select("contract_id", "participant_id", "sold_mwh").iter_rows():
        choices = [
            ("declared", stated.get((plant, contract)) or stated.get((plant, None))),
            ("only_unit", only.get((plant, None))),
            ("on_grid_energy", generated.get((plant, None))),
        ]
        basis, weights = next(((basis, weights) for basis, weights in choices if weights), ("unsplit", {}))
        shares = zip(weights, split(mwh, list(weights.values()), MWH_PLACES), strict=True) if weights else [(None, mwh)]
        rows += [(contract, plant, unit, basis, share) for unit, share in shares]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _weights(rows: pl.DataFrame) -> dict[tuple[str, str | None], Weights]:
    """The positive weights by plant and contract, in the order of their units."""
    found: dict[tuple[str, str | None], Weights] = defaultdict(dict)
    for row in rows.filter(pl.col("weight") > 0).sort("unit_id").iter_rows(named=True):
        found[row["participant_id"], row["contract_id"]][row["unit_id"]] = row["weight"]
    return found
