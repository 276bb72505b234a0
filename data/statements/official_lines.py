"""Recognises the lines of an official statement that are no ledger item: corrections (追退补) and totals."""

import re

from data.reading.spelling import fold
from data.statements.items import all_items
from rules.settlement.reconciliation import CORRECTION

TOTAL = "total"
_CORRECTION = re.compile(r"(政策性|差错)?(追退补|追补|退补|清算)(电费|费用|金额)?|corrections?(of|for)?")
_EARLIER = re.compile(r"以前月份|历史|往月|往期|earliermonths|for|[-—:,、()\[\]【】]")
_MONTH = re.compile(r"(\d{4})[-/.年]?(1[0-2]|0?[1-9])(?:月份?)?(?!\d)|(1[0-2]|0?[1-9])月份?|上月")
_TOTAL = re.compile(
    r"(本月|本期)?(应[收付结]|结算)?(总电费|总费用|总金额|(电费|费用)总额)|(本月|本期)?应[收付结](电费|金额)|total.*"
)


def line_of(text: str) -> str | None:
    """`total`, or `correction ITEM MONTH` with a blank for what it does not name; None for any other text."""
    text = fold(text)
    if _TOTAL.fullmatch(text):
        return TOTAL
    if not _CORRECTION.search(text):
        return None
    month = _MONTH.search(text)
    rest = _EARLIER.sub("", _CORRECTION.sub("", _MONTH.sub("", text, count=1)))
    names = {
        _EARLIER.sub("", fold(label)): item.name
        for item in all_items().values()
        for label in (item.name, item.zh, item.en)
    }
    item = names.get(rest) or names.get(f"{rest}电费") or names.get(f"{rest}费用")
    if rest and not item:
        return None
    return f"{CORRECTION} {item or ''} {month[0] if month else ''}".rstrip()


def month_of(text: str, period: str) -> str | None:
    """A corrected month as 2024-10. One without a year is the latest such before the statement's own."""
    found = _MONTH.fullmatch(fold(text))
    if found is None:
        return None
    if found[1]:
        return f"{found[1]}-{int(found[2]):02}"
    year, own = int(period[:4]), int(period[5:7])
    month = int(found[3]) if found[3] else (own - 2) % 12 + 1
    return f"{year - (month >= own)}-{month:02}"
