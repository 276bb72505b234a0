"""Recomputes stored results from the inputs that were kept for them, and compares."""

import logging
import shutil
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from assets.framework.execution import compute_in
from assets.framework.graph import Graph, Task, all_steps
from assets.framework.planning import replay
from assets.framework.recorded import RecordedScope, SupersededError
from data.catalog import result_tables
from data.declaration import ResultTable
from data.digest import Digest, digest_of
from data.market import Market
from data.partitions import Partition
from data.storage.records import Record
from data.storage.store import Store
from data.tables.ledgers import MONTHLY_LEDGER
from data.tables.statements import ISSUED_LEDGER, STATEMENT_INPUTS
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
Verdict = Literal["ok", "altered", "differs", "unverifiable"]
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Verification:
    """`altered`: the rows are not those written. `differs`: recomputing gives other rows than those written."""

    table: str
    partition: Partition
    verdict: Verdict
    detail: str = ""


def verify_day(market: Market, day: Partition) -> list[Verification]:
    """Each step is run again on exactly the files, parameter values and upstream rows in its record."""
    records = [record for record in market.store.records(day.first).values() if record.partition == day]
    if not records:
        raise DayclearError(f"nothing is stored for {day}; run it first")
    altered = {found.table: found for found in _altered(market.store, [day])}
    exports = {step.name for step in all_steps() if step.writes_files}
    found = [each for record in records if record.step not in exports for each in _recomputed(market, record, altered)]
    # An altered table that could be recomputed is reported with its differing rows.
    verdicts = {each.table: each for each in found} | altered | {e.table: e for e in found if e.verdict == "altered"}
    return sorted(verdicts.values(), key=lambda each: each.table)


def verify_month(market: Market, month: Partition, version: int | None = None) -> list[Verification]:
    """The month is computed again, days and all, from the files kept when its statement was issued."""
    altered = list(_altered(market.store, [*market.days_of(month), month]))
    if any(found.table == STATEMENT_INPUTS.name for found in altered):
        return altered
    inputs = market.store.read(STATEMENT_INPUTS, month)[0]
    versions = sorted(set(inputs["version"]))
    version = version or max(versions, default=None)
    if version not in versions:
        issued = f"its versions are {', '.join(map(str, versions))}" if versions else "close it first"
        raise DayclearError(f"{month} has no such issued statement; {issued}")
    sql = f"select * exclude (version) from {ISSUED_LEDGER.name} where month = ? and version = ?"
    issued_rows = market.store.query(sql, [month.key, version]).select(list(MONTHLY_LEDGER.schema))
    name = f"{ISSUED_LEDGER.name}, version {version}"
    with tempfile.TemporaryDirectory(prefix="dayclear-verify-") as folder:
        try:
            scratch = _restored(market, inputs.filter(version=version), Path(folder))
            _recompute_month(scratch, month)
        except DayclearError as error:
            return [*altered, Verification(name, month, "unverifiable", str(error))]
        difference = _difference(MONTHLY_LEDGER, issued_rows, scratch.store.read(MONTHLY_LEDGER, month)[0])
        issued_verdict = Verification(name, month, "differs" if difference else "ok", difference)
        return [*altered, *_rewritten(market, scratch, month, altered), issued_verdict]


def _altered(store: Store, partitions: list[Partition]) -> Iterator[Verification]:
    for partition in partitions:
        for table in result_tables().values():
            if table.grain == partition.grain:
                standing, written = store.digests(table, partition)
                if standing != (written or str(Digest())):
                    detail = "its rows are not those that were written" if written else "no run wrote these rows"
                    yield Verification(table.name, partition, "altered", detail)


def _recomputed(market: Market, record: Record, altered: Collection[str]) -> Iterator[Verification]:
    log.info("%s  recomputing %s", record.partition, record.step)
    try:
        delivery = compute_in(RecordedScope(market, record), "verify")
    except DayclearError as error:
        advice = "; run the day to bring it up to date" if isinstance(error, SupersededError) else ""
        yield from (Verification(name, record.partition, "unverifiable", f"{error}{advice}") for name in record.digests)
        return
    for table, batches in delivery.tables.items():
        same = digest_of(batches) == record.digests.get(table.name)
        if table.name in altered or not same:
            detail = "" if table.bulk else _difference(table, _standing(market, table, record.partition), *batches)
            verdict: Verdict = "altered" if table.name in altered else "differs"
            yield Verification(table.name, record.partition, verdict, detail or "its digest differs")
        else:
            yield Verification(table.name, record.partition, "ok")


def _standing(market: Market, table: ResultTable, day: Partition) -> pl.DataFrame:
    return market.store.query(f"select * from {table.name} where date = ?", [day.first]).select(list(table.schema))


def _restored(market: Market, inputs: pl.DataFrame, folder: Path) -> Market:
    """A market folder of kept files, over the stored results of the months before."""
    for name, sha256 in inputs.select("file", "sha256").iter_rows():
        if not (folder / name).resolve().is_relative_to(folder.resolve()):
            raise DayclearError(f"the recorded input {name} is outside the market folder")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(market.archive.recall(name, sha256).path, folder / name)
    restored = Market.open(folder)
    return restored.scratch(restored.home, market.store)


def _recompute_month(scratch: Market, month: Partition) -> None:
    graph = Graph(scratch)
    stack, targets = [Task(graph.writer[MONTHLY_LEDGER], month)], set()
    while stack:
        task = stack.pop()
        if task not in targets and task.partition.first >= month.first:
            targets.add(task)
            stack += graph.needs(task)
    log.info("%s  recomputing %d steps from the kept inputs", month, len(targets))
    replay(graph, targets, "verify", force=True)


def _rewritten(
    market: Market, scratch: Market, month: Partition, altered: list[Verification]
) -> Iterator[Verification]:
    """Stored results that claim the same inputs as the replay's, but are not the same."""
    stored, known = market.store.records(month.first), {(found.table, found.partition) for found in altered}
    for key, record in scratch.store.records(month.first).items():
        if record.run_id == "verify" and key in stored and _inputs(stored[key]) == _inputs(record):
            for name, digest in record.digests.items():
                if (name, record.partition) not in known and not result_tables()[name].append_only:
                    same = stored[key].digests.get(name) == digest
                    yield Verification(name, record.partition, "ok" if same else "differs")


def _inputs(record: Record) -> set[tuple[str, ...]]:
    return {(d.name, d.at, d.seen, *([] if d.seen != "files" else d.files.values())) for d in record.dependencies}


def _difference(table: ResultTable, stored: pl.DataFrame, recomputed: pl.DataFrame) -> str:
    """The first few rows that differ, in words; empty if none does."""
    columns = list(table.schema)
    stored = stored.cast(table.schema)
    counted = [rows.group_by(columns).len("copies") for rows in (stored, recomputed)]
    sides = [a.join(b, on=[*columns, "copies"], how="anti", nulls_equal=True) for a, b in (counted, counted[::-1])]
    return "; ".join(
        f"{rows.height} {label}: "
        + ", ".join(
            f"({' '.join(map(str, row))})" for row in rows.select(columns[1:]).sort(pl.all()).rows()[:_MOST_SHOWN]
        )
        for label, rows in zip(("rows only as stored", "rows only as recomputed"), sides, strict=True)
        if rows.height
    )
