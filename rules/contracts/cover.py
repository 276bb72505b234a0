"""How far contracts cover last year's energy (签约比例)."""

from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from rules.contracts.holdings import LineLoss, sides
from rules.exact import MWH_PLACES, product, quotient

COVER_PLACES = 4


class Cover(LineLoss):
    annual_contract_cover: Annotated[Decimal, Field(ge=0)]
    total_contract_cover: Annotated[Decimal, Field(ge=0)]


def contract_cover(
    contracts: pl.DataFrame, last_year: pl.DataFrame, generators: list[str], required: Cover
) -> pl.DataFrame:
    """Annual contracts must be above 80% of last year's energy, and with monthly and intra-month ones above 90%.

    Jibei 2024, 三(一). `contracts` hold this year's energy; a generator's is the user's plus line loss (三(四)5).
    """
    sold, before = pl.col("sold_mwh"), pl.col("last_year_mwh")
    positions = sides(contracts.filter(pl.col("term") != "daily")).group_by("participant_id")
    net = positions.agg(annual=sold.filter(pl.col("term") == "annual").sum(), total=sold.sum())
    rows = last_year.select("participant_id", last_year_mwh="mwh").join(net, on="participant_id", how="left")
    for name, share in [("annual", required.annual_contract_cover), ("total", required.total_contract_cover)]:
        net_sold, is_generator = pl.col(name).fill_null(0), pl.col("participant_id").is_in(generators)
        held = (
            pl.when(is_generator).then(quotient(net_sold, 1 - required.line_loss_rate, MWH_PLACES)).otherwise(-net_sold)
        )
        rows = rows.with_columns(
            held.alias(f"{name}_mwh"),
            quotient(held, before, COVER_PLACES).alias(f"{name}_cover"),
            ((held > product(before, share)) | (before == 0)).alias(f"{name}_met"),
        )
    return rows
