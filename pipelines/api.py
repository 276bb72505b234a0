"""What the commands do, from Python.

    from dayclear import open_market

    market = open_market("dayclear-demo")
    market.run("2024-11-28", "2024-11-30")
    ledger = market.sql("select * from daily_ledger where participant_id = ?", "RET1")

A day is a date or text such as `2024-11-05`; a month is text such as `2024-11`. A fault that a command would print
is raised as `DayclearError`. Progress goes to the logger `dayclear`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from data import backups
from data.exports import export_snapshot, export_table
from data.market import Market
from data.partitions import Grain, Partition
from data.queries import user_query
from pipelines.audit.explaining import explanation
from pipelines.audit.verification import Verification, verify_day, verify_month
from pipelines.audit.whatif import what_if
from pipelines.inspection.accepting import accept_values, implausible_in
from pipelines.inspection.checking import check_inputs
from pipelines.inspection.status import StageStatus, market_status, status_span
from pipelines.report.page import write_report
from pipelines.running.run_report import RunReport
from pipelines.running.runner import bring_up_to_date, parsed
from rules.errors import DayclearError, Finding

__all__ = [
    "DayclearError",
    "Finding",
    "MarketFolder",
    "RunReport",
    "StageStatus",
    "UnfinishedError",
    "Verification",
    "open_market",
    "restore_market",
]
When = date | str


class UnfinishedError(DayclearError):
    """Some days or months did not finish. The others did, and `report` tells which."""

    def __init__(self, report: RunReport) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return self.report.problems()


def open_market(folder: Path | str) -> "MarketFolder":
    return MarketFolder(Market.open(folder).root)


def restore_market(folder: Path | str, backup: Path | str) -> "MarketFolder":
    """Put a backup into a new folder, or back into the market that it is of."""
    return MarketFolder(backups.restore(Path(backup), Path(folder)).root)


@dataclass(frozen=True)
class MarketFolder:
    """Each call reads market.toml afresh, as a command would."""

    root: Path

    def run(
        self, first: When, last: When | None = None, *, stage: str | None = None, jobs: int = 1, force: bool = False
    ) -> RunReport:
        """Run what is missing or stale. With `jobs` above 1, a script must call it under `if __name__ == ...`."""
        return _finished(bring_up_to_date(self._market, self._span(first, last, "day"), stage, jobs, force))

    def close(self, month: str, *, jobs: int = 1, force: bool = False) -> RunReport:
        """Bring the month's days up to date, settle it and issue its statements."""
        return _finished(bring_up_to_date(self._market, self._span(month, None, "month"), "closing", jobs, force))

    def status(self, first: When | None = None, last: When | None = None) -> list[StageStatus]:
        """Each stage of these days or months; by default, of all that have files or results."""
        return market_status(
            self._market, status_span(self._market, parsed(first), parsed(last or first)) if first else None
        )

    def check(self, first: When, last: When | None = None, *, stage: str | None = None) -> list[Finding]:
        """Every problem in the inputs of these days or months. Nothing is written."""
        return check_inputs(self._market, self._span(first, last), stage)

    def implausible(self, month: str) -> pl.DataFrame:
        """The month's implausible values as far as they are known, each with whether it is `accepted`."""
        return implausible_in(self._market, _one(month, "month"))

    def accept(self, month: str, ids: str | Sequence[str], *, reason: str) -> pl.DataFrame:
        """Accept one or many of those by `finding_id`, so that the month can be issued. Returns the newly accepted."""
        return accept_values(self._market, _one(month, "month"), [ids] if isinstance(ids, str) else list(ids), reason)

    def sql(self, query: str, *values: Any) -> pl.DataFrame:
        """One SELECT statement; `values` fill its question marks."""
        return pl.DataFrame(user_query(self._market, query, values))

    def export(
        self, table: str, path: Path | str, first: When | None = None, last: When | None = None, *, plain: bool = False
    ) -> int:
        """Write a table, or some days or months of it, as .csv, .parquet or .xlsx. Returns the number of rows."""
        span = Partition(parsed(first).first, parsed(last or first).last) if first else None
        if span and span.last < span.first:
            raise DayclearError(f"{first} to {last} is not a range; give the earlier one first")
        return export_table(self._market, table, Path(path), span, plain)

    def snapshot(self, path: Path | str) -> None:
        """Copy every table to a DuckDB file."""
        export_snapshot(self._market, Path(path))

    def backup(self, path: Path | str) -> None:
        """Copy the market's files, results and statements into a new zip file. Runs may go on meanwhile."""
        backups.back_up(self._market, Path(path))

    def explain(
        self,
        participant: str,
        when: When,
        *,
        item: str | None = None,
        hour: int | None = None,
        full: bool = False,
        version: int | None = None,
    ) -> dict[str, Any]:
        """The tree that `dayclear explain --format json` prints."""
        partition = _one(when, "day" if hour else None)
        return explanation(self._market, partition, participant, item, hour, full, version)

    def verify(self, when: When, *, version: int | None = None) -> list[Verification]:
        """Recompute a day or an issued month. All is well if no entry `is_fault`."""
        partition = _one(when, "month" if version else None)
        if partition.grain == "day":
            return verify_day(self._market, partition)
        return verify_month(self._market, partition, version)

    def what_if(self, month: str, parameters: Mapping[str, Any], *, by_item: bool = False) -> pl.DataFrame:
        """Who gains and loses if the month is replayed with these values. Nothing stored is touched."""
        exact = {name: Decimal(str(value)) if isinstance(value, float) else value for name, value in parameters.items()}
        return what_if(self._market, _one(month, "month"), exact, by_item)

    def report(self, when: When, path: Path | str | None = None) -> Path:
        """Write the HTML report of a day or a month, and return where it is."""
        return write_report(self._market, parsed(when), Path(path) if path else None)

    def _span(self, first: When, last: When | None, grain: Grain | None = None) -> list[Partition]:
        return self._market.span(_one(first, grain), parsed(last or first))

    @property
    def _market(self) -> Market:
        return Market.open(self.root)


def _one(when: When, grain: Grain | None) -> Partition:
    if grain not in (None, parsed(when).grain):
        raise DayclearError(f"{when} is not a {grain}")
    return parsed(when)


def _finished(report: RunReport) -> RunReport:
    if not report.succeeded:
        raise UnfinishedError(report)
    return report
