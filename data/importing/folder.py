"""Imports exports of any tables together: recognises each, reads the registry first, and writes all or nothing."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from data.catalog import input_tables
from data.declaration import InputTable
from data.import_rules import remembered
from data.importing.exports import Export
from data.importing.filing import Filing, Import
from data.importing.placing import Placement
from data.importing.recognition import Recogniser, Verdict
from data.inputs import referred_table
from data.partitions import Partition
from data.reading import limits
from data.reading.context import ID, MARKET
from data.reading.form import form_of
from data.reading.formats.opening import sheets_of
from data.reading.formats.sheet import Sheet
from data.reading.layout.sheets import readable
from data.reading.options import IGNORE
from data.reading.report import Report, UnreadableError
from data.reading.spelling import listed
from data.statements.official import OFFICIAL_STATEMENT
from rules.errors import Finding

_OWN_KINDS = ("generator", "wholesale_user", "retailer", "vpp", "storage")


class Recognised(NamedTuple):
    """One file, or one sheet of several."""

    export: Export
    sheet: str | None
    table: InputTable | None
    rivals: Sequence[InputTable] = ()
    is_remembered: bool = False
    """market.toml says what it is, or that it is to be ignored."""

    @property
    def name(self) -> str:
        return f"{self.export.name}#{self.sheet}" if self.sheet else self.export.name


@dataclass
class FolderImport:
    filing: Filing
    exports: Sequence[Export]
    span: Partition | None = None
    recognised: list[Recognised] = field(default_factory=list)
    _heads: dict[Path, list[Sheet]] = field(default_factory=dict)

    @property
    def unplaced(self) -> list[Recognised]:
        """Beside a sheet that is placed, one that resembles no table is only passed over."""
        placed = {each.export.path for each in self.recognised if each.table}
        open_ = (each for each in self.recognised if not (each.table or each.is_remembered))
        return [each for each in open_ if each.rivals or each.export.path not in placed]

    def plan(self) -> dict[InputTable, list[Placement]]:
        """Its faults are in the filing's findings. Call it inside the filing's `drafting`."""
        filing = self.filing
        self.recognised = list(self._recognise({export.path for export in self.exports}))
        plans = self._plan(_registry_order())
        if filing.pending:  # With the new ids, a header or a name may mean more.
            again = {
                each.name: each
                for each in self._recognise({each.export.path for each in self.recognised if not each.table})
            }
            self.recognised = [
                each if each.table or again[each.name].table in plans else again[each.name] for each in self.recognised
            ]
            plans |= self._plan(table for table in _registry_order() if table not in plans)
        filing.assumed = self._own_participant()
        plans |= self._plan(table for table in input_tables().values() if table.place != "registry")
        self._report_passed_over()
        return plans

    def _plan(self, tables: Iterable[InputTable]) -> dict[InputTable, list[Placement]]:
        plans = {}
        for table in tables:
            if exports := _exports_of(table, self.recognised):
                plans[table] = Import(self.filing, table).plan(
                    [self._fitted(each, table) for each in exports], self.span
                )
        return plans

    def _fitted(self, export: Export, table: InputTable) -> Export:
        """An id is given for a whole folder, but a meter's is not meant for its prices."""
        given, registry = export.stated.get(ID), self.filing.registry()
        if given is None or any(
            given in each.blank_as or not each.refers or given in registry(each.refers) for each in form_of(table).ids
        ):
            return export
        return replace(export, stated={name: value for name, value in export.stated.items() if name != ID})

    def _recognise(self, paths: Container[Path]) -> Iterator[Recognised]:
        settings = self.filing.market.settings
        recogniser = Recogniser(settings.reading, self.filing.registry())
        for export in (export for export in self.exports if export.path in paths):
            rule = remembered(settings.imports, export.name)
            has_sheet_rules = any("#" in each.file for each in settings.imports)
            if export.path not in self._heads:
                self._heads[export.path] = (
                    [] if rule.table == IGNORE or (rule.table and not has_sheet_rules) else self._sheets(export)
                )
            sheets = self._heads[export.path]
            for sheet in (*sheets,) or (None,):
                label = sheet.name if sheet and len(sheets) > 1 else None
                own = remembered(settings.imports, export.name, label)
                stated = {name: value for name, value in ((ID, own.id), (MARKET, own.market)) if value}
                each = replace(export, stated=stated | dict(export.stated))
                if own.table:
                    yield Recognised(each, label, None if own.table == IGNORE else input_tables()[own.table], (), True)
                else:
                    yield Recognised(
                        each, label, *(recogniser.verdict(sheet, each, bool(label)) if sheet else Verdict(None))
                    )

    def _sheets(self, export: Export) -> list[Sheet]:
        """Only their first rows are kept. A file that is placed is read again, and its findings are made then."""
        options, report = self.filing.market.settings.reading, Report("", export.name)
        try:
            sheets = sheets_of(export.path, options, limits.MOST_BULK_ROWS, report)
        except UnreadableError as error:
            self.filing.findings.append(Finding("warning", str(error), None, export.name, error.row, error.column))
            return []
        return [replace(sheet, blocks=lambda *_: iter(())) for sheet in readable(sheets, options, report)]

    def _own_participant(self) -> dict[str, str]:
        """In one participant's view, its platform's exports need not say whose they are."""
        if self.filing.market.settings.scope != "participant":
            return {}
        registry = self.filing.registry()
        kinds = dict(zip(registry("participants.participant_id"), registry("participants.kind"), strict=True))
        served = {*registry("participants.retailer_id"), *registry("meters.participant_id")}
        own = [name for name, kind in kinds.items() if kind in _OWN_KINDS and name in served]
        return {"participant_id": own[0]} if len(own) == 1 else {}

    def _report_passed_over(self) -> None:
        unplaced, findings = self.unplaced, self.filing.findings
        others: dict[str, list[str]] = {}
        for each in self.recognised:
            if each.table is OFFICIAL_STATEMENT:
                message = (
                    "this is the exchange's statement, and no input; after `close`, give it to `dayclear reconcile`"
                )
                findings.append(Finding("info", message, file=each.name))
            elif not (each.table or each.is_remembered or each in unplaced):
                others.setdefault(each.export.name, []).append(each.sheet or "")
        for name, sheets in others.items():
            findings.append(
                Finding("warning", f"sheets that resemble no table were passed over: {listed(sheets)}", file=name)
            )


def _exports_of(table: InputTable, recognised: Iterable[Recognised]) -> list[Export]:
    """A workbook's sheets of one table are read together."""
    grouped: dict[tuple[object, ...], list[Recognised]] = {}
    for each in recognised:
        if each.table is table:
            grouped.setdefault((each.export.path, *each.export.stated.items()), []).append(each)
    return [
        replace(group[0].export, sheets=tuple(each.sheet for each in group if each.sheet) or None)
        for group in grouped.values()
    ]


def _registry_order() -> Iterable[InputTable]:
    """Each table after those whose ids it uses."""
    tables = [table for table in input_tables().values() if table.place == "registry"]
    uses = {
        table: [referred_table(c.refers) for c in table.columns if c.refers and referred_table(c.refers) is not table]
        for table in tables
    }
    return TopologicalSorter(uses).static_order()
