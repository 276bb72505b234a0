"""Everything behind a stored result: the records, parameter values and input files."""

from collections.abc import Iterable

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.observations import ABSENT, span_of
from data.catalog import input_tables
from data.declaration import InputTable, ResultTable
from data.files import SourceFile, table_files
from data.inputs import referred_table
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.storage.records import Dependency, Record


def records_behind(graph: Graph, table: ResultTable, partition: Partition) -> list[Record]:
    """The table's record and all upstream of it, however far back, in order of date."""
    freshness = Freshness(graph)
    seen = {Task(graph.writer[table], partition)}
    stack = list(seen)
    while stack:
        new = set(freshness.upstream(stack.pop())) - seen
        seen |= new
        stack += new
    records = [record for task in seen if (record := freshness.record(task))]
    return sorted(records, key=lambda record: (record.partition, record.step))


def parameter_values(records: Iterable[Record]) -> dict[str, str]:
    """Each parameter's value, and the date of each change of it."""
    values: dict[str, str] = {}
    latest: dict[str, str] = {}
    read = {
        (each.name, each.at, each.seen.replace('"', ""))
        for r in records
        for each in r.dependencies
        if each.kind == "parameter"
    }
    for name, at, seen in sorted(read):
        if latest.get(name) != seen:
            values[name] = f"{values[name]}; from {at[:10]} {seen}" if name in values else seen
        latest[name] = seen
    return values


def kept_files(market: Market, records: list[Record]) -> dict[str, str]:
    """The hash of every file that a replay needs, each of which is put in the archive."""
    looked_at = {each.name for record in records for each in record.dependencies if each.kind in ("input", "ids")}
    places = {place for record in records for each in record.dependencies if (place := _place_of(each))}
    places |= {(table, None) for table in map(referred_table, looked_at) if table.place == "registry"}
    files = [file for table, partition in places for file in table_files(market.root, table, partition)]
    files.append(SourceFile.at(market.root / SETTINGS_FILE, SETTINGS_FILE))
    read = {name: sha256 for record in records for name, sha256 in record.files.items()}
    kept = {file.name: market.archive.keep(file).sha256 for file in files}
    # Days may have read different versions of the registry that agree for them; the present one stands for all.
    return kept | {name: sha256 for name, sha256 in read.items() if not name.startswith("registry/")}


def _place_of(dependency: Dependency) -> tuple[InputTable, Partition | None] | None:
    """Where a step found files, even if it only looked for them."""
    if dependency.kind not in ("input", "presence", "earlier", "later") or dependency.seen == ABSENT:
        return None
    table = input_tables()[dependency.name]
    found_at = dependency.seen if dependency.kind in ("earlier", "later") else dependency.at
    return table, None if table.place == "registry" else span_of(found_at)
