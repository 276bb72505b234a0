"""The report's charts, as inline SVG whose text the browser draws with its own fonts."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from data.partitions import Partition
from pipelines.report.wording import Wording
from rules.periods import HOURS

DAY_AHEAD, REAL_TIME, CAP, GRID = "#1f5fa8", "#d9772b", "#b3261e", "#e4e7eb"
FUEL_COLOURS = {
    "ties": "#b8a9c9", "nuclear": "#c65f8e", "hydro": "#4c9fd6", "biomass": "#8a9a4b", "wind": "#5bb98c",
    "solar": "#f2c14e", "coal": "#66707a", "gas": "#e0895a", "pumped_storage": "#2f6f8f", "storage": "#7a5fc7",
}  # fmt: skip
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dayclear",
    "font.size": 10,
    "axes.edgecolor": "#9aa3ad",
}


@dataclass(frozen=True)
class Line:
    label: str
    values: ArrayLike
    """Evenly spaced over all the report's days; NaN where there is none."""
    colour: str
    faint: bool = False


def price_chart(
    days: Sequence[Partition], lines: Sequence[Line], wording: Wording, cap: ArrayLike | None = None
) -> Markup:
    axes = _time_axes(days, wording.term("yuan/MWh"))
    for line in lines:
        style: dict[str, Any] = (
            {"linewidth": 0.9, "alpha": 0.45} if line.faint else {"linewidth": 1.7 if len(days) < 8 else 1.1}
        )
        label = wording.term(line.label)
        axes.stairs(line.values, _edges(days, line.values), baseline=None, label=label, color=line.colour, **style)
    if cap is not None:
        axes.stairs(
            cap, _edges(days, cap), baseline=None, label=wording.term("cap on the mean"), color=CAP, linestyle=":"
        )
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    return _svg(axes)


def stack_chart(days: Sequence[Partition], by_fuel: Mapping[str, np.ndarray], wording: Wording) -> Markup:
    """Output above the axis; charging and exports below it."""
    axes = _time_axes(days, "MW")
    above = below = np.zeros(1)
    for fuel in [fuel for fuel in FUEL_COLOURS if fuel in by_fuel]:
        given, taken, edges = by_fuel[fuel].clip(min=0), by_fuel[fuel].clip(max=0), _edges(days, by_fuel[fuel])
        style: dict[str, Any] = {"fill": True, "color": FUEL_COLOURS[fuel], "linewidth": 0}
        axes.stairs(above + given, edges, baseline=above + 0 * given, label=wording.term(fuel), **style)
        if (taken < 0).any():
            axes.stairs(below + taken, edges, baseline=below + 0 * taken, **style)
        above, below = above + given, below + taken
    return _svg(axes)


def _edges(days: Sequence[Partition], values: ArrayLike) -> np.ndarray:
    return np.linspace(0, len(days), np.size(values) + 1)


def time_ticks(days: Sequence[Partition]) -> list[tuple[float, str]]:
    """Positions in days from the start, with their labels."""
    if len(days) == 1:
        return [(hour / HOURS, f"{hour:02}:00") for hour in range(0, HOURS + 1, 3)]
    return [(index, f"{days[index].first:%m-%d}") for index in range(0, len(days), len(days) // 11 + 1)]


def _time_axes(days: Sequence[Partition], unit: str) -> Axes:
    with matplotlib.rc_context(_STYLE):
        axes = Figure(figsize=(10.5, 3), layout="constrained").subplots()
    axes.set_xticks(*zip(*time_ticks(days), strict=True))
    axes.set(xlim=(0, len(days)), ylabel=unit, axisbelow=True)
    axes.grid(color=GRID)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _svg(axes: Axes) -> Markup:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=10,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        handlelength=1.4,
    )
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Matplotlib's own font has no Chinese, but it only measures the text.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        axes.figure.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :]))
