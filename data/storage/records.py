"""The record of how a partition was made, on which staleness, `explain` and `verify` rest."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Literal

import polars as pl

from data.digest import Digest
from data.partitions import Partition
from data.tables.provenance import INPUT_FINDINGS, MATERIALIZATIONS
from rules.errors import Finding

DependencyKind = Literal[
    "settings",
    "input",
    "ids",
    "presence",
    "earlier",
    "later",
    "silence",
    "holidays",
    "parameter",
    "source",
    "computed",
    "result",
    "provisional",
    "stored",
    "recovered",
]


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class Dependency:
    """One thing that a step looked at, and what it saw."""

    kind: DependencyKind
    name: str
    at: str
    """A partition's key; `first/last` for a range of days; empty for a whole registry table."""
    seen: str
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path inside the market folder."""


@dataclass(frozen=True)
class Record:
    """One step's work for one partition."""

    step: str
    partition: Partition
    run_id: str
    written_at: datetime
    rulebook: str
    code_version: str
    revision: int
    provisional: str | None
    dependencies: tuple[Dependency, ...]
    digests: dict[str, str] = field(default_factory=dict)
    """The digest of each table written."""

    @property
    def files(self) -> dict[str, str]:
        return {name: sha256 for dependency in self.dependencies for name, sha256 in dependency.files.items()}

    def row_count(self, table: str) -> int:
        return int(self.digests[table].rpartition("-")[2])

    def as_rows(self, digests: dict[str, Digest], details: dict[str, Any]) -> pl.DataFrame:
        """Its rows of `materializations`, one a table."""
        shared = {
            "partition_key": self.partition.key,
            "dependencies": json.dumps(list(map(vars, self.dependencies)), ensure_ascii=False),
            **{name: getattr(self, name) for name in _SAME_NAME},
        }
        rows = [
            shared | {"asset": table, "row_count": digest.rows, "digest": str(digest), "details": None}
            for table, digest in digests.items()
        ]
        rows[0]["details"] = json.dumps(details, ensure_ascii=False)
        return pl.DataFrame(rows, schema=MATERIALIZATIONS.schema)

    def finding_rows(self, findings: list[Finding]) -> pl.DataFrame:
        """Its rows of `input_findings`."""
        shared = {"date": self.partition.first, "partition_key": self.partition.key, "step": self.step}
        rows = [asdict(finding) | shared for finding in findings]
        return pl.DataFrame(rows, schema=INPUT_FINDINGS.schema) if rows else INPUT_FINDINGS.empty()


_SAME_NAME = ("step", "run_id", "written_at", "rulebook", "code_version", "revision", "provisional")


def records_from(rows: pl.DataFrame) -> Iterator[Record]:
    """The records in some rows of `materializations`."""
    by_step: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in rows.iter_rows(named=True):
        by_step.setdefault((row["step"], row["partition_key"]), []).append(row)
    for (_, key), tables in by_step.items():
        yield Record(
            partition=Partition.parse(key),
            dependencies=_dependencies(tables[0]["dependencies"]),
            digests={row["asset"]: row["digest"] for row in tables},
            **{name: tables[0][name] for name in _SAME_NAME},
        )


@lru_cache(maxsize=2048)
def _dependencies(text: str) -> tuple[Dependency, ...]:
    """Cached, since every step looks at the records of the same few weeks."""
    return tuple(Dependency(**dependency) for dependency in json.loads(text))
