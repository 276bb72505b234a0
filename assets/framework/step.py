"""Declares a step: a function from tables to tables that becomes one Dagster asset for each table it writes.

An argument is filled by its name and annotation:

- the name of a table: that table for the partition. A monthly step gets all the month's days of a daily result.
  With `| None`, a missing file, or a result that this market does not compute, gives None instead of an error.
- a `Parameters` model: the rulebook's values in force on the partition's first day.
- `Scope`: for reading anything else, such as another day's files. List those tables in `reads`.

Whatever a step reads is recorded, and the step is stale exactly when any of it changes.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any, Literal, get_args, get_type_hints

import polars as pl

from data.catalog import input_tables, result_tables
from data.declaration import InputTable, ResultTable, Table
from data.market import Market
from data.partitions import Grain, Partition
from rules.errors import Finding
from rules.rulebook import Parameters

Stage = Literal["metering", "contracts", "clearing", "pricing", "settlement", "closing"]
STAGES: tuple[Stage, ...] = get_args(Stage)
Check = Callable[..., list[str]]
Screen = Callable[..., Iterable[Finding]]
Recheck = Callable[..., tuple[pl.Series, Mapping[ResultTable, pl.DataFrame]]]


@dataclass(frozen=True)
class Outcome:
    """What a step returns."""

    tables: Mapping[ResultTable, pl.DataFrame | Iterable[pl.DataFrame]]
    """Every table in `writes`, of which undeclared columns are left out.

    A bulk table may be a generator of batches. It runs while the store is locked, so it must not use the Scope.
    """
    findings: Iterable[Finding] = ()
    """Warnings go to `input_findings`; an error fails the step."""
    figures: Mapping[str, Decimal | int | float | str | None] = field(default_factory=dict)
    """Key figures for the Dagster UI."""
    plot: bytes | None = None
    """A small PNG for the Dagster UI."""
    provisional: str | None = None
    """Why the result may still change. Everything downstream is then provisional too."""


@dataclass(frozen=True)
class Argument:
    name: str
    annotation: Any

    @property
    def table(self) -> Table | None:
        return input_tables().get(self.name) or result_tables().get(self.name)

    @property
    def model(self) -> type[Parameters] | None:
        is_model = isinstance(self.annotation, type) and issubclass(self.annotation, Parameters)
        return self.annotation if is_model else None

    @property
    def may_be_none(self) -> bool:
        return type(None) in get_args(self.annotation)


@cache
def arguments_of(function: Callable[..., Any]) -> list[Argument]:
    hints = get_type_hints(function)
    return [Argument(name, hints[name]) for name in inspect.signature(function).parameters]


@dataclass(eq=False, kw_only=True)
class Step:
    function: Callable[..., Outcome]
    """Its docstring is what an auditor reads in the UI."""
    stage: Stage
    writes: tuple[ResultTable, ...]
    clauses: tuple[str, ...]
    reads: tuple[Table, ...] = ()
    """Tables that it reaches through its Scope. Results among them are brought up to date first."""
    previous: tuple[ResultTable, ...] = ()
    """Results of the day or month before that it needs, which makes partitions run in order."""
    waives: Callable[[Market, Partition], Collection[ResultTable]] | None = None
    """Those of `reads` and `previous` that it can do without for a partition, because a file stands in for them."""
    awaits: tuple[InputTable, ...] = ()
    """It needs a file of at least one of these tables."""
    when: Callable[[Market], bool] | None = None
    """Whether a market has this step at all. Two steps may write one table if no market has both."""
    day_ahead: bool = False
    """It belongs to the run on the day before the operating day."""
    writes_files: bool = False
    """It only puts stored results into files, so `verify` has nothing to recompute and must not run it."""
    revision: int = 1
    """Raise it when a release changes its results or what it records: stored partitions then turn stale.

    Name a corrected rule in `assets.mended_rules`.
    """
    newly_reads: tuple[InputTable, ...] = ()
    """Optional daily tables among `reads` that an earlier release did not know: its records stand for their absence."""
    checks: list[Check] = field(default_factory=list)
    screens: list[Screen] = field(default_factory=list)
    rechecks: Recheck | None = None

    @property
    def name(self) -> str:
        return self.writes[0].name

    @property
    def grain(self) -> Grain:
        return self.writes[0].grain

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    def check(self, function: Check) -> Check:
        """Add a blocking check: it returns its faults in words, and any fault keeps the result from being stored.

        Its arguments are filled like the step's, and may also name the tables about to be written, bulk ones apart.
        """
        self.checks.append(function)
        return function

    def screen(self, function: Screen) -> Screen:
        """Add a test of inputs alone that `dayclear check` runs, for faults that no single table shows."""
        self.screens.append(function)
        return function

    def recheck(self, function: Recheck) -> Recheck:
        """Set how it does a few meters again, given an `InputScope` and their ids, when later days have values of them.

        The function returns the ids that it did, and their rows, in as many columns as are to be compared.
        """
        self.rechecks = function
        return function

    def arguments(self) -> Iterator[Argument]:
        for function in (self.function, *self.checks):
            yield from arguments_of(function)

    def tables_read(self) -> list[Table]:
        named = [argument.table for argument in self.arguments() if argument.table]
        return [table for table in dict.fromkeys([*named, *self.reads, *self.awaits]) if table not in self.writes]

    def __repr__(self) -> str:
        return self.name


def step(**declaration: Any) -> Callable[[Callable[..., Outcome]], Step]:
    """Declare a step; the keywords are the fields of `Step`. Every step in the `assets` package joins the graph."""
    return lambda function: Step(function=function, **declaration)
