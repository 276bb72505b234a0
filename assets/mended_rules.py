"""The rules that releases have corrected, by which `verify` tells a corrected rule from an altered result."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from data.market import Market
from data.partitions import Partition


@dataclass(frozen=True)
class Mend:
    step: str
    revision: int
    """The step's first revision that has it."""
    rule: str
    clause: str
    shows_in: tuple[str, ...]
    """The ledger items of which one at least changes where the correction bears on a month."""
    evidence: str | None = None
    """SQL on the month's results under today's rules, which has a row where the correction can bear on it."""

    def __str__(self) -> str:
        return f"{self.rule} ({self.clause})"


MENDS: tuple[Mend, ...] = ()


def revisions_of(issue: Mapping[str, Any]) -> dict[str, int]:
    """From a row of `statement_versions`."""
    return dict(json.loads(issue["revisions"] or "{}"))


def mended_since(revisions: Mapping[str, int]) -> list[Mend]:
    return [mend for mend in MENDS if mend.revision > revisions.get(mend.step, 1)]


def explaining(mends: list[Mend], changed: pl.DataFrame, market: Market, month: Partition) -> list[Mend]:
    return []
