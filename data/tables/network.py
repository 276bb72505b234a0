"""The network (电网) and its limits."""

from data.declaration import Column, InputTable
from data.tables.columns import BUS_ID, MW, PERIOD, UNIT_ID

LINE_ID = Column("line_id", "text", "The line or transformer", ("线路编号", "线路名称"), refers="lines.line_id")
SECTION_ID = Column("section_id", "text", "The section", ("断面编号", "断面名称"), refers="sections.section_id")
_LIMIT = MW.but(name="limit_mw", meaning="Its limit in either direction", zh=("线路可用容量", "传输极限"), minimum=0)
_EMERGENCY_LIMIT = _LIMIT.but(
    name="emergency_limit_mw",
    meaning="Its limit after another line fails; blank means the same",
    zh=("事故限额",),
    optional=True,
)
_SECTION_LIMITS = (
    MW.but(
        name="min_mw", meaning="The least flow, negative for the reverse direction", zh=("断面下限",), optional=True
    ),
    MW.but(name="max_mw", meaning="The greatest flow", zh=("断面上限", "断面可用容量"), optional=True),
)
OUT_OF_SERVICE = (LINE_ID.but(optional=True), UNIT_ID.but(optional=True))

LINES = InputTable(
    name="lines",
    zh="线路",
    place="registry",
    optional=True,
    meaning="The network's branches. Without any, all buses are one node.",
    key=("line_id",),
    columns=(
        LINE_ID.but(refers=None),
        BUS_ID.but(name="from_bus", meaning="The bus that positive flow leaves", zh=("首端节点",)),
        BUS_ID.but(name="to_bus", meaning="The bus that positive flow reaches", zh=("末端节点",)),
        Column("x_pu", "float", "Its reactance, per unit", ("电抗", "电抗标幺值")),
        _LIMIT,
        _EMERGENCY_LIMIT,
    ),
)

SECTIONS = InputTable(
    name="sections",
    zh="断面",
    place="registry",
    optional=True,
    meaning="Sets of lines whose summed flow is limited. A blank limit is no limit.",
    key=("section_id",),
    columns=(SECTION_ID.but(refers=None), *_SECTION_LIMITS),
)

SECTION_LINES = InputTable(
    name="section_lines",
    zh="断面组成",
    place="registry",
    optional=True,
    meaning="The lines of each section.",
    key=("section_id", "line_id"),
    columns=(
        SECTION_ID,
        LINE_ID,
        Column("factor", "float", "Its weight; -1 counts the line in reverse", ("系数",), optional=True, default=1),
    ),
)

CONTINGENCIES = InputTable(
    name="contingencies",
    zh="预想故障",
    place="registry",
    optional=True,
    meaning="The lines whose loss, one at a time, the security check covers.",
    key=("line_id",),
    columns=(LINE_ID,),
)

OUTAGES = InputTable(
    name="outages",
    zh="设备停役计划",
    place="day",
    optional=True,
    meaning="Planned outages. Each row names one line or one unit.",
    key=("line_id", "unit_id", "first_period"),
    columns=(
        *OUT_OF_SERVICE,
        PERIOD.but(name="first_period", meaning="Its first period out", zh=("开始时段",), optional=True, default=1),
        PERIOD.but(name="last_period", meaning="Its last period out", zh=("结束时段",), optional=True, default=96),
    ),
)

LINE_LIMITS = InputTable(
    name="line_limits",
    zh="线路可用容量",
    place="day",
    optional=True,
    meaning="Line limits that replace the registry's in some periods.",
    key=("line_id", "period"),
    columns=(LINE_ID, PERIOD, _LIMIT),
)

SECTION_LIMITS = InputTable(
    name="section_limits",
    zh="断面可用容量",
    place="day",
    optional=True,
    meaning="Section limits that replace the registry's in some periods.",
    key=("section_id", "period"),
    columns=(SECTION_ID, PERIOD, *_SECTION_LIMITS),
)
