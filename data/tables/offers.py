"""What participants file for the day-ahead market, and the filings that stand."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, InputTable, ResultTable
from data.tables.columns import MW, PARTICIPANT_ID, PERIOD, PRICE, UNIT_ID, YUAN

_SEGMENT = (
    UNIT_ID,
    Column("segment", "integer", "The segment's number, from 1", ("报价段", "段号"), minimum=1),
    MW.but(name="from_mw", meaning="Where the segment starts", zh=("起始出力",), sifted=True),
    MW.but(name="to_mw", meaning="Where the segment ends", zh=("结束出力",), sifted=True),
    PRICE.but(meaning="The segment's price", zh=("区间报价", "报价", "价格", "电价"), sifted=True),
)
_COSTS = (
    UNIT_ID,
    YUAN.but(name="start_hot_yuan", meaning="Cost of a hot start", zh=("热态启动费用",)),
    YUAN.but(name="start_warm_yuan", meaning="Cost of a warm start", zh=("温态启动费用",)),
    YUAN.but(name="start_cold_yuan", meaning="Cost of a cold start", zh=("冷态启动费用",)),
    Column("no_load_yuan_per_h", "decimal", "No-load cost", ("空载费用",), unit="yuan/h", optional=True),
)
_FILED_AT = Column(
    "filed_at",
    "timestamp",
    "When it was filed, in China Standard Time; blank means in time",
    ("申报时间",),
    optional=True,
)
_BASIS = Column(
    "basis",
    "text",
    "Whether it was filed for this day, is the last valid filing, or is the default",
    choices={"filed": (), "last_valid": (), "default": ()},
)

OFFERS = InputTable(
    name="offers",
    zh="电能量报价",
    place="day",
    optional=True,
    meaning="Each offering unit's price curve. A missing, late or invalid one is replaced by the last valid one.",
    key=("unit_id", "segment"),
    columns=(*_SEGMENT, _FILED_AT),
)

UNIT_COSTS = InputTable(
    name="unit_costs",
    zh="启动和空载费用申报",
    place="day",
    optional=True,
    meaning="Start and no-load costs, which replace the registry's from this day on.",
    key=("unit_id",),
    columns=(*_COSTS, _FILED_AT),
)

DEMAND = InputTable(
    name="demand",
    zh="用电曲线申报",
    place="day",
    meaning="The load that each buyer declares, in all 96 periods.",
    key=("participant_id", "period"),
    columns=(PARTICIPANT_ID, PERIOD, MW.but(zh=("申报电力", *MW.zh), minimum=0), _FILED_AT),
)

SCHEDULES = InputTable(
    name="schedules",
    zh="自调度曲线和发电计划",
    place="day",
    optional=True,
    meaning="The 96 periods of each self-scheduled or fixed unit. Charging and pumping are negative. "
    "For an offering unit, the periods in which its output is fixed.",
    key=("unit_id", "period"),
    columns=(UNIT_ID, PERIOD, MW.but(zh=("计划出力", *MW.zh)), _FILED_AT),
)

CAPABILITY = InputTable(
    name="capability",
    zh="发电能力上限曲线",
    place="day",
    optional=True,
    meaning="The most that each offering renewable can produce, in all 96 periods.",
    key=("unit_id", "period"),
    columns=(UNIT_ID, PERIOD, MW.but(zh=("发电能力", *MW.zh), minimum=0), _FILED_AT),
)

VALID_OFFERS = ResultTable(
    name="valid_offers",
    zh="有效报价",
    meaning="The offer that stands for each unit, after validation and fallback.",
    key=("unit_id", "segment"),
    columns=(
        *_SEGMENT,
        PRICE.but(
            name="filed_price", meaning="The price as filed, where market power mitigation cut it", optional=True
        ),
        _BASIS,
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

VALID_UNIT_COSTS = ResultTable(
    name="valid_unit_costs",
    zh="有效启动和空载费用",
    meaning="The start and no-load costs that stand for each committed unit. With published prices, some may be blank.",
    key=("unit_id",),
    columns=(UNIT_ID, *(cost.but(optional=True) for cost in _COSTS[1:]), _BASIS, SOURCE_FILE, SOURCE_ROW),
)

VALID_CURVES = ResultTable(
    name="valid_curves",
    zh="有效申报曲线",
    meaning="The demand, schedule or capability curve that stands for each buyer and unit, after fallback.",
    key=("curve", "filer_id", "period"),
    columns=(
        Column("curve", "text", "The input table", choices={"demand": (), "schedules": (), "capability": ()}),
        Column("filer_id", "text", "The buyer or unit"),
        PERIOD,
        MW,
        _BASIS,
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)
