"""The tables and columns that a retailer, a plant or a whole market needs to close a month, each with an example.

Together the examples are a synthetic market of one day that can be settled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from data.declaration import InputTable
from data.market import Market
from data.partitions import Partition
from data.tables.contracts import CONTRACT_POSITIONS, CONTRACTS
from data.tables.jibei import REFERENCE_PRICES
from data.tables.ledgers import MONTHLY_ENERGY, POOL_RATES
from data.tables.meters import METER_INTERVALS, METERS
from data.tables.network import LINES
from data.tables.offers import DEMAND, OFFERS
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import PUBLISHED_AWARDS, PUBLISHED_PRICES
from data.tables.spot import MARKET_CONTRACT_PRICES
from data.tables.units import BUSES, UNITS
from rules.bands import BANDS, Bands
from rules.periods import HOURS, clock_text
from rules.settlement import items
from rules.settlement.jibei import items as funds

Role = Literal["retailer", "plant", "market"]
Row = dict[str, Any]
_PLANT, _RETAILER, _USER, _UNIT, _BUS = "G001", "R001", "U001", "G001-1", "示例一站"
_CURVE_NOTE = "每日 24 点或 96 点，时段写结束时刻。"
_START_COSTS = {"start_hot_yuan": 200_000, "start_warm_yuan": 300_000, "start_cold_yuan": 400_000}
_TO_COMMIT = {
    **{"min_mw": 150, "ramp_up_mw_per_min": 3, "ramp_down_mw_per_min": 3, "min_up_h": 8, "min_down_h": 6},
    **{"no_load_yuan_per_h": 5000, "initial_on": True, "initial_hours": 48, "initial_mw": 200},
}


class Example(NamedTuple):
    table: InputTable
    note: str
    rows: list[Row]
    """Their keys are the template's columns."""


@dataclass(frozen=True)
class Examples:
    market: Market
    role: Role

    def __iter__(self) -> Iterator[Example]:
        is_spot = self.market.applies("spot_settlement")
        yield self._participants(with_both_parties=self.role == "market" or not is_spot)
        if self._sells:
            yield self._units()
        yield from self._spot() if is_spot else self._by_month()
        if self.role != "market" and (not is_spot or self.market.applies("spot_fees")):
            yield self._rates(is_spot)

    @property
    def _sells(self) -> bool:
        return self.role != "retailer"

    @property
    def _buys(self) -> bool:
        return self.role != "plant"

    @property
    def _settled(self) -> list[str]:
        return [_PLANT] * self._sells + [_RETAILER] * self._buys

    def _participants(self, with_both_parties: bool) -> Example:
        rows: list[Row] = []
        if self._sells or with_both_parties:
            rows.append({"participant_id": _PLANT, "name": "示例电厂", "kind": "generator"})
        if self._buys or with_both_parties:
            rows.append({"participant_id": _RETAILER, "name": "示例售电", "kind": "retailer"})
        if self._buys and self.market.applies("real_time"):
            rows.append({"participant_id": _USER, "name": "示例工厂", "kind": "retail_user", "retailer_id": _RETAILER})
        return Example(PARTICIPANTS, "每个经营主体一行，含本方；其他表中出现的主体都须在此登记。", rows)

    def _units(self) -> Example:
        market = self.market
        row: Row = {"unit_id": _UNIT, "participant_id": _PLANT, "fuel": "coal", "rated_mw": 300}
        row |= {"aux_rate": 0.05} if market.applies("spot_settlement") else {}
        row |= {"bus_id": _BUS} if market.clears or market.applies("nodal_settlement") else {}
        row |= _START_COSTS if market.clears or market.applies("spot_fees") else {}
        row |= _TO_COMMIT if market.clears else {}
        return Example(UNITS, "每台机组一行。启动费用和运行参数只有报价的火电机组需要填写。", [row])

    def _spot(self) -> Iterator[Example]:
        market = self.market
        if self.role == "market":
            yield self._contracts(["all"])
        else:
            rows = _hourly({"participant_id": self._settled[0]}, mwh=180, price=420)
            yield Example(CONTRACT_POSITIONS, f"{_CURVE_NOTE}用户填净买入电量，电厂填净卖出电量。", rows)
        yield from self._to_clear() if market.clears else self._published()
        if self._sells and (market.clears or market.applies("spot_fees")):
            rows = [
                {"unit_id": _UNIT, "segment": number, "from_mw": start, "to_mw": start + 75, "price": price}
                for number, start, price in ((1, 150, 360), (2, 225, 400))
            ]
            yield Example(OFFERS, "报价机组每段一行；没有报价的日子沿用上一次的有效报价。", rows)
        if market.applies("real_time"):
            yield from self._metering()
        if self.role == "retailer" and market.applies("spot_fees"):
            rows = [{"hour": hour, "price": 425} for hour in range(1, HOURS + 1)]
            yield Example(MARKET_CONTRACT_PRICES, "交易机构披露的全市场合约均价，用于计算中长期偏差收益回收。", rows)

    def _published(self) -> Iterator[Example]:
        curves: list[Row] = [{"market": "da"}, *[{"market": "rt"}] * self.market.applies("real_time")]
        note = f"{_CURVE_NOTE}出清电量是全市场的，用于二级限价和调平。"
        if self._sells and self.market.applies("nodal_settlement"):
            curves.append({"market": "da", "bus_id": _BUS})
            note = f"{_CURVE_NOTE}节点名称留空的是统一结算点电价；另填本方各机组所在节点的电价。"
        yield Example(PUBLISHED_PRICES, note, [row for each in curves for row in _hourly(each, price=390, mwh=9000)])
        holders = [{"participant_id": who} | ({"unit_id": _UNIT} if who == _PLANT else {}) for who in self._settled]
        rows = [row for holder in holders for row in _hourly(holder, mw=200)]
        yield Example(PUBLISHED_AWARDS, f"{_CURVE_NOTE}填平均电力；电厂按机组填写。", rows)

    def _to_clear(self) -> Iterator[Example]:
        buses = [{"bus_id": bus, "kv": 220, "load_share": 0.5} for bus in (_BUS, "示例二站")]
        yield Example(BUSES, "每个节点一行；负荷按负荷比例分到各节点。", buses)
        line = {"line_id": "示例线", "from_bus": _BUS, "to_bus": "示例二站", "x_pu": 0.02, "limit_mw": 500}
        yield Example(LINES, "每条线路或变压器一行；不填则不计网络约束。", [line])
        yield Example(DEMAND, f"{_CURVE_NOTE}填各用户申报的平均电力。", _hourly({"participant_id": _RETAILER}, mw=200))

    def _metering(self) -> Iterator[Example]:
        meters: list[Row] = [{"meter_id": "M001", "participant_id": _PLANT, "unit_id": _UNIT}] * self._sells
        meters += [{"meter_id": "M002", "participant_id": _USER}] * self._buys
        yield Example(METERS, "每个计量点一行。", [meter | {"points_per_day": HOURS} for meter in meters])
        rows = [row for meter in meters for row in _hourly({"meter_id": meter["meter_id"]}, kwh=195_000)]
        yield Example(METER_INTERVALS, f"{_CURVE_NOTE}电量已乘倍率。只有示数的，直接导入示数文件。", rows)

    def _contracts(self, slots: list[str]) -> Example:
        first = self.market.settings.first_day
        parties = {"contract_id": "K001", "seller_id": _PLANT, "buyer_id": _RETAILER}
        terms = {"product": "thermal", "term": "monthly", "start_date": first, "end_date": Partition.month(first).last}
        rows = [parties | terms | {"slot": slot, "mwh": 1500, "price": 420} for slot in slots]
        return Example(CONTRACTS, "每份合同的每个时段一行；电量是整个起止期间的。", rows)

    def _by_month(self) -> Iterator[Example]:
        first = self.market.settings.first_day
        in_season = self.market.rulebook.read(Bands, first).by_hour(first.month)
        bands: list[str] = [band for band in BANDS if band in in_season]
        yield self._contracts(bands)
        rows = [{"participant_id": who, "band": band, "mwh": 1550} for who in self._settled for band in bands]
        yield Example(MONTHLY_ENERGY, "每个主体的每个时段一行；售电公司可只填代理用户的合计。", rows)
        means = [(name, band) for name in ("annual_average", "monthly_auction") for band in bands]
        rows = [{"name": name, "band": band, "price": 430} for name, band in (*means, ("north_china", "flat"))]
        yield Example(REFERENCE_PRICES, "交易机构公布的当月价格。", rows)

    def _rates(self, is_spot: bool) -> Example:
        if is_spot:
            of_buyers = [items.COST_COMPENSATION_SHARE, *items.SUPPLIED_ITEMS.values(), items.EXCESS_RECOVERY_SHARE]
            shared = [*(of_buyers if self._buys else [items.DEVIATION_RECOVERY_SHARE]), items.STRUCTURAL_IMBALANCE]
        else:
            of_buyers = [funds.NORTH_CHINA_DIRECT_FUND, funds.LADDER_FUND]
            shared = [*(of_buyers if self._buys else [funds.COAL_BAND_FUND]), funds.REMAINING_FUND]
        note = "交易机构公布的单价：本方收入为正，支出为负，当月没有的填 0。不填的科目在结算单上标为无法计算。"
        return Example(POOL_RATES, note, [{"item": item.zh, "rate": 0} for item in shared])


def _hourly(key: Row, **values: int) -> list[Row]:
    return [key | {"period": clock_text(hour * 60)} | values for hour in range(1, HOURS + 1)]
