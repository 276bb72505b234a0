"""Recomputes stored results from the inputs that were kept for them, and compares."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from assets.framework.execution import compute_in
from assets.framework.graph import all_steps
from assets.framework.recorded import RecordedScope, SupersededError, UnrecordedError
from assets.mended_rules import Mend, mended_since
from data.catalog import result_tables
from data.declaration import ResultTable
from data.digest import Digest, digest_of
from data.market import Market
from data.partitions import Partition
from data.statements.monthly import MonthlyStatements
from data.storage.records import Record
from data.storage.store import Store
from data.tables.ledgers import DAILY_LEDGER, MONTHLY_LEDGER
from data.tables.statements import ISSUED_LEDGER, ISSUED_TABLES, STATEMENT_INPUTS
from pipelines.audit.issued import REPLAY, IssuedVersion
from pipelines.audit.workbooks import daily_faults
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
Verdict = Literal["ok", "altered", "differs", "corrected", "unverifiable"]
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Verification:
    """`altered`: the rows or the file are not those written. `differs`: recomputing gives other rows.

    `corrected`: it does so because a later release has corrected a rule, which is no fault of what is stored.
    """

    table: str
    """Or a file, inside the market folder."""
    partition: Partition
    verdict: Verdict
    detail: str = ""

    @property
    def is_fault(self) -> bool:
        return self.verdict not in ("ok", "corrected")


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
    return sorted([*verdicts.values(), *_daily_files(market, day, altered)], key=lambda each: each.table)


def verify_month(market: Market, month: Partition, version: int | None = None) -> list[Verification]:
    """The month is computed again, days and all, from the files kept when its statement was issued."""
    altered = list(_altered(market.store, [*market.days_of(month), month]))
    if any(found.table == STATEMENT_INPUTS.name for found in altered):
        return altered
    if version is None:
        market.register.refuse_losses()
    issued = IssuedVersion(market, month, version)
    name, spoilt = f"{ISSUED_LEDGER.name}, version {issued.version}", {found.table for found in altered}
    files = [] if spoilt & {table.name for table in ISSUED_TABLES} else list(_issued_files(issued))
    for day in market.days_of(month):
        files += _daily_files(market, day, {found.table for found in altered if found.partition == day})
    try:
        with issued.replayed(whole=True) as scratch:
            difference = _difference(MONTHLY_LEDGER, issued.ledger, scratch.store.read(MONTHLY_LEDGER, month)[0])
            # Whoever altered the statement may not hide behind a corrected rule.
            mends = issued.corrected_rules(scratch) if difference and ISSUED_LEDGER.name not in spoilt else []
            rewritten = list(_rewritten(market, scratch, month, altered))
    except DayclearError as error:
        return [*altered, *files, Verification(name, month, "unverifiable", str(error))]
    if mends:
        fix = f"`dayclear close --month {month}` books the difference as a correction, unless a later version has"
        verdict = Verification(name, month, "corrected", f"{_under(mends, 'issued')}. {difference}. {fix}")
    else:
        verdict = Verification(name, month, "differs" if difference else "ok", difference)
    return [*altered, *files, *rewritten, verdict]


def _under(mends: list[Mend], done: str) -> str:
    rules = "; ".join(dict.fromkeys(map(str, mends)))
    return f"It was {done} by an earlier release, and these rules have been corrected since: {rules}"


def _issued_files(issued: IssuedVersion) -> Iterator[Verification]:
    """Its workbooks, and its entry in the register."""
    market, month, version = issued.market, issued.month, issued.version
    register = market.register
    try:
        entry, stored = register.read(month, version), register.as_stored(month, version)
        faults = [
            f"{table.name}: {text}" for table in entry if (text := _difference(table, stored[table], entry[table]))
        ]
        fault = "; ".join(faults).replace("as recomputed", "in this file")
    except DayclearError as error:
        fault = f"{error}; move it away, and it is written again from the store"
    if fault:
        yield _file_fault(market, month, register.path(month, version), fault)
    fix = f"`dayclear statement --month {month} --version {version}` writes it again"
    for path, fault in MonthlyStatements(market, month, version).faults():
        yield _file_fault(market, month, path, f"{fault}; {fix}")


def _daily_files(market: Market, day: Partition, altered: Collection[str]) -> list[Verification]:
    ledger = market.store.records(day.first).get((DAILY_LEDGER.name, day))
    if ledger is None or ledger.digests.keys() & altered:
        return []
    fix = f"`dayclear statement --date {day}` writes the latest version again, and `dayclear restore` any other"
    try:
        return [_file_fault(market, day, path, f"{fault}; {fix}") for path, fault in daily_faults(market, ledger)]
    except DayclearError:  # A kept input is altered, which the recomputation reports.
        return []


def _file_fault(market: Market, partition: Partition, path: Path, detail: str) -> Verification:
    return Verification(path.relative_to(market.root).as_posix(), partition, "altered", detail)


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
    mends = [mend for mend in mended_since({record.step: record.revision}) if mend.step == record.step]
    corrected = f"{_under(mends, 'computed')}. Run the day again to apply them"
    try:
        delivery = compute_in(RecordedScope(market, record), REPLAY)
    except DayclearError as error:
        if mends and isinstance(error, UnrecordedError):
            yield from (Verification(name, record.partition, "corrected", corrected) for name in record.digests)
            return
        advice = "; run the day to bring it up to date" if isinstance(error, SupersededError) else ""
        yield from (Verification(name, record.partition, "unverifiable", f"{error}{advice}") for name in record.digests)
        return
    for table, batches in delivery.tables.items():
        # A table that a later release added to the step was never written.
        same = table.name not in record.digests or digest_of(batches) == record.digests[table.name]
        if mends and not same and table.name not in altered:
            yield Verification(table.name, record.partition, "corrected", corrected)
        elif table.name in altered or not same:
            detail = "" if table.bulk else _difference(table, _standing(market, table, record.partition), *batches)
            verdict: Verdict = "altered" if table.name in altered else "differs"
            yield Verification(table.name, record.partition, verdict, detail or "its digest differs")
        else:
            yield Verification(table.name, record.partition, "ok")


def _standing(market: Market, table: ResultTable, day: Partition) -> pl.DataFrame:
    return market.store.query(f"select * from {table.name} where date = ?", [day.first]).select(list(table.schema))


def _rewritten(
    market: Market, scratch: Market, month: Partition, altered: list[Verification]
) -> Iterator[Verification]:
    """Stored results that claim the same inputs as the replay's, but are not the same."""
    stored, known = market.store.records(month.first), {(found.table, found.partition) for found in altered}
    for key, record in scratch.store.records(month.first).items():
        if record.run_id == REPLAY and key in stored and _has_same_inputs(stored[key], record):
            for name, digest in record.digests.items():
                if (name, record.partition) not in known and not result_tables()[name].append_only:
                    same = stored[key].digests.get(name) == digest
                    yield Verification(name, record.partition, "ok" if same else "differs")


def _has_same_inputs(stored: Record, replayed: Record) -> bool:
    return stored.revision == replayed.revision and _inputs(stored) == _inputs(replayed)


def _inputs(record: Record) -> set[tuple[str, ...]]:
    read = (each for each in record.dependencies if each.kind != "silence")
    return {(d.name, d.at, d.seen, *([] if d.seen != "files" else d.files.values())) for d in read}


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
