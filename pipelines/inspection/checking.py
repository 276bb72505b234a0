"""Reads and validates the inputs of days or months, and gathers every problem. No stored result is read or written."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from assets.framework.execution import Caller
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task, folder_partition
from data.catalog import input_tables
from data.declaration import InputTable
from data.files import table_files
from data.inputs import bulk_findings, known_ids, read_input, registry_of, unknown_references
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.reading.form import Form
from data.reading.layout.headers import Vocabulary
from data.reading.options import IGNORE, FileOptions
from data.reading.tables import read_batches
from data.strays import stray_files
from pipelines.inspection.patching import PatchedScope, Patches
from pipelines.inspection.rehearsal import as_findings, refusals
from rules.errors import DayclearError, Finding, WaitingError
from rules.rulebook import Parameters

log = logging.getLogger("dayclear")
_MOST_SPELT_OUT = 3


def check_inputs(market: Market, partitions: Sequence[Partition], stage: str | None = None) -> list[Finding]:
    """The findings for these days or months, or for one stage of them with what it needs upstream."""
    market.span(min(partitions), max(partitions))
    # An empty store keeps the market's own untouched, even while it is locked.
    with TemporaryDirectory() as scratch:
        graph = Graph(replace(market, home=Path(scratch)))
        tasks = _tasks(graph, partitions, stage)
        tasks, absent = _without_absent_days(graph, tasks)
        missing = [*_missing_files(graph, tasks), *absent]
        findings = [*_unknown_headers(market), *_unfit_parameters(market, tasks), *missing]
        patches = Patches()
        findings += _table_findings(graph, tasks, patches)
        findings += _new(_screened(graph, tasks, patches), findings)
        findings += _new(refusals(graph, tasks), findings)
    folders = dict.fromkeys(part for task in tasks for part in (task.partition, Partition.month(task.partition.first)))
    read = {table for step in graph.steps for table in graph.inputs_read(step)}
    return list(dict.fromkeys([*findings, *stray_files(market, folders, read)]))


def _tasks(graph: Graph, partitions: Sequence[Partition], stage: str | None) -> list[Task]:
    """What a run would do, but for the days or months before, which have a check of their own."""
    stack, found = graph.tasks(partitions, stage), set[Task]()
    if not stack:
        raise DayclearError(f"this market has no {stage or 'such'} stage for a {partitions[0].grain}")
    while stack:
        task = stack.pop()
        if task not in found and task.partition.last >= partitions[0].first:
            found.add(task)
            stack += graph.needs(task)
    return sorted(found, key=lambda task: (task.partition, graph.steps.index(task.step)))


def _without_absent_days(graph: Graph, tasks: list[Task]) -> tuple[list[Task], list[Finding]]:
    """Of many days that need files and have no folder, the first is checked and the others are named together."""
    present = set(graph.market.folders("day"))
    unborn = (task for task in tasks if task.partition.grain == "day" and task.partition not in present)
    days = sorted({task.partition for task in unborn if any(graph.missing_files(task))})[1:]
    if len(days) < _MOST_SPELT_OUT:
        return tasks, []
    left_out = set(days)
    message = (
        f"{len(days):,} more days, from {days[0]} to {days[-1]}, have no folder; add them, or end the range sooner"
    )
    return [task for task in tasks if task.partition not in left_out], [Finding("error", message, file="days")]


def _missing_files(graph: Graph, tasks: list[Task]) -> Iterator[Finding]:
    stages: dict[str, dict[str, None]] = {}
    for task in tasks:
        for file in graph.missing_files(task):
            stages.setdefault(file, {})[task.step.stage] = None
    for file, needing in stages.items():
        yield Finding("error", f"the file is missing; add it, for {' and '.join(needing)}", file=file)


def _unknown_headers(market: Market) -> Iterator[Finding]:
    """Mappings under [reading] that lead to no column."""
    reading = market.settings.reading
    sections: dict[str, tuple[FileOptions, Iterable[InputTable]]] = {"reading": (reading, input_tables().values())}
    sections |= {f"reading.tables.{name}": (own, [input_tables()[name]]) for name, own in reading.tables.items()}
    for section, (options, tables) in sections.items():
        vocabularies = [Vocabulary(Form(table), FileOptions(units=reading.units | options.units)) for table in tables]
        for header, meant in options.headers.items():
            if meant != IGNORE and all(known.heading(meant).role == "unknown" for known in vocabularies):
                message = f'[{section}.headers] maps {header} to {meant}, which is no column; name one, or "{IGNORE}"'
                yield Finding("error", message, file=SETTINGS_FILE)


def _unfit_parameters(market: Market, tasks: list[Task]) -> Iterator[Finding]:
    """The models that steps name, and those that they may ask their Scope for and market.toml bears on."""
    rulebook, first, last = market.rulebook, tasks[0].partition.first, max(task.partition.last for task in tasks)
    named = {argument.model for task in tasks for argument in task.step.arguments() if argument.model}
    overridden = {model for model in _models(Parameters) if _is_overridden(model, market)}
    for model in sorted(named | overridden, key=lambda model: model.__name__):
        known = [rulebook.parameters[name] for name in model.model_fields if name in rulebook.parameters]
        for day in sorted({first, *(day for parameter in known for day in parameter.change_days(first, last))}):
            try:
                rulebook.read(model, day)
            except DayclearError as error:
                yield Finding("error", str(error))


def _models(base: type[Parameters]) -> Iterator[type[Parameters]]:
    for model in base.__subclasses__():
        yield model
        yield from _models(model)


def _is_overridden(model: type[Parameters], market: Market) -> bool:
    required = {name for name, field in model.model_fields.items() if field.is_required()}
    is_touched = bool(model.model_fields.keys() & market.settings.parameters.keys())
    return is_touched and required <= market.rulebook.parameters.keys()


def _table_findings(graph: Graph, tasks: list[Task], patches: Patches) -> list[Finding]:
    market, findings = graph.market, list[Finding]()
    ids = partial(known_ids, market)
    wanted = {(table, folder_partition(table, part)): None for step, part in tasks for table in graph.inputs_read(step)}
    for table, partition in wanted:
        if not (files := table_files(market.root, table, partition)):
            continue
        if table.bulk:
            log.info("%s  reading %s", partition, table.name)
            batches = partial(
                read_batches, table, files, partition, market.settings.reading, findings, registry_of(ids, partition)
            )
            findings.extend(bulk_findings(ids, table, batches, partition))
        else:
            own: list[Finding] = []
            rows = read_input(market, table, files, partition, own)
            unknown = unknown_references(ids, table, rows, partition)
            if not any(finding.table == table.name for finding in unknown):
                patches.add(table, partition, rows, own)
            findings += own + unknown
    return findings


def _screened(graph: Graph, tasks: list[Task], patches: Patches) -> Iterator[Finding]:
    freshness = Freshness(graph)
    for task in tasks:
        scope, found = PatchedScope(freshness, task, patches), list[Finding]()
        call, is_waiting = Caller(scope, {}), any(graph.missing_files(task))
        for screen in task.step.screens:
            try:
                found += call(screen)
            except WaitingError as error:
                found += [] if is_waiting else [Finding("error", f"{task.step.stage} is {error}")]
            except DayclearError as error:
                found += as_findings(error)
        yield from (finding for finding in (*found, *scope.findings) if not patches.may_be_their_doing(finding))


def _new(screened: Iterable[Finding], known: list[Finding]) -> list[Finding]:
    """A screen may say in its own words what is already known about a cell or a missing file."""
    cells = {(f.file, f.row, f.column) for f in known if f.severity == "error" and f.row}
    absent = [f.file for f in known if f.severity == "error" and f.file and not f.table]
    return [
        finding
        for finding in screened
        if (finding.file, finding.row, finding.column) not in cells
        and not any(finding.message.endswith(f"waiting for {file}") for file in absent)
    ]
