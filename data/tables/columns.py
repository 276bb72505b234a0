"""Columns that many tables share: one meaning for each name."""

from data.declaration import Column
from rules.periods import HOURS, INTERVALS, PERIODS

BAND_NAMES = {"sharp": ("尖峰", "尖"), "peak": ("高峰", "峰"), "flat": ("平段", "平"), "valley": ("低谷", "谷")}

PARTICIPANT_ID = Column(
    "participant_id",
    "text",
    "The market participant",
    ("经营主体编号", "市场主体编号", "主体编号", "经营主体编码", "市场主体编码"),
    refers="participants.participant_id",
)
UNIT_ID = Column("unit_id", "text", "The generating unit", ("机组编号", "机组ID", "机组编码"), refers="units.unit_id")
BUS_ID = Column("bus_id", "text", "The network node", ("节点名称", "节点编号", "节点"), refers="buses.bus_id")
PERIOD = Column(
    "period", "integer", "The quarter hour; 1 is 00:00–00:15", ("时段", "时间", "时刻"), minimum=1, maximum=PERIODS
)
HOUR = Column("hour", "integer", "The hour; 1 is 00:00–01:00", ("小时",), minimum=1, maximum=HOURS)
INTERVAL = Column(
    "interval", "integer", "The five minutes; 1 is 00:00–00:05", ("时段", "时间", "时刻"), minimum=1, maximum=INTERVALS
)
# For input whose resolution varies: `period` counts in steps of 1/periods_per_day.
ANY_PERIOD = PERIOD.but(meaning="The period of the day, at the resolution of periods_per_day", maximum=INTERVALS)
PERIODS_PER_DAY = Column(
    "periods_per_day", "integer", "24, 48, 96 or 288; blank where the file's layout tells it", optional=True
)
BAND = Column("band", "text", "The time-of-use band", ("峰谷时段", "时段类型", "时段"), choices=BAND_NAMES)
MARKET = Column(
    "market",
    "text",
    "Day-ahead or real time",
    ("市场", "市场类型"),
    choices={"da": ("日前", "day-ahead"), "rt": ("实时", "real-time")},
)
MW = Column("mw", "decimal", "Mean power over the period", ("电力", "出力", "负荷", "功率"), unit="MW")
MWH = Column("mwh", "decimal", "Energy", ("电量",), unit="MWh")
PRICE = Column("price", "decimal", "Price", ("价格", "电价"), unit="yuan/MWh")
YUAN = Column("yuan", "decimal", "Amount; positive is received by the participant", ("金额", "电费"), unit="yuan")
