"""One attempt at one round: its orders, and those of them that have been refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import polars as pl

from rules.contracts.holdings import Window
from rules.contracts.spreading import Spreader, days_from, whole_months
from rules.exact import MWH_PLACES, round_number
from rules.trading.book import Book
from rules.trading.parameters import TradingRules
from rules.trading.registry import Registry
from rules.trading.rounds import Round, opposite_side

IS_GENERATOR = pl.col("role") == "generator"
IS_AGENT = pl.col("role") == "grid_agent"
SELLS = pl.col("side") == "sell"
REDUCES = IS_GENERATOR != SELLS
"""A generator that buys, or a buyer that sells, gives up energy that it holds."""
FILING = ("participant_id", "side", "counterparty_id", "start_date", "end_date")
"""The orders for the slots of one range of days, which stand or fall together."""


class Refusal(NamedTuple):
    rule: str
    """The parameter whose clause is broken."""
    reason: str


@dataclass
class Session:
    round: Round
    orders: pl.DataFrame
    rules: TradingRules
    registry: Registry
    book: Book
    refusals: dict[str, Refusal] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def filed(self) -> pl.DataFrame:
        """The orders by time, with their party's attributes. A bilateral deal appears once for each of its parties."""
        mirrored = self.orders.drop_nulls("counterparty_id").with_columns(
            participant_id="counterparty_id", counterparty_id="participant_id", side=opposite_side()
        )
        legs = pl.concat([self.orders, mirrored]).join(self.registry.traders, on="participant_id", how="left")
        return legs.with_columns(band=self._band()).sort("submitted_at", "source_file", "source_row", "side")

    @property
    def standing(self) -> pl.DataFrame:
        """Those of `filed` that have not been refused."""
        return self.filed.filter(~pl.col("order_id").is_in(list(self.refusals)))

    @cached_property
    def spreader(self) -> Spreader:
        return self.book.spreader_for(self.orders)

    def held(self, window: Window) -> pl.DataFrame:
        return self.book.before(self.round, window)

    def refuse(self, orders: pl.DataFrame, rule: str, reason: str) -> None:
        """`reason` may name the orders' columns, as in "{price} is too high". An order's first refusal stands."""
        for order in orders.iter_rows(named=True):
            self.refusals.setdefault(order["order_id"], Refusal(rule, reason.format_map(order)))

    def refuse_beyond(
        self,
        orders: pl.Expr,
        window: Window,
        room: Mapping[str, Decimal],
        rule: str,
        limit: str,
        together: tuple[str, ...] = ("order_id",),
        holder: pl.Expr | None = None,
    ) -> None:
        """Admit orders by time while their holder has room in the window, and refuse those that no longer fit."""
        rows = self.standing.filter(orders).with_columns(holder=pl.col("participant_id") if holder is None else holder)
        rows = rows.with_columns(self.spreader.energy(rows, *window)).filter(pl.col("mwh") > 0)
        lots = rows.group_by("holder", *together, maintain_order=True).agg(pl.col("mwh").sum(), ids="order_id")
        left: dict[str, Decimal] = {}
        for name, mwh, order_ids in lots.select("holder", "mwh", "ids").iter_rows():
            if name not in left:
                left[name] = max(round_number(room.get(name, 0), MWH_PLACES), Decimal(0))
            if mwh <= left[name]:
                left[name] -= mwh
                continue
            reason = f"{name} files {mwh} MWh for {window}, where {limit} leaves {left[name]} MWh"
            self.refusals |= dict.fromkeys(order_ids, Refusal(rule, reason))

    def months(self, orders: pl.Expr, by_slot: bool = False) -> list[Window]:
        """The calendar months in which these orders deliver, whole or for each of their slots."""
        goods = self.standing.filter(orders).select("start_date", "end_date", "slot").unique()
        days = {(day, slot) for first, last, slot in goods.iter_rows() for day in days_from(first, last)}
        return sorted({Window(*whole_months(day, day), slot if by_slot else "all") for day, slot in days})

    def years(self, orders: pl.Expr) -> list[Window]:
        return sorted({Window.year(month.first.year) for month in self.months(orders)})

    def _band(self) -> pl.Expr:
        """The band of a slot: an hour's is that in the first month of delivery, and `all` has none."""
        by_hour = {
            f"{month} {hour}": band
            for month in range(1, 13)
            for hour, band in enumerate(self.rules.by_hour(month), start=1)
        }
        named = pl.when(pl.col("slot") != "all").then("slot")
        return pl.format("{} {}", pl.col("start_date").dt.month(), "slot").replace_strict(by_hour, default=named)
