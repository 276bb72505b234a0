"""Formulas that compute and print themselves, so that an explanation shows the very arithmetic that ran.

    energy, price = given("mwh", "energy", "MWh"), given("price", "its price", "yuan/MWh")
    amount = computed("yuan", "amount", "yuan", greatest(energy * price, 0), clause)

Arithmetic is exact to 18 places, and a computed term is rounded once. Divide last. Anything made of a missing value
is missing, except through `first_of` and the branch that `when` does not take.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import reduce
from typing import Any, TypeAlias

import polars as pl

from rules.exact import MWH_PLACES, PRICE_PLACES, YUAN_PLACES, product, rounded

Value: TypeAlias = "Formula | Decimal | int"
PLACES = {"yuan": YUAN_PLACES, "MWh": MWH_PLACES, "yuan/MWh": PRICE_PLACES}
_COMPARISON, _SUM, _PRODUCT, _ATOM = range(4)


@dataclass(frozen=True, eq=False)
class Formula:
    expr: pl.Expr
    text: str
    """With each term's name in braces, to be filled with names or with numbers."""
    parts: tuple["Term", ...] = ()
    binding: int = _ATOM

    @property
    def terms(self) -> tuple["Term", ...]:
        return self.parts

    def __add__(self, other: Value) -> "Formula":
        return _infix(self, "+", other, operator.add, _SUM)

    def __sub__(self, other: Value) -> "Formula":
        return _infix(self, "−", other, operator.sub, _SUM)

    def __rsub__(self, other: Value) -> "Formula":
        return _formula(other) - self

    def __radd__(self, other: Value) -> "Formula":
        return _formula(other) + self

    def __mul__(self, other: Value) -> "Formula":
        return _infix(self, "×", other, operator.mul, _PRODUCT)

    def __truediv__(self, other: Value) -> "Formula":
        """Missing where the divisor is zero."""
        return _infix(self, "÷", other, lambda left, right: left / pl.when(right != 0).then(right), _PRODUCT)

    def __neg__(self) -> "Formula":
        return Formula(-self.expr, f"−{self.bracketed(_PRODUCT)}", self.terms, _SUM)

    def __gt__(self, other: Value) -> "Formula":
        return _infix(self, ">", other, lambda left, right: _as_number(left > right), _COMPARISON)

    def __lt__(self, other: Value) -> "Formula":
        return _infix(self, "<", other, lambda left, right: _as_number(left < right), _COMPARISON)

    def bracketed(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(Formula):
    """A named number on a sheet. In a formula it stands for its stored, rounded value."""

    name: str
    definition: Mapping[str, Any]
    """What `explain` knows of it; stored with the sheet."""
    inputs: tuple["Term", ...] = ()
    fill: Callable[[pl.DataFrame], pl.DataFrame] = field(default=lambda rows: rows)
    """Adds its column to rows that hold its inputs."""
    columns: tuple[str, ...] = ()
    """The columns that must be stored to explain it."""

    @property
    def terms(self) -> tuple["Term", ...]:
        # Not stored: a term that held itself would keep a day's frames alive until the collector came by.
        return (self,)


def term(
    name: str,
    label: str,
    unit: str | None,
    *,
    inputs: Iterable[Term] = (),
    fill: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows,
    columns: Iterable[str] = (),
    **definition: Any,
) -> Term:
    """The maker behind every kind of term."""
    inputs = tuple({each.name: each for each in inputs}.values())
    facts = {"label": label, "unit": unit, "inputs": [each.name for each in inputs], **definition}
    stated = {key: fact for key, fact in facts.items() if fact}
    return Term(
        product(pl.col(name)),
        f"{{{name}}}",
        name=name,
        definition=stated,
        inputs=inputs,
        fill=fill,
        columns=(name, *columns),
    )


def given(
    name: str,
    label: str,
    unit: str | None = None,
    *,
    source: str | None = None,
    trace: str | None = None,
    parameter: str | None = None,
    inputs: Iterable[Term] = (),
    clause: str | None = None,
) -> Term:
    """A number that the rows already hold, with where it comes from.

    `source` names the columns `{source}_file` and `{source}_row`; `trace` a tracer of `assets.explain`; `parameter`
    the rulebook parameter that it was picked from; and `inputs` the terms from which a procedure made it.
    """
    place = [f"{source}_file", f"{source}_row"] if source else []
    facts = {"source": source, "trace": trace, "parameter": parameter, "clause": clause}
    return term(name, label, unit, inputs=inputs, columns=place, **facts)  # type: ignore[arg-type]


def flag(name: str, label: str, source: str | None = None) -> Term:
    """A yes or no that the rows already hold; in arithmetic, 1 or 0."""
    return replace(given(name, label, source=source), expr=_as_number(pl.col(name)))


def parameter(name: str, value: Decimal | int | None, unit: str | None = None) -> Term:
    """A rulebook parameter with one value for the whole sheet."""
    expr = pl.lit(None, pl.Decimal(38, 18)) if value is None else product(value)
    definition = {"label": name, "unit": unit, "parameter": name, "constant": None if value is None else str(value)}
    return Term(expr, f"{{{name}}}", name=name, definition=definition)


def computed(
    name: str, label: str, unit: str | None, formula: Value, clause: str | None = None, places: int | None = None
) -> Term:
    """A formula's value, rounded to the places of its unit or to `places`."""
    formula = _formula(formula)
    value = rounded(formula.expr, PLACES[unit or ""] if places is None else places).alias(name)
    return term(
        name,
        label,
        unit,
        inputs=formula.terms,
        fill=lambda rows: rows.with_columns(value),
        formula=formula.text,
        clause=clause,
    )


def least(*values: Value) -> Formula:
    return _extreme("min", operator.le, values)


def greatest(*values: Value) -> Formula:
    return _extreme("max", operator.ge, values)


def first_of(*values: Value) -> Formula:
    """The first value that is not missing."""
    parts = [_formula(value) for value in values]
    return _call("first_of", pl.coalesce(part.expr for part in parts), parts)


def when(condition: Formula, then: Value, otherwise: Value) -> Formula:
    """The condition is a comparison or a flag."""
    first, second = _formula(then), _formula(otherwise)
    expr = pl.when(condition.expr != 0).then(first.expr).when(condition.expr == 0).then(second.expr)
    text = f"{first.bracketed(_SUM)} if {condition.text}, else {second.text}"
    return Formula(expr, text, first.terms + condition.terms + second.terms, _COMPARISON)


def _as_number(condition: pl.Expr) -> pl.Expr:
    return product(condition.cast(pl.Int8))


def _formula(value: Value) -> Formula:
    return value if isinstance(value, Formula) else Formula(product(value), str(value))


def _infix(left: Formula, sign: str, other: Value, apply: Callable[..., pl.Expr], binding: int) -> Formula:
    right = _formula(other)
    text = f"{left.bracketed(binding)} {sign} {right.bracketed(binding + 1)}"
    return Formula(apply(left.expr, right.expr), text, left.terms + right.terms, binding)


def _extreme(name: str, keeps_first: Callable[..., pl.Expr], values: Iterable[Value]) -> Formula:
    def pick(first: pl.Expr, second: pl.Expr) -> pl.Expr:
        keep = keeps_first(first, second)
        return pl.when(keep).then(first).when(~keep).then(second)

    parts = [_formula(value) for value in values]
    return _call(name, reduce(pick, (part.expr for part in parts)), parts)


def _call(name: str, expr: pl.Expr, parts: list[Formula]) -> Formula:
    text = f"{name}({', '.join(part.bracketed(_SUM) for part in parts)})"
    return Formula(expr, text, tuple(each for part in parts for each in part.terms))
