"""Trading rounds, and the faults that keep a file of orders from being understood."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from rules.errors import Finding, findings_at
from rules.trading.parameters import Method, Product, RoundKind, Term

DAILY_METHODS: tuple[Method, ...] = ("auction", "rolling", "listing")
"""In the order in which a day holds them: a listing takes its price from the other two."""
GOODS = ("start_date", "end_date", "slot")
"""Orders meet only where these agree."""


@dataclass(frozen=True)
class Round:
    round_id: str
    term: Term
    method: Method
    held_on: date
    product: Product = "thermal"
    kind: RoundKind = "trade"
    scale_mwh: Decimal | None = None

    @property
    def contract_kind(self) -> str:
        return "transfer" if self.kind.endswith("transfer") else self.kind

    @property
    def is_daily(self) -> bool:
        return self.term == "daily"

    @property
    def adds_energy(self) -> bool:
        """Whether it is a direct trade (直接交易) ahead of daily trading, to which the caps on new contracts apply."""
        return self.kind == "trade" and not self.is_daily


def rounds_in_order(rounds: pl.DataFrame) -> list[Round]:
    """By the day held; on one day green comes first (Jibei 2024, 三(一)1) and listings last, then the file's order."""
    ordered = rounds.sort(
        "held_on", pl.col("product") != "green", pl.col("method") == "listing", "source_file", "source_row"
    )
    return [Round(**row) for row in ordered.select(list(Round.__dataclass_fields__)).iter_rows(named=True)]


def order_faults(orders: pl.DataFrame, table: str) -> list[Finding]:
    """`orders` carry their round's `method`, which is null where there is no such round."""
    method, party, other = pl.col("method"), pl.col("participant_id"), pl.col("counterparty_id")
    is_deal, is_timed = method == "bilateral", pl.col("submitted_at").is_not_null()
    seller, buyer = (pl.when(pl.col("side") == side).then(party).otherwise(other) for side in ("sell", "buy"))
    deal = pl.struct("round_id", *GOODS, "mwh", "price", seller=seller, buyer=buyer)
    faults = [
        (method.is_null(), "round_id", "names the round {round_id}, which this month's trading_rounds lacks"),
        (pl.col("end_date") < pl.col("start_date"), "end_date", "ends before it starts; correct the dates"),
        (is_deal & other.is_null(), "counterparty_id", "is a bilateral deal; name the other party"),
        (~is_deal & other.is_not_null(), "counterparty_id", "is no bilateral deal; leave the other party blank"),
        (party == other, "counterparty_id", "has {participant_id} on both sides"),
        (
            is_deal & (pl.col("side").n_unique().over(deal) > 1),
            "side",
            "is also entered from the other side, so it would trade twice; enter each deal once",
        ),
        ((method != "listing") & pl.col("listing_id").is_not_null(), "listing_id", "is not in a listing round"),
        (
            ~is_timed & is_timed.any().over("round_id"),
            "submitted_at",
            "has no time, but others in its round have; give a time for all of them, or none",
        ),
    ]
    found = [(orders.filter(is_faulty), column, message) for is_faulty, column, message in faults]
    found.append((_stray_takers(orders), "listing_id", "takes no listing of the other side for these days and slot"))
    return [f for rows, column, text in found for f in findings_at(rows, table, column, f"order {{order_id}} {text}")]


def _stray_takers(orders: pl.DataFrame) -> pl.DataFrame:
    listed = orders.filter(pl.col("listing_id").is_null())
    offers = listed.select("round_id", *GOODS, listing_id="order_id", side=opposite_side())
    takers = orders.filter(pl.col("listing_id").is_not_null(), method="listing")
    return takers.join(offers, on=offers.columns, how="anti")


def opposite_side() -> pl.Expr:
    return pl.col("side").replace_strict({"buy": "sell", "sell": "buy"}, return_dtype=pl.String)
