"""Meters and what they report."""

from data.declaration import Column, InputTable
from data.tables.columns import ANY_PERIOD, BAND_NAMES, PARTICIPANT_ID, PERIODS_PER_DAY, UNIT_ID

METER_ID = Column(
    "meter_id",
    "text",
    "The metering point",
    ("计量点编号", "计量点ID", "电能表资产号"),
    refers="meters.meter_id",
    familiar=("计量点", "计量点号", "计量点编码", "电能表编号", "电表编号", "电表号", "表号"),
)
KWH = Column(
    "kwh",
    "decimal",
    "Energy",
    ("电量",),
    unit="kWh",
    familiar=("用电量", "分时电量", "正向有功电量", "有功电量", "上网电量", "计量电量"),
)
TIME = Column("time", "clock", "The instant, from 00:00 to 24:00", ("时间", "时刻", "时段", "数据时间"))
READING = Column("reading", "decimal", "The register, before the multiplier", ("示数", "正向有功总示数"), unit="kWh")
MULTIPLIER = Column(
    "multiplier",
    "decimal",
    "kWh for each unit of the register",
    ("倍率", "综合倍率"),
    places=4,
    optional=True,
    minimum=0,
)


def _setting(name: str, meaning: str, zh: str, unit: str) -> Column:
    return Column(name, "decimal", meaning, (zh,), unit=unit, places=4, optional=True, minimum=0)


METERS = InputTable(
    name="meters",
    zh="计量点",
    place="registry",
    meaning="Metering points, and sub-meters that take what they measure, a fixed amount or a ratio from their parent.",
    key=("meter_id",),
    known_as=("档案",),
    columns=(
        METER_ID.but(refers=None),
        PARTICIPANT_ID.but(meaning="Whose energy it measures", familiar=("用户编号", "用户编码")),
        UNIT_ID.but(meaning="The unit whose on-grid energy it measures", optional=True),
        Column("points_per_day", "integer", "24, 48, 96 or 288", ("采集点数", "每日点数"), optional=True, default=96),
        MULTIPLIER.but(default=1),
        Column(
            "direction",
            "text",
            "A reverse meter's energy, such as a storage plant's charging, counts against its participant and unit",
            ("计量方向", "方向"),
            optional=True,
            default="forward",
            choices={"forward": ("正向",), "reverse": ("反向",)},
        ),
        _setting("max_kw", "The most power that is plausible, after the multiplier", "最大功率", "kW"),
        _setting("rollover", "The value at which the register wraps to 0", "满度值", "kWh"),
        METER_ID.but(
            name="parent_meter_id", familiar=(), meaning="A sub-meter's parent", zh=("上级计量点编号",), optional=True
        ),
        _setting("fixed_kwh_per_month", "A fixed (定量) sub-meter's monthly amount", "定量值", "kWh"),
        Column(
            "ratio", "decimal", "A ratio (定比) sub-meter's share", ("定比值",), optional=True, minimum=0, maximum=1
        ),
    ),
)

METER_READINGS = InputTable(
    name="meter_readings",
    zh="电能示数",
    place="day",
    bulk=True,
    meaning="Register readings. A reading at 24:00 is the next day's at 00:00; either day's file may hold it.",
    key=("meter_id", "time"),
    columns=(
        METER_ID,
        TIME,
        READING.but(
            meaning="The register, before the multiplier; blank is a missing point", optional=True, sifted=True
        ),
        MULTIPLIER.but(meaning="If given, it must agree with the registry"),
    ),
)

METER_INTERVALS = InputTable(
    name="meter_intervals",
    zh="分时电量",
    place="day",
    bulk=True,
    meaning="Energy by period, for meters that report energy instead of a register.",
    key=("meter_id", "period"),
    known_as=("用电曲线", "电量曲线", "用电量", "上网电量", "发电量"),
    columns=(
        METER_ID,
        ANY_PERIOD,
        KWH.but(meaning="Energy, with the multiplier applied; blank is a missing point", optional=True, sifted=True),
        PERIODS_PER_DAY,
    ),
)

FROZEN_READINGS = InputTable(
    name="frozen_readings",
    zh="日冻结示数",
    place="day",
    optional=True,
    meaning="Each band's register at the end of the day.",
    key=("meter_id",),
    columns=(
        # A meter's first day needs those of the day before.
        METER_ID.but(refers_at_any_date=True),
        *(
            READING.but(name=band, meaning=f"The {band} band's register", zh=names, optional=True, sifted=True)
            for band, names in BAND_NAMES.items()
        ),
    ),
)

METER_REPLACEMENTS = InputTable(
    name="meter_replacements",
    zh="换表记录",
    place="day",
    optional=True,
    meaning="Meters that were swapped or reset during the day.",
    key=("meter_id", "time"),
    columns=(
        METER_ID,
        TIME.but(meaning="When it was swapped", zh=("换表时间", *TIME.zh)),
        READING.but(name="old_reading", meaning="The old meter's final reading", zh=("旧表止度",), minimum=0),
        READING.but(name="new_reading", meaning="The new meter's first reading", zh=("新表起度",), minimum=0),
        MULTIPLIER.but(name="old_multiplier", meaning="The old meter's, if the multiplier changed", zh=("旧表倍率",)),
        MULTIPLIER.but(name="new_multiplier", meaning="The new meter's, if the multiplier changed", zh=("新表倍率",)),
    ),
)
