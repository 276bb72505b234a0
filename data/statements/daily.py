"""The daily statement (日清分单). Every version is kept in a folder of its own, and the day's folder has the latest."""

import hashlib
import io
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from pathlib import Path

import polars as pl

from data.market import Market
from data.statements import parts
from data.statements.items import all_items, issuer_of
from data.statements.outbox import Outbox
from data.statements.parts import ITEM_HEADINGS, PLAIN_WIDTHS, PRINTED_WIDTHS, AnyPage, Row, total_of
from data.statements.printout import Printout
from data.statements.shelf import Render, Shelf, copy_out
from data.statements.spreadsheet import packed
from data.statements.workbook import MWH, YUAN, Cell, Heading, Page, file_names, statements_folder, workbook
from data.storage.locks import locked
from data.storage.records import Record
from data.tables.ledgers import DAILY_LEDGER
from data.tables.spot import DAILY_TOTALS, SETTLEMENT_HOURS

_VERSION_DIGITS = 8
_SHEET, _HOURS_SHEET = "日清分单 Statement", "分时明细 Hours"
_HOUR_WIDTHS = [13] + [17] * 12
_HOUR_COLUMNS = {
    "contract_mwh": Heading("合同电量", "Contracts (MWh)", MWH),
    "award_mwh": Heading("日前中标电量", "Award (MWh)", MWH),
    "metered_mwh": Heading("计量电量", "Metered (MWh)", MWH),
    "fitted_mwh": Heading("拟合电量", "Fitted (MWh)", MWH),
    "da_price": Heading("日前统一结算价", "Day-ahead price (yuan/MWh)", MWH),
    "rt_price": Heading("实时统一结算价", "Real-time price (yuan/MWh)", MWH),
}


class DailyStatements:
    """`record` is that of the day's ledger; `participants` gives the names."""

    def __init__(self, market: Market, record: Record, participants: pl.DataFrame) -> None:
        self.market, self.record, self.day = market, record, record.partition
        self._names = dict(participants.select("participant_id", "name").iter_rows())
        self._totals = parts.by_participant(market.store.read(DAILY_TOTALS, self.day)[0])
        self.files = file_names(self.day.key, self._totals)
        self._owners = {name: who for who, name in self.files.items()}
        self.folder = statements_folder(market) / self.day.key

    def keep(self, participant_id: str | None = None) -> list[Path]:
        """Have everyone's workbooks, or one's, in the day's folder. Returns the copies that people open."""
        return self._publish(parts.chosen(self.files, participant_id, self.day.key).values())

    def withdraw_earlier(self) -> None:
        """Take an earlier settlement's workbooks out of the day's folder, and write none. Their version stays."""
        self._publish([])

    def faults(self) -> Iterator[tuple[Path, str]]:
        """Of every version, and of the copies of the latest."""
        shelves = Shelf.all_of(self.market, self.day.key)
        for shelf in shelves:
            render = self._renders.get(shelf.label)
            yield from shelf.faults(self.files.values(), render) if render else shelf.faults()
        latest = shelves[-1] if shelves else Shelf(self.market, self.day.key, 1)
        hashes, render = (
            latest.hashes,
            self._renders.get(latest.label) if shelves else partial(self._render, self._plain),
        )
        for path in self._published():
            if fault := latest.fault_of(path, hashes.get(path.name), render if path.name in self._owners else None):
                yield path, fault
        yield from Outbox(latest).faults()

    def _publish(self, names: Collection[str]) -> list[Path]:
        with locked(self.market.home / "locks" / f"workbooks-{self.day}.lock"):
            shelf, label = self._shelf()
            hashes, render = shelf.hashes, self._renders[label]
            for path in self._published():
                if path.name not in hashes:
                    path.unlink()
                elif path.name in names and (fault := shelf.fault_of(path, hashes[path.name], render)):
                    shelf.set_aside(path, fault)
            return Outbox(shelf).fill(copy_out(shelf.keep(names, render, label), self.folder))

    def _shelf(self) -> tuple[Shelf, str]:
        """That of this settlement, with its label: the latest, or a new one if the latest says anything else."""
        shelves = Shelf.all_of(self.market, self.day.key)
        if not shelves and (unversioned := self._published()):
            shelves = [Shelf(self.market, self.day.key, 1)]
            shelves[0].adopt(unversioned)
        if shelves and shelves[-1].label in self._renders:
            return shelves[-1], shelves[-1].label
        return Shelf(self.market, self.day.key, shelves[-1].version + 1 if shelves else 1), next(iter(self._renders))

    def _published(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self.day}_*.xlsx"))

    @cached_property
    def _renders(self) -> dict[str, Render]:
        """Today's layout, then that of release 0.2, each by the label of all that it says but when it was computed."""
        digests = [self.record.digests[table.name] for table in (DAILY_LEDGER, DAILY_TOTALS, SETTLEMENT_HOURS)]
        names = [(who, self._names.get(who)) for who in self.files]
        said = (digests, names, bool(self.record.provisional), self.market.settings.name)
        layouts = [((*said, issuer_of(self.market), self.market.settings.scope), self._printed), (said, self._plain)]
        return {
            hashlib.sha256(repr(facts).encode()).hexdigest()[:16]: partial(self._render, write)
            for facts, write in layouts
        }

    @cached_property
    def _rows(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return self.market.store.read(DAILY_LEDGER, self.day)[0], self.market.store.read(SETTLEMENT_HOURS, self.day)[0]

    def _render(
        self, write: Callable[[str, list[Row], list[Row]], bytes], names: list[str]
    ) -> Iterator[tuple[str, bytes]]:
        is_wanted = pl.col("participant_id").is_in([self._owners[name] for name in names])
        lines, hours = (rows.filter(is_wanted).partition_by("participant_id", as_dict=True) for rows in self._rows)
        for name in names:
            who = self._owners[name]
            own_lines = lines.get((who,), DAILY_LEDGER.empty()).drop_nulls("hour").to_dicts()
            yield name, write(who, hours[who,].to_dicts(), own_lines)

    def _plain(self, who: str, hours: list[Row], lines: list[Row]) -> bytes:
        with workbook(content := io.BytesIO(), self.record.written_at) as book:
            self._fill_summary(Page(book, _SHEET, PLAIN_WIDTHS), who, hours)
            Page(book, _HOURS_SHEET, _HOUR_WIDTHS).table(*_hours_table(hours, lines))
        return content.getvalue()

    def _printed(self, who: str, hours: list[Row], lines: list[Row]) -> bytes:
        number, table = parts.statement_number(self.day.key, who, self._version), _hours_table(hours, lines)
        summary = Printout(_SHEET, PRINTED_WIDTHS, number)
        self._fill_summary(summary, who, hours)
        period = f"{self.day} 00:00 至 24:00"
        parts.write_issuer(summary, issuer_of(self.market), number, period, self.market.settings.scope)
        by_hour = Printout(_HOURS_SHEET, [13] * len(table[0]), number)
        by_hour.long_table(*table)
        return packed([summary.grid, by_hour.grid])

    @property
    def _version(self) -> str:
        return self.record.digests[DAILY_LEDGER.name][:_VERSION_DIGITS]

    def _fill_summary(self, page: AnyPage, who: str, hours: list[Row]) -> None:
        page.line(parts.title(self.market, "日清分单", "Daily statement"), "title")
        page.fact("市场 Market", self.market.settings.name)
        page.fact("主体编号 Participant", who)
        page.fact("主体名称 Name", self._names.get(who, who))
        page.fact("运行日 Operating day", self.day.key)
        page.fact("版本 Version", self._version)
        page.fact("计算时间 Computed", parts.local_time(self.record.written_at))
        if self.record.provisional:
            page.fact("状态 Status", "暂定，数据未齐 provisional: some data is still awaited")
        is_metered = hours[0]["metered_mwh"] is not None
        energy = total_of(hours, "output_mwh") + total_of(hours, "use_mwh")
        parts.write_energy(page, energy if is_metered else None, total_of(hours, "fitted_mwh"))
        totals = {row["item"]: row for row in self._totals[who]}
        rows = [[*parts.item_cells(self.market, item), *_amount(totals[item])] for item in parts.in_order(totals)]
        page.line("本日电费 This day", "section")
        total = total_of(totals.values())
        parts.write_amounts(page, ITEM_HEADINGS, rows, [["本日合计", "Total for the day", None, None, total]])
        parts.write_due(page, total)
        parts.write_notes(page, self.market, is_complete=all(row["yuan"] is not None for row in totals.values()))


def _amount(total: Row) -> list[Cell]:
    return [None, parts.NOT_COMPUTABLE] if total["yuan"] is None else [total["mwh"], total["yuan"]]


def _hours_table(hours: list[Row], lines: list[Row]) -> tuple[list[Heading], list[list[Cell]], list[list[Cell]]]:
    columns = [name for name in _HOUR_COLUMNS if hours[0][name] is not None]
    items = parts.in_order(line["item"] for line in lines)
    amounts = {(line["hour"], line["item"]): line["yuan"] for line in lines}
    rows = [
        {name: hour[name] for name in columns} | {item: amounts.get((hour["hour"], item), 0) for item in items}
        for hour in hours
    ]
    for row in rows:
        row["total"] = sum(row[item] for item in items)
    headings = [
        Heading("时段", "Hour"),
        *(_HOUR_COLUMNS[name] for name in columns),
        *(Heading(all_items()[item].zh, f"{all_items()[item].en} (yuan)", YUAN) for item in items),
        Heading("合计", "Total (yuan)", YUAN),
    ]
    clock = [f"{hour['hour'] - 1:02}:00–{hour['hour']:02}:00" for hour in hours]
    sums = [None if name.endswith("price") else total_of(rows, name) for name in rows[0]]
    return headings, [[span, *row.values()] for span, row in zip(clock, rows, strict=True)], [["合计 Total", *sums]]
