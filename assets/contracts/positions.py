"""Reads contract positions (持仓曲线), which stand in for contracts in one participant's view."""

from collections.abc import Iterator

import polars as pl

from assets.framework.scope import Scope
from data.partitions import Partition
from data.tables.contracts import CONTRACT_POSITIONS
from data.tables.participants import PARTICIPANTS
from rules.contracts.positions import position_points
from rules.errors import Finding, findings_at, refuse


def points_of(scope: Scope, day: Partition | None = None) -> pl.DataFrame | None:
    """The day's points; None if it has no position."""
    positions = scope.read(CONTRACT_POSITIONS, day)
    if positions.is_empty():
        return None
    if scope.market.settings.scope == "market":
        message = (
            "a position has no counterparty, so a whole market cannot balance on it; give the contracts in "
            'registry/contracts, or set scope = "participant" in market.toml'
        )
        refuse(findings_at(positions.head(1), CONTRACT_POSITIONS.name, None, message))
    return position_points(positions, scope.read(PARTICIPANTS, day))


def days_without_position(scope: Scope) -> Iterator[Finding]:
    """Whoever has a position on one day of the month needs one on each, or a lost file would pass for no contracts."""
    if scope.market.settings.scope == "market":
        return
    known, days = len(scope.findings), scope.market.days_of(scope.partition)
    given = {day: set(scope.read(CONTRACT_POSITIONS, day)["participant_id"]) for day in days}
    holders = set[str]().union(*given.values())
    lacking = {
        day: holders.intersection(scope.read(PARTICIPANTS, day)["participant_id"]) - given[day]
        for day in days
        if holders - given[day]
    }
    del scope.findings[known:]  # The days have reported their own.
    for day, participants in lacking.items():
        for who in sorted(participants):
            message = f"{who} has a position on other days of the month, but not on this one; add it, if only as 0"
            yield Finding("error", message, CONTRACT_POSITIONS.name, f"{day.folder}/{CONTRACT_POSITIONS.name}")
