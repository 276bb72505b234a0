"""Dispatch-only trial days (调电试运行), on which the market clears and nothing is settled."""

from rules.rulebook import Parameters


class Trial(Parameters):
    """Chongqing 2024, 三(一)."""

    dispatch_only: bool = False
