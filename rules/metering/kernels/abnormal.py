"""Which readings are abnormal (示数异常). Chongqing 2024, 三(七)8(4) leaves the word undefined.

A reading is abnormal if it is below the last good one, or further above it than `max_kw` allows. The exception is a
spike: readings that were accepted, but that the ones after them show to be wrong.

This is the slow, exact test, for the few meters in which `trust` has seen something suspect.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from rules.metering.arrays import ONE
from rules.metering.methods import Reason
from rules.periods import HOURS

FAR = 20
"""A jump of this many usual steps is no ordinary use."""
_FEW = 4
_STEP_IF_UNKNOWN = 10 * ONE


@dataclass(frozen=True)
class Register:
    """What the registry says of one meter; 0 is not set."""

    points: int
    multiplier: int
    max_kw: int
    rollover: int

    def step(self, earlier: int, later: int) -> int:
        """The difference of two readings, taken across the rollover where they lie on either side of it."""
        step = later - earlier
        if not self.rollover:
            return step
        if step < 0 and step + self.rollover <= self.rollover // (2 if self.max_kw else 4):
            return step + self.rollover
        if self.rollover * 3 // 4 < step < self.rollover:
            return step - self.rollover
        return step

    def allows(self, step: int, points: int) -> bool:
        if step < 0 or not self.max_kw:
            return step >= 0
        return step * self.multiplier * self.points <= self.max_kw * ONE * HOURS * points


@dataclass
class Verdict:
    """By column."""

    abnormal: dict[int, Reason] = field(default_factory=dict)
    restarts: list[int] = field(default_factory=list)
    """Good readings that do not follow from the good one before: the register was changed without a record."""


def judge(register: Register, columns: list[int], values: list[int], zeros: set[int], firm: set[int]) -> Verdict:
    """The verdict on one meter's readings. Those in `firm` columns are good, and `zeros` were delivered as 0."""
    verdict = Verdict()
    cuts = [0, *(at for at, column in enumerate(columns) if column in firm), len(columns) - 1]
    for first, last in pairwise(cuts):
        readings = list(zip(columns[first : last + 1], values[first : last + 1], strict=True))
        dropouts = _dropouts(register, readings, zeros) - firm if zeros else set()
        verdict.abnormal |= dict.fromkeys(dropouts, Reason.dropout)
        _Stretch(register, [reading for reading in readings if reading[0] not in dropouts], firm, verdict).walk()
    return verdict


def _dropouts(register: Register, readings: list[tuple[int, int]], zeros: set[int]) -> set[int]:
    """The zeros that are neither a new meter's start nor a wrap."""
    others = [at for at, (column, _) in enumerate(readings) if column not in zeros]
    found: set[int] = set()
    for before, after in pairwise([-1, *others, len(readings)]):
        if after - before < 2:
            continue
        fastest = _fastest(register, [readings[at] for at in others])
        way_out = _rate(register, readings[after - 1], readings[after]) if after < len(readings) else 0
        if before < 0:
            is_real = way_out <= FAR * fastest
        else:
            way_in = _rate(register, readings[before], readings[before + 1])
            wraps = 0 <= way_in <= 2 * fastest and 0 <= way_out <= 2 * fastest
            is_real = wraps or readings[after - 1][1] >= readings[before][1]
        if not is_real:
            found.update(column for column, _ in readings[before + 1 : after])
    return found


def _rate(register: Register, earlier: tuple[int, int], later: tuple[int, int]) -> float:
    return register.step(earlier[1], later[1]) / (later[0] - earlier[0])


def _fastest(register: Register, readings: list[tuple[int, int]]) -> float:
    """The fastest rise, leaving out the top tenth, which may be spikes."""
    rises = sorted(rate for pair in pairwise(readings) if (rate := _rate(register, *pair)) > 0)
    return rises[(len(rises) - 1) * 9 // 10] if rises else _STEP_IF_UNKNOWN


class _Stretch:
    """Readings from one firm reading to the next, or to the end of what there is."""

    def __init__(self, register: Register, readings: list[tuple[int, int]], firm: set[int], verdict: Verdict) -> None:
        self.register, self.verdict = register, verdict
        self.columns, self.values = [column for column, _ in readings], [value for _, value in readings]
        self.starts_firm = bool(readings) and self.columns[0] in firm
        self.ends_firm = bool(readings) and self.columns[-1] in firm
        self.left = list(range(len(readings)))
        """Those not yet found to be spikes, from the latest restart on."""

    def walk(self) -> None:
        good: list[int] = []
        at, breaks = 0, [*self._breaks(), len(self.values)]
        while at < len(self.left):
            if not good or self._follows(self.left[good[-1]], self.left[at]):
                # Until a reading has been given up, all that follow on from this one are taken at once.
                end = breaks[bisect_left(breaks, at + 1)] if len(self.left) == len(self.values) else at + 1
                good += range(at, end)
                at = end
            else:
                at = self._settle(good, at)
        self._reject(good, len(self.left))

    def _breaks(self) -> list[int]:
        """The readings that do not follow from the one just before."""
        if self.register.max_kw or self.register.rollover:
            return [at for at in range(1, len(self.values)) if not self._follows(at - 1, at)]
        return [at for at, (earlier, later) in enumerate(pairwise(self.values), 1) if later < earlier]

    def _settle(self, good: list[int], at: int) -> int:
        """Either the reading `at` is wrong, or the last good ones are. Returns where to go on."""
        left, last = self.left, self.left[good[-1]]
        back = next((later for later in range(at + 1, len(left)) if self._follows(last, left[later])), None)
        if back == at + 1:
            return back
        kept = len(good)
        while kept and not self._follows(left[good[kept - 1]], left[at]):
            kept -= 1
        is_deep = not kept or len(good) - kept > _FEW
        if back is None and is_deep and (spike := self._spike_before_dip(good, at)):
            return self._give_up(good, spike)
        if (kept or not self.starts_firm) and self._is_spike(good, kept, at, back):
            return self._give_up(good, kept)
        if back is not None or not self.ends_firm:
            return back or len(left)
        self._reject(good, at)
        self.verdict.restarts.append(self.columns[left[at]])
        self.left, self.starts_firm = left[at:], False
        good.clear()
        return 0

    def _give_up(self, good: list[int], kept: int) -> int:
        """Marks the good readings after the first `kept` as spikes, and goes back to the last that is left."""
        spikes = {self.left[spike] for spike in good[kept:]}
        self.verdict.abnormal |= {self.columns[spike]: Reason.spike for spike in spikes}
        self.left = [reading for reading in self.left if reading not in spikes]
        del good[kept:]
        return good[-1] + 1 if good else 0

    def _spike_before_dip(self, good: list[int], at: int) -> int | None:
        """How many good readings to keep, if the register comes back only to before a jump among the latest."""
        for kept in range(len(good) - 1, max(len(good) - 2 * _FEW - 1, 0), -1):
            earlier, later = self.left[good[kept - 1]], self.left[good[kept]]
            is_jump = self._distance(earlier, later) > FAR * self._usual()
            if is_jump and any(self._follows(earlier, reading) for reading in self.left[at:]):
                return kept
        return None

    def _is_spike(self, good: list[int], kept: int, at: int, back: int | None) -> bool:
        """Whether to give up the good readings after the first `kept`, rather than those from `at` to `back`."""
        left = self.left
        given_up, rejected = len(good) - kept, (back or len(left)) - at
        if kept and given_up > _FEW and self.register.step(self.values[left[good[-1]]], self.values[left[at]]) > 0:
            return False  # A jump past max_kw does not disprove a long run before it.
        if back is not None:
            # A fault that ends as abruptly as it began is one fault, however long it lasted.
            fall, rise = self._distance(left[good[-1]], left[at]), self._distance(left[back - 1], left[back])
            is_lone = given_up == 1 and kept > 0 and not self._is_held_back(good[kept - 1], fall, at, back)
            return given_up < rejected and (2 * rise < fall or is_lone)
        if not kept:
            # The very first readings there are. More than a few are a register of their own, if a restart is possible.
            return given_up <= _FEW if self.ends_firm else given_up * _FEW < rejected + _FEW - 1
        height, rise = self._distance(left[at], left[good[kept]]), self._distance(left[good[kept - 1]], left[at])
        stands_out = height > (rise if given_up == 1 else FAR * self._usual())
        return self.ends_firm or given_up < rejected or stands_out

    def _is_held_back(self, before: int, fall: int, at: int, back: int) -> bool:
        """Whether a running register stepped back by less than it had just gained, and stood still until `back`."""
        first, last = self.left[at], self.left[back - 1]
        return fall <= self._distance(self.left[before], first) and not self._distance(first, last)

    def _reject(self, good: list[int], end: int) -> None:
        for last, following in (pair for pair in pairwise([*good, end]) if pair[1] - pair[0] > 1):
            for at in range(last + 1, following):
                step = self.register.step(self.values[self.left[last]], self.values[self.left[at]])
                self.verdict.abnormal[self.columns[self.left[at]]] = Reason.backwards if step < 0 else Reason.too_high

    def _follows(self, earlier: int, later: int) -> bool:
        step = self.register.step(self.values[earlier], self.values[later])
        return self.register.allows(step, self.columns[later] - self.columns[earlier])

    def _distance(self, one: int, other: int) -> int:
        return abs(self.register.step(self.values[one], self.values[other]))

    def _usual(self) -> float:
        return median(abs(later - earlier) for earlier, later in pairwise(self.values))
