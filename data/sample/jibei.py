"""A synthetic Jibei month in the heating season. Every name and number is made up."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from data.partitions import Partition
from data.sample.files import write_csv, write_settings
from data.sample.orders import write_jibei_orders

MONTH = Partition.month(date(2024, 11, 1))
_AGENT = "GRID-AGENT"
_AUCTION_MWH = 4000
# Each band's share of the energy, its ratio to the flat price, and how far it follows a user's deviation.
_BANDS = {"sharp": (0.06, 1.8, 1.3), "peak": (0.23, 1.5, 1.1), "flat": (0.37, 1, 1), "valley": (0.34, 0.5, 0.8)}


class _User(NamedTuple):
    id: str
    name: str
    kind: str
    planned_mwh: int
    deviation: float
    retailer: str | None = None
    time_of_use: bool = True


class _Plant(NamedTuple):
    id: str
    name: str
    fuel: str
    rated_mw: int
    output_mwh: int


_USERS = (
    _User("STEEL", "示例钢铁", "wholesale_user", 96_000, 0.03),
    _User("CEMENT", "示例水泥", "wholesale_user", 28_000, -0.28),
    _User("DATA", "示例数据中心", "wholesale_user", 36_000, 0.12),
    _User("RAIL", "示例铁路牵引", "wholesale_user", 15_000, 0.07, time_of_use=False),
    _User("NEWCOMER", "示例新入市用户", "wholesale_user", 900, 0),
    _User(_AGENT, "示例电网代理购电", "grid_agent", 120_000, 0.02),
    _User("GLASS", "示例玻璃厂", "retail_user", 14_000, 0.16, "RET-1"),
    _User("PAPER", "示例造纸厂", "retail_user", 11_000, -0.14, "RET-1"),
    _User("MALL", "示例商场", "retail_user", 5_000, 0.09, "RET-1"),
    _User("DAIRY", "示例乳业", "retail_user", 8_000, -0.04, "RET-2"),
    _User("MINE", "示例铁矿", "retail_user", 9_000, -0.11, "RET-2"),
    _User("WATER", "示例自来水厂", "retail_user", 1_000, 0.02, "RET-2", time_of_use=False),
)
_PLANTS = (
    _Plant("COAL-1", "示例第一热电", "coal", 350, 142_500),
    _Plant("COAL-2", "示例第二热电", "coal", 250, 89_400),
    _Plant("WIND-1", "示例坝上风电", "wind", 200, 52_000),
    _Plant("WIND-2", "示例草原风电", "wind", 100, 21_000),
    _Plant("SOLAR", "示例光伏", "solar", 100, 10_500),
)
_OTHERS = (
    ("RET-1", "示例第一售电", "retailer"),
    ("RET-2", "示例第二售电", "retailer"),
    ("COAL-OUT", "示例区外电厂", "generator"),
    ("BUYER-OUT", "示例区外购电方", "wholesale_user"),
)
# Seller, buyer, product, MWh, flat price and environmental value.
_BANDED_CONTRACTS = (
    ("COAL-1", "STEEL", "thermal", 60_000, 424, None),
    ("COAL-OUT", "STEEL", "thermal", 30_000, 418, None),
    ("COAL-2", "CEMENT", "thermal", 30_000, 431, None),
    ("COAL-2", "DATA", "thermal", 12_000, 428, None),
    ("WIND-1", "DATA", "green", 24_000, 405, 22),
    ("COAL-1", "RET-1", "thermal", 16_000, 426, None),
    ("SOLAR", "RET-1", "green", 12_000, 398, None),
    ("COAL-2", "RET-2", "thermal", 10_000, 429, None),
    ("WIND-2", "RET-2", "green", 8_000, 402, 20),
    ("COAL-1", _AGENT, "thermal", 56_000, 425, None),
    ("COAL-2", _AGENT, "thermal", 28_000, 425, None),
    ("COAL-OUT", _AGENT, "thermal", 36_000, 420, None),
)
_GUARANTEED_HOURS = (175, 160, 190, 195, 170, 125, 105, 95, 125, 165, 180, 215)


def write_jibei(folder: Path) -> Partition:
    """Returns the month to close. Energy is supplied as billed, so the month has no daily files."""
    _write_participants(folder)
    _write_contracts(folder)
    write_jibei_orders(folder, MONTH, ["COAL-1", "COAL-2"], ["STEEL", "RET-1", "RET-2"], _AUCTION_MWH)
    _write_wholesale_month(folder)
    _write_retail(folder)
    _write_heating(folder)
    _write_late_entry(folder)
    write_settings(folder, "Sample Jibei market", "jibei-2024", MONTH.first)
    return MONTH


def _write_month(folder: Path, table: str, header: str, rows: list[tuple[Any, ...]]) -> None:
    write_csv(folder, f"{MONTH.folder}/{table}", header, rows)


def _by_band(mwh: float, deviation: float = 0, time_of_use: bool = True) -> Iterator[tuple[str, float]]:
    if not time_of_use:
        yield "all", round(mwh * (1 + deviation), 3)
        return
    for band, (share, _, following) in _BANDS.items():
        yield band, round(mwh * share * (1 + deviation * following), 3)


def _write_participants(folder: Path) -> None:
    rows = [
        *((plant.id, plant.name, "generator", None, None) for plant in _PLANTS),
        *((*other, None, None) for other in _OTHERS),
        *((user.id, user.name, user.kind, user.retailer, str(user.time_of_use).lower()) for user in _USERS),
    ]
    write_csv(folder, "registry/participants", "participant_id name kind retailer_id time_of_use", rows)
    units = [(f"{plant.id}-A", plant.id, plant.fuel, plant.rated_mw) for plant in _PLANTS]
    write_csv(folder, "registry/units", "unit_id participant_id fuel rated_mw", units)
    write_csv(folder, "registry/outside_area", "participant_id", [("COAL-OUT",), ("BUYER-OUT",)])


def _write_contracts(folder: Path) -> None:
    days, signed = (MONTH.first, MONTH.last), date(2023, 12, 20)
    annual = [
        (f"A{number:02}", *parties, "annual", *days, band, mwh, round(flat * _BANDS[band][1], 3), value, None, signed)
        for number, (*parties, total, flat, value) in enumerate(_BANDED_CONTRACTS, 1)
        for band, mwh in _by_band(total)
    ]
    others = [
        ("A13", "COAL-OUT", "RAIL", "thermal", "annual", *days, "all", 15_000, 422, None, None, signed),
        ("T01", "CEMENT", "STEEL", "thermal", "intra_month", *days, "flat", 2_000, 427, None, "transfer", None),
        ("X01", "WIND-2", "BUYER-OUT", "export", "monthly", *days, "all", 6_000, 385, None, None, None),
        ("H01", "WIND-1", _AGENT, "heating", "monthly", *days, "all", 9_000, 100, None, None, None),
        ("H02", "WIND-2", _AGENT, "heating", "monthly", *days, "all", 6_000, 100, None, None, None),
    ]
    header = "contract_id seller_id buyer_id product term start_date end_date slot mwh price"
    write_csv(folder, "registry/contracts", f"{header} environmental_value kind signed_on", [*annual, *others])
    write_csv(folder, "registry/certificate_prices", "start_date price", [("2023-11-01", 19.5), ("2024-10-01", 6.2)])


def _write_wholesale_month(folder: Path) -> None:
    """The annual mean and the auction's price are left to be derived from the contracts."""
    use = [(user.id, *row) for user in _USERS for row in _by_band(user.planned_mwh, user.deviation, user.time_of_use)]
    coal = [(plant.id, *row) for plant in _PLANTS if plant.fuel == "coal" for row in _by_band(plant.output_mwh)]
    renewables = [(plant.id, "all", plant.output_mwh) for plant in _PLANTS if plant.fuel != "coal"]
    _write_month(folder, "monthly_energy", "participant_id band mwh", [*use, *coal, *renewables])
    prices = [("north_china", "flat", 412.6), ("grid_agent", "flat", 431.8)]
    _write_month(folder, "reference_prices", "name band price", prices)
    exemptions = [("CEMENT", "peak", 800), ("CEMENT", "flat", 1_200), ("SOLAR", "all", 800)]
    _write_month(folder, "exemptions", "participant_id band mwh", exemptions)
    purchases = [("direct", "peak", 600), ("direct", "flat", 1_300), ("grid_agent", "flat", 900)]
    _write_month(folder, "north_china_purchases", "users band mwh", purchases)


def _write_retail(folder: Path) -> None:
    """RET-1's users deviate in opposite directions, so it gains more from their shares than it may keep."""
    packages = [
        ("GLASS", "fixed_fee", None, 6, None, None, None, 1, "true"),
        ("PAPER", "fixed_price", 440, None, None, None, 15, 1, "true"),
        ("MALL", "market_linked", None, 4, "monthly_auction", 440, None, 0, "true"),
        ("DAIRY", "fixed_price", 441, None, None, None, None, 0, "false"),
        ("MINE", "market_linked", None, 8, "annual_average", None, None, 0.5, "true"),
        ("WATER", "fixed_fee", None, 9, None, 445, None, 0, "true"),
    ]
    header = "participant_id package price fee linked_to price_cap spread_cap deviation_share pays_line_loss"
    write_csv(folder, "registry/retail_packages", header, packages)
    sharing = [user for user in _USERS if user.id in ("GLASS", "PAPER", "MINE")]
    volumes = [(user.id, *row) for user in sharing for row in _by_band(user.planned_mwh)]
    _write_month(folder, "retail_volumes", "participant_id band mwh", volumes)


def _write_heating(folder: Path) -> None:
    """More is traded than used. WIND-1 goes beyond its guaranteed hours, and WIND-2 has them cut."""
    hours = [
        (plant, date(MONTH.first.year, month, 1), declared)
        for plant in ("WIND-1", "WIND-2")
        for month, declared in enumerate(_GUARANTEED_HOURS, 1)
    ]
    write_csv(folder, "registry/guaranteed_hours", "participant_id start_date hours", hours)
    use = [("HOMES", "dispersed", 5_400), ("BOILER-1", "central", 5_100), ("BOILER-2", "central", 3_700)]
    _write_month(folder, "heating_use", "user_id kind mwh", use)


def _write_late_entry(folder: Path) -> None:
    """FOUNDRY missed its deadline; the other user applied in time."""
    takeovers = [("FOUNDRY", "2024-09-12", None), ("COLD-STORE", "2024-09-20", "2024-10-15")]
    write_csv(folder, "registry/account_takeovers", "user_id completed_on entered_on", takeovers)
    _write_month(folder, "takeover_energy", "user_id band mwh", [("FOUNDRY", *row) for row in _by_band(420)])
