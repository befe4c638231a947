"""The groups that a figure shows, in an order that makes related ones neighbours."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._named import NamedFit, pairs_in

#: Of each mode. With more, a group would be under a pixel wide.
MOST_GROUPS = 500


class Grouping:
    """Nodes and groups go by the core's numbers, which here count through both modes."""

    def __init__(self, fit: NamedFit, chosen: Iterable[Hashable] | None) -> None:
        self.fit = fit
        #: The group of each node's largest share.
        self.labels = np.concatenate([fit.labels(bool(mode)) for mode in range(len(fit.modes))]).astype(np.intp)
        self.sizes = np.bincount(self.labels, minlength=len(fit.all_groups))
        self.links = self.links_of(None)

        self._chosen = np.array([], dtype=np.intp) if chosen is None else self.numbers_of(chosen)
        largest = np.concatenate([self.largest(span, MOST_GROUPS) for span in fit.spans])
        self.order = largest[related_order(self.affinities(largest))]

    def first_node(self, mode: int) -> int:
        return len(self.fit.modes[0]) if mode else 0

    def links_of(self, relation: int | None) -> NDArray[np.intp]:
        """`None` stands for all relations."""
        links = pairs_in(self.fit.core.links(relation)).astype(np.intp)
        links[:, 1] += self.first_node(len(self.fit.modes) - 1)
        return links

    def numbers_of(self, groups: Iterable[Hashable]) -> NDArray[np.intp]:
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise TypeError(f"groups= takes a list, such as [{groups!r}]")
        numbers = {str(group): number for number, group in enumerate(self.fit.all_groups)}
        names = list(dict.fromkeys(map(str, groups)))
        if not names:
            raise ValueError("groups= is empty; name a group, or leave it out")
        for name in names:
            if name not in numbers:
                raise ValueError(f"the fit has no group {name!r}; its groups are the columns of memberships")
        return np.array([numbers[name] for name in names])

    def largest(self, span: slice, count: int) -> NDArray[np.intp]:
        """In the order of their numbers."""
        by_size = np.argsort(-self.sizes[span], kind="stable")
        return np.sort(by_size[:count]) + int(span.start)

    def shown(self, span: slice) -> NDArray[np.intp]:
        """Those of one mode: the caller's choice, if that has any."""
        chosen = self._chosen[is_within(span, self._chosen)]
        return chosen if len(chosen) else self.order[is_within(span, self.order)]

    def places(self, groups: NDArray[np.intp]) -> NDArray[np.intp]:
        """Each group's place among these, or -1."""
        places = np.full(len(self.sizes), -1, dtype=np.intp)
        places[groups] = np.arange(len(groups))
        return places

    def tally(self, links: NDArray[np.intp], rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[Any]:
        """How many of the links go from each of some groups to each of others."""
        row = self.places(rows)[self.labels[links[:, 0]]]
        column = self.places(columns)[self.labels[links[:, 1]]]
        cells = (row * len(columns) + column)[(row >= 0) & (column >= 0)]
        return np.bincount(cells, minlength=len(rows) * len(columns)).reshape(len(rows), len(columns))

    def link_counts(self, groups: NDArray[np.intp]) -> NDArray[Any]:
        """Between each two of these groups, in either direction."""
        cells = self.tally(self.links, groups, groups)
        return np.asarray(cells + cells.T)

    def affinities(self, groups: NDArray[np.intp]) -> NDArray[Any]:
        """The links between two groups, beside what their totals would lead one to expect."""
        counts = self.link_counts(groups)
        totals = np.sqrt(np.maximum(counts.sum(axis=1), 1))
        return np.asarray(counts / np.outer(totals, totals))

    def shares(self, mode: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        """The node, the group and the size of each share that is large enough to be seen."""
        places, shares = self.fit.core.shares(_core.LEAST_LISTED_SHARE, bool(mode))
        nodes, groups = pairs_in(places).astype(np.intp).T
        return nodes + self.first_node(mode), groups, np.frombuffer(shares)

    def node_names(self) -> list[Hashable]:
        return [node for nodes in self.fit.modes for node in nodes.at(np.arange(len(nodes)))]


def is_within(span: slice, groups: NDArray[np.intp]) -> NDArray[np.bool_]:
    return np.asarray((span.start <= groups) & (groups < span.stop))


def related_order(affinities: NDArray[Any]) -> list[int]:
    """The leaves of an average-linkage tree, where two branches meet at their most related ends."""
    chains = [[group] for group in range(len(affinities))]
    between = affinities.astype(float)
    np.fill_diagonal(between, -np.inf)

    for _ in range(len(chains) - 1):
        kept, merged = sorted(divmod(int(between.argmax()), len(chains)))
        weights = [len(chains[kept]), len(chains[merged])]
        between[kept] = between[:, kept] = np.average(between[[kept, merged]], axis=0, weights=weights)
        between[merged] = between[:, merged] = -np.inf
        chains[kept] = _joined(chains[kept], chains[merged], affinities)

    order = chains[0]
    return order if 2 * order.index(0) < len(order) else order[::-1]


def _joined(left: list[int], right: list[int], affinities: NDArray[Any]) -> list[int]:
    ways = [(first, second) for first in (left, left[::-1]) for second in (right, right[::-1])]
    first, second = max(ways, key=lambda way: affinities[way[0][-1], way[1][0]])
    return first + second
