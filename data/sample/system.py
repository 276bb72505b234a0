"""The sample's power system: a meshed 500 kV and 220 kV network with its plants."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data.sample.files import write_csv

Curve = NDArray[np.float64]

# bus: (kV, share of the load)
BUSES = {
    "N500": (500, 0), "E500": (500, 0), "S500": (500, 0), "W500": (500, 0), "C500": (500, 0),
    "N220": (220, 0.12), "NE220": (220, 0.07), "E220": (220, 0.10), "SE220": (220, 0.06), "S220": (220, 0.11),
    "W220": (220, 0.14), "C220A": (220, 0.21), "C220B": (220, 0.19),
}  # fmt: skip
# (from, to, reactance, limit in MW). The east has the cheap plants, and its line to the centre is the bottleneck.
LINES = (
    ("N500", "E500", 0.018, 2400), ("E500", "S500", 0.020, 2400), ("S500", "W500", 0.016, 2400),
    ("W500", "N500", 0.015, 2400), ("E500", "C500", 0.012, 980), ("W500", "C500", 0.010, 2800),
    ("N500", "C500", 0.014, 2400), ("N500", "N220", 0.020, 1800), ("E500", "E220", 0.020, 1500),
    ("S500", "S220", 0.020, 1800), ("W500", "W220", 0.018, 2000), ("C500", "C220A", 0.012, 2400),
    ("C500", "C220B", 0.012, 2400), ("N220", "NE220", 0.060, 900), ("NE220", "E220", 0.060, 900),
    ("E220", "SE220", 0.055, 900), ("SE220", "S220", 0.065, 900), ("S220", "C220B", 0.080, 900),
    ("W220", "C220A", 0.070, 900), ("C220A", "C220B", 0.040, 900),
)  # fmt: skip
TIE_BUS = "W500"

GENERATORS = {
    "GEN-E": "示例东岭发电", "GEN-S": "示例南湾发电", "GEN-N": "示例北原发电", "GEN-W": "示例西坪热电",
    "GEN-C": "示例城中调峰电厂", "WIND": "示例山脊风电", "SOLAR": "示例河谷光伏", "HYDRO": "示例清溪水电",
}  # fmt: skip
STORAGE_OWNER = ("STORE", "示例独立储能")
AUX_RATE = 0.05
# rated MW: (no-load yuan/h, hot, warm and cold start yuan)
_COSTS = {
    1000: (9000, 450_000, 650_000, 900_000),
    660: (6000, 320_000, 450_000, 620_000),
    350: (4000, 90_000, 130_000, 180_000),
}


@dataclass(frozen=True)
class CoalUnit:
    id: str
    owner: str
    bus: str
    rated: int
    first_price: int
    standby: bool = False
    """Dear, and off unless the day is tight."""

    @property
    def minimum(self) -> int:
        return self.rated * 2 // 5

    def offer(self, markup: int) -> list[tuple[int, int, int]]:
        """A low first segment to stay on, then steps near cost, and a scarcity price for the last tenth."""
        edges = [round(self.rated * share) for share in (0.4, 0.5, 0.65, 0.8, 0.9, 1)]
        steps = (0, 25, 50, 90, 260) if self.standby else (0, 85, 125, 175, 560 + 2 * (self.first_price - 240))
        return [(edges[k], edges[k + 1], self.first_price + step + markup * (k > 0)) for k, step in enumerate(steps)]


COAL = (
    CoalUnit("E1", "GEN-E", "E500", 1000, 240), CoalUnit("E2", "GEN-E", "E500", 1000, 244),
    CoalUnit("E3", "GEN-E", "E220", 660, 252), CoalUnit("S1", "GEN-S", "S500", 660, 268),
    CoalUnit("S2", "GEN-S", "S500", 660, 273), CoalUnit("N1", "GEN-N", "N500", 660, 281),
    CoalUnit("N2", "GEN-N", "N220", 660, 287), CoalUnit("W1", "GEN-W", "W500", 660, 296),
    CoalUnit("W2", "GEN-W", "W220", 350, 302), CoalUnit("W3", "GEN-W", "W220", 350, 307),
    CoalUnit("C1", "GEN-C", "C220A", 350, 520, standby=True), CoalUnit("C2", "GEN-C", "C220B", 350, 640, standby=True),
)  # fmt: skip
HEAT_SUPPLYING = "W2"


@dataclass(frozen=True)
class Plant:
    """A unit that follows a schedule."""

    id: str
    owner: str
    bus: str
    fuel: str
    mode: str
    rated: int


PLANTS = (
    Plant("WF1", "WIND", "SE220", "wind", "self_schedule", 400),
    Plant("WF2", "WIND", "NE220", "wind", "self_schedule", 300),
    Plant("PV1", "SOLAR", "NE220", "solar", "self_schedule", 300),
    Plant("PV2", "SOLAR", "S220", "solar", "self_schedule", 200),
    Plant("HY1", "HYDRO", "SE220", "hydro", "fixed", 450),
    Plant("HY2", "HYDRO", "N220", "hydro", "fixed", 300),
    Plant("ES1", STORAGE_OWNER[0], "C220A", "storage", "self_schedule", 100),
)


def line_id(line: tuple[str, str, float, int]) -> str:
    return f"{line[0]}-{line[1]}"


def write_system(folder: Path, opening_mw: dict[str, float], offering: Collection[str]) -> None:
    write_csv(folder, "registry/buses", "bus_id kv load_share", [(bus, *facts) for bus, facts in BUSES.items()])
    lines = [(line_id(line), *line) for line in LINES]
    write_csv(folder, "registry/lines", "line_id from_bus to_bus x_pu limit_mw", lines)
    header = (
        "unit_id participant_id bus_id fuel mode rated_mw min_mw aux_rate storage_mwh ramp_up_mw_per_min "
        "ramp_down_mw_per_min min_up_h min_down_h max_starts earliest_start earliest_stop no_load_yuan_per_h "
        "start_hot_yuan start_warm_yuan start_cold_yuan initial_on initial_hours initial_mw"
    )
    coal = [
        (
            *(unit.id, unit.owner, unit.bus, "coal", "offer", unit.rated, unit.minimum, AUX_RATE, None),
            *(unit.rated * 15 / 1000, unit.rated * 15 / 1000, 6 if unit.standby else 12, 6, 1),
            *("06:00", "12:00" if unit.standby else "23:00", *_COSTS[unit.rated], *state_of(unit, opening_mw)),
        )
        for unit in COAL
    ]
    others = [
        (
            p.id,
            p.owner,
            p.bus,
            p.fuel,
            "offer" if p.id in offering else p.mode,
            p.rated,
            0,
            0,
            2 * p.rated if p.fuel == "storage" else None,
            *[None] * 14,
        )
        for p in PLANTS
    ]
    write_csv(folder, "registry/units", header, [*coal, *others])


def write_security_limits(folder: Path) -> None:
    """A section out of the east, and two lines whose loss the security check covers."""
    write_csv(folder, "registry/sections", "section_id max_mw", [("EAST-OUT", 1900)])
    members = [("EAST-OUT", "E500-C500", 1), ("EAST-OUT", "E500-S500", 1), ("EAST-OUT", "N500-E500", -1)]
    write_csv(folder, "registry/section_lines", "section_id line_id factor", members)
    write_csv(folder, "registry/contingencies", "line_id", [("E500-C500",), ("W500-N500",)])


def state_of(unit: CoalUnit, mw: dict[str, float]) -> tuple[int, int, float]:
    """Whether it is on at midnight, for how many hours, and its output."""
    return (0, 30, 0) if unit.standby else (1, 200, round(mw[unit.id], 1))
