"""The words of metering results. Arrays hold their numbers; tables hold their names."""

from enum import IntEnum
from typing import Self

_CLAUSE = "Chongqing 2024, 三(七)8"


class Term(IntEnum):
    zh: str
    clause: str

    def __new__(cls, number: int, zh: str, clause: str = "") -> Self:
        term = int.__new__(cls, number)
        term._value_, term.zh, term.clause = number, zh, clause
        return term


class Method(Term):
    """How a period's energy was found. Where a period has several, the highest number names it."""

    measured = 0, "实采", f"{_CLAUSE}(1)"
    frozen = 1, "日冻结拟合", f"{_CLAUSE}(2)"
    profiled = 2, "同类型日拟合", f"{_CLAUSE}(4)"
    interpolated = 3, "均值拟合", f"{_CLAUSE}(4)"
    failed_zero = 4, "采集失败", f"{_CLAUSE}(5)"
    pending = 5, "待补采", f"{_CLAUSE}(4)"
    fixed_share = 6, "定量", f"{_CLAUSE}(3)"
    ratio_share = 7, "定比", f"{_CLAUSE}(3)"


class Reason(Term):
    """Why a point is not used as it came. A good point holds `GOOD`."""

    missing = 1, "缺点"
    backwards = 2, "倒走"
    too_high = 3, "飞走"
    spike = 4, "突变"
    dropout = 5, "归零"
    negative = 6, "负值"
    superseded = 7, "冻结替代"


GOOD = 0


class Status(Term):
    """A meter's day, from the mildest fault to the gravest."""

    incomplete = 0, "缺点"
    abnormal = 1, "示数异常"
    failed = 2, "采集失败"
    pending = 3, "待补采"
