"""Tells Dagster what the input files are: an observation for each version, and its files, rows and findings."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from assets.framework.attempts import fingerprint
from assets.framework.graph import Graph, graph_of_run
from assets.framework.metadata import table_value
from data.declaration import InputTable
from data.files import SourceFile, table_files
from data.inputs import read_input
from data.market import Market
from data.partitions import Partition
from data.storage.records import Record
from rules.errors import DayclearError, Finding

log = logging.getLogger("dayclear")
DATA_VERSION_TAG = "dagster/data_version"
_SHOWN_TAG = "dayclear/shown"
_PAGE = 500
Place = Partition | None


def input_reporter(root: Path) -> dg.ResourceDefinition:
    """Every run has it, wherever it was launched from."""

    @dg.resource(description="Reports the input files of the run's day or month, before it and after.")
    def reporter(context: dg.InitResourceContext) -> Iterator[None]:
        def report() -> None:
            run, instance = context.run, context.instance
            try:
                if run and instance and (key := run.tags.get("dagster/partition")):
                    report_inputs(instance, graph_of_run(root, run.run_id), [Partition.parse(key)])
            except (DayclearError, OSError) as error:  # The steps meet the same fault, and say what to do.
                log.debug("%s", error)

        report()
        yield
        report()

    return reporter


def report_inputs(instance: dg.DagsterInstance, graph: Graph, partitions: list[Partition]) -> None:
    """Those of these days and months, and the registry. Only what has changed is reported."""
    stored = _Stored(graph.market, partitions)
    for table in (table for table, is_used in graph.inputs.items() if is_used):
        places: list[Place] = [None] if table.place == "registry" else [p for p in partitions if p.grain == table.place]
        reported = _last_tags(instance, table, places) if places else {}
        for place in places:
            key, files = place.key if place else None, table_files(graph.market.root, table, place)
            version = fingerprint([(file.name, file.sha256) for file in files])
            rows, findings = stored.of(table, place, files)
            tags = {DATA_VERSION_TAG: version, _SHOWN_TAG: fingerprint(version, rows, findings)}
            last = reported.get(key, {})
            if last.get(_SHOWN_TAG) == tags[_SHOWN_TAG] or not (files or last):
                continue
            metadata = _described(graph.market, table, place, files, rows, findings)
            if last.get(DATA_VERSION_TAG) != version:
                instance.report_runless_asset_event(dg.AssetObservation(table.name, None, metadata, key, tags))
            # Dagster shows a partition as present only if it was materialised.
            instance.report_runless_asset_event(dg.AssetMaterialization(table.name, None, metadata, key, tags))


class _Stored:
    """What the steps that read a day's or month's files have found in them."""

    def __init__(self, market: Market, partitions: list[Partition]) -> None:
        self.market = market
        self.records: dict[Partition, list[Record]] = {}
        for record in market.store.records(min(partitions).first).values() if partitions else ():
            self.records.setdefault(record.partition, []).append(record)
        sql = """
            select partition_key, step, severity, message, "table", file, row, "column" from input_findings
            where partition_key in (select unnest(?::varchar[])) order by all
        """
        self.findings: dict[tuple[str, str, str], list[Finding]] = {}
        for key, step, *fields in market.store.rows(sql, [[each.key for each in partitions]]):
            self.findings.setdefault((key, step, fields[2]), []).append(Finding(*fields))

    def of(self, table: InputTable, place: Place, files: list[SourceFile]) -> tuple[int | None, list[Finding]]:
        """The rows of a bulk table, and the findings, by the steps that read exactly these files."""
        if place is None or not files:
            return None, []
        hashes = {file.name: file.sha256 for file in files}
        readers = [record for record in self.records.get(place, ()) if hashes.items() <= record.files.items()]
        counts = (
            self.market.store.details(each).get("bulk_rows", {}).get(table.name) for each in readers if table.bulk
        )
        findings = (found for each in readers for found in self.findings.get((place.key, each.step, table.name), ()))
        return next((count for count in counts if count is not None), None), sorted(set(findings), key=str)


def _last_tags(instance: dg.DagsterInstance, table: InputTable, places: Iterable[Place]) -> dict[str | None, Any]:
    keys = [place.key for place in places if place]
    wanted = dg.AssetRecordsFilter(dg.AssetKey(table.name), asset_partitions=keys or None)
    found: dict[str | None, Any] = {}
    cursor = None
    while True:
        page = instance.fetch_materializations(wanted, _PAGE if len(keys) > 1 else 1, cursor)
        for event in filter(None, (record.asset_materialization for record in page.records)):
            found.setdefault(event.partition, event.tags or {})
        if not page.has_more or len(found) >= max(len(keys), 1):
            return found
        cursor = page.cursor


def _described(
    market: Market, table: InputTable, place: Place, files: list[SourceFile], rows: int | None, found: list[Finding]
) -> dict[str, Any]:
    if not files:
        return {"files": "none any more"}
    findings: list[Finding] = []
    if not table.bulk:
        rows = read_input(market, table, [market.archive.keep(file) for file in files], place, findings).height
    findings = list(dict.fromkeys([*findings, *found]))
    is_refused = any(finding.severity == "error" for finding in findings)
    listed = [(finding.severity, str(finding)) for finding in findings]
    return {
        "files": table_value(("file", "sha256"), [(file.name, file.sha256) for file in files]),
        "rows": "refused" if is_refused else "not counted until its day is run" if rows is None else rows,
        "findings": table_value(("severity", "finding"), listed) if listed else "none",
    }
