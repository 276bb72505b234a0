"""What the engine is asked and what it answers. Importing this module loads no solver.

Entry points, each of which loads cvxpy and HiGHS:

    rules.clearing.runs.whole_day.clear_day_ahead(problem, options=Options()) -> DayAhead
    rules.clearing.runs.rolling.clear_real_time(conditions, phase, planned_mw, options=Options()) -> Dispatch

For real time, `conditions` is a Problem at five minutes (288 periods) with the day-ahead units in the same order, and
`phase` and `planned_mw` are the day-ahead (units, 96) arrays. Of the commitment rules only `must == OFF` (a trip: zero
at once) and `State.mw` are read there. Starting and stopping units hold their planned output. Where a limit cannot be
reached at the ramp rate the limit wins, and the excess is a `ramp` slack.

Conventions: power is MW, prices and penalties are money/MWh, periods count from 0 (messages count from 1), a Series has
a value for each period, and result rows follow the order of the problem's tuples. The same problem gives the same
result, so sort the tuples by id. An unknown id or a split grid raises DayclearError, an impossible day ImpossibleDay.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from math import inf

import numpy as np
from numpy.typing import NDArray

from rules.errors import DayclearError

Floats = NDArray[np.float64]
Series = Floats

ON, FREE, OFF = 1, 0, -1
"""The values of `Commitment.must`."""

JUST_OVER = 1e-6
"""Add to `Start.from_hours_off` for "more than": a cold start is from 72 + JUST_OVER."""


@dataclass(frozen=True)
class Offer:
    """Contiguous segments at non-decreasing prices; `edges_mw` has one value more than `prices`.

    Output below the first edge costs the first price, and output above the last edge the last.
    """

    edges_mw: tuple[float, ...]
    prices: tuple[float, ...]


@dataclass(frozen=True)
class Start:
    """One kind of start (hot, warm or cold). It applies from `from_hours_off` until the next kind does.

    Hours off are counted up to the beginning of the first period on.
    """

    from_hours_off: float
    cost: float
    curve_mw: tuple[float, ...] = ()  # Output in the first periods on.
    first_period: int = 0  # The lead time: no start of this kind comes earlier.
    charged_as_colder: range = range(0)  # Periods in which pglib-uc's model charges it as the next kind.


@dataclass(frozen=True)
class State:
    """A unit at the edge of the day."""

    on: bool
    hours: float  # Since it last started or stopped.
    mw: float | None = None  # In the period before; None leaves the first period free of ramp limits.
    start_kind: int | None = None  # Part-way up the curve of this entry of `starts`; `hours` says how far.
    stops_after: int | None = None  # On its stop curve with this many periods on left (0: off from period 0).


@dataclass(frozen=True)
class Commitment:
    """The rules for starting and stopping a unit.

    On means synchronised, so the curves count towards `min_up_h`, pay the no-load cost and are costed at the offer. A
    start is the first period on, a stop the first period off. On a curve neither limits nor ramps apply; the period
    next to a curve is within one ramp of its own minimum, and at least one period lies between the two curves.
    Without a curve a unit is at its minimum in its first and last period on, so it can stop in period 0 only from
    its minimum. A stop curve may run past the end of the day.

    A unit that must be OFF in period 0 is out from midnight whatever its output, stop curve and earliest stop; only
    `min_up_h` can forbid that. A unit that must be ON is past its start curve if it can be, and not on its stop curve.
    """

    initial: State
    starts: tuple[Start, ...] = (Start(0, 0),)  # Hottest first.
    no_load_per_h: float = 0
    min_up_h: float = 0
    min_down_h: float = 0
    max_starts: int | None = None
    first_start_period: int = 0
    first_stop_period: int = 0
    stop_curve_mw: tuple[float, ...] = ()  # Output in the last periods on.
    must: NDArray[np.int8] | None = None  # ON, FREE or OFF in each period.
    start_room_mw: float = 0  # Without a curve, how far above its minimum the first period on may be.
    stop_room_mw: float = 0  # The same for the last period on.


@dataclass(frozen=True)
class Unit:
    """A unit that offers. Without a `commitment` (a renewable plant) it is always on and holds no reserve."""

    id: str
    bus: str
    offer: Offer
    min_mw: Series
    max_mw: Series
    rated_mw: float = 0  # Decides between equal commitments.
    ramp_up_mw_per_min: float = inf
    ramp_down_mw_per_min: float = inf
    commitment: Commitment | None = None
    # NaN where free. Elsewhere the unit is on at this output, which replaces both limits and sets no price.
    # Ramps bind into and out of fixed periods, but not between two of them.
    fixed_mw: Series | None = None
    testing: NDArray[np.bool_] | None = None  # Periods in which it is dispatched on its offer but sets no price.


class Priority(IntEnum):
    """How firm a schedule is; the lowest is curtailed first."""

    STORAGE = 0
    RENEWABLE = 1
    FIXED = 2


@dataclass(frozen=True)
class Schedule:
    """A self-scheduled or fixed unit, or a tie line. Negative power is charging, pumping or export.

    Curtailment moves it towards zero, pro rata among the schedules of one priority that help equally.
    """

    id: str
    bus: str
    mw: Series
    priority: Priority = Priority.FIXED


@dataclass(frozen=True)
class Line:
    """A branch; flow is positive from `from_bus` to `to_bus`."""

    id: str
    from_bus: str
    to_bus: str
    reactance: float  # Per unit, times the tap ratio; may be negative.
    limit_mw: float | Series = inf
    emergency_mw: float | None = None  # The limit after an outage; None means `limit_mw`.
    shift_degrees: float = 0
    out: NDArray[np.bool_] | None = None  # Periods out of service.


@dataclass(frozen=True)
class Section:
    """A weighted sum of line flows with limits, which may be infinite."""

    id: str
    weights: Mapping[str, float]
    min_mw: Series
    max_mw: Series


@dataclass(frozen=True)
class Network:
    """A DC network. With no lines at all, the buses are one node."""

    buses: tuple[str, ...]
    lines: tuple[Line, ...] = ()
    sections: tuple[Section, ...] = ()
    contingencies: tuple[str, ...] = ()  # Lines whose single outage must leave the others within emergency limits.
    base_mva: float = 100


@dataclass(frozen=True)
class Group:
    """Limits on the total output of units and schedules (with penalised slack), and on how many units are on (firm).

    None, NaN or an infinite value is no limit.
    """

    id: str
    members: tuple[str, ...]
    min_mw: Series | None = None
    max_mw: Series | None = None
    min_on: Series | None = None
    max_on: Series | None = None


@dataclass(frozen=True)
class Reserves:
    """Reserve requirements; None or 0 is none. Only committed units that are on and not on a curve hold reserve.

    Up and down reserve bind the commitment: the next period's limit (the last period's own) against this period's
    output. Spinning reserve binds the dispatch: the same margins, each at most `spin_minutes` of ramping, and none
    from a unit in its first or last period on.
    """

    up_mw: Series | None = None
    down_mw: Series | None = None
    spin_up_mw: Series | None = None
    spin_down_mw: Series | None = None
    spin_minutes: float = 15
    ramping_mw: Series | None = None  # pglib-uc's reserve: extra output that this period's limits and ramp allow.


@dataclass(frozen=True)
class Penalties:
    """The price of each slack; an infinite one makes the constraint firm.

    Surplus costs `balance + network`, so that it is never used to relieve a line.
    """

    balance: float = 500_000
    network: float = 5_000_000  # Lines, sections and group output.
    reserve: float = 250_000
    renewable: float = 150_000
    storage: float = 100_000


@dataclass(frozen=True)
class Problem:
    """One day to clear."""

    network: Network
    load_mw: Floats  # (buses, periods). A shortage or surplus is spread over the buses in proportion to it.
    units: tuple[Unit, ...]
    schedules: tuple[Schedule, ...] = ()
    groups: tuple[Group, ...] = ()
    reserves: Reserves = Reserves()
    period_minutes: float = 15
    penalties: Penalties = Penalties()
    # In the pricing run a curtailed schedule counts as an offer at the price floor (charging: a bid at the cap), so
    # its `renewable` and `storage` penalties apply only where that limit is infinite.
    pricing_penalties: Penalties = Penalties(10_000, 10_000, 5_000, 3_000, 2_000)
    price_floor: float = -inf
    price_cap: float = inf

    @property
    def periods(self) -> int:
        return self.load_mw.shape[1]

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60


@dataclass(frozen=True)
class Decided:
    """A commitment that was found before, with what was proven of it."""

    on: NDArray[np.bool_]  # (units, periods)
    stops_after: tuple[int | None, ...]  # As in each unit's final State.
    proof: "Proof"


@dataclass(frozen=True)
class Options:
    """How hard to search."""

    gap: float = 0.002
    time_limit_s: float = 600  # The search ends early enough for the dispatch and prices to fit in too.
    window: int = 24  # Intervals that a real-time dispatch looks at; two or more.
    progress: Callable[[str], None] = field(default=lambda message: None, compare=False)
    decided: Decided | None = None  # Takes the place of the search.


class Phase(IntEnum):
    """What a unit is doing. Without a curve, its first period on is STARTING and its last STOPPING."""

    OFF = 0
    STARTING = 1
    RUNNING = 2
    STOPPING = 3


class Kind(StrEnum):
    """The constraint that a binding limit or a slack belongs to."""

    LINE = "line"
    SECTION = "section"
    CONTINGENCY = "contingency"
    GROUP = "group"
    SHORTAGE = "shortage"
    SURPLUS = "surplus"
    CURTAILMENT = "curtailment"
    RESERVE_UP = "reserve_up"
    RESERVE_DOWN = "reserve_down"
    SPIN_UP = "spin_up"
    SPIN_DOWN = "spin_down"
    RAMP = "ramp"


@dataclass(frozen=True)
class Binding:
    """A line, section, contingency, group or spinning-reserve limit that the dispatch reaches or passes."""

    kind: Kind
    id: str  # Empty for reserve.
    period: int
    mw: float
    limit_mw: float  # The side that is reached: negative for a line at its reverse limit.
    shadow_price: float  # What a limit 1 MW looser would save in the pricing run; never negative.
    outage: str = ""  # For a contingency, the line that is lost.


@dataclass(frozen=True)
class Slack:
    """By how much the final dispatch misses a constraint."""

    kind: Kind
    id: str  # A line, section, group, schedule or unit; empty for balance and reserve.
    period: int
    mw: float  # Positive.
    outage: str = ""


@dataclass(frozen=True)
class Prices:
    """Nodal prices within the price limits: `lmp = energy + congestion`. In a shortage all are at the cap."""

    lmp: Floats  # (buses, periods): the cost of one more MW there.
    energy: Series  # The load-weighted mean of the nodal prices before the limits, itself held within them.
    congestion: Floats
    # (buses, periods): the unit or schedule that gives most of that MW, or the Kind of the slack that does.
    setter: NDArray[np.object_]
    may_set: NDArray[np.bool_]  # (units, periods): not fixed in the pricing run.
    from_less: NDArray[np.bool_]  # (buses, periods): no unit could give that MW, so it is what one MW less saves.


@dataclass(frozen=True)
class Dispatch:
    """Output, flows and prices. Units + schedules = load - shortage + surplus in each period."""

    unit_mw: Floats  # (units, periods)
    schedule_mw: Floats  # (schedules, periods), after curtailment.
    shortage_mw: Series
    surplus_mw: Series
    line_mw: Floats  # (lines, periods)
    section_mw: Floats  # (sections, periods)
    prices: Prices
    binding: tuple[Binding, ...]
    slacks: tuple[Slack, ...]


@dataclass(frozen=True)
class Security:
    """The single-outage check. With nothing in `checked`, static security was not checked."""

    checked: tuple[str, ...]
    splitting: tuple[str, ...]  # Listed outages left out, in at least one period, because they would split the grid.
    limits_added: int  # Post-outage limits (line, outage, period) that the day was cleared again with.


@dataclass(frozen=True)
class Proof:
    """What the commitment costs and how far from the best it can be: `gap = (cost - bound) / (cost + penalty)`."""

    cost: float  # Starts, no-load and offered energy in the commitment run, without penalties.
    penalty: float  # What its slacks cost.
    bound: float  # No schedule at all has a cost plus penalty below `bound + penalty`.
    gap: float
    timed_out: bool  # The clock ended the search, so another run may end elsewhere.


@dataclass(frozen=True)
class DayAhead:
    """A cleared day."""

    phase: NDArray[np.int8]  # (units, periods) of Phase; on is `phase != Phase.OFF`.
    start_kind: NDArray[np.int8]  # (units, periods): the entry of `starts` where a unit starts, otherwise -1.
    final: tuple[State, ...]  # Each unit's `initial` for the next day.
    dispatch: Dispatch
    dispatch_cost: float  # Like `proof.cost`, for this dispatch.
    proof: Proof
    security: Security


class ImpossibleDay(DayclearError):
    """No schedule meets the firm constraints. The message names the units, periods and constraints in conflict."""
