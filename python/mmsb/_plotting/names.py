"""Writes names beside points, each on the side where it hides the least."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from numpy.typing import NDArray

from . import style

#: Above, below, right and left, in order of preference.
SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
#: A letter's mean width, as a part of its height.
LETTER_WIDTH = 0.6


def write_names(ax: Axes, points: NDArray[Any], names: Iterable[Hashable], diameters: NDArray[Any]) -> None:
    # Boxes are a centre and half a size, in points. The axes' limits are not final yet, so their scale is estimated.
    scale = np.min(style.size_in_points(ax) / np.maximum(np.ptp(points, axis=0), 1e-12))
    centres = points * scale
    taken = np.column_stack([centres, diameters / 2, diameters / 2])
    halo = [patheffects.withStroke(linewidth=1.5, foreground="white")]

    for (x, y), centre, name, diameter in zip(points, centres, names, diameters, strict=True):
        text = style.literal(name)
        half = np.array([LETTER_WIDTH * len(text), 1]) * style.SMALL_TEXT / 2
        gap = diameter / 2 + 1
        places = centre + SIDES * (half + gap)
        side = int(np.argmin([_hidden_area(place, half, taken) for place in places]))
        taken = np.vstack([taken, [*places[side], *half]])

        ax.annotate(
            text,
            (x, y),
            xytext=tuple(SIDES[side] * gap),
            textcoords="offset points",
            ha=("center", "center", "left", "right")[side],
            va=("bottom", "top", "center", "center")[side],
            color=style.INK,
            fontsize=style.SMALL_TEXT,
            path_effects=halo,
        )


def _hidden_area(centre: NDArray[Any], half: NDArray[Any], boxes: NDArray[Any]) -> float:
    lows = np.maximum(centre - half, boxes[:, :2] - boxes[:, 2:])
    highs = np.minimum(centre + half, boxes[:, :2] + boxes[:, 2:])
    return float(np.maximum(highs - lows, 0).prod(axis=1).sum())
