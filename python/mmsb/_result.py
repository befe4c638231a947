"""A fit, as pandas tables under the caller's own node names."""

import html
import io
import json
import operator
import os
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._attributes import node_table
from ._graphs import index_of
from ._messages import tell
from ._network import Originals, network_of
from ._tables import pair_table
from ._times import time_text


def _pairs(data: bytes) -> NDArray[np.uint32]:
    return np.frombuffer(data, dtype=np.uint32).reshape(-1, 2)


class _Nodes:
    """Those of one mode, in the caller's order."""

    def __init__(self, names: list[str], own: "pd.Index[Any] | None", noun: str) -> None:
        self._names = pd.Index(names)
        self._noun = noun
        self.index = (self._names if own is None else own).rename("node")
        #: The core's number for each of the caller's nodes, and the reverse.
        self.numbers = self.numbers_of(self.index)
        self.places = np.argsort(self.numbers)

    def numbers_of(self, nodes: Any) -> NDArray[np.intp]:
        names = [str(node) for node in nodes]
        numbers = self._names.get_indexer(pd.Index(names))
        if (numbers < 0).any():
            raise KeyError(f"the network has no {self._noun} {names[np.argmin(numbers)]!r}")
        return numbers

    def at(self, numbers: NDArray[Any]) -> "pd.Index[Any]":
        return self.index.take(self.places[numbers])


class Fit:
    """A network's groups. `mmsb.fit` and `mmsb.load` make one.

    With two modes, its nodes and groups are the sources', and `targets` has the others.
    """

    def __init__(self, core: _core.Fit, originals: Originals, of_targets: bool = False) -> None:
        self._core = core
        self._originals = originals
        self._of_targets = of_targets

        nouns = ["source", "target"] if core.is_two_mode() else ["node"]
        self._modes = [_Nodes(core.nodes(bool(mode)), originals.nodes[mode], noun) for mode, noun in enumerate(nouns)]
        self._nodes = self._modes[of_targets]

        names, sources = core.groups()
        numbered = names == [str(number + 1) for number in range(len(names))]
        #: Those of both modes, as the core numbers them.
        self._groups = pd.Index(range(1, len(names) + 1) if numbered else names, name="group")
        self._spans = [slice(0, sources), slice(sources, len(names))][: len(nouns)]
        self._span = self._spans[of_targets]

    @cached_property
    def targets(self) -> "Fit | None":
        """The same fit with the nodes and the groups of the targets; `None` unless it has two modes."""
        return Fit(self._core, self._originals, of_targets=True) if self._core.is_two_mode() else None

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """Each node's share of each group: a row a node, summing to 1. With very many groups, prefer `shares`."""
        places, shares = self._core.shares(0.0, self._of_targets)
        nodes, groups = _pairs(places).T
        table = np.zeros((len(self._nodes.index), self.k))
        table[self._nodes.places[nodes], groups - self._span.start] = np.frombuffer(shares)
        return pd.DataFrame(table, index=self._nodes.index, columns=self._groups[self._span])

    @cached_property
    def shares(self) -> pd.DataFrame:
        """`node`, `group` and `share`, for each share of 0.01 or more."""
        places, shares = self._core.shares(_core.LEAST_LISTED_SHARE, self._of_targets)
        nodes, groups = _pairs(places).T
        columns = {"node": self._nodes.at(nodes), "group": self._groups[groups], "share": np.frombuffer(shares)}
        return pd.DataFrame(columns)

    @cached_property
    def members(self) -> pd.DataFrame:
        """`group`, `node`, `share` and `links`: who belongs to each group. A node may be in several, or in none."""
        places, numbers = self._core.members(self._of_targets)
        groups, nodes = _pairs(places).T
        shares, links = np.frombuffer(numbers).reshape(-1, 2).T
        columns = {"group": self._groups[groups], "node": self._nodes.at(nodes), "share": shares, "links": links}
        return pd.DataFrame(columns)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Nested partitions from coarse to fine, each headed by its number of groups. There are none if k was given."""
        table = self._table(self._own_file("levels"), ["node"], []).drop(columns="node")
        columns = {int(groups): table[groups].to_numpy(dtype=int)[self._nodes.numbers] for groups in table.columns}
        return pd.DataFrame(columns, index=self._nodes.index)

    @cached_property
    def groups(self) -> "pd.Series[Any]":
        """The group of each node's largest share."""
        labels = np.frombuffer(self._core.labels(self._of_targets), dtype=np.uint32)
        return pd.Series(self._groups[labels[self._nodes.numbers]], index=self._nodes.index, name="group")

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """How each group (row) links to each (column). With several relations, rows are (relation, group).

        With two modes, the rows are the sources' groups and the columns the targets'.
        """
        rows, columns = self._groups[self._spans[0]], self._groups[self._spans[-1]]
        relations = pd.Index([name for name, _ in self._core.relations()], name="relation")
        levels: Any = [relations, rows]
        index = pd.MultiIndex.from_product(levels) if len(relations) > 1 else rows
        cells = np.frombuffer(self._core.blocks()).reshape(-1, len(columns)).copy()
        return pd.DataFrame(cells, index=index, columns=columns)

    @cached_property
    def attributes(self) -> pd.DataFrame:
        """`attribute`, `association` from 0 to 1, and `p_value`: how far each attribute follows the groups."""
        return self._table(self._own_file("attributes"), ["attribute"], ["association", "p_value"])

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`covariate`, `level`, `group`, `estimate` and `standard_error`: what each adds to a group's log odds."""
        table = self._table("effects.csv", ["covariate", "level", "group"], ["estimate", "standard_error"])
        table["group"] = self._groups_named(table["group"])
        return table

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """`node`, `time` and `group`, and then the shares, for each node at each step when it has a link."""
        table = self._table("timeline.csv", ["node", "time", "group"], [str(group) for group in self._groups])
        steps = pd.Index(self._core.steps()).get_indexer(pd.Index(table["time"]))
        table["node"] = self._nodes.at(self._nodes.numbers_of(table["node"]))
        table["time"] = index_of(self.steps)[steps]
        table["group"] = self._groups_named(table["group"])
        return table.set_axis(["node", "time", "group", *self._groups], axis="columns")

    @property
    def steps(self) -> list[Hashable]:
        """The times of a fit over time, in their order. A window is named by its start, as text."""
        return [self._originals.times.get(step, step) for step in self._core.steps()]

    def at(self, step: Hashable) -> "Fit":
        """The fit at one of its `steps`. A node that has no link then keeps its mean shares, and is predicted none.

        Raises:
            ValueError: If there is no such step.
        """
        names = dict(zip(self.steps, self._core.steps(), strict=True))
        return Fit(self._core.at(names.get(step, time_text(step))), self._originals)

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self._groups[self._span])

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
            ends = [self._modes[0].numbers_of(table["source"]), self._modes[-1].numbers_of(table["target"])]
            asked = np.column_stack(ends).astype(np.uint32)
        found, scores, roles = self._core.predict(number, None if asked is None else asked.tobytes(), top or 0, denoise)
        sources, targets = (_pairs(found) if asked is None else asked).T
        result = pd.DataFrame({"source": self._modes[0].at(sources), "target": self._modes[-1].at(targets)})
        result["probability" if relations[number][1] else "expected"] = np.frombuffer(scores).copy()
        if denoise:
            result["source_group"], result["target_group"] = (self._groups[side] for side in _pairs(roles).T)
        return result

    def assign(self, graph: Any = None, *, nodes: Any = None, **reading: Any) -> pd.DataFrame:
        """Memberships for the nodes that the fit lacks, from their links to fitted nodes and from their covariates.

        `graph`, `nodes` and `reading` are as for `mmsb.fit`; the direction and the meaning of values are the fit's.
        With `nodes`, `graph` may be left out. With two modes this gives the new sources, and `targets.assign` the
        new targets.
        """
        for name in reading.keys() & {"directed", "values", "missing", "time", "window", "time_order", "target_nodes"}:
            raise TypeError(f"new links are read as the fit's were; leave out {name}=")
        has_links = graph is not None
        if not has_links and (nodes is None or reading):
            raise TypeError("give a graph of new links with its options, or nodes=, or both")

        network, own = None, {}
        if has_links:
            network, originals = network_of(graph, reading, 0, self._core)
            tell(network.notes(), network.warnings())
            if (linked := originals.nodes[-1 if self._of_targets else 0]) is not None:
                own = {str(node): node for node in linked}
        table = None
        if nodes is not None:
            table, listed = node_table(nodes, None)
            own = {str(node): node for node in listed} | own

        names, cells, unused, doubts = self._core.assign(network, table)
        ignored = [f"{unused} links were not used, because they join two new nodes or two fitted ones"]
        tell(ignored * bool(unused), doubts)

        # A node has shares of its own mode's groups alone.
        shares = np.frombuffer(cells).reshape(len(names), -1)[:, self._span]
        rows = np.flatnonzero(shares.any(axis=1))
        if not len(rows):
            mode, call = ("sources", "assign") if self._of_targets else ("targets", "targets.assign")
            raise ValueError(f"all the new nodes are {mode}; the fit's {call} places those")
        index = index_of(own.get(names[row], names[row]) for row in rows).rename("node")
        return pd.DataFrame(shares[rows], index=index, columns=self._groups[self._span])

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
        summary = self.summary
        k = "x".join(str(span.stop - span.start) for span in self._spans)
        text = "<mmsb.Fit: {k} groups in {nodes} nodes and {edges} links, {model}{doubt}>"
        return text.format(**summary | {"k": k}, doubt="" if summary["converged"] else ", not converged")

    def _repr_html_(self) -> str:
        # The frame keeps the page's script and styles apart from the notebook's.
        style = "width:100%;height:48rem;border:0;background:#fff"
        page = html.escape(self.report())
        return f'<iframe title="mmsb report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def _own_file(self, stem: str) -> str:
        return f"{stem}-targets.csv" if self._of_targets else f"{stem}.csv"

    def _table(self, name: str, texts: list[str], numbers: list[str]) -> pd.DataFrame:
        """One of the output directory's tables, which is empty if the fit has no such file."""
        kinds: dict[Hashable, Any] = dict.fromkeys(numbers, float) | dict.fromkeys(texts, str)
        text = self._core.table(name)
        if text is None:
            return pd.DataFrame({name: pd.Series(dtype=kinds[name]) for name in (*texts, *numbers)})
        gaps = {name: ["", "NaN", "NA"] for name in numbers if name not in texts}
        return pd.read_csv(io.BytesIO(text), dtype=kinds, keep_default_na=False, na_values=gaps)

    def _groups_named(self, names: "pd.Series[Any]") -> "pd.Index[Any]":
        return self._groups[self._groups.astype(str).get_indexer(pd.Index(names))]
