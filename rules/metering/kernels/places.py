"""Where each value came from, in four bytes, so that any of a hundred million can be named by file and row."""

from bisect import bisect_right

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rules.errors import Finding
from rules.metering.arrays import Ints, in_words
from rules.metering.kernels.windows import Spans

Marks = NDArray[np.uint32]


class PackedMarks:
    """A sheet's marks in little memory: after 00:00, most meters' rows are evenly spaced in their file."""

    def __init__(self, marks: Marks, start: Ints, points: Ints) -> None:
        self._opening, self._first = marks[start], marks[start + 1]
        self._stride = marks[start + 2] - self._first
        self._start = np.full(start.size, -1)
        """Where the marks of each of the other meters start."""
        uneven, used = [marks[:1]], 1
        for window in Spans(points).windows(np.flatnonzero(start)):
            meters, steps = window.meters, np.arange(window.points, dtype=np.uint32)
            rows = sliding_window_view(marks, window.points)[start[meters] + 1]
            differs = (rows != self._first[meters, None] + self._stride[meters, None] * steps).any(1)
            self._start[meters[differs]] = used + window.points * np.arange(differs.sum())
            uneven.append(rows[differs].ravel())
            used += uneven[-1].size
        self._uneven = np.concatenate(uneven)

    def at(self, meters: Ints, columns: Ints | int) -> Marks:
        steps, start = np.maximum(columns, 1) - 1, self._start[meters]
        even = (self._first[meters] + self._stride[meters] * steps).astype(np.uint32)
        later = np.where(start < 0, even, self._uneven[np.where(start < 0, 0, start + steps)])
        return np.where(columns == 0, self._opening[meters], later)


class Places:
    """Gives each input row a mark, one number that tells its file and row. The mark 0 is no row."""

    def __init__(self) -> None:
        self._starts = [1]
        self._files: list[str] = []
        self._first_rows: list[int] = []

    def mark(self, file: str, rows: NDArray[np.int32]) -> Marks:
        start, first = self._starts[-1], int(rows.min())
        self._starts.append(start + int(rows.max()) - first + 1)
        self._files.append(file)
        self._first_rows.append(first)
        return (rows - first).view(np.uint32) + np.uint32(start)

    def marks_at(self, files: pl.Series, rows: pl.Series) -> Marks:
        marks = np.zeros(len(files), np.uint32)
        for file in files.drop_nulls().unique(maintain_order=True):
            here = (files == file).fill_null(False)
            marks[here.to_numpy()] = self.mark(file, rows.filter(here).to_numpy())
        return marks

    def of(self, mark: int) -> tuple[str, int]:
        part = bisect_right(self._starts, mark) - 1
        return self._files[part], int(mark) - self._starts[part] + self._first_rows[part]

    def columns(self, marks: Marks) -> dict[str, pl.Series]:
        part = np.searchsorted(self._starts, marks, side="right")
        rows = marks - np.array([0, *self._starts])[part] + np.array([0, *self._first_rows])[part]
        files = pl.Series([None, *self._files], dtype=pl.String).gather(part)
        return {"source_file": files, "source_row": pl.Series(rows, dtype=pl.Int32).set(files.is_null(), None)}

    def conflict(self, what: str, column: str, one: tuple[int, int], other: tuple[int, int]) -> Finding:
        """Two values, each with its mark, for one point."""
        file, row = self.of(one[1])
        message = f"{what} is {in_words(other[0])} here, but {in_words(one[0])} in {file}, row {row}; keep one of them"
        table = "meter_readings" if column == "reading" else "meter_intervals"
        return Finding("error", message, table, *self.of(other[1]), column)
