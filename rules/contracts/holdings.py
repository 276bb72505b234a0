"""What contracts amount to over a stretch of time."""

from datetime import date
from decimal import Decimal
from typing import Annotated, NamedTuple

import polars as pl
from pydantic import Field

from rules.contracts.spreading import Spreader
from rules.rulebook import Parameters


class LineLoss(Parameters):
    """Contracts and orders state the user's energy, which is the generator's less line loss. Jibei 2024, 三(四)5."""

    line_loss_rate: Annotated[Decimal, Field(ge=0, lt=1)] = Decimal(0)

    def at_users(self, generated: Decimal) -> Decimal:
        return generated * (1 - self.line_loss_rate)


class Window(NamedTuple):
    """One slot on a range of days."""

    first: date
    last: date
    slot: str = "all"

    @classmethod
    def year(cls, year: int) -> "Window":
        return cls(date(year, 1, 1), date(year, 12, 31))

    def __str__(self) -> str:
        days = str(self.first) if self.first == self.last else f"{self.first} to {self.last}"
        return days if self.slot == "all" else f"{'hour' if self.slot.isdigit() else 'band'} {self.slot} of {days}"


def within(contracts: pl.DataFrame, window: Window, spreader: Spreader) -> pl.DataFrame:
    """The rows that deliver in the window, with `mwh` cut to what they deliver there while they are valid."""
    parts = [contracts.clear()]
    for (valid_from, valid_to), rows in contracts.group_by("valid_from", "valid_to", maintain_order=True):
        first, last = max(window.first, valid_from or date.min), min(window.last, valid_to or date.max)
        parts.append(rows.with_columns(spreader.energy(rows, first, last, window.slot)))
    return pl.concat(parts).filter(pl.col("mwh") > 0)


def sides(contracts: pl.DataFrame) -> pl.DataFrame:
    """Each row once for its seller and once for its buyer, with `sold_mwh` negative for the buyer."""
    seller, buyer, mwh = pl.col("seller_id"), pl.col("buyer_id"), pl.col("mwh")
    sold = contracts.with_columns(participant_id=seller, counterparty_id=buyer, sold_mwh=mwh)
    bought = contracts.with_columns(participant_id=buyer, counterparty_id=seller, sold_mwh=-mwh)
    return pl.concat([sold, bought])


def net_sold(contracts: pl.DataFrame) -> dict[str, Decimal]:
    """Each participant's sales less its purchases."""
    return dict(sides(contracts).group_by("participant_id").agg(pl.col("sold_mwh").sum()).iter_rows())
