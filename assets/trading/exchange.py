"""Holds rounds one after another, giving each what it needs from the market folder."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome
from assets.spreading import SPREADING_INPUTS, checked_spreader, spreader_for
from data.declaration import ResultTable
from data.partitions import Partition
from data.tables.contracts import CONTRACTS, SUBSTITUTIONS
from data.tables.orders import DECLARED_DEMAND, RENEWABLE_HOURS, TRADERS
from data.tables.participants import PARTICIPANTS
from data.tables.units import UNITS
from rules.contracts.holdings import Window, within
from rules.errors import Finding, findings_at
from rules.trading.book import Book
from rules.trading.clearing import Attempt, hold_round
from rules.trading.parameters import TradingRules
from rules.trading.registry import Registry, describe_traders
from rules.trading.results import contracts_of, outcomes_of, prices_of
from rules.trading.rounds import Round
from rules.trading.session import Session

TRADING_INPUTS = (PARTICIPANTS, TRADERS, UNITS, CONTRACTS, SUBSTITUTIONS, RENEWABLE_HOURS, *SPREADING_INPUTS)


class Exchange:
    def __init__(self, scope: Scope, source: str, traded: pl.DataFrame, prices: pl.DataFrame) -> None:
        """`source` names the table of the orders; `traded` and `prices` are those of earlier rounds."""
        self.scope, self.source, self.earlier_prices = scope, source, prices
        self.book = Book(cache(self._supplied), partial(spreader_for, scope), traded)
        self.prices: list[pl.DataFrame] = []
        self.outcomes: list[pl.DataFrame] = []
        self.findings: list[Finding] = []

    def hold(self, held: Round, orders: pl.DataFrame, demand: pl.DataFrame | None = None) -> None:
        if orders.is_empty():
            return
        days = Partition(*orders.select(pl.col("start_date").min(), pl.col("end_date").max()).row(0))
        rules = self.scope.parameters(TradingRules, days.first)
        session = Session(held, orders, rules, self._registry(days, demand), self.book)
        attempts = hold_round(session, pl.concat([self.earlier_prices, *self.prices], how="diagonal_relaxed"))
        for attempt in attempts:
            self.book.add(contracts_of(attempt, self.scope.partition.key))
            self.prices.append(prices_of(attempt))
            self.outcomes.append(outcomes_of(attempt, self.scope.source_of))
            self.findings += self._warnings(attempt, self.outcomes[-1])

    def outcome(self, tables: Sequence[ResultTable]) -> Outcome:
        """The trades, prices and order results, under these three tables."""
        trades, prices, orders = (
            pl.concat([table.empty(), *parts], how="diagonal_relaxed").select(list(table.schema))
            for table, parts in zip(tables, ([self.book.made], self.prices, self.outcomes), strict=True)
        )
        figures = {
            "orders": orders.height,
            "refused": orders.filter(status="refused").height,
            "trades": trades.height,
            "traded (MWh)": trades["mwh"].sum(),
        }
        return Outcome(dict(zip(tables, (trades, prices, orders), strict=True)), self.findings, figures)

    def _warnings(self, attempt: Attempt, outcomes: pl.DataFrame) -> list[Finding]:
        notes = [
            *attempt.session.warnings,
            *([f"attempt {attempt.number} is void: {attempt.void}"] if attempt.void else []),
        ]
        refused = outcomes.filter(status="refused").sort("source_file", "source_row")
        return [
            *(Finding("warning", f"round {attempt.session.round.round_id}: {note}", self.source) for note in notes),
            *findings_at(refused, self.source, None, "order {order_id} is refused: {reason} ({clause})", "warning"),
        ]

    def _registry(self, days: Partition, demand: pl.DataFrame | None) -> Registry:
        scope = self.scope
        # The caps of a year count contracts of parties that have since left, or are yet to come.
        years = Partition(days.first.replace(month=1, day=1), days.last.replace(month=12, day=31))
        span = days if days.grain == "day" and scope.partition.grain == "day" else years
        units = scope.find(UNITS, span)
        return Registry(
            traders=describe_traders(scope.read(PARTICIPANTS, span), scope.read(TRADERS, days), days.first),
            units=UNITS.empty() if units is None else units,
            renewable_hours=scope.read(RENEWABLE_HOURS, days),
            demand=DECLARED_DEMAND.empty() if demand is None else demand,
            substituted=self._substituted,
            workdays=partial(workdays, scope),
        )

    def _supplied(self, first: date, last: date) -> pl.DataFrame:
        contracts = self.scope.find(CONTRACTS, Partition(first, last))
        if contracts is None:
            return CONTRACTS.empty()
        checked_spreader(self.scope, contracts)
        return contracts

    def _substituted(self, window: Window) -> dict[str, Decimal]:
        rows = self.scope.read(SUBSTITUTIONS, Partition(window.first, window.last))
        rows = within(rows, window, spreader_for(self.scope, rows))
        return dict(rows.group_by("participant_id").agg(pl.col("mwh").sum()).iter_rows())


def workdays(scope: Scope, first: date, last: date) -> list[date]:
    return [day for day, kind in scope.day_types(Partition(first, last)).items() if kind == "workday"]
