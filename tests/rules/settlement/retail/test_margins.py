from decimal import Decimal as D

import polars as pl

from rules.settlement.retail.margins import market_prices


def test_the_markets_mean_prices_weigh_each_retailer_by_its_energy():
    rows = [(D(4_000), D(10), D(4_500), D(10)), (D(13_200), D(30), D(9_600), D(20))]
    margins = pl.DataFrame(rows, ["cost_yuan", "mwh", "revenue_yuan", "retail_mwh"], orient="row")
    assert market_prices(margins) == {"purchase": 430, "sale": 470}
