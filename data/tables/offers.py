"""What units file for the day-ahead market, and the filings that stand."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, InputTable, ResultTable
from data.tables.columns import MW, PRICE, UNIT_ID, YUAN

_SEGMENT = (
    UNIT_ID,
    Column("segment", "integer", "The segment's number, from 1", ("报价段", "段号"), minimum=1),
    MW.but(name="from_mw", meaning="Where the segment starts", zh=("起始出力",)),
    MW.but(name="to_mw", meaning="Where the segment ends", zh=("结束出力",)),
    PRICE.but(meaning="The segment's price", zh=("区间报价", "报价", "价格", "电价")),
)

OFFERS = InputTable(
    name="offers",
    zh="电能量报价",
    place="day",
    meaning="Each offering unit's price curve.",
    key=("unit_id", "segment"),
    columns=_SEGMENT,
)

VALID_OFFERS = ResultTable(
    name="valid_offers",
    zh="有效报价",
    meaning="The offer that stands for each unit, after validation and fallback.",
    key=("unit_id", "segment"),
    columns=(*_SEGMENT, SOURCE_FILE, SOURCE_ROW),
)

VALID_UNIT_COSTS = ResultTable(
    name="valid_unit_costs",
    zh="有效启动和空载费用",
    meaning="The start and no-load costs that stand for each committed unit.",
    key=("unit_id",),
    columns=(
        UNIT_ID,
        YUAN.but(name="start_hot_yuan", meaning="Cost of a hot start", zh=("热态启动费用",)),
        YUAN.but(name="start_warm_yuan", meaning="Cost of a warm start", zh=("温态启动费用",)),
        YUAN.but(name="start_cold_yuan", meaning="Cost of a cold start", zh=("冷态启动费用",)),
        Column("no_load_yuan_per_h", "decimal", "No-load cost", ("空载费用",), unit="yuan/h"),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)
