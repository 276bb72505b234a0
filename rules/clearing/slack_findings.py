"""A warning for each kind of constraint that gave way, weighted by how grave that is."""

import polars as pl

from rules.clearing.conditions.faults import spans
from rules.errors import Finding

_WEIGHTS_AND_WORDS = {
    "shortage": (100, "supply falls short of demand"),
    "surplus": (90, "output that cannot be reduced exceeds demand"),
    "section": (85, "section {subject} is beyond its limit"),
    "line": (80, "line {subject} is over its limit"),
    "contingency": (70, "if line {outage} fails, line {subject} is over its emergency limit"),
    "group": (60, "the output of {subject} is beyond its group limit"),
    "spin_up": (56, "upward spinning reserve falls short"),
    "reserve_up": (54, "upward reserve falls short"),
    "spin_down": (52, "downward spinning reserve falls short"),
    "reserve_down": (50, "downward reserve falls short"),
    "ramp": (40, "to keep within its limits, unit {subject} exceeds its ramp rate"),
    "curtailment": (10, "the schedule of {subject} is curtailed"),
}
CUT_OFF_WEIGHT, PRICE_WEIGHT = 30, 20


def slack_findings(slacks: pl.DataFrame, table: str, step: str) -> list[Finding]:
    """Gravest first. Each names the worst of its kind; the table has them all."""
    findings = []
    for kind, (weight, words) in _WEIGHTS_AND_WORDS.items():
        rows = slacks.filter(kind=kind)
        subjects = rows.group_by("subject_id", "outage_id").agg(pl.col(step), pl.col("mw").max())
        if subjects.is_empty():
            continue
        subject, outage, steps, mw = subjects.sort(-pl.col("mw"), "subject_id", "outage_id").row(0)
        message = f"{words.format(subject=subject, outage=outage)} by up to {mw} MW in {step} {spans(steps)}"
        if subjects.height > 1:
            total = max(rows.group_by(step).agg(pl.col("mw").sum())["mw"])
            message += (
                f"; it is the worst of {subjects.height}, which together reach {total} MW in {step} {spans(rows[step])}"
            )
        findings.append(Finding("warning", message, table, weight=weight))
    return findings
