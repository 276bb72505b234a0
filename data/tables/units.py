"""Generating units and the buses that they connect to."""

from data.declaration import Column, InputTable
from data.tables.columns import BUS_ID, PARTICIPANT_ID, UNIT_ID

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


INITIAL_STATE = (
    Column("initial_on", "flag", "Whether it is on at 00:00", ("初始状态",), optional=True),
    _figure("initial_hours", "How long it has been on or off by then", "初始持续时间", "h"),
    _figure("initial_mw", "Its output just before 00:00", "初始出力", "MW"),
)

UNITS = InputTable(
    name="units",
    zh="机组",
    place="registry",
    meaning="Generating units, with their state before the market's first day.",
    key=("unit_id",),
    columns=(
        UNIT_ID.but(refers=None),
        PARTICIPANT_ID.but(meaning="Its owner"),
        BUS_ID.but(meaning="Its bus, or the equivalent bus if it connects below 220 kV", optional=True),
        Column("fuel", "text", "Its kind of plant", ("电源类型", "燃料类型"), choices=FUELS),
        Column("mode", "text", "How it takes part in clearing", ("参与方式",), choices=MODES, optional=True),
        Column("rated_mw", "decimal", "Rated power", ("额定有功功率", "额定容量"), unit="MW", minimum=0),
        _figure("min_mw", "Minimum output", "最小技术出力", "MW"),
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
        Column(
            "distributed",
            "flag",
            "Whether it is a distributed renewable, or coal outside central dispatch",
            ("分布式", "非省调直调"),
            optional=True,
            default=False,
        ),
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
