"""Generating units, the buses that they connect to, and what is known of them on a day."""

from data.declaration import Column, InputTable
from data.tables.columns import BUS_ID, MW, PARTICIPANT_ID, PERIOD, UNIT_ID

FUELS = {
    "coal": ("燃煤", "煤电"),
    "gas": ("燃气",),
    "wind": ("风电",),
    "solar": ("光伏",),
    "hydro": ("水电",),
    "nuclear": ("核电",),
    "biomass": ("生物质",),
    "storage": ("储能",),
    "pumped_storage": ("抽水蓄能",),
}
MODES = {"offer": ("报量报价",), "self_schedule": ("报量不报价",), "fixed": ("不报量不报价", "固定出力")}


def _figure(name: str, meaning: str, zh: str, unit: str) -> Column:
    """A quantity that only some units or stages need."""
    return Column(name, "decimal", meaning, (zh,), unit=unit, optional=True, minimum=0)


def _flag(name: str, meaning: str, *zh: str) -> Column:
    return Column(name, "flag", meaning, zh, optional=True, default=False)


MIN_MW = MW.but(name="min_mw", meaning="The lower limit", zh=("出力下限", "最小可调出力", "最小出力"), optional=True)
MAX_MW = MW.but(name="max_mw", meaning="The upper limit", zh=("出力上限", "最大可调出力", "最大出力"), optional=True)
MUST = Column(
    "must",
    "text",
    "Whether it must run or must stop",
    ("必开必停",),
    optional=True,
    choices={"on": ("必开",), "off": ("必停",)},
)
GROUP_ID = Column("group_id", "text", "The group of units", ("机组群编号", "机组群"), refers="unit_groups.group_id")
INITIAL_STATE = (
    Column("initial_on", "flag", "Whether it is on at 00:00", ("初始状态",), optional=True),
    _figure("initial_hours", "How long it has been on or off by then", "初始持续时间", "h"),
    _figure("initial_mw", "Its output just before 00:00", "初始出力", "MW"),
)

UNITS = InputTable(
    name="units",
    zh="机组",
    place="registry",
    meaning="Generating units. Settlement needs the required columns, and at nodal prices `bus_id`. Only clearing "
    "needs limits, ramps, times and the state before the market's first day.",
    key=("unit_id",),
    columns=(
        UNIT_ID.but(refers=None),
        PARTICIPANT_ID.but(meaning="Its owner"),
        BUS_ID.but(meaning="Its bus, or the equivalent bus if it connects below 220 kV", optional=True),
        Column("fuel", "text", "Its kind of plant", ("电源类型", "燃料类型"), choices=FUELS),
        Column(
            "mode",
            "text",
            "How it takes part in clearing; blank means its fuel's default (Fujian 2026, 第五条 and 第六条)",
            ("参与方式",),
            choices=MODES,
            optional=True,
        ),
        Column("rated_mw", "decimal", "Rated power", ("额定有功功率", "额定容量"), unit="MW", minimum=0),
        _figure("min_mw", "Minimum output", "最小技术出力", "MW").but(zh=("最小技术出力", "最小可调出力")),
        _figure("ramp_up_mw_per_min", "Fastest rise", "上升调节速率", "MW/min"),
        _figure("ramp_down_mw_per_min", "Fastest fall", "下降调节速率", "MW/min"),
        _figure("min_up_h", "Shortest time on", "最小连续开机时间", "h"),
        _figure("min_down_h", "Shortest time off", "最小连续停机时间", "h"),
        Column("max_starts", "integer", "Most starts in a day", ("日最大启停次数",), optional=True, minimum=0),
        Column("earliest_start", "clock", "No start before this time", ("最早并网时间",), optional=True),
        Column("earliest_stop", "clock", "No stop before this time", ("最早解列时间",), optional=True),
        _figure("no_load_yuan_per_h", "No-load cost", "空载费用", "yuan/h"),
        _figure("start_hot_yuan", "Cost of a hot start", "热态启动费用", "yuan"),
        _figure("start_warm_yuan", "Cost of a warm start", "温态启动费用", "yuan"),
        _figure("start_cold_yuan", "Cost of a cold start", "冷态启动费用", "yuan"),
        *INITIAL_STATE,
        Column(
            "aux_rate",
            "decimal",
            "The share of its output that the plant uses itself",
            ("综合厂用电率", "厂用电率"),
            optional=True,
            default=0,
            minimum=0,
            maximum=1,
        ),
        _figure("kv", "The voltage at which it connects, where that is not its bus's", "接入电压等级", "kV"),
        _flag(
            "distributed",
            "Whether it is a distributed renewable, or coal outside central dispatch",
            "分布式",
            "非省调直调",
        ),
        _figure("max_mw", "Maximum output, where below rated", "最大技术出力", "MW").but(
            zh=("最大技术出力", "最大可调出力")
        ),
        _figure("deep_peaking_mw", "The lowest that its minimum output may be", "深调极限出力", "MW"),
        _figure("start_hot_h", "Notice needed for a hot start", "热态启动时间", "h"),
        _figure("start_warm_h", "Notice needed for a warm start", "温态启动时间", "h"),
        _figure("start_cold_h", "Notice needed for a cold start", "冷态启动时间", "h"),
        _figure("storage_mwh", "The energy that storage holds when full", "储能容量", "MWh"),
        _flag("new_unit", "Whether it is a new coal unit that is not yet in the forward market", "新投产机组"),
        _flag(
            "commissioning",
            "Whether it is newly built and not yet in commercial operation, which makes it class C whatever its fuel",
            "调试阶段",
            "新建调试机组",
        ),
        _flag("emergency_standby", "Whether it runs only when dispatch gives it a schedule", "应急备用机组"),
    ),
)

BUSES = InputTable(
    name="buses",
    zh="节点",
    place="registry",
    meaning="The network's nodes.",
    key=("bus_id",),
    columns=(
        BUS_ID.but(refers=None),
        Column("kv", "decimal", "Its voltage", ("电压等级",), unit="kV", minimum=0),
        Column("load_share", "float", "Its weight when demand is spread over buses", ("负荷比例",), minimum=0),
    ),
)

UNIT_CURVES = InputTable(
    name="unit_curves",
    zh="典型开停机曲线",
    place="registry",
    optional=True,
    meaning="Output between synchronising and minimum output, and back. Without a curve a unit starts and stops at its "
    "minimum.",
    key=("unit_id", "curve", "step"),
    columns=(
        UNIT_ID,
        Column(
            "curve",
            "text",
            "Which curve; `start` serves each kind of start that has none of its own",
            ("曲线类型",),
            choices={
                "start": ("开机",),
                "start_hot": ("热态开机",),
                "start_warm": ("温态开机",),
                "start_cold": ("冷态开机",),
                "stop": ("停机",),
            },
        ),
        Column("step", "integer", "The quarter hour of the curve, from 1", ("步序", "点号"), minimum=1, maximum=96),
        MW.but(minimum=0),
    ),
)

UNIT_GROUPS = InputTable(
    name="unit_groups",
    zh="机组群",
    place="registry",
    optional=True,
    meaning="The members of each group of units.",
    key=("group_id", "unit_id"),
    columns=(GROUP_ID.but(refers=None), UNIT_ID),
)

GROUP_LIMITS = InputTable(
    name="group_limits",
    zh="机组群约束",
    place="day",
    optional=True,
    meaning="Limits on a group's total output and on how many of its units run. `must` holds for each of them.",
    key=("group_id", "period"),
    columns=(
        GROUP_ID,
        PERIOD,
        MIN_MW,
        MAX_MW,
        MUST,
        Column("min_units_on", "integer", "The fewest committed units on", ("最少开机台数",), optional=True, minimum=0),
        Column("max_units_on", "integer", "The most committed units on", ("最多开机台数",), optional=True, minimum=0),
    ),
)

UNIT_LIMITS = InputTable(
    name="unit_limits",
    zh="机组运行约束",
    place="day",
    optional=True,
    meaning="Limits that replace the registry's in some periods. An upper limit of 0 means must stop.",
    key=("unit_id", "period"),
    columns=(
        UNIT_ID,
        PERIOD,
        MIN_MW,
        MAX_MW,
        MUST,
        Column(
            "duty",
            "text",
            "A special duty. Heat supply keeps a unit on all day; a test keeps it on and from setting the price; "
            "frequency regulation holds storage at zero",
            ("特殊状态",),
            optional=True,
            choices={"heat_supply": ("供热",), "testing": ("调试", "试验"), "frequency_regulation": ("调频",)},
        ),
    ),
)

UNIT_STATES = InputTable(
    name="unit_states",
    zh="机组初始状态",
    place="day",
    optional=True,
    meaning="The true state at 00:00. A unit that is not listed starts from the day before's result.",
    key=("unit_id",),
    columns=(UNIT_ID, *(column.but(optional=column.name == "initial_mw") for column in INITIAL_STATE)),
)
