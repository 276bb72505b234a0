"""Monthly reports on contracts: their split over units, and how far they cover last year's energy."""

from data.declaration import Column, InputTable, ResultTable
from data.tables.columns import MWH, PARTICIPANT_ID, UNIT_ID
from data.tables.contracts import CONTRACT_ID

UNIT_SHARES = InputTable(
    name="unit_shares",
    zh="合同拆分至机组申报",
    place="registry",
    optional=True,
    meaning="How plants declare that their contracts fall on their units, in place of on-grid energy.",
    key=("unit_id", "contract_id"),
    columns=(
        UNIT_ID,
        Column("weight", "decimal", "Its weight among the plant's units", ("拆分比例", "权重"), minimum=0),
        CONTRACT_ID.but(meaning="One contract; blank for all the plant's others", optional=True),
    ),
)

UNIT_CONTRACTS = ResultTable(
    name="unit_contracts",
    zh="机组合同电量",
    grain="month",
    meaning="The month's energy of each plant's contracts, split over its units.",
    key=("contract_id", "participant_id", "unit_id"),
    columns=(
        CONTRACT_ID,
        PARTICIPANT_ID,
        UNIT_ID.but(meaning="The unit; blank where there is nothing to split by", optional=True),
        MWH.but(meaning="Energy sold; negative where the plant buys"),
        Column(
            "basis",
            "text",
            "What it was split by",
            choices=dict.fromkeys(("declared", "only_unit", "on_grid_energy", "unsplit"), ()),
        ),
    ),
)

ANNUAL_ENERGY = InputTable(
    name="annual_energy",
    zh="年度用电量、发电量",
    place="registry",
    optional=True,
    meaning="What users consumed and coal plants generated in past years, against which contract cover is measured.",
    key=("participant_id", "year"),
    columns=(
        PARTICIPANT_ID.but(refers_at_any_date=True),
        Column("year", "integer", "The year in which it was consumed or generated", ("年份", "年度")),
        MWH.but(minimum=0),
    ),
)

CONTRACT_COVER = ResultTable(
    name="contract_cover",
    zh="中长期合同签约比例",
    grain="month",
    meaning="How far the contracts for this year cover each participant's energy of last year.",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        MWH.but(name="last_year_mwh", meaning="Its energy last year"),
        MWH.but(name="annual_mwh", meaning="Its annual contracts for this year, net"),
        MWH.but(name="total_mwh", meaning="All its contracts for this year but daily ones, net"),
        Column("annual_cover", "decimal", "annual_mwh over last_year_mwh", places=4, optional=True),
        Column("total_cover", "decimal", "total_mwh over last_year_mwh", places=4, optional=True),
        Column("annual_met", "flag", "Whether annual contracts are above their required share"),
        Column("total_met", "flag", "Whether all contracts are above theirs, which is due by the year's end"),
    ),
)
