"""Holds rounds on a few made-up participants, without a market folder."""

from datetime import date, datetime
from decimal import Decimal
from functools import cache

import polars as pl

from data.tables.contracts import CONTRACTS
from data.tables.orders import DECLARED_DEMAND, ORDERS, RENEWABLE_HOURS, TRADERS
from data.tables.participants import PARTICIPANTS
from data.tables.trading import ROUND_PRICES, TRADES
from data.tables.units import UNITS
from rules.contracts.spreading import Spreader, days_from
from rules.rulebook import load_rulebook
from rules.trading.book import Book
from rules.trading.clearing import hold_round
from rules.trading.parameters import TradingRules
from rules.trading.registry import Registry, describe_traders
from rules.trading.results import contracts_of, prices_of
from rules.trading.rounds import Round
from rules.trading.session import Session

JULY = {"start_date": date(2024, 7, 1), "end_date": date(2024, 7, 31)}
KINDS = {
    "generator": ["G1", "G2", "WIND"],
    "wholesale_user": ["U1", "U2"],
    "retailer": ["R1", "R2"],
    "retail_user": ["SHOP"],
    "grid_agent": ["AGENT"],
}
PLANTS = [("G1", "coal", 600), ("G2", "coal", 400), ("WIND", "wind", 100)]
# Switched off unless a test sets them, so that each test meets one rule.
QUIET = {"generator_band_shares": (), "auction_price_check": None, "thermal_share_factor": None, "line_loss_rate": 0}
_rulebook = cache(load_rulebook)


def frame(table, rows):
    def cell(column, row):
        value = row.get(column.name, column.default)
        return Decimal(str(value)) if column.kind == "decimal" and value is not None else value

    return pl.DataFrame(
        [[cell(column, row) for column in table.all_columns] for row in rows], table.schema, orient="row"
    )


def order(party, side, mwh, price=None, slot="flat", **more):
    return {"participant_id": party, "side": side, "mwh": mwh, "price": price, "slot": slot, **JULY, **more}


def deal(seller, buyer, mwh, price, slot="flat", **more):
    return order(seller, "sell", mwh, price, slot, counterparty_id=buyer, **more)


def hourly(party, side, mwh, price=None, hour=9, at=datetime(2024, 7, 8, 9), **more):
    """An order for 11 July; hour 9 is flat under both rulebooks."""
    day = date(2024, 7, 11)
    return order(party, side, mwh, price, str(hour), start_date=day, end_date=day, submitted_at=at, **more)


def contract(seller, buyer, mwh, slot="flat", **more):
    usual = {"product": "thermal", "term": "annual", "price": 400, **JULY}
    return {"seller_id": seller, "buyer_id": buyer, "mwh": mwh, "slot": slot, **usual, **more}


class Desk:
    def __init__(self, rulebook="jibei-2024", contracts=(), traders=None, outside_time_of_use=(), keep=(), **values):
        rules = _rulebook(rulebook).read(TradingRules, date(2024, 7, 1))
        changed = {name: value for name, value in QUIET.items() if name not in keep} | values
        self.rules = TradingRules(**rules.model_dump() | changed)
        parties = [
            {"participant_id": name, "kind": kind, "time_of_use": name not in outside_time_of_use}
            | {"retailer_id": "R2" if kind == "retail_user" else None}
            for kind, names in KINDS.items()
            for name in names
        ]
        attributes = frame(TRADERS, [{"participant_id": name, **own} for name, own in (traders or {}).items()])
        self.traders = describe_traders(frame(PARTICIPANTS, parties), attributes, date(2024, 7, 1))
        self.units = [{"participant_id": p, "fuel": fuel, "rated_mw": mw, "aux_rate": "0.05"} for p, fuel, mw in PLANTS]
        self.hours, self.substituted, self.prices = [], {}, ROUND_PRICES.empty()
        spreader = Spreader(date(2023, 1, 1), date(2025, 12, 31), [(date.min, self.rules)])
        self.book = Book(lambda first, last: frame(CONTRACTS, contracts), lambda rows: spreader, TRADES.empty())

    def hold(self, method, *orders, term="monthly", held_on=date(2024, 6, 24), demand=(), **about):
        """The orders get the ids 1, 2, ... Returns the desk, which then describes this round."""
        rows = [{"order_id": str(number), "source_row": number, **row} for number, row in enumerate(orders, 1)]
        declared = frame(
            DECLARED_DEMAND, [dict(zip(("participant_id", "slot", "mwh"), d, strict=True)) for d in demand]
        )
        registry = Registry(
            self.traders,
            frame(UNITS, self.units),
            frame(RENEWABLE_HOURS, self.hours),
            declared,
            lambda window: self.substituted,
            lambda first, last: [day for day in days_from(first, last) if day.isoweekday() <= 5],
        )
        held = Round("R", term, method, held_on, **about)
        self.attempts = hold_round(Session(held, frame(ORDERS, rows), self.rules, registry, self.book), self.prices)
        for attempt in self.attempts:
            self.book.add(contracts_of(attempt, "T"))
            self.prices = pl.concat([self.prices, prices_of(attempt)], how="diagonal_relaxed")
        return self

    def daily(self, method, *orders):
        return self.hold(method, *orders, term="daily", held_on=date(2024, 7, 8))

    @property
    def refused(self):
        """The rule that refused each order, by its number."""
        return {int(number): why.rule for a in self.attempts for number, why in a.session.refusals.items()}

    @property
    def trades(self):
        standing = [attempt.trades for attempt in self.attempts if not attempt.void]
        return [row for trades in standing for row in trades.select("seller_id", "buyer_id", "mwh", "price").rows()]

    @property
    def warnings(self):
        return " ".join(warning for attempt in self.attempts for warning in attempt.session.warnings)
