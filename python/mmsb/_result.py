"""A fit, as pandas tables under the caller's own node names."""

import html
import json
import os
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from . import _core, _evaluating, _frames, _pickling, _predicting
from ._messages import tell
from ._named import NamedFit
from ._plotting import Plots
from ._times import time_text

GUARDED = "names that a spreadsheet would run got a leading apostrophe; raw_names=True turns this off"


# Pickles name this class by its module, so it must stay importable from here.
class Fit:
    """A network's groups. `mmsb.fit` and `mmsb.load` make one. It can be pickled and copied.

    With two modes, its nodes and groups are the sources', and `targets` has the others.
    """

    def __init__(self, named: NamedFit) -> None:
        self._named = named

    @cached_property
    def targets(self) -> "Fit | None":
        """The same fit with the nodes and the groups of the targets; `None` unless it has two modes."""
        core, originals = self._named.core, self._named.originals
        return Fit(NamedFit(core, originals, of_targets=True)) if core.is_two_mode() else None

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """Each node's share of each group: a row a node, summing to 1. With very many groups, prefer `shares`."""
        return _frames.memberships(self._named)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """`node`, `group` and `share`, for each share of 0.01 or more."""
        return _frames.shares(self._named)

    @cached_property
    def members(self) -> pd.DataFrame:
        """`group`, `node`, `share` and `links`: who belongs to each group. A node may be in several, or in none."""
        return _frames.members(self._named)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Nested partitions from coarse to fine, each headed by its number of groups. There are none if k was given."""
        return _frames.levels(self._named)

    @cached_property
    def groups(self) -> "pd.Series[Any]":
        """The group of each node's largest share."""
        return _frames.groups(self._named)

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """How each group (row) links to each (column). With several relations, rows are (relation, group).

        With two modes, the rows are the sources' groups and the columns the targets'.
        """
        return _frames.blocks(self._named)

    @cached_property
    def activities(self) -> pd.DataFrame:
        """Each node's `activity`, or `out_activity` and `in_activity`: how readily it links, where the mean is 1.

        With several relations, rows are (relation, node). It is empty for a model that has no activities.
        """
        return _frames.activities(self._named)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """`node`, `group`, `mean`, `lower`, `upper` and `r_hat`: each share's central 95% interval.

        It is empty unless the model is "cosine".
        """
        return _frames.intervals(self._named)

    @cached_property
    def attributes(self) -> pd.DataFrame:
        """`attribute`, `association` from 0 to 1, and `p_value`: how far each attribute follows the groups."""
        return _frames.attributes(self._named)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`covariate`, `level`, `group`, `estimate` and `standard_error`: what each adds to a group's log odds."""
        return _frames.effects(self._named)

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """`node`, `time` and `group`, and then the shares, for each node at each step when it has a link."""
        return _frames.timeline(self._named)

    @property
    def steps(self) -> list[Hashable]:
        """The times of a fit over time, in their order. A window is named by its start, as text."""
        return self._named.steps()

    def at(self, step: Hashable) -> "Fit":
        """The fit at one of its `steps`. A node that has no link then keeps its mean shares, and is predicted none.

        Raises:
            ValueError: If there is no such step.
        """
        core = self._named.core
        names = dict(zip(self.steps, core.steps(), strict=True))
        return Fit(NamedFit(core.at(names.get(step, time_text(step))), self._named.originals))

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self._named.groups)

    @property
    def summary(self) -> dict[str, Any]:
        """All of summary.json: `model`, `engine`, `objective`, `converged` and more."""
        return dict(json.loads(self._named.core.summary()))

    @property
    def selection(self) -> pd.DataFrame:
        """The score of each K that was tried, higher being better, and its spread over folds."""
        scores = self._named.core.selection()
        return pd.DataFrame(scores, columns=["k", "score", "spread"]).set_index("k").astype(float)

    @property
    def plot(self) -> Plots:
        """Draws the `blocks`, the `shares` or the `network` on matplotlib axes. It needs the extra `mmsb[plot]`."""
        return Plots(self._named)

    def communities(self, *, overlapping: bool = False) -> list[list[Any]]:
        """Each group's nodes, in the order of the groups. A group that has none is left out.

        Args:
            overlapping: List the `members`, as cdlib takes them. By default each node is in the group of its largest
                share alone, which is the partition that `networkx.community` takes.
        """
        return _frames.communities(self._named, overlapping)

    def predict(
        self, pairs: Any = None, *, top: int | None = None, denoise: bool = False, relation: str | None = None
    ) -> pd.DataFrame:
        """Score pairs of nodes, or list the `top` likeliest absent links.

        Args:
            pairs: (source, target) pairs, or a pandas, polars or Arrow table of them. Weights are ignored.
            denoise: Score each pair by the roles that its own value suggests, and name those roles.
            relation: Which one, where the network has several.

        Returns:
            `source`, `target` and `probability`, or `expected` for counts and reals.

        Raises:
            KeyError: If a node is not in the network.
        """
        return _predicting.predict(self._named, pairs, top, denoise, relation)

    def assign(self, graph: Any = None, *, nodes: Any = None, **reading: Any) -> pd.DataFrame:
        """Memberships for the nodes that the fit lacks, from their links to fitted nodes and from their covariates.

        `graph`, `nodes` and `reading` are as for `mmsb.fit`; the direction and the meaning of values are the fit's.
        With `nodes`, `graph` may be left out. With two modes this gives the new sources, and `targets.assign` the
        new targets.
        """
        return _predicting.assign(self._named, graph, nodes, reading)

    def evaluate(
        self,
        labels: Any,
        *,
        threshold: float = round(_core.MIXED_SHARE, 6),
        node_column: str | None = None,
        label_column: str | None = None,
        label_rows: Literal["nodes", "groups"] | None = None,
        label_separator: str | None = None,
    ) -> dict[str, Any]:
        """Compare the groups with known labels, as `mmsb evaluate` does. Only the labelled nodes are scored.

        Args:
            labels: A dict or a Series from node to a label or a list of labels; a label for each node, in the order
                of `groups`; a list of each known group's members; a table; or a path. `None` and NaN are no label.
            threshold: For the overlapping F1, a node also belongs to each group where its share reaches this.
            node_column: That of the nodes, in a table or a file.
            label_column: That of the labels.
            label_rows: Whether a row, a list or a key stands for a node with its labels, or a group with its members.
            label_separator: What parts the labels in one cell.

        Returns:
            `nodes`, `nmi`, `ari`, `accuracy` and `overlapping_f1`; and under `chance`, the same for shuffled labels.
        """
        layout = {
            "node_column": node_column,
            "label_column": label_column,
            "label_rows": label_rows,
            "label_separator": label_separator,
        }
        return _evaluating.evaluate(self._named, labels, threshold, layout)

    def save(self, directory: str | os.PathLike[str], *, raw_names: bool = False) -> None:
        """Write the directory that `mmsb fit` would. It may be new, empty, or an earlier fit."""
        if _core.save(self._named.core, directory, raw_names):
            tell(doubts=[GUARDED])

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The HTML report, which is also written to `path` if one is given.

        Raises:
            ValueError: If the name promises another kind of file, such as `.pdf`.
        """
        return _core.report(self._named.core, path)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: Literal["graphml", "gexf", "groups", "parquet"] | None = None,
        raw_names: bool = False,
    ) -> None:
        """Write the fit for another tool, as `mmsb export` does.

        Args:
            format: By default, what the name says. "graphml" and "gexf" are the network with its memberships.
                "groups" (`.txt`) is each group's members on a line. "parquet" is a folder of all tables, or the
                memberships alone if the name ends in `.parquet`.
            raw_names: In "groups", leave the names that a spreadsheet would run as they are.

        Raises:
            ValueError: If the name promises another kind of file, such as `.pdf`.
        """
        guarded, note = _core.export(self._named.core, path, format, raw_names)
        tell([note] if note else [], [GUARDED] if guarded else [])

    def __getstate__(self) -> dict[str, Any]:
        return _pickling.state_of(self._named)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._named = _pickling.restored(state)

    def __copy__(self) -> "Fit":
        return Fit(self._named)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fit":
        # Only the cached tables can change, and a copy makes its own. Its nodes must stay those of the caller's graph.
        return Fit(self._named)

    def __repr__(self) -> str:
        summary = self.summary
        k = "x".join(str(span.stop - span.start) for span in self._named.spans)
        text = "<mmsb.Fit: {k} groups in {nodes} nodes and {edges} links, {model}{doubt}>"
        return text.format(**summary | {"k": k}, doubt="" if summary["converged"] else ", not converged")

    def _repr_html_(self) -> str:
        # The frame keeps the page's script and styles apart from the notebook's.
        style = "width:100%;height:48rem;border:0;background:#fff"
        page = html.escape(self.report())
        sandbox = "allow-scripts allow-downloads"
        return f'<iframe title="mmsb report" sandbox="{sandbox}" style="{style}" srcdoc="{page}"></iframe>'
