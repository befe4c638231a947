"""Places a network's points in the plane, by Fruchterman and Reingold's forces. The result is always the same."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .grouping import Grouping

#: A step costs the square of the points, so that many points get fewer steps: about this many pairs in all.
PAIR_BUDGET = 4e8
FEWEST_STEPS, MOST_STEPS = 50, 300
#: A pull to the middle, which keeps the parts of a network in pieces from drifting apart.
GRAVITY = 1.0
#: How hard a link between two groups pulls in a small network. In a large one such links would knot all groups
#: together, so there they pull less, and those within a group more. Chosen by eye on karate and yeast-krogan.
CROSSING_PULL = 0.2
SMALL_NODES = 100
#: The forces on so many points are found together, which keeps their distances in the processor's cache.
BATCH = 64


def of_groups(grouping: Grouping) -> NDArray[Any]:
    """A point for each group of `grouping.order`."""
    affinities = np.triu(grouping.affinities(grouping.order), 1)
    links = np.argwhere(affinities)
    pulls = affinities[affinities > 0] / (affinities.max() or 1)

    count = len(grouping.order)
    angles = 2 * np.pi * np.arange(count) / count
    circle = np.sqrt(count) * np.column_stack([np.cos(angles), np.sin(angles)])
    return _settled(circle, links, pulls)


def of_nodes(grouping: Grouping, links: NDArray[np.intp]) -> NDArray[Any]:
    """Each node starts near its group, which spares the steps that would untangle them."""
    count = len(grouping.labels)
    centres = np.zeros((len(grouping.sizes), 2))
    centres[grouping.order] = of_groups(grouping) * np.sqrt(count / len(grouping.order))
    start = centres[grouping.labels] + np.random.default_rng(0).normal(size=(count, 2))

    # With many links a node, full pulls would draw each group into a dot.
    pulls = np.full(len(links), min(1, count / max(len(links), 1)))
    if len(grouping.fit.modes) == 1:
        largeness = max(1, count / SMALL_NODES)
        is_crossing = grouping.labels[links[:, 0]] != grouping.labels[links[:, 1]]
        pulls = pulls * np.where(is_crossing, CROSSING_PULL / largeness, np.sqrt(largeness))
    return _settled(start, links, pulls)


def _settled(start: NDArray[Any], links: NDArray[np.intp], pulls: NDArray[Any]) -> NDArray[Any]:
    points = start.astype(np.float32)
    count = len(points)
    steps = int(np.clip(PAIR_BUDGET / count**2, FEWEST_STEPS, MOST_STEPS))

    for longest_move in np.sqrt(count) * np.geomspace(0.2, 0.002, steps):
        forces = _repulsion(points) + _attraction(points, links, pulls) - GRAVITY * points
        lengths = np.linalg.norm(forces, axis=1, keepdims=True)
        points += forces * longest_move / np.maximum(lengths, longest_move)
    return _lying_flat(points)


def _repulsion(points: NDArray[Any]) -> NDArray[Any]:
    """From each other point, by the inverse of its distance."""
    x, y = np.ascontiguousarray(points.T)
    forces = np.empty_like(points)
    for first in range(0, len(points), BATCH):
        own = slice(first, first + BATCH)
        across, down = np.subtract.outer(x[own], x), np.subtract.outer(y[own], y)
        weights = 1 / (across * across + down * down + 1e-3)
        forces[own, 0] = np.einsum("ij,ij->i", across, weights)
        forces[own, 1] = np.einsum("ij,ij->i", down, weights)
    return forces


def _attraction(points: NDArray[Any], links: NDArray[np.intp], pulls: NDArray[Any]) -> NDArray[Any]:
    """Along each link, by the square of its length."""
    spans = points[links[:, 1]] - points[links[:, 0]]
    spans *= (pulls * np.linalg.norm(spans, axis=1))[:, None]
    forces = np.zeros_like(points)
    np.add.at(forces, links[:, 0], spans)
    np.subtract.at(forces, links[:, 1], spans)
    return forces


def _lying_flat(points: NDArray[Any]) -> NDArray[Any]:
    """Turned so that the longest side is level."""
    centred = points - points.mean(axis=0)
    _, directions = np.linalg.eigh(centred.T @ centred)
    return np.asarray(centred @ directions[:, ::-1])
