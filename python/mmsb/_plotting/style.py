"""What the figures share: colours, text, numbers and axes."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from .. import _core
from .grouping import Grouping

#: The first of the report's colours. More would be too alike on paper, with no tooltip to tell them apart.
PALETTE = _core.PALETTE[:12]
#: For all groups that have no colour of their own.
GREY = "#c4c4c4"
INK = "#222222"
RAMP = LinearSegmentedColormap.from_list("mmsb", ["#ffffff", "#9ecae1", "#2b7bba", "#08306b"])
#: In points.
SMALL_TEXT = 8
LONGEST_NAME = 24


def axes_or_new(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    # A caller with axes of their own may be avoiding pyplot, as in a server.
    from matplotlib import pyplot

    return pyplot.figure(figsize=inches, layout="constrained").add_subplot()


def size_in_points(ax: Axes) -> tuple[float, float]:
    box = ax.get_window_extent()
    scale = 72 / ax.figure.dpi
    return box.width * scale, box.height * scale


def colours_of(groups: Iterable[int]) -> dict[int, str]:
    groups = list(groups)
    if len(groups) > len(PALETTE):
        raise ValueError(f"at most {len(PALETTE)} groups can have colours of their own; name fewer in groups=")
    return dict(zip(sorted(groups), PALETTE, strict=False))


def colours_among(grouping: Grouping, groups: NDArray[np.intp]) -> dict[int, str]:
    """A group keeps its colour from figure to figure, where the palette has one for each group of the fit."""
    every = range(len(grouping.sizes))
    colours = colours_of(every if len(every) <= len(PALETTE) else groups.tolist())
    return {group: colours[group] for group in groups.tolist()}


def literal(name: Hashable) -> str:
    """Two dollar signs would start mathtext."""
    text = " ".join(str(name).split())
    if len(text) > LONGEST_NAME:
        text = text[: LONGEST_NAME - 1] + "…"
    return text.replace("$", r"\$")


def decimals_for(largest: float, digits: int = 2) -> int:
    """So many give this number its significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(largest))) if largest > 0 else 0


def plain_number(number: float, decimals: int) -> str:
    """With no exponent."""
    if round(number, decimals) == 0:
        return "0"
    return f"{number:,.{decimals}f}".replace("-", "−")


def name_ticks(axis: Axis, places: Iterable[float], names: Iterable[Hashable], room: float) -> None:
    """`room` is the points from one tick to the next. Names that would run into each other are left out."""
    if room < SMALL_TEXT * 0.75:
        axis.set_ticks([])
        return
    texts = [literal(name) for name in names]
    size = min(SMALL_TEXT + 1, room)
    is_too_wide = axis is axis.axes.xaxis and 0.7 * size * max(map(len, texts)) > room
    axis.set_ticks(list(places), texts, fontsize=size, rotation=90 if is_too_wide else 0)
    axis.set_tick_params(length=0)


def colour_bar(ax: Axes, image: ScalarMappable, label: str) -> Colorbar:
    def tick(number: float, _: Any) -> str:
        text = plain_number(number, decimals_for(abs(number), digits=3))
        return text.rstrip("0").rstrip(".") if "." in text else text

    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), format=FuncFormatter(tick), label=label)
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=SMALL_TEXT)
    return bar


def legend(ax: Axes, grouping: Grouping, colours: dict[int, str], others: int) -> None:
    """`others` is the number of groups that are grey. The targets' groups have squares."""
    first_of_targets = grouping.fit.spans[0].stop
    entries = [
        (literal(grouping.fit.all_groups[group]), colour, "o" if group < first_of_targets else "s")
        for group, colour in colours.items()
    ]
    if others:
        entries.append((f"{others:,} other" + "s" * (others > 1), GREY, "o"))

    handles = [Line2D([], [], linestyle="", marker=marker, color=colour) for _, colour, marker in entries]
    box = ax.legend(
        handles,
        [""] * len(entries),
        title="Group",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=SMALL_TEXT + 1,
        handletextpad=0.2,
    )
    # Before 3.10, matplotlib drops an entry whose label starts with an underscore.
    for label, (text, _, _) in zip(box.get_texts(), entries, strict=True):
        label.set_text(text)


def axis_title(noun: str, shown: int, total: int) -> str:
    return noun if shown == total else f"{noun} ({shown:,} of {total:,})"
