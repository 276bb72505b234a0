"""Walks the stored workings. It knows no rule: every formula and number comes from what the calculation stored."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

import polars as pl

from assets.explain.nodes import Node, trimmed
from assets.explain.tracers import Row, all_tracers
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.recorded import recorded_input
from data.catalog import result_tables
from data.declaration import InputTable, ResultTable
from data.market import Market
from data.partitions import Partition
from data.statements.items import all_items
from data.storage.records import Record
from data.tables.ledgers import DAILY_LEDGER, LinesTable, WorkingsTable
from rules.errors import DayclearError
from rules.settlement.sheets import Sheet, stored_sheet, whole_sum
from rules.settlement.workings import BOOKINGS

_TABLES_HELD = 24


class Trail:
    """The stored results of one market, as nodes."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.graph = Graph(market)
        self.freshness = Freshness(self.graph)
        self.result = lru_cache(_TABLES_HELD)(self._result)
        self.input = lru_cache(_TABLES_HELD)(self._input)
        self.sheet = lru_cache(_TABLES_HELD)(self._sheet)

    def record(self, table: ResultTable, partition: Partition) -> Record | None:
        step = self.graph.writer.get(table)
        return self.freshness.record(Task(step, partition)) if step else None

    def _input(self, table: InputTable, reader: ResultTable, partition: Partition) -> pl.DataFrame:
        """An input table of the partition, from the kept copies of the files that the step of `reader` read."""
        record = self.record(reader, partition)
        return recorded_input(self.market, table, partition, [record] if record else [])

    def rows_of(self, table: ResultTable, partition: Partition, **one_id: str) -> pl.DataFrame:
        """One participant's or contract's rows of a daily table, day by day over a day or month."""
        [(column, value)] = one_id.items()
        days = self.market.days_of(partition)
        return pl.concat(self.market.store.read(table, day, pl.Series(column, [value]))[0] for day in days)

    def parameter(self, name: str, value: Any, unit: str | None = None) -> Node:
        """A parameter with the value that was used, and its source."""
        known = self.market.rulebook.parameters[name]
        return Node(f"parameter: {known.meaning}", value, unit or known.unit, name=name, clause=known.source)

    def term(self, partition: Partition, sheet: Sheet, row: Row, name: str) -> Node:
        """One term of one row of a sheet."""
        facts = sheet.definitions[name]
        value = _value(sheet, row, name)
        if "constant" in facts:
            return self.parameter(name, value, facts.get("unit"))
        node = Node(facts["label"], value, facts.get("unit"), name=name, clause=facts.get("clause"))
        if "formula" in facts:
            inputs = facts.get("inputs", ())
            node.formula = facts["formula"].format_map({each: each for each in inputs})
            node.numbers = facts["formula"].format_map({each: _figure(_value(sheet, row, each)) for each in inputs})
        if "source" in facts:
            node.file, node.row = row[f"{facts['source']}_file"], row[f"{facts['source']}_row"]
        if "parameter" in facts:
            node.note = f"from the parameter {facts['parameter']}"
            node.clause = self.market.rulebook.parameters[facts["parameter"]].source
        tracer = all_tracers()[facts["trace"]] if "trace" in facts else None
        node.is_list = "total" in facts or "booked" in facts or bool(tracer and tracer.lists)
        node.below = lambda: self._below(partition, sheet, row, name)
        node.identity = (partition, sheet.name, name, *(row[key] for key in sheet.keys))
        return node

    def terms(self, partition: Partition, sheet_name: str, name: str, **match: Any) -> list[Node]:
        """A term of each matching row of a sheet, labelled with the keys that tell those rows apart."""
        sheet = self.sheet(partition, sheet_name)
        rows = sheet.rows.filter(**match) if match else sheet.rows
        nodes = []
        for row in rows.iter_rows(named=True):
            node = self.term(partition, sheet, row, name)
            which = ", ".join(_key_text(key, row[key]) for key in sheet.keys if key not in match)
            node.label = f"{which}: {node.label}" if which else node.label
            nodes.append(node)
        return nodes

    def lines(self, partition: Partition) -> pl.DataFrame:
        """The lines of a day, or those that the month's steps booked."""
        if partition.grain == "day":
            return self.result(DAILY_LEDGER, partition)
        tables = [table for table in self.graph.writer if isinstance(table, LinesTable)]
        return pl.concat(self.result(table, partition) for table in tables)

    def item(self, partition: Partition, participant_id: str, name: str, hour: int | None = None) -> Node:
        """A participant's amount of one item for a month, a day or an hour; zero if it has no line."""
        match = {"participant_id": participant_id} | ({"hour": hour} if hour else {})
        lines = self.lines(partition).filter(item=name, **match)

        def below() -> Iterator[Node]:
            for reference in lines["workings"].unique(maintain_order=True):
                sheet, _, term = reference.partition(".")
                yield from self.terms(partition, sheet, term, **match)
            if lines.is_empty():
                yield from self._unbooked(partition, name, match)

        item = all_items()[name]
        amount = lines.select(whole_sum("yuan")).item()
        clause = item.clause_under(self.market.rulebook.name)
        return Node(f"{item.en} ({item.zh})", amount, "yuan", name=name, clause=clause, below=below, is_list=True)

    def _unbooked(self, partition: Partition, item: str, match: dict[str, Any]) -> Iterator[Node]:
        """The workings of an item that came to nothing, or could not be computed."""
        for workings in self._workings(partition):
            bookings = stored_sheet(workings, BOOKINGS).rows.filter(item=item)
            for sheet, term in bookings.select("sheet", "term").iter_rows():
                if match.keys() <= set(self.sheet(partition, sheet).keys):
                    yield from (node for node in self.terms(partition, sheet, term, **match) if not node.value)

    def _below(self, partition: Partition, sheet: Sheet, row: Row, name: str) -> Iterator[Node]:
        facts = sheet.definitions[name]
        if link := facts.get("total"):
            match = {theirs: row[ours] for ours, theirs in link["on"].items()} | link["where"]
            yield from self.terms(partition, link.get("sheet", sheet.name), link["term"], **match)
        elif booked := facts.get("booked"):
            yield from self._booked(partition, booked["items"], row["participant_id"] if booked["own"] else None)
        else:
            yield from (self.term(partition, sheet, row, each) for each in facts.get("inputs", ()))
        if "trace" in facts:
            yield from all_tracers()[facts["trace"]].follow(self, partition, row, name)

    def _booked(self, partition: Partition, items: list[str], participant_id: str | None) -> Iterator[Node]:
        lines = self.lines(partition).filter(pl.col("item").is_in(items))
        if participant_id is not None:
            own = lines.filter(participant_id=participant_id)["item"].unique(maintain_order=True)
            yield from (self.item(partition, participant_id, name) for name in own)
            return
        for (name,), rows in lines.group_by("item", maintain_order=True):
            yield self._market_item(partition, name, rows)

    def _market_item(self, partition: Partition, name: str, lines: pl.DataFrame) -> Node:
        def one(participant_id: str, amount: Decimal) -> Node:
            below = lambda: self.item(partition, participant_id, name).below()  # noqa: E731
            return Node(participant_id, amount, "yuan", below=below, is_list=True)

        sums = lines.group_by("participant_id", maintain_order=True).agg(whole_sum("yuan"))
        label, amount = f"{all_items()[name].en}, all participants", lines["yuan"].sum()
        return Node(label, amount, "yuan", below=lambda: [one(*row) for row in sums.iter_rows()], is_list=True)

    def _result(self, table: ResultTable, partition: Partition) -> pl.DataFrame:
        return self.market.store.read(table, partition)[0]

    def _workings(self, partition: Partition) -> Iterator[pl.DataFrame]:
        for table in self.graph.writer:
            if isinstance(table, WorkingsTable) and table.grain == partition.grain:
                rows = self.result(table, partition)
                yield from [rows] if rows.height else []

    def _sheet(self, partition: Partition, name: str) -> Sheet:
        for workings in self._workings(partition):
            if name in workings["sheet"]:
                sheet = stored_sheet(workings, name)
                rows = self.result(result_tables()[sheet.table], partition) if sheet.table else sheet.rows
                return Sheet(name, sheet.keys, rows, sheet.definitions)
        raise DayclearError(f"the workings of {partition} have no sheet {name}; settle it again with --force")


def _value(sheet: Sheet, row: Row, name: str) -> Any:
    facts = sheet.definitions[name]
    return row[name] if "constant" not in facts else facts["constant"] and Decimal(facts["constant"])


def _figure(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    text = f"{trimmed(Decimal(value)):f}"
    return f"({text})" if value < 0 else text


def _key_text(key: str, value: Any) -> str:
    return str(value) if key in ("participant_id", "date") else f"{key.removesuffix('_id')} {value}"
