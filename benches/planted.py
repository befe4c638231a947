"""Draws a large undirected network one part file at a time, and scores a fit of it. Neither holds the links."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

GROUPS = 32
LINKS_A_NODE = 10
# The nodes that are in a second group, and the links that ignore the groups.
MIXED = 0.3
STRAY = 0.2
PART_LINKS = 2_000_000
# A node's tickets in a draw, for each unit of its weight.
TICKETS = 4

Numbers = NDArray[np.int32]


def tickets(random: np.random.Generator, nodes: Numbers, weights: NDArray[np.float64]) -> Numbers:
    """Each node, as often as its weight says. A uniform draw from these is a weighted one."""
    return np.repeat(nodes, (TICKETS * weights + random.random(len(nodes))).astype(np.int32))


@dataclass
class Planted:
    folder: Path
    labels: Numbers

    @classmethod
    def draw(cls, folder: Path, nodes: int, seed: int) -> "Planted":
        """Activities have a Pareto tail. Names are numbers, and say nothing of the groups."""
        random = np.random.default_rng(seed)
        everyone = np.arange(nodes, dtype=np.int32)
        labels = random.integers(GROUPS, size=nodes, dtype=np.int32)
        others = (labels + random.integers(1, GROUPS, size=nodes)) % GROUPS
        activities = np.minimum(random.random(nodes) ** -0.5, 100)
        elsewhere = activities * random.uniform(0.2, 0.5, nodes) * (random.random(nodes) < MIXED)

        def pool_of(group: int) -> Numbers:
            own, guests = everyone[labels == group], everyone[others == group]
            at_home = tickets(random, own, activities[own] - elsewhere[own])
            return np.concatenate([at_home, tickets(random, guests, elsewhere[guests])])

        pools = [(pool_of(group), (1 - STRAY) / GROUPS) for group in range(GROUPS)]
        pools.append((tickets(random, everyone, activities), STRAY))

        folder.mkdir()
        parts = -(-nodes * LINKS_A_NODE // PART_LINKS)
        for part in range(parts):
            # A few more make up for repeats and loops.
            count = 1.002 * nodes * LINKS_A_NODE / parts
            ends = np.hstack([random.choice(pool, (2, round(share * count))) for pool, share in pools])
            csv.write_csv(pa.table({"source": ends[0], "target": ends[1]}), folder / f"part-{part:05}.csv")
        return cls(folder, labels)

    def nmi(self, fit: Path) -> float:
        """Of the nodes' largest groups, over the arithmetic mean of the two entropies."""
        counts = np.zeros((GROUPS, GROUPS + 1))
        columns = csv.ConvertOptions(include_columns=["node", "group"])
        for rows in csv.open_csv(fit / "memberships.csv", convert_options=columns):
            np.add.at(counts, (self.labels[rows["node"].to_numpy()], rows["group"].to_numpy()), 1)

        def entropy(cells: NDArray[np.float64]) -> float:
            shares = cells[cells > 0] / cells.sum()
            return float(-shares @ np.log(shares))

        return 2 - 2 * entropy(counts) / (entropy(counts.sum(0)) + entropy(counts.sum(1)))
