"""A monthly statement's sheets by day, by band and by contract."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from data.statements.items import all_items
from data.statements.parts import AMOUNT_HEADINGS, in_order, mean_price
from data.statements.printout import Printout
from data.statements.workbook import MWH, YUAN, Cell, Heading
from data.tables.columns import BAND_NAMES
from data.tables.statements import METERED

_BANDS = {band: f"{names[0]} {band}" for band, names in BAND_NAMES.items()} | {"all": "不分时段 all hours"}
_ENERGY = Heading("电量", "Energy (MWh)", MWH)
_TOTAL = "合计 Total"
_ITEM_COLUMNS = (Heading("电量", "MWh", MWH), Heading("均价", "yuan/MWh", MWH), Heading("金额", "yuan", YUAN))
_LEAST_WIDTH = 90
_ZERO = Decimal()
_NOTHING = (_ZERO, _ZERO)


class Detail(NamedTuple):
    """A row of `issued_details`."""

    breakdown: str
    part: str
    item: str
    mwh: Decimal | None
    yuan: Decimal | None
    counterparty: str | None


def breakdown_pages(details: Sequence[Detail], total: Decimal, heading: str, number: str) -> Iterator[Printout]:
    """Those that the participant has rows for. `total` is the month's own, and `heading` says whose it is."""
    by_kind = defaultdict(list)
    for detail in details:
        by_kind[detail.breakdown].append(detail)
    if days := by_kind["day"]:
        labels = {day: day for day in sorted({detail.part for detail in days})}
        yield _by_part("分日明细 By day", Heading("日期", "Day"), labels, days, total, (heading, number))
    if bands := by_kind["band"]:
        labels = {band: label for band, label in _BANDS.items() if any(detail.part == band for detail in bands)}
        yield _by_part("分时段明细 By band", Heading("时段", "Band"), labels, bands, total, (heading, number))
    if contracts := by_kind["contract"]:
        yield _by_contract(contracts, (heading, number))


def _sums(details: Sequence[Detail]) -> tuple[Decimal, Decimal]:
    return sum((each.mwh or _ZERO for each in details), _ZERO), sum((each.yuan or _ZERO for each in details), _ZERO)


def _page(name: str, widths: Sequence[int], identity: tuple[str, str]) -> Printout:
    page = Printout(name, widths, identity[1])
    page.line(name, "title")
    page.line(identity[0], "fact")
    return page


def _by_part(
    name: str, first: Heading, labels: dict[str, str], details: list[Detail], total: Decimal, identity: tuple[str, str]
) -> Printout:
    """A row for each part, with each item's energy, mean price and amount."""
    by_item = defaultdict(list)
    for detail in details:
        by_item[detail.item].append(detail)
    items, is_metered = in_order(by_item), METERED in by_item
    priced = {detail.item for detail in details if detail.mwh}
    cells = {(each.part, each.item): (each.mwh or _ZERO, each.yuan or _ZERO) for each in details}
    cells |= {(_TOTAL, item): _sums(own) for item, own in by_item.items()}

    def row(label: str, part: str) -> list[Cell]:
        line: list[Cell] = [label, cells.get((part, METERED), _NOTHING)[0]] if is_metered else [label]
        whole = _ZERO
        for item in items:
            mwh, yuan = cells.get((part, item), _NOTHING)
            line += [mwh, mean_price(mwh, yuan), yuan] if item in priced else [yuan]
            whole += yuan
        return [*line, whole] if items else line

    headings = [first, _ENERGY] if is_metered else [first]
    groups = [("", len(headings))]
    for item in items:
        columns = _ITEM_COLUMNS if item in priced else _ITEM_COLUMNS[-1:]
        headings += columns
        groups.append((f"{all_items()[item].zh}\n{all_items()[item].en}", len(columns)))
    totals = [row(_TOTAL, _TOTAL)]
    if items:
        headings.append(Heading("合计（元）", "Total (yuan)", YUAN))
        groups.append(("", 1))
        gap: list[Cell] = [None] * (len(headings) - 2)
        if rest := total - _sums(details)[1]:
            totals += [["其他科目 Other items", *gap, rest], ["本月合计 The month", *gap, total]]
    page = _page(name, [22, *[max(10, _LEAST_WIDTH // len(headings))] * (len(headings) - 1)], identity)
    page.long_table(headings, [row(label, part) for part, label in labels.items()], totals, groups if items else ())
    return page


def _by_contract(contracts: list[Detail], identity: tuple[str, str]) -> Printout:
    energy, amount, price = AMOUNT_HEADINGS
    headings = [Heading("合同编号", "Contract"), Heading("方向", "Side"), Heading("对方", "Counterparty")]
    rows: list[list[Cell]] = [
        [
            each.part,
            "卖出 sold" if each.mwh and each.mwh > 0 else "买入 bought" if each.mwh else None,
            each.counterparty or "—",
            each.mwh,
            mean_price(each.mwh, each.yuan),
            each.yuan,
        ]
        for each in contracts
    ]
    mwh, yuan = _sums(contracts)
    page = _page("分合同明细 By contract", (22, 13, 24, 16, 18, 16), identity)
    page.long_table([*headings, energy, price, amount], rows, [[_TOTAL, None, None, mwh, mean_price(mwh, yuan), yuan]])
    return page
