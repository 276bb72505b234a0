"""The market's own calendar."""

from data.declaration import DATE, Column, InputTable

DAY_TYPE = Column(
    "day_type",
    "text",
    "The kind of day",
    ("日类型",),
    choices={"workday": ("工作日",), "weekend": ("周末",), "holiday": ("节假日",)},
)

CALENDAR = InputTable(
    name="calendar",
    zh="日历",
    place="registry",
    optional=True,
    meaning="Day types that replace or extend China's published holidays.",
    key=("date",),
    span=("date", "date"),
    columns=(DATE.but(meaning="The day"), DAY_TYPE),
)
