"""Small PNG plots for the Dagster UI. Labels are English, since a server may have no Chinese font."""

import io
from collections.abc import Mapping, Sequence
from typing import SupportsFloat

from rules.periods import HOURS


def day_plot(curves: Mapping[str, Sequence[SupportsFloat]], unit: str, stacked: bool = False) -> bytes:
    """Curves over one day, each at its own resolution; stacked curves must share one."""
    import numpy as np
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 2.6), dpi=80)
    figure.subplots_adjust(left=0.11, right=0.76, top=0.96, bottom=0.18)
    axes = figure.subplots()
    floor = np.zeros(1)
    for label, values in curves.items():
        tops = np.array([float(value) for value in values]) + floor
        edges = np.linspace(0, HOURS, len(tops) + 1)
        baseline = np.broadcast_to(floor, tops.shape) if stacked else None
        axes.stairs(tops, edges, baseline=baseline, fill=stacked, label=label, linewidth=0 if stacked else 1.4)
        floor = tops if stacked else floor
    axes.set(xlim=(0, HOURS), xticks=range(0, HOURS + 1, 4), xlabel="hour", ylabel=unit)
    axes.spines[["top", "right"]].set_visible(False)
    if curves:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()
