from decimal import Decimal as D

import polars as pl

from rules.pricing.system import by_period, priced_output, system_price

NUMBER = pl.Decimal(18, 3)
PARTICIPANTS = pl.DataFrame({"participant_id": ["GEN", "VPP"], "kind": ["generator", "vpp"]})
NODAL = pl.DataFrame({"bus_id": ["A", "B", "LOW"], "step": 1, "price": [200, 400, 900]}).cast({"price": NUMBER})
BUSES = pl.DataFrame({"bus_id": ["A", "B", "LOW"], "kv": [220, 500, 110]}).cast({"kv": NUMBER})


def unit(bus, fuel, mw, **facts):
    usual = {"participant_id": "GEN", "distributed": False, "commissioning": False, "kv": None}
    return {"bus_id": bus, "fuel": fuel, "mw": mw, **usual, **facts}


def output(*units):
    rows = pl.DataFrame(units).with_columns(unit_id=pl.int_range(pl.len()).cast(pl.String), step=1)
    rows = rows.cast({"mw": NUMBER, "kv": NUMBER})
    return priced_output(rows, NODAL, rows.drop("mw", "step"), BUSES).sort("unit_id")


def price(*units):
    return system_price(output(*units), PARTICIPANTS)["price"].item()


def test_coal_central_renewables_storage_and_virtual_plants_weight_the_system_price():
    coal = unit("A", "coal", 300)
    others = [unit("B", "wind", 100), unit("B", "storage", 100), unit("B", "gas", 100, participant_id="VPP")]
    assert [price(coal, other) for other in others] == [250, 250, 250]


def test_hydro_nuclear_distributed_renewables_and_charging_storage_carry_no_weight():
    coal = unit("A", "coal", 300)
    others = [unit("B", "hydro", 99), unit("B", "nuclear", 99), unit("B", "solar", 99, distributed=True)]
    assert price(coal, *others, unit("B", "storage", -50)) == 200


def test_a_new_unit_in_commissioning_carries_no_weight():
    assert price(unit("A", "coal", 300), unit("B", "coal", 100, commissioning=True)) == 200


def test_with_no_weight_at_all_every_units_node_counts_alike():
    assert price(unit("A", "hydro", 300), unit("B", "coal", 0)) == 300


def test_a_unit_below_220_kv_gets_its_fuels_weighted_mean():
    high = [unit("A", "wind", 30), unit("B", "wind", 10), unit("B", "coal", 500)]
    priced = output(*high, unit("LOW", "wind", 5), unit("A", "wind", 5, kv=110), unit("LOW", "solar", 5))
    assert priced["price"].to_list() == [200, 400, 400, 250, 250, 900]


def test_a_real_time_period_is_the_mean_of_its_three_intervals():
    steps = pl.DataFrame({"step": [1, 2, 3], "price": [100, 200, 400], "mw": [120, 120, 360]})
    period = by_period(steps.cast({"price": NUMBER, "mw": NUMBER}), "rt")
    assert period.select("period", "price", "mwh").rows() == [(1, D("233.333"), 50)]
