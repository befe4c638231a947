"""The block matrix as a heat map."""

import json
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import NDArray

from . import style
from .grouping import Grouping

#: With more groups, a few small and dense ones would leave all other cells white, so the scale is logarithmic.
MOST_LINEAR_GROUPS = 12
#: The ratio of its ends.
LOG_RANGE = 1e4


def draw(ax: Axes | None, grouping: Grouping, relation: int, observed: bool) -> Axes:
    fit = grouping.fit
    summary = json.loads(fit.core.summary())
    spans = fit.spans[0], fit.spans[-1]
    rows, columns = (grouping.shown(span) for span in spans)
    counts = [span.stop - span.start for span in spans]
    if observed:
        cells = _densities(grouping, relation, rows, columns, summary["directed"] or len(fit.modes) == 2)
        unit = "Observed density"
    else:
        matrix = np.frombuffer(fit.core.blocks()).reshape(-1, *counts)[relation]
        cells = matrix[np.ix_(rows, columns - spans[1].start)]
        unit = _unit(summary["model"], summary["relations"][relation]["values"])

    side = float(np.clip(2.4 + 0.3 * max(cells.shape), 3, 6))
    ax = style.axes_or_new(ax, (side + 1, side))
    norm = _scale(cells)
    is_signed = bool((cells < 0).any())
    is_squarish = max(cells.shape) <= 2 * min(cells.shape)
    image = ax.imshow(
        cells,
        cmap="RdBu" if is_signed else style.RAMP.with_extremes(bad="white"),
        norm=norm,
        interpolation="none",
        aspect="equal" if is_squarish else "auto",
    )
    ax.grid(False)
    style.colour_bar(ax, image, unit)

    ax.apply_aspect()
    width, height = style.size_in_points(ax)
    room = width / len(columns), height / len(rows)
    style.name_ticks(ax.xaxis, range(len(columns)), fit.all_groups[columns], room[0])
    style.name_ticks(ax.yaxis, range(len(rows)), fit.all_groups[rows], room[1])
    _write_cells(ax, cells, image.to_rgba(cells), room)

    nouns = ("From group", "To group") if summary["directed"] else ("Group", "Group")
    if len(fit.modes) == 2:
        nouns = "Group of sources", "Group of targets"
    ax.set_ylabel(style.axis_title(nouns[0], len(rows), counts[0]))
    ax.set_xlabel(style.axis_title(nouns[1], len(columns), counts[1]))
    return ax


def _densities(
    grouping: Grouping, relation: int, rows: NDArray[np.intp], columns: NDArray[np.intp], has_direction: bool
) -> NDArray[Any]:
    """The part of the pairs that have a link in any replicate or step."""
    links = np.unique(grouping.links_of(relation), axis=0)
    if not has_direction:
        links = np.vstack([links, links[:, ::-1]])
    partners = grouping.sizes[columns] - np.equal.outer(rows, columns)
    pairs = grouping.sizes[rows, None] * partners
    return np.asarray(grouping.tally(links, rows, columns) / np.maximum(pairs, 1))


def _scale(cells: NDArray[Any]) -> Normalize:
    largest = float(np.abs(cells).max()) or 1.0
    if (cells < 0).any():
        return Normalize(-largest, largest)
    if max(cells.shape) > MOST_LINEAR_GROUPS:
        return LogNorm(largest / LOG_RANGE, largest)
    return Normalize(0, largest)


def _unit(model: str, values: str) -> str:
    if model in ("mixture", "cosine"):
        return "Density"
    if model == "mmsb":
        return "Mean value" if values in ("count", "real") else "Link probability"
    return "Expected links of a pair"


def _write_cells(ax: Axes, cells: NDArray[Any], colours: NDArray[Any], room: tuple[float, float]) -> None:
    """If each number has room in its cell."""
    largest = float(np.abs(cells).max())
    decimals = style.decimals_for(largest, digits=2 if largest < 1 else 3)
    letters = len(style.plain_number(-largest, decimals))
    if 0.55 * style.SMALL_TEXT * letters > room[0] or style.SMALL_TEXT > room[1]:
        return

    is_dark = colours[..., :3].mean(axis=-1) < 0.55
    for (row, column), cell in np.ndenumerate(cells):
        colour = "white" if is_dark[row, column] else style.INK
        text = style.plain_number(cell, decimals)
        if cell > 0 and text == "0":
            text = "<" + style.plain_number(10**-decimals, decimals)
        ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=style.SMALL_TEXT)
