"""Frees the kept copies of input files that nothing refers to any more."""

from typing import NamedTuple

from data.market import Market
from data.tables.statements import STATEMENT_INPUTS
from rules.errors import DayclearError


class Pruned(NamedTuple):
    files: int
    size: int
    """In bytes."""
    size_left: int


def prune(market: Market, dry_run: bool = False) -> Pruned:
    """A copy stays while a stored result was made from it, stale or not, or an issued version of a month."""
    with market.runs.frozen() as running:
        if running:
            raise DayclearError("a run or a backup is under way, and may need any kept file; prune when it has ended")
        records = market.store.records()
        market.store.refuse_damage({partition for _, partition in records})
        market.register.refuse_losses()
        needed = {sha256 for record in records.values() for sha256 in record.files.values()}
        for month in {month for month, _ in market.register.stored()}:
            needed.update(market.store.read(STATEMENT_INPUTS, month)[0]["sha256"])
        sizes = {path: path.stat().st_size for path in market.archive.folder.glob("??/*")}
        unneeded = [path for path in sizes if path.name not in needed]
        for path in () if dry_run else unneeded:
            path.unlink()
    freed = sum(sizes[path] for path in unneeded)
    return Pruned(len(unneeded), freed, sum(sizes.values()) - freed)
