"""A coal unit whose revenue equals its energy cost, so that its compensation is exactly its start costs."""

from datetime import timedelta

import pytest

from assets.explain.trail import Trail
from data.partitions import Partition
from pipelines.audit.verification import verify_day
from tests.assets.settlement.tracing import files_behind
from tests.spot_market import DAY, PERIODS, Spot

COSTS = {"start_hot_yuan": 1_000, "start_warm_yuan": 2_000, "start_cold_yuan": 3_000}
HOT, WARM, COLD = COSTS.values()
TODAY = DAY + timedelta(1)


def plant(folder, *days, units=("G1",), metered=True, **facts):
    """`days` run from the first of December backwards, each the periods with output, or None for no files."""
    market = Spot(da=300, rt=300).add("G", "generator", metered=None if metered else 400)
    for unit in units:
        market.unit("G", unit, 400, 400 if metered else None, "coal", [(300, 600, 300)], **COSTS, **facts)
    market.write(folder, TODAY - timedelta(len(days) - 1))
    folder.write(
        "registry/contracts.csv", "contract_id,seller_id,buyer_id,product,term,start_date,end_date,slot,mwh,price"
    )
    (folder.root / f"days/{DAY}/meter_intervals.csv").unlink()
    market.write_day(folder, TODAY)
    for back, running in enumerate(days):
        if running is not None:
            output(folder, TODAY - timedelta(back), [100_000 * (period in running) for period in PERIODS])
    return folder


def output(folder, day, kwh):
    folder.write(f"days/{day}/meter_intervals.csv", "meter_id,period,kwh", (("M0", *row) for row in enumerate(kwh, 1)))


def paid(folder):
    folder.run(TODAY)
    return folder.sql("select coalesce(sum(yuan), 0) from daily_ledger where item = 'cost_compensation'")[0][0]


def warned(folder):
    return " ".join(message for (message,) in folder.sql("select message from input_findings"))


def sources(folder):
    return files_behind(Trail(folder.market).item(Partition.day(TODAY), "G", "cost_compensation"))


def test_a_day_run_alone_meters_its_time_off_back_over_the_months_end_and_follows_a_later_edit(folder):
    assert paid(plant(folder, PERIODS, (), (), (), PERIODS)) == WARM
    assert folder.sql("select hours_off, ran_on, ran_in_period from metered_starts") == [(72, TODAY - timedelta(4), 96)]
    assert folder.sql("select min(date) from unit_energy") == [(DAY,)]
    assert {each.verdict for each in verify_day(folder.market, Partition.day(TODAY))} == {"ok"}
    output(folder, TODAY - timedelta(4), [100_000] * 95 + [0])
    assert paid(folder) == COLD


def test_time_off_is_metered_from_registers_too(folder):
    plant(folder, None, None, None)
    for back, readings in enumerate([range(8, 105), [8] * 97, [min(point, 8) for point in range(97)]]):
        rows = (("M0", f"{n // 4:02}:{n % 4 * 15:02}", 100_000 * value) for n, value in enumerate(readings))
        folder.write(f"days/{TODAY - timedelta(back)}/meter_readings.csv", "meter_id,time,reading", rows)
    (folder.root / f"days/{TODAY}/meter_intervals.csv").unlink()
    assert paid(folder) == WARM
    assert folder.sql("select hours_off from metered_starts") == [(22 + 24,)]


def test_a_start_is_explained_down_to_both_days_meters_and_a_mark_leaves_it_unpaid(folder):
    assert paid(plant(folder, [*range(5, 20), *range(60, 97)], range(1, 90))) == HOT + WARM
    assert {f"days/{day}/meter_intervals.csv" for day in (DAY, TODAY)} <= sources(folder)
    folder.write(f"days/{TODAY}/own_starts.csv", "机组编号,并网时间\nG1,14:40\nG1,20:00")
    assert paid(folder) == HOT
    assert "no compensated start within an hour of 20:00" in warned(folder)
    assert f"days/{TODAY}/own_starts.csv" in sources(folder)


def test_a_failed_collection_is_no_stop(folder):
    output(plant(folder, PERIODS, initial_on=1), TODAY, [100_000] * 10 + [None] * 48 + [100_000] * 38)
    assert paid(folder) == 0
    assert "no start is paid" in warned(folder)


def test_after_a_day_without_meter_files_the_stated_state_tells_the_time_off(folder):
    assert paid(plant(folder, range(5, 97), None, initial_on=0, initial_hours=99)) == HOT
    assert "counts only 1 hours off" in warned(folder)
    folder.write(f"days/{TODAY}/unit_states.csv", "unit_id,initial_on,initial_hours\nG1,0,9")
    assert paid(folder) == WARM
    assert f"days/{TODAY}/unit_states.csv" in sources(folder)


@pytest.mark.parametrize(("units", "expected"), [(["G1"], WARM), (["G1", "G2"], 2 * WARM)])
def test_units_without_a_meter_start_where_their_plants_output_rises(folder, units, expected):
    assert paid(plant(folder, range(41, 97), units=units, metered=False, initial_on=1)) == expected


@pytest.mark.parametrize("no_load", [None, 10**7])
def test_with_published_prices_only_the_cost_of_the_start_that_happened_is_needed(folder, no_load):
    plant(folder, range(5, 97), initial_on=1, no_load_yuan_per_h=no_load).edit("registry/units.csv", ",3000", ",")
    assert paid(folder) == HOT
