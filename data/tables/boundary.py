"""The day's boundary conditions (边界条件) that the dispatch centre sets, and their disclosure."""

from data.declaration import Column, InputTable, ResultTable
from data.tables.columns import BUS_ID, MW, PERIOD

TIE_ID = Column("tie_id", "text", "The tie line", ("联络线编号", "联络线名称", "联络线"))
LOAD = MW.but(minimum=0)

TIES = InputTable(
    name="ties",
    zh="联络线计划",
    place="day",
    optional=True,
    meaning="Each tie line's plan, in all 96 periods.",
    key=("tie_id", "period"),
    columns=(TIE_ID, BUS_ID, PERIOD, MW.but(meaning="Its power; import is positive", zh=("计划功率", *MW.zh))),
)

RESERVES = InputTable(
    name="reserves",
    zh="备用要求",
    place="day",
    optional=True,
    meaning="Reserve requirements, in all 96 periods. Without the table there are none.",
    key=("period",),
    columns=(
        PERIOD,
        LOAD.but(name="up_mw", meaning="Upward reserve in commitment", zh=("正备用", "上调备用")),
        LOAD.but(name="down_mw", meaning="Downward reserve in commitment", zh=("负备用", "下调备用")),
        LOAD.but(name="spin_up_mw", meaning="Upward spinning reserve in dispatch", zh=("上调旋转备用",), optional=True),
        LOAD.but(
            name="spin_down_mw", meaning="Downward spinning reserve in dispatch", zh=("下调旋转备用",), optional=True
        ),
    ),
)

RESIDENTIAL_LOAD = InputTable(
    name="residential_load",
    zh="居农保障性用电曲线",
    place="day",
    optional=True,
    meaning="The grid's residential and farm load with losses, without pumping, where `demand` does not include it.",
    key=("period",),
    columns=(PERIOD, LOAD),
)

BUS_LOADS = InputTable(
    name="bus_loads",
    zh="母线负荷预测",
    place="day",
    optional=True,
    meaning="Forecast load by bus. In place of `load_share`, it weights how each period's demand is spread.",
    key=("bus_id", "period"),
    columns=(BUS_ID, PERIOD, LOAD),
)

LOAD_FORECAST = InputTable(
    name="load_forecast",
    zh="全省用电负荷预测",
    place="day",
    optional=True,
    meaning="The province's load forecast, for the disclosure only: the market clears on declared demand.",
    key=("period",),
    columns=(PERIOD, LOAD),
)

DISCLOSURE = ResultTable(
    name="disclosure",
    zh="事前信息披露",
    meaning="What is published to participants before they file.",
    key=("item", "subject_id", "period"),
    columns=(
        Column(
            "item",
            "text",
            "What the row discloses",
            ("披露项目",),
            choices={
                "load_forecast": ("负荷预测",),
                "tie_plan": ("联络线计划",),
                "class_c_plan": ("C类发电计划",),
                "must_run": ("必开机组",),
                "must_stop": ("必停机组",),
                "line_outage": ("线路检修",),
                "unit_outage": ("机组检修",),
                "section_min": ("断面下限",),
                "section_max": ("断面上限",),
            },
        ),
        Column("subject_id", "text", "The tie, unit, line or section; blank for the province's total", optional=True),
        PERIOD,
        MW.but(meaning="The power, limit or capacity"),
    ),
)
