"""The network of the nodes, or that of the groups where the nodes are too many."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from numpy.typing import NDArray

from . import layout, style
from .grouping import Grouping, is_within
from .names import write_names

#: To lay out more would take long, and show little.
MOST_NODES = 3000
#: More nodes are too small for a pie, and take the colour of their largest share.
MOST_PIES = 300
MOST_NAMES = 60
#: Of more links, an even sample is drawn. So many make a vector file slow, so they are drawn as an image.
MOST_LINKS = 50_000
#: Of the links between groups, the heaviest so many for each group are drawn.
LINKS_A_GROUP = 4
#: The points in the outline of a whole pie.
OUTLINE_POINTS = 65
LINK_COLOUR = "#808080"


def draw(
    ax: Axes | None, grouping: Grouping, coloured: NDArray[np.intp] | None, pos: Any, with_labels: bool | None
) -> Axes:
    if coloured is None:
        coloured = grouping.largest(slice(0, None), len(style.PALETTE))
    colours = style.colours_among(grouping, coloured)
    points = None if pos is None else _given_points(grouping, pos)

    ax = style.axes_or_new(ax, (7, 5.5))
    if points is None and len(grouping.labels) > MOST_NODES:
        _draw_groups(ax, grouping, colours, with_labels)
    else:
        _draw_nodes(ax, grouping, colours, points, with_labels)

    style.legend(ax, grouping, colours, len(grouping.sizes) - len(colours))
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set(xticks=[], yticks=[], frame_on=False)
    return ax


def _given_points(grouping: Grouping, pos: Any) -> NDArray[Any]:
    nodes = grouping.node_names()
    if isinstance(pos, Mapping):
        for node in nodes:
            if node not in pos:
                raise ValueError(f"pos= lacks the node {node!r}; give a place for each, or leave it out")
        pos, rows = [pos[node] for node in nodes], np.arange(len(nodes))
    else:
        modes = enumerate(grouping.fit.modes)
        rows = np.concatenate([own.places + grouping.first_node(mode) for mode, own in modes])

    points = np.asarray(pos, dtype=float)
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(f"pos= must hold a finite x and y for each of {len(nodes)} nodes; its shape is {points.shape}")
    return points[rows]


def _draw_nodes(
    ax: Axes, grouping: Grouping, colours: dict[int, str], points: NDArray[Any] | None, with_labels: bool | None
) -> None:
    count = len(grouping.labels)
    links = _distinct_links(grouping)
    if points is None:
        points = layout.of_nodes(grouping, links)

    # Both shrink as the picture fills.
    diameter = float(np.clip(0.4 * min(style.size_in_points(ax)) / np.sqrt(count), 1, 18))
    opacity = float(np.clip(12 / np.sqrt(len(links)), 0.08, 0.6))
    lines = _lines(ax, points[links], min(0.8, diameter / 8), opacity)
    lines.set_rasterized(count > MOST_NODES)

    if count <= MOST_PIES:
        _pies(ax, grouping, colours, points, diameter)
    else:
        _dots(ax, grouping, colours, points, grouping.labels, np.full(count, diameter))
    if with_labels or (with_labels is None and count <= MOST_NAMES):
        write_names(ax, points, grouping.node_names(), np.full(count, diameter))


def _draw_groups(ax: Axes, grouping: Grouping, colours: dict[int, str], with_labels: bool | None) -> None:
    groups = grouping.order
    points = layout.of_groups(grouping)

    counts = np.triu(grouping.link_counts(groups), 1)
    links, weights = np.argwhere(counts), counts[counts > 0]
    heaviest = np.argsort(-weights, kind="stable")[: LINKS_A_GROUP * len(groups)]
    widths = 0.2 + 3 * weights[heaviest] / weights.max(initial=1)
    _lines(ax, points[links[heaviest]], widths, opacity=0.5)

    sizes = grouping.sizes[groups]
    widest = min(40, 0.8 * min(style.size_in_points(ax)) / np.sqrt(len(groups)))
    diameters = np.maximum(widest * np.sqrt(sizes / sizes.max()), 1.5)
    _dots(ax, grouping, colours, points, groups, diameters)
    if with_labels or (with_labels is None and len(groups) <= MOST_NAMES):
        write_names(ax, points, grouping.fit.all_groups[groups], diameters)

    shown = style.axis_title("Groups", len(groups), len(grouping.sizes))
    ax.set_xlabel(f"{shown}: area shows nodes, and width the links between them", fontsize=style.SMALL_TEXT + 1)


def _distinct_links(grouping: Grouping) -> NDArray[np.intp]:
    """Whatever their direction and their layer."""
    stride = max(1, -(-len(grouping.links) // MOST_LINKS))
    return np.unique(np.sort(grouping.links[::stride], axis=1), axis=0)


def _lines(ax: Axes, ends: NDArray[Any], widths: Any, opacity: float) -> LineCollection:
    lines = LineCollection(list(ends), colors=LINK_COLOUR, linewidths=widths, alpha=opacity, zorder=1)
    ax.add_collection(lines)
    return lines


def _dots(
    ax: Axes,
    grouping: Grouping,
    colours: dict[int, str],
    points: NDArray[Any],
    groups: NDArray[np.intp],
    diameters: NDArray[Any],
) -> None:
    """Sources are round and targets square, and the coloured ones lie over the grey."""
    fills = np.array([colours.get(group, style.GREY) for group in range(len(grouping.sizes))])[groups]
    order = np.argsort(fills != style.GREY, kind="stable")
    for span, marker in zip(grouping.fit.spans, "os", strict=False):
        own = order[is_within(span, groups[order])]
        dots = ax.scatter(points[own, 0], points[own, 1], s=diameters[own] ** 2, c=fills[own], marker=marker, zorder=2)
        dots.set(edgecolor="white", linewidth=np.minimum(diameters[own] / 16, 0.6), rasterized=len(points) > MOST_NODES)


def _pies(ax: Axes, grouping: Grouping, colours: dict[int, str], points: NDArray[Any], diameter: float) -> None:
    holders, fills, slices = [], [], []
    for mode in range(len(grouping.fit.modes)):
        nodes, groups, shares = grouping.shares(mode)
        totals = np.bincount(nodes, shares)
        filled = np.zeros(len(points))
        for node, group, share in zip(nodes, groups, shares / totals[nodes], strict=True):
            holders.append(node)
            fills.append(colours.get(group, style.GREY))
            slices.append(_slice(filled[node], filled[node] + share, is_square=bool(mode)))
            filled[node] += share

    pies = ax.scatter(points[holders, 0], points[holders, 1], s=diameter**2, c=fills, linewidths=0, zorder=2)
    pies.set_paths(slices)


def _slice(start: float, end: float, is_square: bool) -> Path:
    """Clockwise from the top, between two parts of a turn, in a shape of width 1."""
    turns = np.linspace(0, 1, OUTLINE_POINTS)
    angles = 2 * np.pi * np.concatenate([[start], turns[(start < turns) & (turns < end)], [end]])
    outline = np.column_stack([np.sin(angles), np.cos(angles)]) / 2
    if is_square:
        # Of the same area as the circle.
        outline *= np.sqrt(np.pi) / 4 / np.abs(outline).max(axis=1, keepdims=True)
    return Path(np.vstack([[0, 0], outline, [0, 0]]), closed=True)
