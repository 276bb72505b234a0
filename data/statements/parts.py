"""What daily and monthly statements have in common."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from data.market import Market
from data.statements.capitals import in_capitals
from data.statements.items import all_items, is_indicative
from data.statements.printout import Printout
from data.statements.workbook import MWH, SHARE, YUAN, Cell, Heading, Page
from rules.errors import DayclearError
from rules.exact import PRICE_PLACES
from rules.periods import TIMEZONE

Row = dict[str, Any]
NOT_COMPUTABLE = "无法计算 not computable"
AnyPage = Printout | Page
PLAIN_WIDTHS, PRINTED_WIDTHS = (36, 30, 38, 16, 20), (30, 26, 26, 15, 16, 13)
# Programs read the amount from the fifth column, so the price comes after it.
AMOUNT_HEADINGS = (
    Heading("电量（兆瓦时）", "Energy (MWh)", MWH),
    Heading("金额（元）", "Amount (yuan)", YUAN),
    Heading("均价\n(元/兆瓦时)", "Mean price (yuan/MWh)", MWH),
)
ITEM_HEADINGS = (
    Heading("结算科目", "Item (Chinese)"),
    Heading("英文名称", "Item"),
    Heading("依据", "Clause"),
    *AMOUNT_HEADINGS[:2],
)

_PRICE_STEP = Decimal(1).scaleb(-PRICE_PLACES)
_SHARE_PLACES = 12  # Within the digits that a number cell holds.


def by_participant(rows: pl.DataFrame) -> defaultdict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows.iter_rows(named=True):
        grouped[row["participant_id"]].append(row)
    return grouped


def chosen(names: dict[str, str], participant_id: str | None, what: str) -> dict[str, str]:
    """Every participant's file name, or just one's."""
    if participant_id is None:
        return names
    if participant_id not in names:
        raise DayclearError(f"{participant_id} has no amounts in {what}; check the id in registry/participants")
    return {participant_id: names[participant_id]}


def in_order(items: Iterable[str]) -> list[str]:
    wanted = set(items)
    return [name for name in all_items() if name in wanted]


def item_cells(market: Market, name: str) -> list[Cell]:
    item = all_items()[name]
    return [item.zh, item.en, item.clause_under(market.rulebook.name)]


def total_of(rows: Iterable[Row], column: str = "yuan") -> Decimal:
    return sum((row[column] for row in rows if row[column] is not None), Decimal("0.00"))


def mean_price(mwh: Cell, yuan: Cell) -> Decimal | None:
    if not (isinstance(mwh, Decimal) and isinstance(yuan, Decimal) and mwh):
        return None
    return (yuan / mwh).quantize(_PRICE_STEP, ROUND_HALF_UP)


def statement_number(period: str, participant_id: str, version: str) -> str:
    return f"{period.replace('-', '')}-{participant_id}-{version}"


def write_amounts(page: AnyPage, headings: Sequence[Heading], rows: list[list[Cell]], totals: list[list[Cell]]) -> None:
    """Rows that end in energy and amount."""
    if isinstance(page, Printout):
        headings, rows = [*headings, AMOUNT_HEADINGS[-1]], [[*row, mean_price(*row[-2:])] for row in rows]
    page.table(headings, rows, totals)


def write_due(page: AnyPage, total: Decimal) -> None:
    if isinstance(page, Printout):
        page.sum("合计（大写） In capitals", in_capitals(total))
        page.sum("应付（元） Payable" if total < 0 else "应收（元） Receivable", abs(total), YUAN)


def write_issuer(page: Printout, issuer: str, number: str, period: str, scope: str) -> None:
    """What only a printed statement says, at its head and its foot."""
    page.beside({"出具单位 Issuer": issuer, "结算单编号 Number": number, "结算期间 Period": period})
    page.line("均价为金额除以电量。A mean price is the amount over the energy.", "note")
    if scope == "participant":
        page.line(
            "本单按本方数据计算，供核对；以交易机构出具的结算单为准。"
            "This is computed from one participant's data, for checking; the exchange's statement prevails.",
            "note",
        )
    page.blanks("编制 Prepared:", "审核 Checked:", "出具单位（盖章） Issuer's seal:")


def local_time(utc: datetime) -> str:
    return f"{utc.replace(tzinfo=UTC).astimezone(ZoneInfo(TIMEZONE)):%Y-%m-%d %H:%M} (UTC+8)"


def write_energy(page: AnyPage, mwh: Decimal | None, fitted_mwh: Decimal | None) -> None:
    if mwh is not None:
        page.fact("电量（兆瓦时） Energy (MWh)", mwh, MWH)
    if mwh is None or fitted_mwh is None:
        page.fact("拟合电量占比 Fitted share", "不适用 not settled on meter readings")
    else:
        page.fact("拟合电量（兆瓦时） Fitted (MWh)", fitted_mwh, MWH)
        page.fact("拟合电量占比 Fitted share", round(abs(fitted_mwh / mwh), _SHARE_PLACES) if mwh else 0, SHARE)


def write_notes(page: AnyPage, market: Market, is_complete: bool) -> None:
    page.line("说明 Notes", "section")
    page.line("正数为应收，负数为应付。Positive amounts are received; negative amounts are paid.", "note")
    page.line("电量售出为正；分摊分享科目为其权重电量。Energy sold is positive; a share shows its weight.", "note")
    if is_indicative(market):
        page.line("模拟不结算试运行，金额仅供参考。Amounts are indicative: this trial does not settle.", "note")
    if not is_complete:
        page.line("合计不含无法计算的科目。The total leaves out the items that are not computable.", "note")


def title(market: Market, zh: str, en: str) -> str:
    return f"{zh}（仅供参考） {en} (indicative)" if is_indicative(market) else f"{zh} {en}"
