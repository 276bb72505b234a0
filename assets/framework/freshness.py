"""Decides whether a stored result is still what its step would produce, from the record of what it read."""

from collections.abc import Iterator
from datetime import date

from assets.framework import observations as now
from assets.framework.graph import Graph, Task
from assets.framework.rechecks import Rechecks
from assets.framework.step import Step
from data.catalog import input_tables, result_tables
from data.extracts import Extracts
from data.files import table_files
from data.inputs import known_ids, missing_file, read_input, referred_table
from data.partitions import Partition
from data.storage.records import Dependency, Record
from rules.errors import Finding

NOT_RUN = "not run yet"


def dependencies_of(step: Step, record: Record) -> list[Dependency]:
    """Those recorded, and the absence of each table that its release did not know."""
    seen = {each.name for each in record.dependencies if each.kind == "input"} if step.newly_reads else ()
    unknown = [table.name for table in step.newly_reads if table.name not in seen]
    return [*record.dependencies, *(Dependency("input", name, record.partition.key, now.ABSENT) for name in unknown)]


class Freshness:
    """A view of the store at one moment. Results before `trust_before` are taken as they stand."""

    def __init__(self, graph: Graph, trust_before: date | None = None) -> None:
        self.graph = graph
        self.market = graph.market
        self.trust_before = trust_before or date.min
        self.records = self.market.store.records(trust_before and Partition.day(trust_before).previous.first)
        self._reasons: dict[Task, str | None] = {}
        self._changes: dict[str, str | None] = {}
        self._extracts = Extracts(self.market, may_write=True)
        self._rechecks = Rechecks(self.market, self._extracts, self.records, self._known_change)

    def record(self, task: Task) -> Record | None:
        return self.records.get((task.step.name, task.partition))

    def why_stale(self, task: Task) -> str | None:
        """None if the task and everything upstream of it is up to date."""
        # A loop, since a year of days that each follow the one before would overflow recursion.
        stack = [task]
        while stack:
            current = stack[-1]
            if current not in self._reasons:
                reason = self._own_reason(current)
                upstream = [] if reason else list(self.upstream(current))
                if undecided := [other for other in upstream if other not in self._reasons]:
                    stack += undecided
                    continue
                stale = next((other for other in upstream if self._reasons[other]), None)
                self._reasons[current] = reason or (f"{stale} is stale" if stale else None)
            stack.pop()
        return self._reasons[task]

    def first_cause(self, task: Task) -> str | None:
        """Why it is stale, followed upstream to the file, parameter or rule that changed."""
        while self.why_stale(task) and not (reason := self._own_reason(task)):
            task = next(other for other in self.upstream(task) if self.why_stale(other))
        return self.why_stale(task) and (reason if reason != NOT_RUN else f"{task} was lost")

    def upstream(self, task: Task) -> Iterator[Task]:
        """The tasks whose results it read when it last ran."""
        record = self.record(task)
        for dependency in record.dependencies if record else ():
            source = self._source(dependency) if dependency.kind == "result" else None
            if source and source.partition.last >= self.trust_before:
                yield source

    def _own_reason(self, task: Task) -> str | None:
        record = self.record(task)
        if record is None:
            return NOT_RUN
        if record.revision != task.step.revision or set(record.digests) != {table.name for table in task.step.writes}:
            return "this release computes it differently"
        for dependency in dependencies_of(task.step, record):
            if dependency.kind != "silence" and (change := self._known_change(dependency)):
                return change
        # Rows can stay the same while their standing changes, as when pending zeros turn out to be true zeros.
        for source in () if record.provisional else self.upstream(task):
            if self._provisional(source):
                return f"{source} has become provisional"
        return self._rechecks.why_stale(task, record)

    def _known_change(self, dependency: Dependency) -> str | None:
        if (key := repr(dependency)) not in self._changes:
            self._changes[key] = self._change(dependency)
        return self._changes[key]

    def _provisional(self, task: Task | None) -> str | None:
        record = self.record(task) if task else None
        return record.provisional if record else None

    def _change(self, dependency: Dependency) -> str | None:
        """What is different from when the step looked, in words."""
        name, span, market = dependency.name, now.span_of(dependency.at), self.market
        seen: str | None
        match dependency.kind, span:
            case "input" | "ids", _:
                return self._input_change(dependency, span)
            case "settings", _:
                seen, change = market.settings.fingerprint, "market.toml changed"
            case "presence", _:
                table = input_tables()[name]
                seen, change = now.presence(market, table, span), f"{missing_file(table, span)} came or went"
            case ("earlier" | "later") as side, Partition() as day:
                seen, change = now.nearest_with(market, input_tables()[name], day, side), f"{side} {name} came or went"
            case "parameter", Partition(first, last):
                seen, change = now.parameter_values(market, name, first, last), f"the parameter {name} changed"
            case "source", _:
                known = market.rulebook.parameters.get(name)
                seen, change = known.source if known else None, f"the source of the parameter {name} changed"
            case "holidays", Partition() as days:
                seen, change = now.holidays(market, days), f"the holiday library changed for {dependency.at}"
            case "recovered", _:
                return "its statements were recovered, and have not been compared with today's inputs"
            case "computed", _:
                seen, change = str(result_tables().get(name) in self.graph.writer), f"the step {name} came or went"
            case "provisional", _:
                seen, change = self._provisional(self._source(dependency)), f"{name} of {dependency.at} has firmed up"
            case _:
                seen, change = self._digest(dependency), f"{name} of {dependency.at} changed"
        return None if seen == dependency.seen else change

    def _input_change(self, dependency: Dependency, span: Partition | None) -> str | None:
        table = referred_table(dependency.name)
        is_metered = table.place == "day" and "meter_id" in table.key
        files = self._extracts.files(table, span) if span and is_metered else table_files(self.market.root, table, span)
        hashes = {file.name: file.sha256 for file in files}
        if hashes == dependency.files:
            return None
        # A registry grows all year; only the rows that matter to this partition can make it stale.
        if dependency.kind == "ids":
            if now.ids(known_ids(self.market, dependency.name, span, files)) == dependency.seen:
                return None
        elif table.place == "registry" and files and dependency.files:
            findings: list[Finding] = []
            if now.registry_rows(read_input(self.market, table, files, span, findings), findings) == dependency.seen:
                return None
        name = min(name for name in {*hashes, *dependency.files} if hashes.get(name) != dependency.files.get(name))
        return f"{name} {'is new' if name not in dependency.files else 'changed' if name in hashes else 'is gone'}"

    def _source(self, dependency: Dependency) -> Task | None:
        table = result_tables().get(dependency.name)
        step = self.graph.writer.get(table) if table else None
        return Task(step, Partition.parse(dependency.at)) if step else None

    def _digest(self, dependency: Dependency) -> str:
        source = self._source(dependency)
        if source and source.partition.last < self.trust_before and self.record(source) is None:
            return self.market.store.digests(result_tables()[dependency.name], source.partition)[1] or now.ABSENT
        record = self.record(source) if source else None
        return record.digests.get(dependency.name, now.ABSENT) if record else now.ABSENT
