"""What `compare.py` measures mmsb against, and the networks that it plants.

Each job runs in a process of its own, so that its peak memory is its own. It prints one number. A peer prints the
seconds of its clustering alone, and before that its number of groups and their NMI.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int32]


def shortest(work: Callable[[], object], runs: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(runs))


def flops() -> float:
    left, right = np.ones((2, 1024, 1024), np.float32)
    return 2 * 1024.0**3 / shortest(lambda: left @ right, 20)


def bandwidth() -> float:
    numbers = np.ones(1 << 26, np.float32)
    return numbers.nbytes / shortest(lambda: numbers @ numbers, 5)


def joint() -> float:
    """Pairs a second of the joint update at K=16, as three products and a reciprocal on tiles of 512."""
    senders, receivers = np.random.default_rng(0).uniform(0.1, 1, (2, 512, 16)).astype(np.float32)

    def tile() -> object:
        inverses = senders @ receivers.T
        np.reciprocal(inverses, out=inverses)
        return inverses @ receivers, inverses.T @ senders

    return 512**2 / shortest(tile, 1000)


def write_pairs(path: Path, header: str, left: Nodes, right: Nodes) -> None:
    """NumPy's own writer takes minutes for a hundred million rows."""
    powers = 10 ** np.arange(8, -1, -1, dtype=np.int32)
    with path.open("wb") as file:
        file.write(f"{header}\n".encode())
        for first in range(0, len(left), 1 << 16):
            numbers = np.stack([left[first : first + (1 << 16)], right[first : first + (1 << 16)]], axis=1)[..., None]
            text = np.empty((len(numbers), 2, 10), np.uint8)
            text[..., :9] = np.where((numbers >= powers) | (powers == 1), numbers // powers % 10 + ord("0"), 0)
            text[..., 9] = ord(","), ord("\n")
            file.write(text[text > 0].tobytes())


def plant(folder: str, count: str, groups: str, spread: str, seed: str) -> float:
    """Mean degree 20 with a Pareto tail; 30% of nodes are in two groups, and 20% of links ignore the groups.

    The largest group is `spread` times the smallest.
    """
    nodes, k, random = int(count), int(groups), np.random.default_rng(int(seed))
    sizes = float(spread) ** np.linspace(0, 1, k)
    sizes /= sizes.sum()
    home = random.choice(k, nodes, p=sizes).astype(np.int32)
    other = random.choice(k, nodes, p=sizes)
    away = random.uniform(0.2, 0.5, nodes) * (random.random(nodes) < 0.3)
    activity = np.minimum(random.random(nodes) ** -0.5, 100)

    def links(members: NDArray[np.intp], weights: NDArray[np.float64], size: int) -> Nodes:
        ends = np.repeat(members.astype(np.int32), random.multinomial(2 * size, weights / weights.sum()))
        random.shuffle(ends)
        return ends.reshape(size, 2)

    roles, weights = np.concatenate([home, other]), np.concatenate([activity * (1 - away), activity * away])
    members = np.split(np.argsort(roles, kind="stable"), np.cumsum(np.bincount(roles, minlength=k))[:-1])
    parts = [
        links(places % nodes, weights[places], int(8 * nodes * size))
        for places, size in zip(members, sizes, strict=True)
    ]
    pairs = np.sort(np.concatenate([*parts, links(np.arange(nodes), activity, 2 * nodes)]), axis=1)
    random.shuffle(pairs.view(np.int64).ravel())
    Path(folder).mkdir()
    write_pairs(Path(folder, "edges.csv"), "source,target", pairs[:, 0], pairs[:, 1])
    write_pairs(Path(folder, "labels.csv"), "node,label", np.arange(nodes, dtype=np.int32), home)
    return len(pairs)


def load(folder: str) -> Nodes:
    """Each link once, and no loop. The nodes' names must be numbers."""
    path = next(Path(folder).glob("edges.*"))
    pairs = np.loadtxt(path, np.int32, delimiter="," if ".csv" in path.name else None, skiprows=1)
    pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
    return np.unique(pairs.view(np.int64)).view(np.int32).reshape(-1, 2)


def score(found: Sequence[int], folder: str) -> None:
    import igraph

    numbers = np.unique(found, return_inverse=True)[1]
    print(numbers.max() + 1)
    labels = Path(folder, "labels.csv")
    if labels.exists():
        truth = np.loadtxt(labels, np.int32, delimiter=",", skiprows=1)[: len(found), 1]
        print(igraph.compare_communities(truth.tolist(), numbers.tolist(), method="nmi"))
    else:
        print("nan")


def leiden(folder: str) -> float:
    import igraph

    graph = igraph.Graph(edges=load(folder))
    began = time.perf_counter()
    found = graph.community_leiden("modularity").membership
    seconds = time.perf_counter() - began
    score(found, folder)
    return seconds


def plm(folder: str, threads: str) -> float:
    import networkit

    networkit.setNumberOfThreads(int(threads))
    sources, targets = load(folder).T.astype(np.uint64, order="C")
    louvain = networkit.community.PLM(networkit.GraphFromCoo((sources, targets), n=int(targets.max()) + 1))
    seconds = shortest(louvain.run, 1)
    score(louvain.getPartition().getVector(), folder)
    return seconds


def infomap(folder: str) -> float:
    from infomap import Infomap

    pairs = load(folder)
    search = Infomap(two_level=True, silent=True)
    search.add_links(pairs)
    began = time.perf_counter()
    result = search.run()
    seconds = time.perf_counter() - began
    modules = result.modules()
    score([modules.get(node, 0) for node in range(pairs.max() + 1)], folder)
    return seconds


def graph_tool(folder: str, groups: str) -> float:
    import graph_tool.all as gt

    graph = gt.Graph(directed=False)
    graph.add_edge_list(load(folder))
    began = time.perf_counter()
    state = gt.minimize_blockmodel_dl(graph, multilevel_mcmc_args={"B_min": int(groups), "B_max": int(groups)})
    seconds = time.perf_counter() - began
    score(state.get_blocks().a, folder)
    return seconds


if __name__ == "__main__":
    jobs: list[Callable[..., float]] = [flops, bandwidth, joint, plant, leiden, plm, infomap, graph_tool]
    print({job.__name__: job for job in jobs}[sys.argv[1]](*sys.argv[2:]))
