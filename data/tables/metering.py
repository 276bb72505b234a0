"""What metering produces."""

from data.declaration import ResultTable
from data.tables.columns import HOUR, MWH, PARTICIPANT_ID, UNIT_ID

FITTED_MWH = MWH.but(name="fitted_mwh", meaning="The part of it that was fitted, not measured", zh=("拟合电量",))

PARTICIPANT_ENERGY = ResultTable(
    name="participant_energy",
    zh="经营主体分时电量",
    meaning="Each participant's metered energy by hour, after sub-meters have moved their share.",
    key=("participant_id", "hour"),
    columns=(PARTICIPANT_ID, HOUR, MWH, FITTED_MWH),
)

UNIT_ENERGY = ResultTable(
    name="unit_energy",
    zh="机组分时上网电量",
    meaning="Each metered unit's on-grid energy by hour.",
    key=("unit_id", "hour"),
    columns=(UNIT_ID, PARTICIPANT_ID, HOUR, MWH, FITTED_MWH),
)
