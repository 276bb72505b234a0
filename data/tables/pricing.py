"""System prices, the secondary cap and the prices that settle."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, InputTable, ResultTable
from data.tables.columns import (
    ANY_PERIOD,
    BUS_ID,
    HOUR,
    MARKET,
    MW,
    MWH,
    PARTICIPANT_ID,
    PERIOD,
    PERIODS_PER_DAY,
    PRICE,
    UNIT_ID,
)

PUBLISHED_PRICES = InputTable(
    name="published_prices",
    zh="披露的出清价格",
    place="day",
    meaning="Prices as the market operator published them. Rows without a bus are the system price.",
    key=("market", "bus_id", "period"),
    known_as=("现货", "统一结算点", "节点"),
    columns=(
        MARKET,
        ANY_PERIOD,
        PRICE.but(
            zh=("出清电价", "统一结算点电价", "统一出清电价", "出清价格", "价格", "电价"),
            familiar=(
                "节点电价",
                "节点边际电价",
                "统一结算点价格",
                "统一结算电价",
                "统一结算价格",
                "统一结算价",
                "现货电价",
                "现货价格",
                "出清价",
            ),
        ),
        MWH.but(meaning="Cleared energy: the system price's weight", zh=("出清电量", "电量"), optional=True, minimum=0),
        BUS_ID.but(
            optional=True,
            blank_as=(
                "全省",
                "全网",
                "全市",
                "全区",
                "全省统一",
                "全省均价",
                "全省平均",
                "系统",
                "统一结算点",
                "system",
            ),
        ),
        PERIODS_PER_DAY,
    ),
)

PUBLISHED_AWARDS = InputTable(
    name="published_awards",
    zh="披露的日前中标结果",
    place="day",
    meaning="Day-ahead awards as published, taken as given. A unit is on where its power is above zero.",
    key=("participant_id", "unit_id", "period"),
    known_as=("日前出清", "日前成交"),
    columns=(
        PARTICIPANT_ID,
        UNIT_ID.but(optional=True),
        PERIOD,
        MW.but(
            zh=("中标电力", "中标出力", *MW.zh), familiar=("日前中标电力", "日前中标出力", "出清电力", "日前出清电力")
        ),
    ),
)

SYSTEM_PRICES = ResultTable(
    name="system_prices",
    zh="统一结算点电价",
    meaning="The system price of each period, before the cap.",
    key=("market", "period"),
    columns=(
        MARKET,
        PERIOD,
        PRICE,
        MWH.but(meaning="The cleared energy that weights it", optional=True),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

UNIT_PRICES = ResultTable(
    name="unit_prices",
    zh="机组现货价格",
    meaning="Each unit's spot price before the cap: its node's, or below 220 kV its fuel's mean.",
    key=("market", "unit_id", "period"),
    columns=(
        MARKET,
        UNIT_ID,
        PERIOD,
        PRICE,
        Column("basis", "text", "Where the price comes from", choices={"node": (), "fuel_mean": ()}),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

PRICE_CAPS = ResultTable(
    name="price_caps",
    zh="二级限价",
    meaning="Each market's mean price for the day, and the factor that the secondary cap applied.",
    key=("market",),
    columns=(
        MARKET,
        PRICE.but(name="mean_price", meaning="The energy-weighted mean before the cap", optional=True),
        PRICE.but(name="cap", meaning="The secondary cap, if the rulebook has one", optional=True),
        Column("factor", "decimal", "The cap over the unrounded mean, or 1", ("缩小系数",), places=15),
    ),
)

SETTLEMENT_PRICES = ResultTable(
    name="settlement_prices",
    zh="小时结算电价",
    meaning="The price at which each hour settles: the mean of its capped system prices.",
    key=("market", "hour"),
    columns=(MARKET, HOUR, PRICE),
)

UNIT_SETTLEMENT_PRICES = ResultTable(
    name="unit_settlement_prices",
    zh="机组小时结算电价",
    meaning="Under nodal settlement, the price at which each unit's hour settles.",
    key=("market", "unit_id", "hour"),
    columns=(MARKET, UNIT_ID, HOUR, PRICE),
)
