from decimal import Decimal

import pytest

from assets.framework.graph import Graph, Task
from assets.framework.planning import replay
from data.catalog import result_tables
from data.partitions import Partition
from rules.errors import InputError, WaitingError

HEADER = "contract_id,seller_id,buyer_id,product,term,start_date,end_date,slot,mwh,price,shape_id,valid_to"


@pytest.fixture
def market(folder):
    folder.create("jibei-2024", "2024-03-30", "[parameters]\nline_loss_rate = 0.02")
    return folder.write("registry/participants.csv", "participant_id,name,kind\nG,G,generator\nU,U,wholesale_user")


def contracts(market, *rows):
    """Each row is `id,seller,buyer,term,first,last,slot,mwh`, and optionally `,shape,valid_to`."""
    cells = [[*row.split(","), "", ""][:10] for row in rows]
    return market.write("registry/contracts.csv", HEADER, [[*c[:3], "thermal", *c[3:8], 400, *c[8:]] for c in cells])


def test_days_run_in_any_order_add_back_and_name_their_source(market):
    contracts(market, "K,G,U,daily,2024-03-30,2024-04-01,peak,100.001")
    for day in ("2024-04-01", "2024-03-30", "2024-03-31"):
        market.run(day, stage="contracts")
    assert market.sql("select sum(mwh), count(*) from contract_curve") == [(Decimal("100.001"), 3 * 32)]
    assert market.sql("select distinct source_file, source_row from contract_hours") == [("registry/contracts.csv", 2)]


def test_a_change_of_bands_later_in_the_range_makes_earlier_days_stale(market):
    contracts(market, "K,G,U,daily,2024-03-30,2024-03-31,peak,160").run("2024-03-30", stage="contracts")
    bands = "[{ months = [1,2,3,4,5,6,7,8,9,10,11,12], peak = [[0, 2]], flat = [[2, 24]] }]"
    market.edit("market.toml", "[parameters]", f"[parameters]\ntime_bands = [{{ from = 2024-03-31, value = {bands} }}]")
    market.run("2024-03-30", stage="contracts")
    assert market.sql("select sum(mwh) from contract_hours") == [(128,)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("L,G,G,daily,2024-03-30,2024-03-30,all,1", "row 3, column buyer_id: L has G as both seller and buyer"),
        ("K,U,G,daily,2024-03-30,2024-03-30,7,1", "row 3, column contract_id: K is from U to G here"),
        ("L,G,U,daily,2024-03-30,2024-03-31,sharp,1", "row 3, column slot: there are no sharp hours"),
        ("L,G,U,annual,2024-01-01,9999-12-31,all,1", "row 3, column end_date"),
        ("L,G,U,daily,2024-03-31,2024-03-30,all,1", "row 3, column end_date"),
        ("L,G,U,daily,2024-03-30,2024-03-30,all,1,NONE", "row 3, column shape_id"),
    ],
)
def test_a_contract_that_cannot_be_delivered_is_refused(market, second, message):
    contracts(market, "K,G,U,daily,2024-03-30,2024-03-30,all,1", second)
    with pytest.raises(InputError, match=message):
        market.run("2024-03-30", stage="contracts")


def test_a_day_waits_for_the_contracts_file(market):
    with pytest.raises(WaitingError, match="registry/contracts"):
        market.run("2024-03-30", stage="contracts")


def shapes(market, *rows):
    return market.write("registry/contract_shapes.csv", "shape_id,part,point,weight", [["S", *r.split()] for r in rows])


def test_a_shape_uses_the_markets_own_calendar(market):
    contracts(market, "K,G,U,daily,2024-03-30,2024-04-01,all,120,S")
    shapes(market, "day_type workday 1", "day_type weekend 0.5", "day_type holiday 0")
    market.write("registry/calendar.csv", "date,day_type\n2024-03-31,holiday").run(
        "2024-03-30", "2024-04-01", "contracts"
    )
    assert market.sql("select sum(mwh) from contract_curve group by date order by date") == [(40,), (0,), (80,)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["hour 1 1"], "weighs 1 of the 24 points"),
        (["month 13 1"], "13 is no month"),
        (["month 3 1"], "no share for month 4"),
        (["month 3 0", "month 4 0"], "gives no weight"),
    ],
)
def test_an_incomplete_shape_is_refused(market, rows, message):
    shapes(contracts(market, "K,G,U,daily,2024-03-30,2024-04-01,all,120,S"), *rows)
    with pytest.raises(InputError, match=message):
        market.run("2024-03-30", stage="contracts")


def test_substitution_is_spread_over_the_eleven_days_of_its_period(market):
    header = "participant_id,start_date,end_date,slot,mwh"
    contracts(market).write(
        "registry/substitutions.csv", f"{header}\nG,2024-03-21,2024-03-31,,264\nG,2024-03-21,2024-03-31,2,55"
    )
    market.run("2024-03-30", stage="contracts")
    assert market.sql("select hour, mwh from substitution_hours where hour < 3 order by 1") == [(1, 1), (2, 6)]
    with pytest.raises(InputError, match="no ten-day period"):
        market.edit("registry/substitutions.csv", "03-31,2,", "03-30,2,").run("2024-03-30", stage="contracts")


def report(market, table):
    """March's step for one table, without the settlement that closing would also run."""
    graph = Graph(market.market)
    replay(graph, [Task(graph.writer[result_tables()[table]], Partition.parse("2024-03"))], "test")


def plant(market):
    contracts(market, "K,G,U,daily,2024-03-30,2024-03-31,all,100", "BACK,U,G,daily,2024-03-31,2024-03-31,all,10")
    return market.write("registry/units.csv", "unit_id,participant_id,fuel,rated_mw\nA,G,coal,600\nB,G,coal,600")


def by_unit(market):
    report(market, "unit_contracts")
    return market.sql("select contract_id, unit_id, mwh::double, basis from unit_contracts order by all")


def test_a_plants_contracts_are_split_by_on_grid_energy_unless_declared(market):
    plant(market).write("registry/meters.csv", "meter_id,participant_id,unit_id\nMA,G,A\nMB,G,B")
    for day in ("2024-03-30", "2024-03-31"):
        rows = [(meter, period, kwh) for meter, kwh in [("MA", 2000), ("MB", 1000)] for period in range(1, 97)]
        market.write(f"days/{day}/meter_intervals.csv", "meter_id,period,kwh", rows)
    market.write("registry/unit_shares.csv", "unit_id,weight,contract_id\nA,1,BACK\nB,4,BACK")
    assert by_unit(market) == [
        ("BACK", "A", -2, "declared"),
        ("BACK", "B", -8, "declared"),
        ("K", "A", 66.667, "on_grid_energy"),
        ("K", "B", 33.333, "on_grid_energy"),
    ]


def test_without_meter_files_a_plant_is_split_as_declared_or_not_at_all(market):
    assert by_unit(plant(market)) == [("BACK", None, -10, "unsplit"), ("K", None, 100, "unsplit")]
    market.write("registry/unit_shares.csv", "unit_id,weight\nA,1\nB,0")
    assert by_unit(market) == [("BACK", "A", -10, "declared"), ("K", "A", 100, "declared")]


def test_cover_must_be_above_80_and_90_percent_of_last_year(market):
    contracts(
        market,
        "A,G,U,annual,2024-01-01,2024-12-31,all,784",
        "ENDED,G,U,annual,2024-01-01,2024-01-10,all,20,,2024-01-08",
        "M,G,U,monthly,2024-12-31,2025-01-01,all,200.002",
        "D,G,U,daily,2024-03-30,2024-03-30,all,500",
    )
    market.write("registry/annual_energy.csv", "participant_id,year,mwh\nU,2023,1000\nG,2023,1020.407\nU,2022,1")
    report(market, "contract_cover")
    found = market.sql(
        "select annual_mwh::double, total_mwh::double, annual_met, total_met from contract_cover order by 1 desc"
    )
    assert found == [(816.327, 918.368, True, True), (800, 900.001, False, True)]


def test_a_unit_without_a_meter_is_not_taken_to_have_generated_nothing(market):
    plant(market).write("registry/meters.csv", "meter_id,participant_id,unit_id\nMA,G,A")
    for day in ("2024-03-30", "2024-03-31"):
        market.write(f"days/{day}/meter_intervals.csv", "meter_id,period,kwh", [("MA", n, 9) for n in range(1, 97)])
    assert {basis for *_, basis in by_unit(market)} == {"unsplit"}
