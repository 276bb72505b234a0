"""Small PNG plots for the Dagster UI. Labels are English, since a server may have no Chinese font.

They are drawn with Pillow: every day has some, and matplotlib takes longer over one than the step does.
"""

import io
import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import SupportsFloat

from rules.periods import HOURS

_SIZE = (512, 208)
_LEFT, _TOP, _RIGHT, _BOTTOM = 56, 22, 368, 172
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22")
_INK, _GRID = "#333333", "#e6e6e6"


def day_plot(curves: Mapping[str, Sequence[SupportsFloat]], unit: str, stacked: bool = False) -> bytes:
    """Curves over one day, each at its own resolution; stacked curves must share one."""
    from PIL import Image, ImageDraw, ImageFont

    tops = _tops(curves, stacked)
    ticks = _ticks([0.0, *(value for curve in tops.values() for value in curve)])
    image, font = Image.new("P", _SIZE, "white"), ImageFont.load_default_imagefont()
    draw = ImageDraw.Draw(image)

    def at(hour: float, value: float) -> tuple[float, float]:
        height = (value - ticks[0]) / (ticks[-1] - ticks[0])
        return _LEFT + hour / HOURS * (_RIGHT - _LEFT), _BOTTOM - height * (_BOTTOM - _TOP)

    def write(text: str, x: float, y: float, shift: float = 0) -> None:
        draw.text((x - shift * draw.textlength(text, font), y - 5), text, _INK, font)

    for tick in ticks:
        draw.line([at(0, tick), at(HOURS, tick)], _GRID)
        write(f"{tick:,g}" if abs(tick) < 1e6 else f"{tick:.0e}", _LEFT - 6, at(0, tick)[1], shift=1)
    for hour in range(0, HOURS + 1, 4):
        write(str(hour), at(hour, 0)[0], _BOTTOM + 10, shift=0.5)
    write("hour", (_LEFT + _RIGHT) / 2, _BOTTOM + 25, shift=0.5)
    write(unit, 4, 8)
    layers = list(enumerate(zip(tops.items(), cycle(_COLOURS))))
    for number, ((label, curve), colour) in reversed(layers):
        step = HOURS / len(curve)
        stairs = [at((index + end) * step, value) for index, value in enumerate(curve) for end in (0, 1)]
        if stacked:
            draw.polygon([at(0, 0), *stairs, at(HOURS, 0)], colour)
        else:
            draw.line(stairs, colour, 2)
        draw.rectangle([_RIGHT + 8, _TOP + 16 * number - 3, _RIGHT + 18, _TOP + 16 * number + 3], colour)
        write(label, _RIGHT + 23, _TOP + 16 * number)
    image.save(content := io.BytesIO(), "png")
    return content.getvalue()


def _tops(curves: Mapping[str, Sequence[SupportsFloat]], stacked: bool) -> dict[str, list[float]]:
    tops: dict[str, list[float]] = {}
    for label, values in curves.items():
        floor = next(reversed(tops.values())) if stacked and tops else [0.0] * len(values)
        if values:
            tops[label] = [below + float(value) for below, value in zip(floor, values, strict=True)]
    return tops


def _ticks(values: list[float]) -> list[float]:
    """Up to six round numbers that span the values."""
    low, high = min(values), max(*values, min(values) + 1)
    size = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(size * factor for factor in (1, 2, 5, 10) if (high - low) / (size * factor) <= 4)
    return [step * number for number in range(math.floor(low / step), math.ceil(high / step) + 1)]
