"""Real-time clearing (实时出清): the latest conditions, and the results."""

from data.declaration import InputTable, ResultTable
from data.tables.boundary import LOAD, TIE_ID
from data.tables.columns import BUS_ID, INTERVAL, MW, UNIT_ID
from data.tables.day_ahead import BINDING, IS_ON, LIMIT, NODAL_PRICE, SLACK
from data.tables.network import OUT_OF_SERVICE
from data.tables.units import MAX_MW, MIN_MW

RT_LOAD = InputTable(
    name="rt_load",
    zh="超短期负荷预测",
    place="day",
    optional=True,
    meaning="The whole system's load, losses included, in all 288 intervals.",
    key=("interval",),
    columns=(INTERVAL, LOAD),
)

RT_SCHEDULES = InputTable(
    name="rt_schedules",
    zh="超短期出力预测",
    place="day",
    optional=True,
    meaning="Values that replace a unit's schedule, or an offering renewable's capability, in some intervals.",
    key=("unit_id", "interval"),
    columns=(UNIT_ID, INTERVAL, MW),
)

RT_TIES = InputTable(
    name="rt_ties",
    zh="实时联络线计划",
    place="day",
    optional=True,
    meaning="Values that replace a tie line's day-ahead plan in some intervals.",
    key=("tie_id", "interval"),
    columns=(TIE_ID, INTERVAL, MW.but(meaning="Its power; import is positive")),
)

RT_UNIT_LIMITS = InputTable(
    name="rt_unit_limits",
    zh="实时机组出力限值",
    place="day",
    optional=True,
    meaning="Limits that replace a unit's day-ahead limits in some intervals.",
    key=("unit_id", "interval"),
    columns=(UNIT_ID, INTERVAL, MIN_MW, MAX_MW),
)

RT_OUTAGES = InputTable(
    name="rt_outages",
    zh="非计划停运",
    place="day",
    optional=True,
    meaning="Forced outages, on top of the planned ones. Each row names one line or one unit.",
    key=("line_id", "unit_id", "first_interval"),
    columns=(
        *OUT_OF_SERVICE,
        INTERVAL.but(
            name="first_interval", meaning="Its first interval out", zh=("开始时段",), optional=True, default=1
        ),
        INTERVAL.but(
            name="last_interval", meaning="Its last interval out", zh=("结束时段",), optional=True, default=288
        ),
    ),
)

RT_DISPATCH = ResultTable(
    name="rt_dispatch",
    zh="实时机组出力",
    meaning="Every unit's binding output in each five minutes.",
    key=("unit_id", "interval"),
    columns=(
        UNIT_ID,
        INTERVAL,
        IS_ON,
        MW,
    ),
)

RT_PRICES = ResultTable(
    name="rt_prices",
    zh="实时节点电价",
    meaning="Nodal prices of the binding interval.",
    key=("bus_id", "interval"),
    columns=(BUS_ID, INTERVAL, *NODAL_PRICE),
)

RT_BINDING_LIMITS = ResultTable(
    name="rt_binding_limits",
    zh="实时阻塞",
    meaning="The network limits that shape real-time prices, with their shadow prices.",
    key=("kind", "subject_id", "outage_id", "interval"),
    columns=(*LIMIT, INTERVAL, *BINDING),
)

RT_SLACKS = ResultTable(
    name="rt_slacks",
    zh="实时约束松弛",
    meaning="Every constraint that had to give way in real time.",
    key=("kind", "subject_id", "outage_id", "interval"),
    columns=(*LIMIT, INTERVAL, SLACK),
)
