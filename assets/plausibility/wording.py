"""Doubts as the findings that `check`, `run` and `close` print."""

from collections.abc import Collection
from typing import Any

import polars as pl

from data.partitions import Partition
from rules.errors import MOST_LISTED, Finding, Severity

_PLACE = ("input_table", "source_file", "source_row", "input_column")


def as_findings(doubts: pl.DataFrame, partition: Partition, accepted: Collection[str] = ()) -> list[Finding]:
    """Warnings. Only `check` knows what is `accepted`: a day must not turn stale with an acceptance."""
    is_accepted = pl.col("finding_id").is_in(list(accepted))
    standing, command = (
        doubts.filter(~is_accepted),
        f"dayclear accept MARKET --month {Partition.month(partition.first)}",
    )
    fix = f"before `close`, correct it or accept it: `{command} {{finding_id}} --reason TEXT`"
    findings = [finding_of(row, "warning", fix) for row in standing.head(MOST_LISTED).to_dicts()]
    if (more := standing.height - MOST_LISTED) > 0:
        findings.append(Finding("warning", f"{more:,} more values are implausible; `{command}` lists them all"))
    settled = doubts.filter(is_accepted).head(MOST_LISTED).to_dicts()
    return findings + [finding_of(row, "info", "it is accepted as true") for row in settled]


def finding_of(doubt: dict[str, Any], severity: Severity, ending: str = "") -> Finding:
    """`ending` may name the doubt's columns."""
    message = "implausible: {subject} is {value}, {doubt}" + (f"; {ending}" if ending else "")
    return Finding(severity, message.format_map(doubt), *(doubt[name] for name in _PLACE))
