"""The monthly statement (月结算单), made from issued rows alone, so that a version always reads the same."""

import shutil
import uuid
from decimal import Decimal
from pathlib import Path

import polars as pl

from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.statements import parts
from data.statements.items import all_items
from data.statements.parts import ITEM_HEADINGS, ITEM_WIDTHS, Row, total_of
from data.statements.workbook import MWH, YUAN, Cell, Heading, Page, file_names, statements_folder, workbook
from data.tables.statements import (
    CARRIED_CORRECTIONS,
    CORRECTIONS,
    ISSUED_LEDGER,
    ISSUED_PARTICIPANTS,
    STATEMENT_CHANGES,
    STATEMENT_VERSIONS,
)
from rules.errors import DayclearError

_MOST_CHANGES_LISTED = 20
_CARRIED_HEADINGS = (*ITEM_HEADINGS[:2], Heading("更正月份", "Corrected month"), *ITEM_HEADINGS[3:])
_CORRECTION_HEADINGS = (
    *ITEM_HEADINGS[:2],
    Heading("原金额（元）", "Previous amount (yuan)", YUAN),
    Heading("电量差（兆瓦时）", "Difference (MWh)", MWH),
    Heading("差额（元）", "Difference (yuan)", YUAN),
)


class MonthlyStatements:
    """One issued version of a month; by default the latest."""

    def __init__(self, market: Market, month: Partition, version: int | None = None) -> None:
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

    @property
    def folder(self) -> Path:
        return statements_folder(self.market) / self.month.key / f"v{self.version}"

    def write(self, folder: Path, participant_id: str | None = None) -> list[Path]:
        files = parts.chosen(self.files, participant_id, f"version {self.version} of {self.month}")
        for each, name in files.items():
            with workbook(folder / name) as book:
                self._fill(Page(book, "月结算单 Statement", ITEM_WIDTHS), self._headings[each][0])
        return [folder / name for name in files.values()]

    def keep(self) -> Path:
        """Have every workbook in the market's own folder. The folder appears whole, and its files stay as they are."""
        if not self.folder.exists():
            draft = self.folder.with_name(f".{uuid.uuid4().hex}.draft")
            try:
                draft.mkdir(parents=True)
                self.write(draft)
                if not self.folder.exists():
                    draft.rename(self.folder)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
        for each, name in self.files.items():
            if not (self.folder / name).exists():
                self.write(self.folder, each)
        return self.folder

    def _issued(self, table: ResultTable) -> pl.DataFrame:
        return self.market.store.read(table, self.month)[0].filter(version=self.version)

    def _fill(self, page: Page, heading: Row) -> None:
        who = heading["participant_id"]
        page.line(parts.title(self.market, "月结算单", "Monthly statement"), "title")
        page.fact("市场 Market", self._issue["market_name"])
        page.fact("主体编号 Participant", who)
        page.fact("主体名称 Name", heading["name"])
        page.fact("结算月份 Month", self.month.key)
        page.fact("版本 Version", self.version)
        page.fact("发布时间 Issued", parts.local_time(self._issue["issued_at"]))
        parts.write_energy(page, heading["mwh"], heading["fitted_mwh"])
        uncomputed = heading["uncomputed"].split(",") if heading["uncomputed"] else []
        self._write_items(page, self._lines[who], uncomputed)
        if self._carried[who]:
            self._write_carried(page, self._carried[who], total_of(self._lines[who]))
        if self.version > 1:
            self._write_corrections(page, self._corrections[who])
        parts.write_notes(page, self.market, is_complete=not uncomputed)

    def _write_items(self, page: Page, lines: list[Row], uncomputed: list[str]) -> None:
        amounts: dict[str, list[Cell]] = {line["item"]: [line["mwh"], line["yuan"]] for line in lines}
        amounts |= {item: [None, parts.NOT_COMPUTABLE] for item in uncomputed}
        rows = [[*parts.item_cells(self.market, item), *amounts[item]] for item in parts.in_order(amounts)]
        page.line("本月电费 This month", "section")
        page.table(ITEM_HEADINGS, rows, [["本月合计", "Total for the month", None, None, total_of(lines)]])

    def _write_carried(self, page: Page, carried: list[Row], own_total: Decimal) -> None:
        rows = [
            [*_labels(row), f"{row['corrected_month']} v{row['corrected_version']}", row["mwh"], row["yuan"]]
            for row in carried
        ]
        totals: list[list[Cell]] = [
            ["追退补合计", "Total of corrections", None, None, total_of(carried)],
            ["含追退补总计", "Total with corrections", None, None, own_total + total_of(carried)],
        ]
        page.line("以前月份追退补 Corrections of earlier months", "section")
        page.table(_CARRIED_HEADINGS, rows, totals)

    def _write_corrections(self, page: Page, corrections: list[Row]) -> None:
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


def _labels(row: Row) -> list[Cell]:
    item = all_items()[row["item"]]
    return [item.zh, item.en]
