"""Sheets: rows of named terms, kept with the terms' definitions as the workings behind the ledger."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from rules.settlement.formulas import Term, term

Match = Sequence[str] | Mapping[str, str]
_KEPT_TYPES = ("Boolean", "Date")


@dataclass(frozen=True)
class Sheet:
    name: str
    keys: tuple[str, ...]
    rows: pl.DataFrame
    definitions: Mapping[str, Mapping[str, Any]]
    table: str | None = None
    """The result table that holds its rows, if they are too many for the workings table."""

    def only(self, condition: pl.Expr) -> "Sheet":
        """Some participants' rows, to book an item for them alone."""
        return replace(self, rows=self.rows.filter(condition))

    def stored(self) -> pl.DataFrame:
        """Its rows of a workings table: the definitions at position 0, then a JSON object for each row."""
        types = {name: _type_name(dtype) for name, dtype in self.rows.schema.items()}
        head = {"keys": self.keys, "table": self.table, "types": types, "terms": self.definitions}
        content = pl.Series("content", [json.dumps(head, ensure_ascii=False)])
        if self.table is None and self.rows.height:
            content.append(self.rows.select(pl.struct(pl.all()).struct.json_encode()).to_series())
        return content.to_frame().select(
            sheet=pl.lit(self.name), position=pl.int_range(pl.len(), dtype=pl.Int32), content="content"
        )


def filled(
    name: str,
    rows: pl.DataFrame,
    keys: Sequence[str],
    terms: Iterable[Term],
    keep: Sequence[str] = (),
    table: str | None = None,
) -> Sheet:
    """A sheet of these terms and all that they are made of."""
    done: dict[str, Term] = {}
    rows = rows.sort(keys) if keys and rows.height else rows
    for each in _inputs_first(terms):
        if each.name not in done:
            rows, done[each.name] = each.fill(rows), each
        elif done[each.name].definition != each.definition:
            raise ValueError(f"the sheet {name} has two terms named {each.name}")
    columns = dict.fromkeys([*keys, *keep, *(column for each in done.values() for column in each.columns)])
    definitions = {each.name: each.definition for each in done.values()}
    return Sheet(name, tuple(keys), rows.select(*columns), definitions, table)


def stored_sheet(workings: pl.DataFrame, name: str) -> Sheet:
    """A sheet read back from a workings table. One that has a table of its own comes without its rows."""
    content = workings.filter(sheet=name).sort("position")["content"]
    head = json.loads(content[0])
    cells = content.slice(1).str.json_decode(pl.Struct(dict.fromkeys(head["types"], pl.String))).struct.unnest()
    rows = cells.select(_parsed(pl.col(column), kind) for column, kind in head["types"].items())
    return Sheet(name, tuple(head["keys"]), rows, head["terms"], head["table"])


def total(
    name: str,
    label: str,
    sheet: Sheet,
    of: Term | str,
    on: Match = (),
    where: Mapping[str, str | int | bool] | None = None,
    missing: int | None = 0,
) -> Term:
    """The sum of a term over the rows of another sheet that match this row `on` some columns and pass `where`.

    `on` may map this sheet's columns to the other's. With no such row it is `missing`.
    """
    of = of.name if isinstance(of, Term) else of
    pairs = dict(on) if isinstance(on, Mapping) else {column: column for column in on}
    parts = sheet.rows.filter(**where) if where else sheet.rows
    link = {"sheet": sheet.name, "term": of, "on": pairs, "where": where or {}}
    return term(
        name,
        label,
        sheet.definitions[of].get("unit"),
        fill=lambda rows: with_sum(rows, name, parts, of, pairs, missing),
        columns=pairs,
        total=link,
    )


def lookup(name: str, label: str, sheet: Sheet, of: Term | str, on: Match = ()) -> Term:
    """A term of the one matching row of another sheet; missing if there is none."""
    return total(name, label, sheet, of, on, missing=None)


def whole_sum(column: str) -> pl.Expr:
    """An aggregate that is missing if any of its parts is."""
    return pl.when(~pl.col(column).has_nulls()).then(pl.col(column).sum())


def with_sum(
    rows: pl.DataFrame, name: str, parts: pl.DataFrame, of: str, pairs: Mapping[str, str], missing: int | None
) -> pl.DataFrame:
    dtype = parts.schema[of]
    absent = pl.lit(missing).cast(dtype)
    if rows.is_empty() or parts.is_empty():
        return rows.with_columns(absent.alias(name))
    if not pairs:
        value = parts.select(whole_sum(of).cast(dtype)).item()
        return rows.with_columns(pl.lit(value, dtype).alias(name))
    keys = [pl.col(theirs).alias(ours) for ours, theirs in pairs.items()]
    sums = parts.group_by(keys).agg(whole_sum(of).cast(dtype).alias(name), matched=pl.lit(True))
    joined = rows.drop(name, strict=False).join(sums, on=list(pairs), how="left", maintain_order="left")
    return joined.with_columns(pl.when("matched").then(name).otherwise(absent).alias(name)).drop("matched")


def _inputs_first(terms: Iterable[Term]) -> Iterator[Term]:
    for each in terms:
        yield from _inputs_first(each.inputs)
        yield each


def _type_name(dtype: pl.DataType) -> str | int:
    """A decimal's places, or the name of another type."""
    if isinstance(dtype, pl.Decimal):
        return dtype.scale
    return "Integer" if dtype.is_integer() else str(dtype) if str(dtype) in _KEPT_TYPES else "String"


def _parsed(text: pl.Expr, kind: str | int) -> pl.Expr:
    if isinstance(kind, int):
        return text.cast(pl.Decimal(38, kind))
    parsed = {"Boolean": text == "true", "Date": text.str.to_date("%F"), "Integer": text.cast(pl.Int32)}
    return parsed.get(kind, text)
