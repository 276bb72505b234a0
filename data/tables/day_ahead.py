"""What day-ahead clearing (日前出清) produces."""

from data.declaration import Column, ResultTable
from data.tables.columns import BUS_ID, MW, PARTICIPANT_ID, PERIOD, PRICE, UNIT_ID, YUAN
from data.tables.units import INITIAL_STATE

IS_ON = Column("is_on", "flag", "Whether the unit is on", ("开机状态",))
NODAL_PRICE = (
    PRICE.but(name="lmp", meaning="The nodal price, within the price limits", zh=("节点电价",)),
    PRICE.but(name="energy", meaning="Its energy part", zh=("电能量分量",)),
    PRICE.but(name="congestion", meaning="Its congestion part", zh=("阻塞分量",)),
    Column("set_by", "text", "The unit that set the price, or else the kind of slack", ("边际机组",), optional=True),
)
_KINDS = {
    "line": ("线路",),
    "section": ("断面",),
    "contingency": ("预想故障",),
    "group": ("机组群",),
    "shortage": ("供电缺口",),
    "surplus": ("电力盈余",),
    "curtailment": ("削减出力",),
    "reserve_up": ("正备用",),
    "reserve_down": ("负备用",),
    "spin_up": ("上调旋转备用",),
    "spin_down": ("下调旋转备用",),
    "ramp": ("爬坡",),
}
_START_STATE = Column(
    "state",
    "text",
    "The kind of start",
    ("启动状态",),
    choices={"hot": ("热态",), "warm": ("温态",), "cold": ("冷态",)},
)
LIMIT = (
    Column("kind", "text", "The kind of constraint", ("约束类型",), choices=_KINDS),
    Column("subject_id", "text", "The line, section, group or unit; blank for the whole system", optional=True),
    Column("outage_id", "text", "For a contingency, the line that is lost", optional=True),
)
BINDING = (
    MW.but(meaning="The flow or output that is limited"),
    MW.but(name="limit_mw", meaning="The limit that binds; negative in a line's reverse direction"),
    PRICE.but(name="shadow_price", meaning="What one more MW of room would save in the pricing run", zh=("影子价格",)),
)
SLACK = MW.but(meaning="How far the constraint is broken", zh=("松弛量",), minimum=0)

DA_DISPATCH = ResultTable(
    name="da_dispatch",
    zh="日前机组出力",
    meaning="Every unit's commitment and cleared output.",
    key=("unit_id", "period"),
    columns=(
        UNIT_ID,
        PERIOD,
        IS_ON,
        MW.but(meaning="Its cleared output; charging and pumping are negative"),
        Column(
            "phase",
            "text",
            "What a committed unit is doing; blank for the others",
            optional=True,
            choices={"off": ("停机",), "starting": ("开机过程",), "running": ("运行",), "stopping": ("停机过程",)},
        ),
        Column("may_set_price", "flag", "Whether the pricing run left it free", ("可定价",), optional=True),
    ),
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
        _START_STATE,
    ),
)

DA_SUMMARY = ResultTable(
    name="da_summary",
    zh="日前出清概况",
    meaning="The commitment's cost with its proven bound, and how the clearing ended.",
    key=(),
    columns=(
        YUAN.but(name="cost", meaning="The commitment run's energy, no-load and start costs, without penalties"),
        YUAN.but(name="bound", meaning="No schedule costs less, without paying more in penalties"),
        Column("gap", "float", "How far cost and penalty together may be above the least, as a fraction"),
        Column("penalty", "float", "What the commitment's slacks cost at their penalties", unit="yuan"),
        Column("time_limit_reached", "flag", "Whether the clock ended the search"),
        Column(
            "security_check",
            "text",
            "The outcome of the single-outage check",
            ("静态安全分析",),
            choices={"passed": (), "violated": (), "not_checked": ()},
        ),
        Column("contingencies", "integer", "How many outages it covered"),
        YUAN.but(
            name="dispatch_cost",
            meaning="Those costs for the dispatch that is published",
            zh=("出清结果成本",),
            optional=True,
        ),
    ),
)

DA_FLOWS = ResultTable(
    name="da_flows",
    zh="日前潮流",
    meaning="The flow on every line and section.",
    key=("kind", "subject_id", "period"),
    columns=(
        Column("kind", "text", "Line or section", choices={"line": ("线路",), "section": ("断面",)}),
        Column("subject_id", "text", "The line or section"),
        PERIOD,
        MW.but(meaning="Its flow", zh=("潮流",)),
        MW.but(name="min_mw", meaning="Its lower limit", optional=True),
        MW.but(name="max_mw", meaning="Its upper limit", optional=True),
    ),
)

DA_BINDING_LIMITS = ResultTable(
    name="da_binding_limits",
    zh="日前阻塞",
    meaning="The network limits that shape nodal prices, with their shadow prices.",
    key=("kind", "subject_id", "outage_id", "period"),
    columns=(*LIMIT, PERIOD, *BINDING),
)

DA_SLACKS = ResultTable(
    name="da_slacks",
    zh="日前约束松弛",
    meaning="Every constraint that had to give way.",
    key=("kind", "subject_id", "outage_id", "period"),
    columns=(*LIMIT, PERIOD, SLACK),
)

DA_UNIT_STATES = ResultTable(
    name="da_unit_states",
    zh="机组始末状态",
    meaning="Each committed unit's state at 00:00, and at 24:00 for the next day to start from.",
    key=("unit_id",),
    columns=(
        UNIT_ID,
        *INITIAL_STATE,
        _START_STATE.but(name="initial_start", meaning="The start whose curve it is on at 00:00", optional=True),
        Column("initial_stops_after", "integer", "Periods left on its stop curve at 00:00", optional=True),
        Column("end_on", "flag", "Whether it is on in the last period"),
        Column("end_hours", "decimal", "How long it has been on or off by 24:00", unit="h"),
        MW.but(name="end_mw", meaning="Its output in the last period"),
        _START_STATE.but(name="end_start", meaning="The start whose curve it is on at 24:00", optional=True),
        Column("end_stops_after", "integer", "Periods left on its stop curve at 24:00", optional=True),
    ),
)

DA_VERSIONS = ResultTable(
    name="da_versions",
    zh="日前出清历史版本",
    meaning="Every different clearing that the day has had. The highest version is the one in force.",
    key=("version", "item", "subject_id", "period"),
    append_only=True,
    columns=(
        Column("version", "integer", "The clearing's number, from 1", ("版本",), minimum=1),
        Column("item", "text", "What the value is", choices={"dispatch": (), "demand_award": (), "lmp": ()}),
        Column("subject_id", "text", "The unit, buyer or bus"),
        PERIOD,
        Column("value", "decimal", "MW, or yuan/MWh for a price", places=3),
        IS_ON.but(optional=True),
    ),
)
