"""The inputs of forward trading (中长期交易): rounds, orders, and what the limits on them need."""

from decimal import Decimal

from data.declaration import Column, InputTable
from data.tables.columns import MWH, PARTICIPANT_ID, PRICE
from data.tables.contracts import CONTRACT_KINDS, END_DATE, ENVIRONMENTAL_VALUE, PRODUCT, SLOT, START_DATE, TERM, TERMS
from data.tables.units import FUELS
from rules.periods import HOURS
from rules.trading.rounds import DAILY_METHODS

METHODS = {"auction": ("集中竞价",), "rolling": ("滚动撮合",), "listing": ("挂牌",), "bilateral": ("双边协商",)}
ROUND_KINDS = {
    **{kind: names for kind, names in CONTRACT_KINDS.items() if kind != "transfer"},
    "generator_transfer": ("发电侧合同转让",),
    "user_transfer": ("用户侧合同转让",),
}

ROUND_ID = Column("round_id", "text", "The trading round", ("交易序列编号", "交易序列"))
METHOD = Column("method", "text", "How orders are matched", ("交易方式",), choices=METHODS)
HELD_ON = Column("held_on", "date", "The day on which the round is held", ("交易日期", "开市日期"))
ORDER_ID = Column("order_id", "text", "The order", ("申报编号",))
TRADER_ID = PARTICIPANT_ID.but(meaning="Who files it", refers_at_any_date=True)
SIDE = Column("side", "text", "Whether it buys or sells", ("买卖方向",), choices={"buy": ("买入",), "sell": ("卖出",)})
ORDER_MWH = MWH.but(meaning="Energy over the whole range", zh=("申报电量", "电量"), minimum=Decimal("0.001"))
LIMIT = PRICE.but(
    meaning="Its limit, or a deal's price; blank for the grid agent, and optional when taking a listing",
    zh=("申报电价", "价格", "电价"),
    optional=True,
)
SUBMITTED_AT = Column("submitted_at", "timestamp", "When it was filed", ("申报时间",))
LISTING_ID = Column("listing_id", "text", "The order whose listing it takes (摘牌)", ("挂牌编号",), optional=True)
ATTEMPT = Column(
    "attempt", "integer", "Which attempt at a price-checked auction", ("申报轮次",), optional=True, default=1, minimum=1
)


def _flag(name: str, meaning: str, zh: str) -> Column:
    return Column(name, "flag", meaning, (zh,), optional=True, default=False)


TRADING_ROUNDS = InputTable(
    name="trading_rounds",
    zh="交易公告",
    place="month",
    optional=True,
    meaning="The rounds whose orders are in this folder: that of their first month of delivery, or an earlier one.",
    key=("round_id",),
    columns=(
        ROUND_ID,
        TERM.but(choices={term: names for term, names in TERMS.items() if term != "daily"}),
        METHOD,
        HELD_ON,
        PRODUCT.but(optional=True, default="thermal"),
        Column("kind", "text", "What it is for", ("交易类型",), choices=ROUND_KINDS, optional=True, default="trade"),
        MWH.but(name="scale_mwh", meaning="Its announced scale", zh=("交易规模",), optional=True, minimum=0),
    ),
)

ORDERS = InputTable(
    name="orders",
    zh="中长期交易申报",
    place="month",
    optional=True,
    meaning="Orders for those rounds, a row for each range, slot and price. A bilateral deal is entered once.",
    key=("round_id", "attempt", "order_id"),
    columns=(
        ROUND_ID,
        ORDER_ID,
        TRADER_ID,
        SIDE,
        START_DATE,
        END_DATE,
        SLOT,
        ORDER_MWH,
        LIMIT,
        TRADER_ID.but(name="counterparty_id", meaning="A deal's other party", zh=("交易对手编号",), optional=True),
        ENVIRONMENTAL_VALUE,
        LISTING_ID,
        SUBMITTED_AT.but(meaning="When it was filed; without times, the rows' order counts", optional=True),
        ATTEMPT,
    ),
)

DAILY_ORDERS = InputTable(
    name="daily_orders",
    zh="日交易申报",
    place="day",
    optional=True,
    meaning="Orders of daily trading (日交易) for the hours of this day.",
    key=("order_id",),
    columns=(
        ORDER_ID,
        METHOD.but(choices={method: METHODS[method] for method in DAILY_METHODS}),
        TRADER_ID,
        SIDE,
        SLOT.but(meaning="The hour, from 1 to 24", choices={str(hour): () for hour in range(1, HOURS + 1)}),
        ORDER_MWH.but(meaning="Energy in that hour"),
        LIMIT.but(meaning="Its limit; blank for the grid agent, and optional when taking a listing"),
        SUBMITTED_AT,
        LISTING_ID,
    ),
)

DECLARED_DEMAND = InputTable(
    name="declared_demand",
    zh="需求申报",
    place="month",
    optional=True,
    meaning="The energy that users declare they need from a round.",
    key=("round_id", "participant_id", "slot"),
    columns=(ROUND_ID, TRADER_ID.but(meaning="The user"), SLOT, MWH.but(zh=("需求电量", "电量"), minimum=0)),
)

CITY = Column("city", "text", "The city in which a renewable project stands", ("地市",))

TRADERS = InputTable(
    name="traders",
    zh="交易单元",
    place="registry",
    optional=True,
    meaning="What forward trading needs to know of a participant; one without a row has the defaults.",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID.but(refers_at_any_date=True),
        Column("shareholder_group", "text", "Joins retailers with a shareholder in common", ("股东",), optional=True),
        _flag("energy_intensive", "An energy-intensive user, whose flat price is not limited", "高耗能"),
        _flag("outside_area", "A plant outside the area", "区外"),
        CITY.but(optional=True),
        _flag("grid_parity", "A renewable project built without subsidy", "平价项目"),
        _flag("condenser", "A renewable project with a synchronous condenser", "配建调相机"),
        _flag("subsidised", "A renewable project that has not waived its subsidy", "未放弃补贴"),
        _flag("suspended", "It may not trade, as for want of a performance bond", "暂停交易"),
        Column("applied_on", "date", "When a grid-agent user applied to trade directly", ("申请日期",), optional=True),
        Column("announced_on", "date", "When a retailer was last publicly announced", ("公示日期",), optional=True),
    ),
)

RENEWABLE_HOURS = InputTable(
    name="renewable_hours",
    zh="新能源分地市月利用小时",
    place="registry",
    optional=True,
    meaning="Past utilisation hours of renewables. Their mean over the years given sets the cap on green sales.",
    key=("city", "fuel", "year", "calendar_month"),
    columns=(
        CITY.but(meaning="The city"),
        Column("fuel", "text", "The kind of plant", ("电源类型",), choices=FUELS),
        Column("year", "integer", "The year", ("年份",)),
        Column("calendar_month", "integer", "The month of that year", ("月份",), minimum=1, maximum=12),
        Column("hours", "decimal", "Energy over rated power", ("利用小时",), unit="h", minimum=0, maximum=744),
    ),
)
