"""What day-ahead clearing (日前出清) produces."""

from data.declaration import Column, ResultTable
from data.tables.columns import BUS_ID, MW, PARTICIPANT_ID, PERIOD, PRICE, UNIT_ID

IS_ON = Column("is_on", "flag", "Whether the unit is on", ("开机状态",))
NODAL_PRICE = (
    PRICE.but(name="lmp", meaning="The nodal price, within the price limits", zh=("节点电价",)),
    PRICE.but(name="energy", meaning="Its energy part", zh=("电能量分量",)),
    PRICE.but(name="congestion", meaning="Its congestion part", zh=("阻塞分量",)),
)

DA_DISPATCH = ResultTable(
    name="da_dispatch",
    zh="日前机组出力",
    meaning="Every unit's commitment and cleared output.",
    key=("unit_id", "period"),
    columns=(UNIT_ID, PERIOD, IS_ON, MW),
)

DA_DEMAND_AWARDS = ResultTable(
    name="da_demand_awards",
    zh="日前用户中标电力",
    meaning="Every buyer's cleared demand.",
    key=("participant_id", "period"),
    columns=(PARTICIPANT_ID, PERIOD, MW),
)

DA_PRICES = ResultTable(
    name="da_prices",
    zh="日前节点电价",
    meaning="Nodal prices from the pricing run.",
    key=("bus_id", "period"),
    columns=(BUS_ID, PERIOD, *NODAL_PRICE),
)

DA_STARTS = ResultTable(
    name="da_starts",
    zh="机组启动",
    meaning="Every start of a committed unit, with its state at that moment.",
    key=("unit_id", "period"),
    columns=(
        UNIT_ID,
        PERIOD.but(meaning="Its first period on"),
        Column("hours_off", "decimal", "How long it had been off", ("停机时间",), unit="h"),
        Column(
            "state",
            "text",
            "The kind of start",
            ("启动状态",),
            choices={"hot": ("热态",), "warm": ("温态",), "cold": ("冷态",)},
        ),
    ),
)
