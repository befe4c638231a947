"""A fit, as pandas tables under the caller's own node names."""

import html
import json
import operator
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._graphs import index_of
from ._messages import tell
from ._network import network_of
from ._tables import pair_table


def _pairs(data: bytes) -> NDArray[np.uint32]:
    return np.frombuffer(data, dtype=np.uint32).reshape(-1, 2)


class Fit:
    """A network's groups. `mmsb.fit` and `mmsb.load` make one."""

    def __init__(self, core: _core.Fit, nodes: "pd.Index[Any] | None") -> None:
        self._core = core
        self._names = pd.Index(core.nodes())
        self._nodes = (self._names if nodes is None else nodes).rename("node")
        #: The core's number for each of the caller's nodes, and the reverse.
        self._numbers = self._numbers_of(self._nodes)
        self._places = np.argsort(self._numbers)
        names = core.groups()
        numbered = names == [str(number + 1) for number in range(len(names))]
        self._groups = pd.Index(range(1, len(names) + 1) if numbered else names, name="group")

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """Each node's share of each group: a row a node, summing to 1. With very many groups, prefer `shares`."""
        places, shares = self._core.shares(0.0)
        nodes, groups = _pairs(places).T
        table = np.zeros((len(self._nodes), self.k))
        table[self._places[nodes], groups] = np.frombuffer(shares)
        return pd.DataFrame(table, index=self._nodes, columns=self._groups)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """`node`, `group` and `share`, for each share of 0.01 or more."""
        places, shares = self._core.shares(_core.LEAST_LISTED_SHARE)
        nodes, groups = _pairs(places).T
        columns = {"node": self._nodes_at(nodes), "group": self._groups[groups], "share": np.frombuffer(shares)}
        return pd.DataFrame(columns)

    @cached_property
    def members(self) -> pd.DataFrame:
        """`group`, `node`, `share` and `links`: who belongs to each group. A node may be in several, or in none."""
        places, numbers = self._core.members()
        groups, nodes = _pairs(places).T
        shares, links = np.frombuffer(numbers).reshape(-1, 2).T
        columns = {"group": self._groups[groups], "node": self._nodes_at(nodes), "share": shares, "links": links}
        return pd.DataFrame(columns)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Nested partitions from coarse to fine, each headed by its number of groups. There are none if k was given."""
        levels = self._core.levels()
        columns = {
            groups: np.frombuffer(labels, dtype=np.uint32)[self._numbers].astype(int) + 1 for groups, labels in levels
        }
        return pd.DataFrame(columns, index=self._nodes)

    @cached_property
    def groups(self) -> "pd.Series[Any]":
        """The group of each node's largest share."""
        labels = np.frombuffer(self._core.labels(), dtype=np.uint32)
        return pd.Series(self._groups[labels[self._numbers]], index=self._nodes, name="group")

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """How each group (row) links to each (column). With several relations, rows are (relation, group)."""
        relations = pd.Index([name for name, _ in self._core.relations()], name="relation")
        levels: Any = [relations, self._groups]
        index = pd.MultiIndex.from_product(levels) if len(relations) > 1 else self._groups
        cells = np.frombuffer(self._core.blocks()).reshape(-1, self.k).copy()
        return pd.DataFrame(cells, index=index, columns=self._groups)

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self._groups)

    @property
    def summary(self) -> dict[str, Any]:
        """All of summary.json: `model`, `engine`, `objective`, `converged` and more."""
        return dict(json.loads(self._core.summary()))

    @property
    def selection(self) -> pd.DataFrame:
        """The score of each K that was tried, higher being better, and its spread over folds."""
        return pd.DataFrame(self._core.selection(), columns=["k", "score", "spread"]).set_index("k").astype(float)

    def predict(
        self, pairs: Any = None, *, top: int | None = None, denoise: bool = False, relation: str | None = None
    ) -> pd.DataFrame:
        """Score pairs of nodes, or list the `top` likeliest absent links.

        Args:
            pairs: (source, target) pairs, or a table of them.
            denoise: Score each pair by the roles that its own value suggests, and name those roles.
            relation: Which one, where the network has several.

        Returns:
            `source`, `target` and `probability`, or `expected` for counts and reals.

        Raises:
            KeyError: If a node is not in the network.
        """
        if (pairs is None) == (top is None) or operator.index(top or 0) < 0:
            raise ValueError("give either pairs or top=, a number of links")
        relations = self._core.relations()
        names = [name for name, _ in relations]
        if relation not in names and (relation is not None or len(names) > 1):
            raise ValueError(f"relation= must be one of {names}")
        number = 0 if relation is None else names.index(relation)
        asked = None
        if pairs is not None:
            table = pair_table(pairs)
            asked = np.column_stack([self._numbers_of(table[end]) for end in ("source", "target")]).astype(np.uint32)
        found, scores, roles = self._core.predict(number, None if asked is None else asked.tobytes(), top or 0, denoise)
        sources, targets = (_pairs(found) if asked is None else asked).T
        result = pd.DataFrame({"source": self._nodes_at(sources), "target": self._nodes_at(targets)})
        result["probability" if relations[number][1] else "expected"] = np.frombuffer(scores).copy()
        if denoise:
            result["source_group"], result["target_group"] = (self._groups[side] for side in _pairs(roles).T)
        return result

    def assign(self, graph: Any, **reading: Any) -> pd.DataFrame:
        """Memberships for the nodes of `graph` that the fit lacks, from their links to fitted nodes.

        `graph` and `reading` are as for `mmsb.fit`; the direction and the meaning of values are the fit's.
        """
        for name in reading.keys() & {"directed", "values", "missing"}:
            raise TypeError(f"new links are read as the fit's were; leave out {name}=")
        network, nodes = network_of(graph, reading, 0, self._core)
        names, shares, unused = self._core.assign(network)
        ignored = [f"{unused} links were not used, because they join two new nodes or two fitted ones"]
        tell(network.notes() + ignored * bool(unused), network.warnings())
        own = {str(node): node for node in (names if nodes is None else nodes)}
        index = index_of(own[name] for name in names).rename("node")
        return pd.DataFrame(np.frombuffer(shares).reshape(-1, self.k).copy(), index=index, columns=self._groups)

    def save(self, directory: str | os.PathLike[str], *, raw_names: bool = False) -> None:
        """Write the directory that `mmsb fit` would. It may be new, empty, or an earlier fit."""
        if self._core.save(directory, raw_names):
            tell(doubts=["names that a spreadsheet would run got a leading apostrophe; raw_names=True turns this off"])

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The HTML report, which is also written to `path` if one is given."""
        page = self._core.report()
        if path is not None:
            Path(path).write_bytes(page.encode())
        return page

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the network with its memberships as `.graphml` or `.gexf`."""
        self._core.export(path, Path(path).suffix.lstrip("."))

    def __repr__(self) -> str:
        text = "<mmsb.Fit: {k} groups in {nodes} nodes and {edges} links, {model}{doubt}>"
        return text.format(**self.summary, doubt="" if self.summary["converged"] else ", not converged")

    def _repr_html_(self) -> str:
        # The frame keeps the page's script and styles apart from the notebook's.
        style = "width:100%;height:48rem;border:0;background:#fff"
        page = html.escape(self.report())
        return f'<iframe title="mmsb report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def _numbers_of(self, nodes: Any) -> NDArray[np.intp]:
        names = [str(node) for node in nodes]
        numbers = self._names.get_indexer(pd.Index(names))
        if (numbers < 0).any():
            raise KeyError(f"the network has no node {names[np.argmin(numbers)]!r}")
        return numbers

    def _nodes_at(self, numbers: NDArray[np.uint32]) -> "pd.Index[Any]":
        return self._nodes[self._places[numbers]]
