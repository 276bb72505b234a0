"""A second copy of every issued version, beside the store, so that losing the store never frees a version's number.

issued/2024-11/v1.zip     a Parquet file for each issued table, with the rows that this version added
"""

import io
import logging
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from data.declaration import ResultTable
from data.partitions import Partition
from data.storage.durable import replacing
from data.storage.locks import locked
from data.storage.records import Dependency, Record, utc_now
from data.storage.store import Delivery, Store
from data.tables.statements import ISSUED_TABLES, STATEMENT_VERSIONS
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
REGISTER_FOLDER = "issued"
Issue = tuple[Partition, int]
Tables = dict[ResultTable, pl.DataFrame]


def issues_in(paths: Iterable[Path]) -> set[Issue]:
    """From paths such as 2024-11/v1 or 2024-11/v1.zip."""
    found = (re.fullmatch(r"(\d{4}-(?:0\d|1[0-2]))/v(\d+)", f"{path.parent.name}/{path.stem}") for path in paths)
    return {(Partition.parse(match[1]), int(match[2])) for match in found if match}


@dataclass(frozen=True)
class Register:
    home: Path
    store: Store

    def path(self, month: Partition, version: int) -> Path:
        return self.home / REGISTER_FOLDER / month.key / f"v{version}.zip"

    def entered(self) -> set[Issue]:
        return issues_in((self.home / REGISTER_FOLDER).glob("????-??/v*.zip"))

    def stored(self) -> set[Issue]:
        rows = self.store.rows("select month, version from statement_versions")
        return {(Partition.parse(month), version) for month, version in rows}

    def has_issued(self) -> bool:
        """A look at the folders alone, so that a market that has issued nothing pays for no query."""
        return any(self.home.glob("*/????-??/v*"))

    def reconcile(self) -> None:
        """Give each of the store and the register the versions that only the other has, as far as they are intact."""
        if self.entered() == self.stored():
            return
        with locked(self.home / REGISTER_FOLDER / "register.lock"):
            entered, stored = self.entered(), self.stored()
            for month in sorted({month for month, _ in entered ^ stored}):
                try:
                    self._enter(month, sorted(version for each, version in stored - entered if each == month))
                    self._recover(month, sorted(version for each, version in entered - stored if each == month))
                except DayclearError as error:  # `refuse_losses` and `verify` report it; other work can go on.
                    log.debug("%s", error)

    def losses(self) -> dict[Partition, str]:
        """The months with a version that has left the house but is unknown to the store, each with what to do."""
        with_workbooks = issues_in((self.home / "statements").glob("????-??/v*/"))
        lost = (self.entered() | with_workbooks) - self.stored() if self.has_issued() else set()
        return {
            month: f"version {version} of {month} was issued, but the store no longer has it, and its copy in "
            ".dayclear/issued is missing or damaged, so nothing can be issued. Put back a store that has it "
            "(`dayclear restore`). If there is none, withdraw those statements from their recipients, and move "
            f"v{version} and all later versions out of statements/{month} and issued/{month} in .dayclear"
            for month, version in sorted(lost, reverse=True)
        }

    def refuse_losses(self) -> None:
        if losses := self.losses():
            raise DayclearError("\n".join(losses.values()))

    def read(self, month: Partition, version: int) -> Tables:
        path = self.path(month, version)
        try:
            with zipfile.ZipFile(path) as entry:
                files = {name: pl.read_parquet(entry.read(name)) for name in entry.namelist()}
            # A table or column that a later release added is empty.
            parts = {
                table: [table.empty(), files.get(f"{table.name}.parquet", table.empty())] for table in ISSUED_TABLES
            }
            return {table: pl.concat(each, how="diagonal").select(list(table.schema)) for table, each in parts.items()}
        except (OSError, zipfile.BadZipFile, pl.exceptions.PolarsError) as error:
            raise DayclearError(f"{path} is missing or damaged ({error})") from None

    def as_stored(self, month: Partition, version: int) -> Tables:
        """The rows that a version added. Carried corrections come with the first."""
        tables = {table: self.store.read(table, month)[0] for table in ISSUED_TABLES}
        return {
            table: rows.filter(pl.col("version") == version if "version" in rows.columns else pl.lit(version == 1))
            for table, rows in tables.items()
        }

    def _enter(self, month: Partition, versions: list[int]) -> None:
        for version in versions:
            tables = self.as_stored(month, version)
            with replacing(self.path(month, version)) as draft, zipfile.ZipFile(draft, "w") as entry:
                for table, rows in tables.items():
                    rows.write_parquet(content := io.BytesIO())
                    entry.writestr(f"{table.name}.parquet", content.getvalue())

    def _recover(self, month: Partition, versions: list[int]) -> None:
        if not versions:
            return
        parts = {table: [self.store.read(table, month)[0]] for table in ISSUED_TABLES}
        if versions != list(range(parts[STATEMENT_VERSIONS][0].height + 1, versions[-1] + 1)):
            raise DayclearError(f"the register lacks a version of {month}")
        for version in versions:
            for table, rows in self.read(month, version).items():
                parts[table].append(rows)
        issue = parts[STATEMENT_VERSIONS][-1].row(0, named=True)
        record = Record(
            step=STATEMENT_VERSIONS.name,
            partition=month,
            run_id="recovered",
            written_at=utc_now(),
            rulebook=issue["rulebook"],
            code_version=issue["code_version"],
            revision=1,
            provisional=None,
            dependencies=(Dependency("recovered", REGISTER_FOLDER, month.key, str(versions[-1])),),
        )
        tables = {table: [pl.concat(each)] for table, each in parts.items()}
        self.store.commit(Delivery(record, tables, [], {"figures": {"version": versions[-1]}, "plot": None}))
        listed = ", ".join(map(str, versions))
        log.warning("the store had lost version %s of %s; it is recovered from .dayclear/issued", listed, month)
