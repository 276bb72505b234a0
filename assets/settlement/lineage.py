"""Everything behind a stored result: the records, parameter values and input files."""

from collections.abc import Iterable, Iterator

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.observations import ABSENT, span_of
from data.catalog import input_tables
from data.declaration import ResultTable
from data.files import SourceFile, table_files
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


def kept_files(market: Market, records: Iterable[Record]) -> dict[str, str]:
    """The hash of every file that a replay needs, each of which is put in the archive."""
    dependencies = [each for record in records for each in record.dependencies if each.seen != ABSENT]
    hashes = {name: sha256 for each in dependencies for name, sha256 in each.files.items()}
    current = [SourceFile.at(market.root / SETTINGS_FILE, SETTINGS_FILE)]
    distinct = {
        (each.kind, each.name, each.at if each.kind not in ("input", "ids") else ""): each for each in dependencies
    }
    current += {file for dependency in distinct.values() for file in _taken_as_now(market, dependency)}
    read_from_days = {name: sha256 for name, sha256 in hashes.items() if not name.startswith("registry/")}
    return {file.name: market.archive.keep(file).sha256 for file in current} | read_from_days


def _taken_as_now(market: Market, dependency: Dependency) -> Iterator[SourceFile]:
    """The registry, of which days may have read different versions that agree for them, and files only looked for."""
    table = input_tables().get(dependency.name.partition(".")[0])
    if table is None:
        return
    if table.place == "registry":
        yield from table_files(market.root, table, None)
    elif dependency.kind in ("presence", "earlier", "later"):
        found_at = dependency.at if dependency.kind == "presence" else dependency.seen
        yield from table_files(market.root, table, span_of(found_at))
