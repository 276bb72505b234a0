"""A doubt about one value: where it stands, why it is doubted, and an id that lasts as long as the value does."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from rules.exact import Operand, product

DOUBTS = pl.Schema(
    dict.fromkeys(("finding_id", "input_table", "source_file"), pl.String())
    | {"source_row": pl.Int32()}
    | dict.fromkeys(("input_column", "subject", "value", "doubt"), pl.String())
)
# Until a doubt about a participant's day has found its row, it keeps both.
_WITH_OWNER = pl.Schema(DOUBTS | {"participant_id": pl.String(), "date": pl.Date()})
NO_DOUBTS = _WITH_OWNER.to_frame()
PLACE = ("source_file", "source_row")
AMOUNT, REFERENCE = pl.col("amount"), pl.col("reference")

# The likely slip in each unit, by the least ratio of the value to what it was held against.
_SLIPS = {
    "yuan/MWh": {
        "100": "a price in yuan/MWh multiplied by 1,000 again",
        "1": "an extra digit or a misplaced point",
        "0.01": "fen/kWh (分/千瓦时) for yuan/MWh, or a misplaced point",
        "0": "yuan/kWh (元/千瓦时) for yuan/MWh",
    },
    "MWh": {
        "30": "kWh for MWh",
        "1": "an extra digit or a misplaced point",
        "0.01": "万kWh for MWh, or a misplaced point",
        "0": "GWh or 亿kWh for MWh, or a conversion from kWh made twice",
    },
    "MW": {"30": "kW for MW", "1": "an extra digit or a misplaced point", "0": "GW for MW, or a conversion made twice"},
    "yuan": {"1": "fen for yuan, or extra digits", "0": "万元 for yuan"},
    "metered": {
        "1": "a multiplier (倍率) that is wrong or applied twice, Wh for kWh, or a register taken for energy",
        "0": "MWh or 万kWh for kWh, or a multiplier (倍率) left out",
    },
}


@dataclass(frozen=True)
class Subject:
    """What is judged. `words` names one value by the columns of its key, as in "the price of {contract_id}"."""

    table: str
    column: str
    words: str
    unit: str = ""
    slips: str | None = None
    """The kind of slips that it suffers, where that is not its unit's."""

    def doubts(self, rows: pl.DataFrame, why: str) -> pl.DataFrame:
        """A doubt for each row. Rows have an `amount`; with a `reference`, `why` may name its {ratio} and {slip}.

        Where the amount sums up several values, `content` holds them all, so that a change in any gives a new id.
        """
        if rows.is_empty():
            return NO_DOUBTS
        found = [(*self._doubt(row, why), row.get("participant_id"), row.get("date")) for row in rows.to_dicts()]
        return pl.DataFrame(found, _WITH_OWNER, orient="row")

    def apart(self, rows: pl.DataFrame, is_doubtful: pl.Expr, basis: str) -> pl.DataFrame:
        """Doubts about amounts that are out of proportion to their `reference`, which `basis` describes."""
        why = f"{{ratio}} {basis}, {{reference}} {self.unit}; the likely slip is {{slip}}"
        return self.doubts(rows.filter(is_doubtful) if rows.height else rows, why)

    def _doubt(self, row: dict[str, Any], why: str) -> tuple[Any, ...]:
        subject, value = self.words.format_map(row), f"{_plain(row['amount'])} {self.unit}".strip()
        identity = "\n".join([self.column, subject, value, row.get("content", "")])
        # The letter keeps a spreadsheet from taking the id for a number.
        finding_id = "v" + hashlib.sha256(identity.encode()).hexdigest()[:12]
        words = {name: _plain(cell) for name, cell in row.items()} | self._comparison(row)
        table = row.get("input_table") or self.table
        return (finding_id, table, *map(row.get, PLACE), self.column, subject, value, why.format_map(words))

    def _comparison(self, row: Mapping[str, Any]) -> dict[str, str]:
        if not row.get("reference"):
            return {}
        ratio = abs(row["amount"] / row["reference"])
        slip = next(slip for least, slip in _SLIPS[self.slips or self.unit].items() if ratio >= Decimal(least))
        return {"ratio": f"{ratio:,.0f} times" if ratio >= 1 else f"1/{1 / ratio:,.0f} of", "slip": slip}


def _plain(cell: Any) -> str:
    return f"{round(cell, 6).normalize():,f}" if isinstance(cell, Decimal) else str(cell)


def above(ratio: Operand, reference: pl.Expr = REFERENCE) -> pl.Expr:
    """Nothing is out of proportion to zero: a plant may be off, and a meter dead."""
    return (reference > 0) & (product(AMOUNT.abs()) > product(reference, ratio))


def below(ratio: Operand, reference: pl.Expr = REFERENCE) -> pl.Expr:
    """Zero is no slip of a unit."""
    return (AMOUNT != 0) & (product(AMOUNT.abs(), ratio) < product(reference))


def middle(values: pl.Expr) -> pl.Expr:
    """The lower median, which stays a decimal."""
    return values.sort().slice((values.len().cast(pl.Int64) - 1).clip(0) // 2, 1).first()


def place_of_largest(values: pl.Expr) -> pl.Expr:
    """An aggregate: the file and row of the largest value, the earliest of equals."""
    return pl.col(PLACE).sort_by(values, *PLACE, descending=[True, False, False]).first()


def together(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Each value once, with the first doubt about it."""
    rows = pl.concat([DOUBTS.to_frame(), *(part.select(list(DOUBTS)) for part in parts if part.height)])
    return rows.unique("finding_id", keep="first", maintain_order=True).sort(*PLACE, "finding_id", nulls_last=True)
