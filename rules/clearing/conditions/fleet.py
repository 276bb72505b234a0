"""How each unit takes part in the market, and what its registry row must say."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

import polars as pl
from pydantic import Field

from rules.clearing.conditions.faults import Test, failing
from rules.clearing.parameters import FleetRules
from rules.errors import Finding
from rules.exact import product
from rules.rulebook import Model

MW_PLACES = 3
THERMAL = pl.col("fuel").is_in(["coal", "gas", "nuclear", "biomass"])
RENEWABLE = pl.col("fuel").is_in(["wind", "solar"])
STORES = pl.col("fuel").is_in(["storage", "pumped_storage"])
COAL = pl.col("fuel") == "coal"
OFFERING = pl.col("mode") == "offer"
COMMITTED = pl.col("committed")
COMMISSIONING = pl.col("commissioning")
_NEEDED_TO_COMMIT = ("min_mw", "ramp_up_mw_per_min", "ramp_down_mw_per_min", "min_up_h", "min_down_h")


class CapacityClass(Model):
    class_mw: Decimal = Field(gt=0)


C = TypeVar("C", bound=CapacityClass)


def nearest_class(classes: Sequence[C], rated_mw: Decimal) -> C:
    """The capacity class (容量等级) nearest to a unit; halfway between two, the smaller."""
    return min(classes, key=lambda entry: (abs(entry.class_mw - rated_mw), entry.class_mw))


def fleet_of(units: pl.DataFrame, rules: FleetRules) -> pl.DataFrame:
    """The units in order of id, with defaults filled in, whether each is `committed`, and its class A, B or C.

    Fujian 2026, 第五条, 第六条 and 第三十条; Chongqing 2024, 附表2.
    """
    default_mode = (
        pl.when(COAL & ~pl.col("distributed"))
        .then(pl.lit("offer"))
        .when((RENEWABLE & ~pl.col("distributed")) | (pl.col("fuel") == "storage"))
        .then(pl.lit("self_schedule"))
        .otherwise(pl.lit("fixed"))
    )
    is_boundary = pl.col("emergency_standby") | COMMISSIONING
    mode = pl.when(is_boundary).then(pl.lit("fixed")).otherwise(pl.col("mode").fill_null(default_mode))
    price_taker = (pl.col("mode") == "self_schedule") | (pl.col("fuel") == "pumped_storage") | pl.col("distributed")
    market_class = pl.when(OFFERING).then(pl.lit("A")).when(price_taker & ~COMMISSIONING).then(pl.lit("B"))
    share = rules.technical_minimum_share
    by_share = pl.when(COAL).then(product(pl.col("rated_mw"), share, places=MW_PLACES)) if share else pl.col("min_mw")
    return (
        units.sort("unit_id")
        .with_columns(mode=mode, max_mw=pl.coalesce("max_mw", "rated_mw"))
        .with_columns(
            committed=OFFERING & THERMAL,
            market_class=market_class.otherwise(pl.lit("C")),
            min_mw=pl.when(OFFERING & THERMAL).then(pl.coalesce("min_mw", by_share)).otherwise(0),
            technical_min_mw=pl.max_horizontal("min_mw", by_share),
        )
    )


def fleet_faults(fleet: pl.DataFrame, rules: FleetRules) -> list[Finding]:
    """What keeps units from being cleared. Fujian 2026, 第五条(二); Chongqing 2024, 附表2."""
    blank: list[Test] = [
        (COMMITTED & pl.col(name).is_null(), name, "unit {unit_id} is started and stopped by the market; fill this in")
        for name in _NEEDED_TO_COMMIT
    ]
    tests: list[Test] = [
        (pl.col("bus_id").is_null(), "bus_id", "unit {unit_id} needs a bus, or below 220 kV its equivalent bus"),
        (pl.col("max_mw") > pl.col("rated_mw"), "max_mw", "{max_mw} is above the rated {rated_mw} MW; lower it"),
        (pl.col("min_mw") > pl.col("max_mw"), "min_mw", "{min_mw} is above the maximum of {max_mw} MW; lower it"),
        (
            COMMITTED & (pl.col("min_mw") < pl.col("deep_peaking_mw")),
            "min_mw",
            "{min_mw} is below the deep-peaking limit of {deep_peaking_mw} MW; raise it",
        ),
        (OFFERING & STORES, "mode", "storage does not offer prices; set self_schedule or fixed"),
        (
            pl.col("new_unit") & ~(OFFERING & COAL),
            "new_unit",
            "only an offering coal unit in commercial operation takes the default offer",
        ),
    ]
    errors = failing(fleet, "units", [*blank, *tests, *_storage_tests(rules)])
    return errors + failing(fleet.filter(COMMITTED), "units", _range_tests(rules), "warning")


def _storage_tests(rules: FleetRules) -> list[Test]:
    in_market = (pl.col("fuel") == "storage") & (pl.col("mode") == "self_schedule")
    needed = product(pl.col("rated_mw"), rules.least_storage_hours, places=MW_PLACES)
    rule = f"storage needs {rules.least_storage_mw} MW for {rules.least_storage_hours} h to take part"
    message = f"{rule}; correct the figure, or set the mode of {{unit_id}} to fixed"
    return [
        (in_market & (pl.col("rated_mw") < rules.least_storage_mw), "rated_mw", message),
        (in_market & (pl.col("storage_mwh") < needed), "storage_mwh", message),
    ]


def _range_tests(rules: FleetRules) -> list[Test]:
    longest = {"min_up_h": rules.longest_min_up_h, "min_down_h": rules.longest_min_down_h}
    return [
        (pl.col(name) > hours, name, f"unit {{unit_id}} may declare at most {hours} h; its {{{name}}} h is still kept")
        for name, hours in longest.items()
        if hours is not None
    ]


def curve_faults(unit_curves: pl.DataFrame, fleet: pl.DataFrame) -> list[Finding]:
    """A start curve rises to the minimum technical output, and a stop curve falls from it. Chongqing 2024, 附表2."""
    curve = ("unit_id", "curve")
    points = unit_curves.join(fleet.select("unit_id", "technical_min_mw"), on="unit_id").sort(*curve, "step")
    rise = pl.col("mw").diff().over(curve)
    stops = pl.col("curve") == "stop"
    covers_every_start = (pl.col("curve") == "start").any() | (pl.col("curve").filter(~stops).n_unique() == 3)
    tests: list[Test] = [
        (
            pl.col("step") - pl.col("step").shift(fill_value=0).over(curve) > 1,
            "step",
            "the {curve} curve of {unit_id} lacks the step before {step}; number its steps 1, 2, 3, ...",
        ),
        (
            pl.col("mw") > pl.col("technical_min_mw"),
            "mw",
            "{mw} is above the minimum technical output of {unit_id}, {technical_min_mw} MW, where a curve ends",
        ),
        (
            ~stops & (pl.col("step") == 1) & ~covers_every_start.over("unit_id"),
            "curve",
            "{unit_id} has a curve for only some kinds of start; add the others, or a `start` curve to serve them",
        ),
        (~stops & (rise < 0), "mw", "the {curve} curve of {unit_id} falls here; it must rise"),
        (stops & (rise > 0), "mw", "the stop curve of {unit_id} rises here; it must fall"),
    ]
    return failing(points, "unit_curves", tests)
