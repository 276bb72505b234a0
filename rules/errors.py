"""Faults that a user can mend, and findings that point at the file, row and column."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import polars as pl

Severity = Literal["error", "warning", "info"]
MOST_LISTED = 200


@dataclass(frozen=True)
class Finding:
    """Something wrong with an input, or a repair made to it. The message says how to mend it."""

    severity: Severity
    message: str
    table: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None
    weight: int = 0
    """How grave it is, up to 100 for load that is cut. The heaviest is shown first."""

    def __str__(self) -> str:
        place = [self.file or self.table, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class DayclearError(Exception):
    """A fault that is shown as its message alone, without a traceback."""


class PassingError(DayclearError):
    """A fault that may be gone on a second try, such as a locked warehouse."""


class WaitingError(DayclearError):
    """A file or an upstream result is not there yet."""


class InputError(DayclearError):
    """Input that is refused, with every place that is wrong."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


def findings_at(
    rows: "pl.DataFrame", table: str, column: str | None, message: str, severity: Severity = "error"
) -> list[Finding]:
    """A finding for each of these input rows; `message` may name their columns, as in "unit {unit_id} ..."."""
    found = [
        Finding(severity, message.format_map(row), table, row.get("source_file"), row.get("source_row"), column)
        for row in rows.head(MOST_LISTED).iter_rows(named=True)
    ]
    if rows.height > MOST_LISTED:
        more = f"{rows.height - MOST_LISTED:,} more rows are like those above"
        found.append(Finding(severity, more, table, found[-1].file, None, column))
    return found


def refuse(findings: Iterable[Finding]) -> None:
    """Raise if any of the findings is an error."""
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
