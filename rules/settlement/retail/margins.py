"""A retailer's margin (售电公司收益): its retail revenue less all its wholesale costs. Jibei 2024, 四(三)2."""

from decimal import Decimal

import polars as pl

from rules.exact import PRICE_PLACES, quotient
from rules.settlement.retail.items import RETAIL_ITEMS


def margins(ledger: pl.DataFrame, bills: pl.DataFrame, statement_energy: pl.DataFrame) -> pl.DataFrame:
    """The retailer bears a negative margin itself."""
    is_retail, yuan = pl.col("item").is_in([item.name for item in RETAIL_ITEMS]), pl.col("yuan")
    amounts = ledger.group_by("participant_id").agg(
        revenue_yuan=yuan.filter(is_retail).sum(), cost_yuan=-yuan.filter(~is_retail).sum(), margin_yuan=yuan.sum()
    )
    sales = bills.group_by(participant_id="retailer_id").agg(retail_mwh=pl.col("mwh").sum())
    rows = sales.join(amounts, on="participant_id").join(statement_energy, on="participant_id")
    return rows.with_columns(
        purchase_price=quotient(pl.col("cost_yuan"), pl.col("mwh"), PRICE_PLACES),
        sale_price=quotient(pl.col("revenue_yuan"), pl.col("retail_mwh"), PRICE_PLACES),
    )


def market_prices(margins: pl.DataFrame) -> dict[str, Decimal | None]:
    """The mean purchase and sale prices over all retailers, which the exchange publishes. Jibei 2024, 四(三)3."""
    purchase = quotient(pl.col("cost_yuan").sum(), pl.col("mwh").sum(), PRICE_PLACES)
    sale = quotient(pl.col("revenue_yuan").sum(), pl.col("retail_mwh").sum(), PRICE_PLACES)
    return margins.select(purchase=purchase, sale=sale).row(0, named=True)
