"""Batches of meters whose points are laid side by side over the same days."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rules.metering.arrays import Ints

T = TypeVar("T")
_BATCH_CELLS = 1 << 18
_THREADS = 2
_WORTH_THREADS = 8


@dataclass(frozen=True)
class Window:
    """Some meters' points over whole days, which count from the day being fitted. Column 0 is the first 00:00."""

    meters: Ints
    points: int
    first: int
    last: int

    @property
    def width(self) -> int:
        return (self.last - self.first + 1) * self.points + 1

    def column(self, day: int) -> int:
        """That of a day's 00:00."""
        return (day - self.first) * self.points


class Spans:
    """The days that bear on each meter's day."""

    def __init__(self, points: Ints) -> None:
        self.points = points
        self.first, self.last = np.zeros(points.size, np.int64), np.zeros(points.size, np.int64)

    def windows(self, meters: Ints) -> Iterator[Window]:
        """Meters with one resolution and the same days, few enough to stay in the processor's cache."""
        kinds = (self.points[meters] << 32) + (-self.first[meters] << 16) + self.last[meters]
        order = np.argsort(kinds, kind="stable")
        for alike in np.split(meters[order], np.flatnonzero(np.diff(kinds[order])) + 1) if meters.size else []:
            shape = int(self.points[alike[0]]), int(self.first[alike[0]]), int(self.last[alike[0]])
            size = max(_BATCH_CELLS // Window(alike, *shape).width, 1)
            for start in range(0, alike.size, size):
                yield Window(alike[start : start + size], *shape)


def on_each(work: Callable[[Window], T], windows: Iterable[Window]) -> Iterator[T]:
    """In the windows' order. Many are worked on side by side, so `work` may change only what is its own meters'."""
    if len(windows := list(windows)) < _WORTH_THREADS:
        yield from map(work, windows)
        return
    with ThreadPoolExecutor(_THREADS) as pool:
        yield from pool.map(work, windows)
