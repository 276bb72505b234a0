"""The worst news first: findings in order of weight, and a line for a kind."""

import re
from collections import Counter
from collections.abc import Iterable

from rules.errors import Finding

MOST_ALIKE = 3
"""Up to so many findings of one kind are shown one by one, and so many kinds without a weight about one table."""

PARTICULARS = r"^[^ :]+:|\S*\d\S*"
"""What differs between messages of one kind: whose it is, and every word with a digit."""


def headlines(findings: Iterable[Finding]) -> tuple[list[str], int]:
    """The lines to show, heaviest first, and how many findings they do not cover. No weighty one is left out."""
    kinds: dict[tuple[str | None, ...], list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: -finding.weight):
        kinds.setdefault((finding.table, finding.column, re.sub(PARTICULARS, "", finding.message)), []).append(finding)
    lines, hidden, shown = list[str](), 0, Counter[str | None]()
    for first, *others in kinds.values():
        shown[first.table] += not first.weight
        if shown[first.table] > MOST_ALIKE and not first.weight:
            hidden += 1 + len(others)
        elif len(others) < MOST_ALIKE:
            lines += map(str, (first, *others))
        else:
            lines.append(f"{first}; {len(others)} more like it are in the table input_findings")
    return lines, hidden
