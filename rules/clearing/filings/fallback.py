"""A missing, late or invalid filing is replaced by the last valid one. Fujian 2026, 第二十八条."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import polars as pl

from rules.clearing.conditions.faults import Test
from rules.errors import Finding
from rules.rulebook import Parameters


class Deadlines(Parameters):
    filing_deadline: time
    schedule_deadline: time


class Filing(NamedTuple):
    """One table's rows for one operating day."""

    day: date
    rows: pl.DataFrame


@dataclass(frozen=True)
class Validity:
    """What makes a filing in one table valid."""

    table: str
    key: str
    deadline: time
    tests: Sequence[Test] = ()
    prepare: Callable[[Filing], pl.DataFrame] = lambda filing: filing.rows
    """Adds the columns that the tests need."""

    def split(self, filing: Filing) -> tuple[pl.DataFrame, dict[str, Finding]]:
        """The rows of the valid filers, and the first fault of each of the others."""
        if (rows := self.prepare(filing)).is_empty():
            return rows, {}
        due = datetime.combine(filing.day - timedelta(1), self.deadline)
        late: Test = (pl.col("filed_at") > due, "filed_at", f"filed at {{filed_at}}, after the deadline of {due}")
        faults: dict[str, Finding] = {}
        for wrong, column, message in (late, *self.tests):
            for row in rows.filter(wrong).unique(self.key, keep="first", maintain_order=True).iter_rows(named=True):
                place = (self.table, row["source_file"], row["source_row"], column)
                faults.setdefault(row[self.key], Finding("warning", message.format_map(row), *place))
        return rows.filter(~pl.col(self.key).is_in(list(faults))), faults


@dataclass
class Standing:
    """The filings that stand for a day."""

    rows: pl.DataFrame
    """With their `basis`."""
    findings: list[Finding] = field(default_factory=list)
    lacking: dict[str, Finding] = field(default_factory=dict)
    """Those with no valid filing at all, each with what is wrong on the day itself."""


def standing(filers: Iterable[str], today: Filing, earlier: Iterable[Filing], validity: Validity) -> Standing:
    """Each filer's filing for the day, or else its last valid one. `earlier` is read only as far as needed."""
    key, wanted = validity.key, sorted(filers)
    valid, faults = validity.split(_of(today, key, wanted))
    absent = Finding("warning", "nothing was filed", validity.table, f"days/{today.day}/{validity.table}.csv")
    filed = set(valid[key])
    result = Standing(
        valid.with_columns(basis=pl.lit("filed")),
        lacking={filer: faults.get(filer, absent) for filer in wanted if filer not in filed},
    )
    history = iter(earlier)
    while result.lacking and (filing := next(history, None)):
        valid, _ = validity.split(_of(filing, key, list(result.lacking)))
        result.rows = pl.concat([result.rows, valid.with_columns(basis=pl.lit("last_valid"))])
        for filer in sorted(set(valid[key])):
            outcome = f"its last valid filing, for {filing.day}, stands"
            result.findings.append(told(filer, result.lacking.pop(filer), outcome))
    return result


def told(filer: str, fault: Finding, outcome: str, is_error: bool = False) -> Finding:
    """A filer's fault, with what follows from it."""
    message = f"{filer}: {fault.message}; {outcome}"
    return Finding("error" if is_error else "warning", message, fault.table, fault.file, fault.row, fault.column)


def _of(filing: Filing, key: str, filers: list[str]) -> Filing:
    return Filing(filing.day, filing.rows.filter(pl.col(key).is_in(filers)))
