"""Each node's shares, with the nodes in the order of their groups."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from . import style
from .grouping import Grouping

#: More nodes share columns, each of which shows their mean.
MOST_COLUMNS = 1000
#: Bars that are at least so many points wide are parted by a line.
LEAST_PARTED_WIDTH = 4


def draw(ax: Axes | None, grouping: Grouping) -> Axes:
    fit = grouping.fit
    groups = grouping.shown(fit.span)
    nodes = _nodes_in_order(grouping, groups)
    if not len(nodes):
        raise ValueError("no node has its largest share in these groups; add another to groups=")
    table = _columns(grouping, groups, nodes)

    has_colours = len(groups) <= len(style.PALETTE)
    ax = style.axes_or_new(ax, (7, 3 if has_colours else 5))
    room = style.size_in_points(ax)[0] / len(nodes)
    if has_colours:
        _stack(ax, grouping, groups, table, len(nodes))
        if room >= LEAST_PARTED_WIDTH:
            ax.vlines(np.arange(1, len(nodes)), 0, 1, color="white", linewidth=0.6)
    else:
        _heat_map(ax, grouping, groups, table, len(nodes))

    names = fit.nodes.at(nodes - grouping.first_node(fit.of_targets))
    style.name_ticks(ax.xaxis, np.arange(len(nodes)) + 0.5, names, room)
    ax.set_xlabel(style.axis_title(f"{fit.nodes.noun.capitalize()}s, by group", len(nodes), len(fit.nodes)))
    ax.grid(False)
    return ax


def _nodes_in_order(grouping: Grouping, groups: NDArray[np.intp]) -> NDArray[np.intp]:
    """Within a group, those that lean to earlier groups come first, and those that lean to later ones last."""
    places = grouping.places(groups)
    home = places[grouping.labels]
    nodes, held, shares = grouping.shares(grouping.fit.of_targets)
    side = np.sign(np.where(places[held] < 0, len(groups), places[held]) - home[nodes])
    leaning = np.bincount(nodes, side * shares, minlength=len(home))

    order = np.lexsort((leaning, home))
    return order[home[order] >= 0]


def _columns(grouping: Grouping, groups: NDArray[np.intp], nodes: NDArray[np.intp]) -> NDArray[Any]:
    """A row for each group, and a column for each node or run of nodes."""
    count = min(len(nodes), MOST_COLUMNS)
    column_of = np.full(len(grouping.labels), -1)
    column_of[nodes] = np.arange(len(nodes)) * count // len(nodes)

    holders, held, shares = grouping.shares(grouping.fit.of_targets)
    rows, columns = grouping.places(groups)[held], column_of[holders]
    is_shown = (rows >= 0) & (columns >= 0)
    table = np.zeros((len(groups), count))
    np.add.at(table, (rows[is_shown], columns[is_shown]), shares[is_shown])
    return table / np.bincount(column_of[nodes])


def _stack(ax: Axes, grouping: Grouping, groups: NDArray[np.intp], table: NDArray[Any], nodes: int) -> None:
    colours = style.colours_among(grouping, groups)
    others = len(grouping.fit.groups) - len(groups)
    layers = list(colours.values())
    if others:
        table = np.vstack([table, np.maximum(1 - table.sum(axis=0), 0)])
        layers.append(style.GREY)

    # The shares that are too small to be listed would leave gaps.
    table = table / table.sum(axis=0)
    edges = np.linspace(0, nodes, table.shape[1] + 1)
    # The first group is on top, as in the legend.
    bottoms = 1 - table.cumsum(axis=0)
    for bottom, shares, colour in zip(bottoms, table, layers, strict=True):
        ax.stairs(bottom + shares, edges, baseline=bottom, fill=True, color=colour, linewidth=0)

    ax.set(xlim=(0, nodes), ylim=(0, 1), ylabel="Share")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, grouping, colours, others)


def _heat_map(ax: Axes, grouping: Grouping, groups: NDArray[np.intp], table: NDArray[Any], nodes: int) -> None:
    extent = (0, nodes, len(groups), 0)
    image = ax.imshow(table, cmap=style.RAMP, vmin=0, vmax=1, aspect="auto", interpolation="none", extent=extent)
    style.colour_bar(ax, image, "Share").ax.yaxis.set_major_formatter(PercentFormatter(1))

    room = style.size_in_points(ax)[1] / len(groups)
    style.name_ticks(ax.yaxis, np.arange(len(groups)) + 0.5, grouping.fit.all_groups[groups], room)
    ax.set_ylabel(style.axis_title("Group", len(groups), len(grouping.fit.groups)))
