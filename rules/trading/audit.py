"""Checks a round's published tables against each other, apart from the code that matched the orders."""

import polars as pl


def trade_faults(trades: pl.DataFrame, orders: pl.DataFrame) -> list[str]:
    """Trades without a standing order on each side, beyond an order's limit, or for more than its energy."""
    key, faults = ["round_id", "order_id"], []
    legs = pl.concat(
        trades.select("round_id", "contract_id", order_id=f"{side}_order_id", paid="price", got="mwh", leg=pl.lit(side))
        for side in ("sell", "buy")
    )
    standing = orders.filter(pl.col("status").is_in(["filled", "partly_filled"]))
    for contract in legs.join(standing, on=key, how="anti")["contract_id"]:
        faults.append(f"{contract} comes from an order that did not trade")
    own = legs.join(standing, on=key).filter(pl.col("leg") == pl.col("side"))
    is_worse = pl.when(side="sell").then(pl.col("paid") < pl.col("price")).otherwise(pl.col("paid") > pl.col("price"))
    for contract, paid, limit in own.filter(is_worse).select("contract_id", "paid", "price").iter_rows():
        faults.append(f"{contract} trades at {paid}, beyond its order's limit of {limit}")
    totals = own.group_by(*key, "mwh").agg(pl.col("got").sum())
    for _, order, mwh, got in totals.filter(pl.col("got") > pl.col("mwh")).iter_rows():
        faults.append(f"order {order} for {mwh} MWh trades {got}")
    return faults
