"""A synthetic retailer's last three days of a month, as platforms export them, and the exchange's statement of them.

The statement is worked out here from the same figures, without the rules, and has one error for `reconcile` to find.
"""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from rules.exact import round_number
from rules.periods import HOURS, PERIODS, PERIODS_PER_HOUR, clock_text

EXPORTS_FOLDER, STATEMENT_FILE = "平台导出", "交易中心结算单_2024年11月.xlsx"
FIRST_DAY = date(2024, 11, 28)
RETAILER, RETAILER_NAME = "SD001", "示例售电有限公司"
_DAYS = [FIRST_DAY.replace(day=day) for day in (28, 29, 30)]
# Each with its meter and its mean load in kW.
_USERS = {
    "YH001": ("示例机械厂", "05000100001", 5200),
    "YH002": ("示例食品厂", "05000100002", 2600),
    "YH003": ("示例商场", "05000100003", 1400),
}
_RATES = {
    "运行成本补偿费用分摊": Decimal("-2.15"),
    "临时停机补偿费用分摊": Decimal(0),
    "优发损益分摊": Decimal("-0.8"),
    "优购损益分摊": Decimal(0),
    "结构不平衡费用": Decimal("-3.42"),
}
_USERS_RATE = ("中长期超额收益回收分享", Decimal("0.35"))
_OVERCHARGE = ("实时偏差电费", Decimal("1250.00"))
_ENDS = [clock_text(15 * period) for period in range(1, PERIODS + 1)]
Rows = Iterable[Sequence[Any]]


@dataclass(frozen=True)
class _Day:
    """Curves by period, but the last three by hour."""

    date: date
    kwh: dict[str, list[int]]
    prices: dict[str, list[Decimal]]
    award_mw: list[Decimal]
    held_mwh: list[Decimal]
    held_price: list[Decimal]
    mean_price: list[Decimal]


def write_exports(folder: Path) -> None:
    exports, days = folder / EXPORTS_FOLDER, [_make_day(day) for day in _DAYS]
    (exports / "用电曲线").mkdir(parents=True)
    _write_registry(exports)
    for day in days:
        lines = [[_USERS[user][1], day.date.isoformat(), *kwh, sum(kwh)] for user, kwh in day.kwh.items()]
        heads = [["用户96点用电量（合成数据）"], ["单位：kWh"], ["计量点编号", "数据日期", *_ENDS, "日合计"]]
        _write_book(exports / "用电曲线" / f"用电曲线_{day.date:%Y%m%d}.xlsx", {"Sheet1": heads + lines})
    _write_market(exports, days)
    _write_holdings(exports, days)
    rates = [[number, *rate] for number, rate in enumerate([*_RATES.items(), _USERS_RATE], 1)]
    heads = [["2024年11月市场费用分摊分享单价（合成数据）"], ["序号", "费用项目", "分摊单价（元/兆瓦时）"]]
    _write_book(exports / "分摊分享单价_2024年11月.xlsx", {"Sheet1": heads + rates})
    _write_statement(folder / STATEMENT_FILE, days)


def _make_day(day: date) -> _Day:
    def wave(period: int, peak_hour: float, swing: float) -> float:
        angle = 2 * math.pi * (period / PERIODS - peak_hour / HOURS)
        return 1 + swing * math.cos(angle) + 0.03 * math.sin(5 * angle + day.day)

    def curve(level: float, peak_hour: float, swing: float, places: int) -> list[Decimal]:
        return [round_number(Decimal(level * wave(period, peak_hour, swing)), places) for period in range(PERIODS)]

    loads = {user: curve(kw / 4, 12 + 2 * n, 0.2, 0) for n, (user, (*_, kw)) in enumerate(_USERS.items())}
    is_night = [hour < 8 for hour in range(HOURS)]
    return _Day(
        date=day,
        kwh={user: list(map(int, load)) for user, load in loads.items()},
        prices={"日前": curve(380 + day.day, 18, 0.3, 2), "实时": curve(450 - day.day, 19, 0.35, 2)},
        award_mw=curve(9, 13, 0.18, 3),
        held_mwh=[Decimal("4.8" if night else "9.6") for night in is_night],
        held_price=[Decimal("368.5" if night else "452.3") for night in is_night],
        mean_price=[Decimal("371.2" if night else "449.6") for night in is_night],
    )


def _write_registry(exports: Path) -> None:
    people: list[list[Any]] = [[1, RETAILER, RETAILER_NAME, "售电公司", None]]
    people += [[n, user, name, "零售用户", RETAILER] for n, (user, (name, *_)) in enumerate(_USERS.items(), 2)]
    heads = [["经营主体档案（合成数据）"], ["序号", "市场主体编码", "企业名称", "主体类型", "售电公司编号"]]
    _write_book(exports / "经营主体档案.xlsx", {"Sheet1": heads + people})
    meters = [[meter, user, PERIODS] for user, (_, meter, _) in _USERS.items()]
    _write_gbk(exports / "计量点档案.csv", [["计量点编号", "市场主体编码", "采集点数"], *meters])


def _write_market(exports: Path, days: list[_Day]) -> None:
    header = ["日期", "时刻", "出清电价（元/MWh）", "出清电量（MWh）"]
    sheets = {
        market: [
            [f"{market}市场统一结算点电价（合成数据）"],
            header,
            *(
                [day.date.isoformat(), end, price, round(price * 6)]
                for day in days
                for end, price in zip(_ENDS, day.prices[market], strict=True)
            ),
        ]
        for market in days[0].prices
    }
    _write_book(exports / "现货出清价格_2024年11月.xlsx", sheets)
    means = [[f"{day.date:%Y/%m/%d}", hour, price] for day in days for hour, price in enumerate(day.mean_price, 1)]
    _write_gbk(exports / "中长期合约均价_202411.csv", [["日期", "小时", "合约均价(元/MWh)"], *means])


def _write_holdings(exports: Path, days: list[_Day]) -> None:
    """Neither names the retailer in a column."""
    awards = [[day.date.isoformat(), *day.award_mw] for day in days]
    heads = [["日前中标电力（合成数据）"], [f"市场主体编码：{RETAILER}", "单位：MW"], ["日期", *_ENDS]]
    _write_book(exports / "日前中标结果_2024年11月.xlsx", {"Sheet1": heads + awards})
    hours = [f"{clock_text(60 * hour)}-{clock_text(60 * hour + 60)}" for hour in range(HOURS)]
    sheets = {
        f"{day.date.month}月{day.date.day}日": [
            ["中长期合同持仓（合成数据）"],
            ["时段", "持仓电量（MWh）", "持仓均价（元/MWh）"],
            *zip(hours, day.held_mwh, day.held_price, strict=True),
            ["合计", sum(day.held_mwh)],
        ]
        for day in days
    }
    _write_book(exports / "中长期持仓_2024年11月.xlsx", sheets)


def _write_statement(path: Path, days: list[_Day]) -> None:
    """As on a buyer's statement, what is paid is positive."""
    paid: dict[str, Any] = Counter()
    energy = Decimal(0)
    for day in days:
        for hour, use in enumerate(_hourly_use(day)):
            quarter = slice(hour * PERIODS_PER_HOUR, (hour + 1) * PERIODS_PER_HOUR)
            curves = (day.prices["日前"], day.prices["实时"], day.award_mw)
            da, rt, award = (round_number(sum(curve[quarter], Decimal(0)) / PERIODS_PER_HOUR, 3) for curve in curves)
            held = day.held_mwh[hour]
            beyond = round_number(held - min(max(held, Decimal("0.7") * use), Decimal("1.3") * use), 3)
            amounts = {
                "中长期合同电费": held * day.held_price[hour],
                "日前偏差电费": (award - held) * da,
                "实时偏差电费": (use - award) * rt,
                "中长期偏差收益回收": max(beyond * (da - day.mean_price[hour]), Decimal(0)),
            }
            for item, yuan in amounts.items():
                paid[item] += round_number(yuan, 2)
            energy += use
    paid = {**paid, **{item: round_number(-rate * energy, 2) for item, rate in _RATES.items() if rate}}
    paid[_OVERCHARGE[0]] += _OVERCHARGE[1]
    heads = [[f"{RETAILER_NAME}2024年11月电费结算单（合成数据）"], ["结算月份", "结算科目", "金额（元）"]]
    lines = [["2024-11", item, yuan] for item, yuan in paid.items()]
    _write_book(path, {"结算单": [*heads, *lines, ["合计", None, sum(paid.values())]]})


def _hourly_use(day: _Day) -> list[Decimal]:
    by_period = [sum(kwh) for kwh in zip(*day.kwh.values(), strict=True)]
    return [Decimal(sum(by_period[at : at + PERIODS_PER_HOUR])) / 1000 for at in range(0, PERIODS, PERIODS_PER_HOUR)]


def _write_book(path: Path, sheets: dict[str, Any]) -> None:
    with Workbook(path, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, 4, 22)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def _write_gbk(path: Path, rows: Rows) -> None:
    with path.open("w", newline="", encoding="gbk") as file:
        csv.writer(file).writerows(rows)
