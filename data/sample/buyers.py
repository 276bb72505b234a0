"""The sample's buyers and their meters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from data.sample.system import Curve
from rules.periods import PERIODS, PERIODS_PER_HOUR

Profile = Literal["continuous", "two_shift", "commercial"]
CLOCK = (np.arange(PERIODS) + 0.5) / PERIODS_PER_HOUR
GRID_AGENT = "GRID"
RETAILERS = {"RET-1": "示例甲售电", "RET-2": "示例乙售电", "RET-3": "示例丙售电"}
_USERS_PER_RETAILER = 6


def bump(at: float, width: float) -> Curve:
    """A bell around a clock hour."""
    return np.exp(-(((CLOCK - at) / width) ** 2))


_SHAPES: dict[Profile, Curve] = {
    "continuous": 1 + 0.06 * bump(3, 4) - 0.05 * bump(19.5, 2),
    "two_shift": 0.78 + 0.40 * bump(10.2, 2.2) + 0.34 * bump(15.5, 2.6) + 0.26 * bump(20, 2.6),
    "commercial": 0.62 + 0.55 * bump(11, 2.6) + 0.35 * bump(15.5, 2.4) + 0.72 * bump(19.5, 2.6),
}
PROFILES = {profile: shape / shape.mean() for profile, shape in _SHAPES.items()}


@dataclass(frozen=True)
class User:
    id: str
    name: str
    kind: str
    profile: Profile
    mean_mw: float
    meters: int
    retailer: str | None = None

    @property
    def buyer(self) -> str:
        """Who declares and settles its load in the wholesale market."""
        return self.retailer or self.id


def _retail_users() -> list[User]:
    profiles: tuple[Profile, ...] = ("two_shift", "commercial", "continuous")
    return [
        User(f"RU-{r}{u}", f"示例零售用户{r}{u}", "retail_user", profiles[u % 3], 85 + 14 * u + 9 * r, 10, retailer)
        for r, retailer in enumerate(RETAILERS, 1)
        for u in range(1, _USERS_PER_RETAILER + 1)
    ]


USERS = (
    User("USER-1", "示例电解铝", "wholesale_user", "continuous", 420, 8),
    User("USER-2", "示例钢铁", "wholesale_user", "continuous", 310, 8),
    User("USER-3", "示例汽车制造", "wholesale_user", "two_shift", 220, 8),
    User("USER-4", "示例轨道交通", "wholesale_user", "commercial", 130, 8),
    *_retail_users(),
    User(GRID_AGENT, "示例电网代理购电", "grid_agent", "commercial", 1350, 60),
)
BUYERS = tuple(dict.fromkeys(user.buyer for user in USERS))
# Behind the first meters of these users, as (tenant, name, host, fixed kWh a month, ratio).
TENANTS = (
    ("TEN-1", "示例园区定量用户", "RU-11", 90_000, None),
    ("TEN-2", "示例园区定比用户", "RU-12", None, 0.12),
)


def typical_mw(buyer: str) -> Curve:
    """A buyer's load on an ordinary workday."""
    return np.sum([user.mean_mw * PROFILES[user.profile] for user in USERS if user.buyer == buyer], axis=0)
