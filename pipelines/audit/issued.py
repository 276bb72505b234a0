"""An issued version of a month, and the market as it was when that version was issued."""

import json
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from assets.framework.graph import Graph, Task
from assets.framework.planning import replay
from assets.mended_rules import Mend, explaining, mended_since, revisions_of
from assets.settlement.lineage import records_behind
from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.tables.ledgers import MONTHLY_LEDGER
from data.tables.statements import ISSUED_LEDGER, STATEMENT_INPUTS, STATEMENT_VERSIONS
from rules.errors import DayclearError
from rules.settlement.corrections import differences

log = logging.getLogger("dayclear")
REPLAY = "verify"
"""The run that replayed results are recorded under."""


class IssuedVersion:
    """Its rows as they stand in the store, unchecked, so that altered ones can be shown."""

    def __init__(self, market: Market, month: Partition, version: int | None = None) -> None:
        self.market, self.month = market, month
        versions = sorted(number for each, number in market.register.stored() if each == month)
        self.version = version or max(versions, default=0)
        if self.version not in versions:
            issued = f"its versions are {', '.join(map(str, versions))}" if versions else "close it first"
            raise DayclearError(f"{month} has no such issued statement; {issued}")
        self._issue = self._rows(STATEMENT_VERSIONS).row(0, named=True)
        self._files = dict(self._rows(STATEMENT_INPUTS).select("file", "sha256").iter_rows())
        self.ledger = self._rows(ISSUED_LEDGER).select(list(MONTHLY_LEDGER.schema))

    @property
    def is_as_stored(self) -> bool:
        """Whether the stored results, workings and all, are still those that it was issued from."""
        graph = Graph(self.market)
        records = records_behind(graph, MONTHLY_LEDGER, self.month)
        digests = {(name, each.partition.key): digest for each in records for name, digest in each.digests.items()}
        read = [each for record in records for each in record.dependencies if each.kind == "result"]
        return (
            bool(records)
            and all(record.written_at <= self._issue["issued_at"] for record in records)
            and all(digests.get((each.name, each.at)) == each.seen for each in read)
            and differences(self.ledger, self.market.store.read(MONTHLY_LEDGER, self.month)[0]).is_empty()
        )

    @contextmanager
    def replayed(self, whole: bool) -> Iterator[Market]:
        """A scratch market of its kept files, with the month computed. Unless `whole`, stored results may serve."""
        with tempfile.TemporaryDirectory(prefix="dayclear-replay-") as folder:
            scratch = self._restored(Path(folder))
            graph = Graph(scratch)
            stack, targets = [Task(graph.writer[MONTHLY_LEDGER], self.month)], set()
            while stack:
                task = stack.pop()
                if task not in targets and task.partition.first >= self.month.first:
                    targets.add(task)
                    stack += graph.needs(task)
            log.info("%s  recomputing version %d from its kept inputs", self.month, self.version)
            replay(graph, targets, REPLAY, force=whole)
            yield scratch

    def corrected_rules(self, scratch: Market) -> list[Mend]:
        """The rules, corrected since, that account for all that the replay differs in; none if they do not."""
        changed = differences(self.ledger, scratch.store.read(MONTHLY_LEDGER, self.month)[0])
        steps = {step.name for step in Graph(scratch).steps}
        mends = [mend for mend in mended_since(revisions_of(self._issue)) if mend.step in steps]
        return explaining(mends, set(changed["item"]), scratch.store)

    def _rows(self, table: ResultTable) -> pl.DataFrame:
        sql = f"from {table.name} where month = ? and version = ?"
        return self.market.store.query(sql, [self.month.key, self.version])

    def _restored(self, folder: Path) -> Market:
        for name, sha256 in self._files.items():
            if not (folder / name).resolve().is_relative_to(folder.resolve()):
                raise DayclearError(f"the recorded input {name} is outside the market folder")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            kept = self.market.archive.recall(name, sha256).path
            try:
                (folder / name).symlink_to(kept)
            except OSError:  # Windows lets few users make links.
                shutil.copyfile(kept, folder / name)
        holidays = {date.fromisoformat(day): kind for day, kind in json.loads(self._issue["holidays"] or "{}").items()}
        return replace(
            Market.open(folder), beneath=self.market.store, holidays=holidays, borrowed_archive=self.market.archive
        )
