"""The monthly statement (月结算单), made from issued rows alone, so that a version always reads the same."""

import io
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import polars as pl

from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.statements import parts
from data.statements.breakdowns import Detail, breakdown_pages
from data.statements.items import all_items
from data.statements.outbox import Outbox
from data.statements.parts import ITEM_HEADINGS, PLAIN_WIDTHS, PRINTED_WIDTHS, AnyPage, Row, total_of
from data.statements.printout import Printout
from data.statements.shelf import Shelf
from data.statements.spreadsheet import packed
from data.statements.workbook import KWH, MWH, YUAN, Cell, Heading, Page, file_names, workbook
from data.tables.statements import (
    CARRIED_CORRECTIONS,
    CORRECTIONS,
    ISSUED_DETAILS,
    ISSUED_FAILED_METERS,
    ISSUED_LEDGER,
    ISSUED_PARTICIPANTS,
    STATEMENT_CHANGES,
    STATEMENT_VERSIONS,
)
from rules.errors import DayclearError

_MOST_CHANGES_LISTED = 20
_SHEET, _FAILED_SHEET = "月结算单 Statement", "采集失败 Failed meters"
_CARRIED_HEADINGS = (*ITEM_HEADINGS[:2], Heading("更正月份", "Corrected month"), *ITEM_HEADINGS[3:])
_CORRECTION_HEADINGS = (
    *ITEM_HEADINGS[:2],
    Heading("原金额（元）", "Previous amount (yuan)", YUAN),
    Heading("电量差（兆瓦时）", "Difference (MWh)", MWH),
    Heading("差额（元）", "Difference (yuan)", YUAN),
)
_FAILED_WIDTHS = (26, 22, 14, 14, 10, 22, 20)
_FAILED_HEADINGS = (
    Heading("计量点编号", "Meter"),
    Heading("主体编号", "Participant"),
    Heading("首日", "First day"),
    Heading("末日", "Last day"),
    Heading("天数", "Days"),
    Heading("未分配电量（千瓦时）", "Unallocated (kWh)", KWH),
    Heading("电量未知天数", "Days not known"),
)


class MonthlyStatements:
    """One issued version of a month; by default the latest."""

    def __init__(self, market: Market, month: Partition, version: int | None = None) -> None:
        if version is None:  # The latest that the store knows might not be the latest that was sent out.
            market.register.refuse_losses()
        versions = market.store.read(STATEMENT_VERSIONS, month)[0]
        if versions.is_empty():
            raise DayclearError(f"{month} has not been issued; run `dayclear close` first")
        self.market, self.month, self.version = market, month, version or versions.height
        if self.version > versions.height:
            raise DayclearError(f"{month} has no version {version}; its latest is {versions.height}")
        self._issue = versions.row(self.version - 1, named=True)
        self._headings = parts.by_participant(self._issued(ISSUED_PARTICIPANTS))
        self._lines = parts.by_participant(self._issued(ISSUED_LEDGER))
        self._corrections = parts.by_participant(self._issued(CORRECTIONS))
        self._carried = parts.by_participant(market.store.read(CARRIED_CORRECTIONS, month)[0])
        self._changes = self._issued(STATEMENT_CHANGES)["name"].to_list()
        self.files = file_names(f"{month}_v{self.version}", self._headings)
        self._owners = {name: who for who, name in self.files.items()}
        self.shelf = Shelf(market, month.key, self.version)
        self.outbox = Outbox(self.shelf)
        failed = self._issued(ISSUED_FAILED_METERS).with_columns(user_id="participant_id")
        of_retail_users = failed.filter(pl.col("account_id") != pl.col("user_id")).with_columns(
            participant_id="account_id"
        )
        self._failed = parts.by_participant(pl.concat([failed, of_retail_users]))

    def keep(self, participant_id: str | None = None) -> list[Path]:
        """Have everyone's workbooks, or one's, as they were issued. Returns the copies that people open."""
        names = parts.chosen(self.files, participant_id, f"version {self.version} of {self.month}").values()
        return self.outbox.fill(self.shelf.keep(names, self._render))

    def faults(self) -> Iterator[tuple[Path, str]]:
        yield from self.shelf.faults(self.files.values(), self._render)
        yield from self.outbox.faults()

    def _render(self, names: list[str]) -> Iterator[tuple[str, bytes]]:
        """A version keeps the layout of its release; those up to 0.2 name no issuer."""
        write = self._plain if self._issue["issuer"] is None else self._printed
        return ((name, write(self._owners[name])) for name in names)

    def _plain(self, who: str) -> bytes:
        with workbook(content := io.BytesIO(), self._issue["issued_at"]) as book:
            self._fill(Page(book, _SHEET, PLAIN_WIDTHS), self._headings[who][0])
            if self._failed[who]:
                _fill_failed(Page(book, _FAILED_SHEET, _FAILED_WIDTHS), self._failed[who])
        return content.getvalue()

    def _printed(self, who: str) -> bytes:
        heading, number = self._headings[who][0], parts.statement_number(self.month.key, who, f"V{self.version}")
        period = "{first_day} 至 {last_day}（{days} 天）".format_map(heading)
        pages = [Printout(_SHEET, PRINTED_WIDTHS, number)]
        self._fill(pages[0], heading)
        parts.write_issuer(pages[0], self._issue["issuer"], number, period, self._issue["scope"])
        if self._failed[who]:
            pages.append(Printout(_FAILED_SHEET, _FAILED_WIDTHS, number))
            _fill_failed(pages[-1], self._failed[who])
        rows, spans = self._details
        details = [Detail(*row) for row in rows.slice(*spans.get(who, (0, 0))).rows()]
        pages += breakdown_pages(details, total_of(self._lines[who]), f"{heading['name']}（{who}）　{period}", number)
        return packed([page.grid for page in pages])

    @cached_property
    def _details(self) -> tuple[pl.DataFrame, dict[str, tuple[int, int]]]:
        """The rows, and where each participant's begin and how many they are."""
        rows = self._issued(ISSUED_DETAILS).sort(ISSUED_DETAILS.key)
        spans = rows.with_row_index().group_by("participant_id").agg(pl.col("index").min(), pl.len())
        return rows.select(Detail._fields), {who: (start, count) for who, start, count in spans.iter_rows()}

    def _issued(self, table: ResultTable) -> pl.DataFrame:
        return self.market.store.read(table, self.month)[0].filter(version=self.version)

    def _fill(self, page: AnyPage, heading: Row) -> None:
        who = heading["participant_id"]
        page.line(parts.title(self.market, "月结算单", "Monthly statement"), "title")
        page.fact("市场 Market", self._issue["market_name"])
        page.fact("主体编号 Participant", who)
        page.fact("主体名称 Name", heading["name"])
        page.fact("结算月份 Month", self.month.key)
        page.fact("版本 Version", self.version)
        page.fact("发布时间 Issued", parts.local_time(self._issue["issued_at"]))
        parts.write_energy(page, heading["mwh"], heading["fitted_mwh"])
        if failed := self._failed[who]:
            page.fact("采集失败计量点 Failed meters", len({row["meter_id"] for row in failed}))
            page.fact("未分配电量（千瓦时） Unallocated (kWh)", _unallocated(failed), KWH)
        uncomputed = heading["uncomputed"].split(",") if heading["uncomputed"] else []
        self._write_items(page, self._lines[who], uncomputed)
        if self._carried[who]:
            self._write_carried(page, self._carried[who], total_of(self._lines[who]))
        parts.write_due(page, total_of([*self._lines[who], *self._carried[who]]))
        if self.version > 1:
            self._write_corrections(page, self._corrections[who])
        parts.write_notes(page, self.market, is_complete=not uncomputed)

    def _write_items(self, page: AnyPage, lines: list[Row], uncomputed: list[str]) -> None:
        amounts: dict[str, list[Cell]] = {line["item"]: [line["mwh"], line["yuan"]] for line in lines}
        amounts |= {item: [None, parts.NOT_COMPUTABLE] for item in uncomputed}
        rows = [[*parts.item_cells(self.market, item), *amounts[item]] for item in parts.in_order(amounts)]
        page.line("本月电费 This month", "section")
        parts.write_amounts(
            page, ITEM_HEADINGS, rows, [["本月合计", "Total for the month", None, None, total_of(lines)]]
        )

    def _write_carried(self, page: AnyPage, carried: list[Row], own_total: Decimal) -> None:
        rows = [
            [*_labels(row), f"{row['corrected_month']} v{row['corrected_version']}", row["mwh"], row["yuan"]]
            for row in carried
        ]
        totals: list[list[Cell]] = [
            ["追退补合计", "Total of corrections", None, None, total_of(carried)],
            ["含追退补总计", "Total with corrections", None, None, own_total + total_of(carried)],
        ]
        page.line("以前月份追退补 Corrections of earlier months", "section")
        parts.write_amounts(page, _CARRIED_HEADINGS, rows, totals)

    def _write_corrections(self, page: AnyPage, corrections: list[Row]) -> None:
        by_item = {row["item"]: row for row in corrections}
        ordered = [by_item[item] for item in parts.in_order(by_item)]
        rows = [[*_labels(row), row["previous_yuan"], row["mwh"], row["yuan"]] for row in ordered]
        page.line(f"与第{self.version - 1}版的差额 Difference from version {self.version - 1}", "section")
        page.table(_CORRECTION_HEADINGS, rows, [["差额合计", "Total difference", None, None, total_of(corrections)]])
        page.fact("差额计入月份 Difference booked in", self._issue["booked_month"])
        for number, name in enumerate(self._changes[:_MOST_CHANGES_LISTED]):
            page.fact("" if number else "变更的输入 Inputs that changed", name)
        if (more := len(self._changes) - _MOST_CHANGES_LISTED) > 0:
            page.fact("", f"另有{more}项 and {more} more")


def _unallocated(failed: list[Row]) -> Cell:
    known = total_of(failed, "unallocated_kwh")
    return known if known or not any(row["unknown_days"] for row in failed) else "未知 not known"


def _fill_failed(page: AnyPage, failed: list[Row]) -> None:
    page.line("采集失败计量点 Meters whose collection failed", "title")
    rows: list[list[Cell]] = [
        [
            row["meter_id"],
            row["user_id"],
            str(row["first_day"]),
            str(row["last_day"]),
            row["days"],
            _unallocated([row]),
            row["unknown_days"],
        ]
        for row in failed
    ]
    page.table(_FAILED_HEADINGS, rows, [["合计 Total", None, None, None, None, _unallocated(failed)]])
    page.line("说明 Notes", "section")
    page.line("失败时段按零电量结算。The failed periods are settled as zero energy.", "note")
    page.line("未分配电量仅含已知部分。Unallocated energy is known only where a later reading came.", "note")


def _labels(row: Row) -> list[Cell]:
    item = all_items()[row["item"]]
    return [item.zh, item.en]
