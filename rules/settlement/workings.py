"""One step's sheets, and the ledger lines that it books from them."""

from collections.abc import Iterable, Sequence

import polars as pl

from rules.errors import Finding
from rules.exact import MWH_PLACES, PRICE_PLACES, YUAN_PLACES
from rules.settlement.formulas import Term, term
from rules.settlement.items import Item
from rules.settlement.sheets import Sheet, filled, whole_sum, with_sum

BOOKINGS = "bookings"
"""The stored sheet that says from which terms each item is booked, even where it comes to nothing."""
LINE_SCHEMA = pl.Schema(
    {
        "participant_id": pl.String(),
        "item": pl.String(),
        "hour": pl.Int32(),
        "mwh": pl.Decimal(18, MWH_PLACES),
        "price": pl.Decimal(18, PRICE_PLACES),
        "yuan": pl.Decimal(18, YUAN_PLACES),
        "workings": pl.String(),
        "lacks": pl.String(),
    }
)


class Workings:
    """`earlier` holds lines that other steps booked, for `booked` to draw on."""

    def __init__(self, earlier: Iterable[pl.DataFrame] = ()) -> None:
        self.sheets: dict[str, Sheet] = {}
        self.findings: list[Finding] = []
        self._earlier = [as_lines(lines) for lines in earlier]
        self._lines: list[pl.DataFrame] = []
        self._bookings: list[tuple[str, str, str]] = []

    def sheet(
        self,
        name: str,
        rows: pl.DataFrame,
        keys: Sequence[str],
        *terms: Term,
        keep: Sequence[str] = (),
        table: str | None = None,
    ) -> Sheet:
        """Compute the terms for each row. The name is unique in the day or month; `keep` stores more columns."""
        if name in self.sheets:
            raise ValueError(f"there is already a sheet {name}")
        self.sheets[name] = filled(name, rows, keys, terms, keep, table)
        return self.sheets[name]

    def book(
        self,
        item: Item,
        sheet: Sheet,
        yuan: Term,
        mwh: Term | None = None,
        price: Term | None = None,
        lacks: str | None = None,
    ) -> None:
        """A line for each participant, and hour if the sheet has hours: the sum of its rows. Empty lines are left out.

        A missing amount marks the item as not computable; `lacks` must then say what to supply.
        """
        self._bookings.append((item.name, sheet.name, yuan.name))
        if sheet.rows.is_empty():
            return
        keys = [key for key in ("participant_id", "hour") if key in sheet.keys]
        named = {"yuan": yuan, "mwh": mwh, "price": price}
        lines = sheet.rows.select(*keys, **{name: pl.col(each.name) for name, each in named.items() if each})
        lines = as_lines(lines)
        if len(keys) < len(sheet.keys):
            one_price = pl.when(pl.col("price").n_unique() == 1).then(pl.col("price").first())
            lines = lines.group_by(keys).agg(yuan=whole_sum("yuan"), mwh=whole_sum("mwh"), price=one_price)
        if lacks is None and lines["yuan"].has_nulls():
            who = lines.filter(pl.col("yuan").is_null())["participant_id"][0]
            raise ValueError(f"{item.name} of {who} has no amount on the sheet {sheet.name}")
        lines = lines.filter(pl.col("yuan").ne_missing(0) | (pl.col("mwh") != 0)).with_columns(
            item=pl.lit(item.name),
            workings=pl.lit(f"{sheet.name}.{yuan.name}"),
            lacks=pl.when(pl.col("yuan").is_null()).then(pl.lit(lacks, pl.String)),
        )
        self._lines.append(as_lines(lines))

    def withdraw(self, pairs: pl.DataFrame) -> None:
        """Take back the lines of these participants and items."""
        self._lines = [self.lines.join(pairs, on=["participant_id", "item"], how="anti")]

    def booked(self, name: str, label: str, items: Iterable[Item], own: bool = False) -> Term:
        """The sum of these items' lines so far: over the market, or with `own` those of the row's participant."""
        names = [item.name for item in items]
        lines = pl.concat([self.lines, *self._earlier]).filter(pl.col("item").is_in(names))
        pairs = {"participant_id": "participant_id"} if own else {}
        return term(
            name,
            label,
            "yuan",
            fill=lambda rows: with_sum(rows, name, lines, "yuan", pairs, 0),
            columns=pairs,
            booked={"items": names, "own": own},
        )

    @property
    def lines(self) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=LINE_SCHEMA), *self._lines])

    @property
    def stored(self) -> pl.DataFrame:
        """The rows of a workings table."""
        bookings = pl.DataFrame(self._bookings, dict.fromkeys(["item", "sheet", "term"], pl.String), orient="row")
        return pl.concat(sheet.stored() for sheet in [Sheet(BOOKINGS, (), bookings, {}), *self.sheets.values()])


def as_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with exactly the columns of a ledger line."""
    given = rows.schema
    changed = {name: dtype for name, dtype in LINE_SCHEMA.items() if given.get(name) != dtype}
    typed = {name: (pl.col(name) if name in given else pl.lit(None)).cast(dtype) for name, dtype in changed.items()}
    return rows.with_columns(**typed)[list(LINE_SCHEMA)]


def summed(lines: pl.DataFrame) -> pl.DataFrame:
    """Each participant's total of each item, which is missing if any part of it is."""
    return lines.group_by("participant_id", "item").agg(whole_sum("mwh"), whole_sum("yuan"), pl.col("lacks").max())
