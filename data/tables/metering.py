"""What metering produces."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, ResultTable
from data.tables.columns import HOUR, MWH, PARTICIPANT_ID, PERIOD, UNIT_ID
from data.tables.meters import KWH, METER_ID, READING, TIME
from rules.metering.methods import Method, Reason, Status

FITTED_MWH = MWH.but(name="fitted_mwh", meaning="The part of it that was fitted, not measured", zh=("拟合电量",))
METHOD = Column("method", "text", "How the energy was found", choices={m.name: (m.zh,) for m in Method})


def _count(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning, minimum=0)


def _kwh(name: str, meaning: str, optional: bool = False) -> Column:
    return KWH.but(name=name, meaning=meaning, zh=(), optional=optional)


METER_ENERGY = ResultTable(
    name="meter_energy",
    zh="计量点分时电量",
    meaning="Each meter's energy in 96 periods. A parent's energy includes that of its sub-meters.",
    key=("meter_id", "period"),
    bulk=True,
    curve=("period", "kwh"),
    columns=(METER_ID, PERIOD, KWH.but(minimum=0), METHOD),
)

PARTICIPANT_ENERGY = ResultTable(
    name="participant_energy",
    zh="经营主体分时电量",
    meaning="Each participant's metered energy by hour, after sub-meters have moved their share, less reverse meters'.",
    key=("participant_id", "hour"),
    columns=(PARTICIPANT_ID, HOUR, MWH, FITTED_MWH),
)

UNIT_ENERGY = ResultTable(
    name="unit_energy",
    zh="机组分时上网电量",
    meaning="Each metered unit's on-grid energy by hour, less that of its reverse meters.",
    key=("unit_id", "hour"),
    columns=(UNIT_ID, PARTICIPANT_ID, HOUR, MWH, FITTED_MWH),
)

FITTED_READINGS = ResultTable(
    name="fitted_readings",
    zh="拟合示数",
    meaning="Raw and fitted readings side by side, for every point that was missing or rejected.",
    key=("meter_id", "time"),
    bulk=True,
    columns=(
        METER_ID,
        TIME.but(meaning="The instant, in minutes after 00:00"),
        READING.but(name="raw_reading", meaning="The reading as delivered", zh=("原始示数",), optional=True),
        READING.but(name="fitted_reading", meaning="The reading used instead", zh=("拟合示数",), optional=True),
        Column("reason", "text", "Why it was fitted", choices={reason.name: (reason.zh,) for reason in Reason}),
        METHOD,
        Column("clause", "text", "The clause behind the method"),
        Column("good_before", "timestamp", "When the last good reading before it was taken", optional=True),
        Column("good_after", "timestamp", "When the next good reading was taken", optional=True),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

METER_FAULTS = ResultTable(
    name="meter_faults",
    zh="异常计量点",
    meaning="The day's list of meters that are pending, failed, abnormal or incomplete.",
    key=("meter_id",),
    columns=(
        METER_ID,
        PARTICIPANT_ID,
        Column("status", "text", "The gravest that applies", choices={s.name: (s.zh,) for s in Status}),
        _count("missing_points", "Points after 00:00 that were not delivered"),
        _count("abnormal_points", "Points after 00:00 that were rejected"),
        _kwh("kwh", "The day's energy, measured and fitted"),
        _kwh("fitted_kwh", "The part of it that was fitted"),
        _kwh("unallocated_kwh", "The register's advance that no period got; blank if any of it cannot be known", True),
    ),
)

METERING_SUMMARY = ResultTable(
    name="metering_summary",
    zh="计量汇总",
    meaning="The day's totals over all meters but sub-meters, in one row.",
    key=(),
    columns=(
        _count("meters", "How many meters"),
        _kwh("advance_kwh", "How far the registers advanced, times their multipliers"),
        _kwh("interval_kwh", "The energy of meters that report intervals, their gaps filled"),
        _kwh("kwh", "The energy in meter_energy"),
        _kwh("fitted_kwh", "The part of it that was fitted"),
        _kwh("reverse_kwh", "The part of it that reverse meters measured", optional=True),
        _kwh("unallocated_kwh", "The registers' advance that no period got, as far as it is known"),
    ),
)
