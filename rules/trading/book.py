"""The contracts that stand when a round is held."""

from collections.abc import Callable
from datetime import date

import polars as pl

from rules.contracts.holdings import Window, within
from rules.contracts.spreading import Spreader
from rules.trading.rounds import Round

_TERM_RANKS = {"annual": 0, "multi_month": 1, "monthly": 2, "intra_month": 3, "ten_day": 3, "daily": 4}


class Book:
    """Supplied contracts are fetched only for the days that a limit asks about."""

    def __init__(
        self,
        supplied: Callable[[date, date], pl.DataFrame],
        spreader_for: Callable[[pl.DataFrame], Spreader],
        traded: pl.DataFrame,
    ) -> None:
        self.spreader_for = spreader_for
        self._supplied = supplied
        self.made = traded.clear()
        """The trades that were added here."""
        self._earlier = traded
        self._loaded: dict[tuple[date, date], tuple[pl.DataFrame, Spreader]] = {}

    def add(self, trades: pl.DataFrame) -> None:
        self.made = pl.concat([self.made, trades], how="diagonal_relaxed")
        self._loaded.clear()

    def before(self, trading_round: Round, window: Window) -> pl.DataFrame:
        """What was signed by the day of the round and delivers in the window, with its energy there.

        A contract without a date counts unless its term is shorter than the round's: shorter terms are traded later.
        """
        contracts, spreader = self._load(window.first, window.last)
        as_long = [term for term, rank in _TERM_RANKS.items() if rank <= _TERM_RANKS[trading_round.term]]
        is_earlier = (pl.col("signed_on") <= trading_round.held_on).fill_null(pl.col("term").is_in(as_long))
        return within(contracts.filter(is_earlier), window, spreader)

    def _load(self, first: date, last: date) -> tuple[pl.DataFrame, Spreader]:
        if (first, last) not in self._loaded:
            traded = pl.concat([self._earlier, self.made], how="diagonal_relaxed")
            traded = traded.filter(pl.col("start_date") <= last, pl.col("end_date") >= first)
            supplied = self._supplied(first, last)
            contracts = pl.concat([supplied, traded], how="diagonal_relaxed").select(supplied.columns)
            self._loaded[first, last] = contracts, self.spreader_for(contracts)
        return self._loaded[first, last]
