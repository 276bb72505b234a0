"""Holds back a month's statements while an implausible value is neither mended nor accepted."""

import polars as pl

from assets.framework.graph import Task
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.plausibility.day import CLAUSES
from assets.plausibility.wording import finding_of
from data.storage.records import Record
from data.tables.plausibility import ACCEPTED_VALUES
from rules.errors import DayclearError

MOST_SHOWN = 20


@step(stage="closing", writes=(ACCEPTED_VALUES,), clauses=CLAUSES)
def accepted_values(scope: Scope, implausible_values: pl.DataFrame, acceptances: pl.DataFrame) -> Outcome:
    """Fails while any of the month's implausible values is neither corrected nor accepted (疑点确认), so that no
    statement is issued on it. An acceptance holds for one value, and lapses when that value changes."""
    reasons = acceptances.sort("accepted_from").unique("finding_id", keep="last").select("finding_id", "reason")
    standing = implausible_values.join(reasons, on="finding_id", how="anti")
    if standing.height:
        raise DayclearError(_refusal(scope.partition.key, standing.sort("source_file", "source_row", "finding_id")))
    accepted = implausible_values.join(reasons, on="finding_id")
    return Outcome({ACCEPTED_VALUES: accepted}, figures={"accepted": accepted.height})


def acceptance_records(scope: Scope) -> list[Record]:
    """For the step that issues: it waits for the acceptances, and keeps their files if it rests on any."""
    rests_on_any = scope.result(ACCEPTED_VALUES).height > 0
    record = scope.unrecorded[1].record(Task(accepted_values, scope.partition))
    return [record] if record and rests_on_any else []


def _refusal(month: str, standing: pl.DataFrame) -> str:
    command = f"dayclear accept MARKET --month {month}"
    lines = [f"{month} is not issued while these values are neither corrected nor accepted:"]
    lines += [str(finding_of(row, "error", "its id is {finding_id}")) for row in standing.head(MOST_SHOWN).to_dicts()]
    if standing.height > MOST_SHOWN:
        lines.append(f"and {standing.height - MOST_SHOWN:,} more, which `{command}` lists")
    lines.append(f"Correct each in its file. If one is true: `{command} ID --reason TEXT`, or --all in place of ID.")
    return "\n  ".join(lines)
