"""The deviation ladder (阶梯偏差结算), and the rule that nobody gains by deviating."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Annotated

import polars as pl
from pydantic import AfterValidator, Field

from rules.rulebook import Model
from rules.settlement.formulas import Formula, Term, computed, first_of, greatest, least
from rules.settlement.jibei.items import NO_GAIN

Factor = Annotated[Decimal, Field(ge=0, decimal_places=6)]


class Tier(Model):
    up_to: Annotated[Decimal, Field(gt=0, decimal_places=6)] | None = None
    """Where it ends, as a share of the contract energy. The last tier has no end."""
    over: Factor
    under: Factor
    sharp_under: Factor


def _rising(tiers: tuple[Tier, ...]) -> tuple[Tier, ...]:
    ends = [tier.up_to for tier in tiers[:-1] if tier.up_to is not None]
    if not tiers or tiers[-1].up_to is not None or len(ends) < len(tiers) - 1:
        raise ValueError("every tier but the last needs an up_to, and the last must have none")
    if any(lower >= upper for lower, upper in pairwise(ends)):
        raise ValueError("up_to must rise from tier to tier")
    return tiers


Ladder = Annotated[tuple[Tier, ...], AfterValidator(_rising)]


def tier_rows(ladder: Ladder) -> pl.DataFrame:
    starts = [Decimal(0), *(tier.up_to for tier in ladder[:-1])]
    rows = [{"start": start, **tier.model_dump()} for start, tier in zip(starts, ladder, strict=True)]
    schema = dict.fromkeys(rows[0], pl.Decimal(18, 6))
    return pl.DataFrame(rows, schema).with_row_index("tier", offset=1)


@dataclass(frozen=True)
class Side:
    """A party that deviates either buys energy (over-use, under-generation) or sells it (the other two)."""

    worse: Callable[..., Formula]
    sold: Callable[[Formula], Formula]

    def without_gain(self, name: str, label: str, price: Term, own_price: Term) -> Term:
        """A price better than the party's own mean contract price is replaced by it. Jibei 2024, 四(二)3."""
        return computed(name, label, "yuan/MWh", first_of(self.worse(price, own_price), price), NO_GAIN)


BUYS = Side(greatest, lambda amount: -amount)
SELLS = Side(least, lambda amount: amount)
