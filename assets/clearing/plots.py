"""The dispatch stack."""

import polars as pl

from assets.framework.plots import day_plot

# From the steadiest up, so that the bottom of the stack is flat.
_FUEL_ORDER = ("nuclear", "hydro", "biomass", "coal", "gas", "wind", "solar", "pumped_storage", "storage")


def dispatch_stack(dispatch: pl.DataFrame, units: pl.DataFrame, step: str) -> bytes:
    """Generation by fuel. Charging and pumping are load, and are left out."""
    generated = pl.col("mw").cast(pl.Float64).clip(0).sum()
    by_fuel = dispatch.join(units.select("unit_id", "fuel"), on="unit_id").group_by("fuel", step).agg(generated)
    curves = {fuel.replace("_", " "): by_fuel.filter(fuel=fuel).sort(step)["mw"].to_list() for fuel in _FUEL_ORDER}
    return day_plot({fuel: curve for fuel, curve in curves.items() if any(curve)}, "MW", stacked=True)
