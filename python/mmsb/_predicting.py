"""What a fit says of pairs, and of new nodes."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._attributes import node_table
from ._messages import tell
from ._named import NamedFit, pairs_in
from ._network import network_of
from ._objects import index_of
from ._tables import pair_table

#: These options of the reader are the fit's own.
SETTLED = {"directed", "values", "missing", "time", "window", "time_order", "target_nodes"}


def predict(fit: NamedFit, pairs: Any, top: int | None, denoise: bool, relation: str | None) -> pd.DataFrame:
    if (pairs is None) == (top is None) or operator.index(top or 0) < 0:
        raise ValueError("give either pairs or top=, a number of links")
    number = fit.relation_number(relation)
    _, is_probability = fit.core.relations()[number]
    sources, targets = fit.modes[0], fit.modes[-1]

    asked = None
    if pairs is not None:
        table = pair_table(pairs)
        ends = [sources.numbers_of(list(table["source"])), targets.numbers_of(list(table["target"]))]
        asked = np.column_stack(ends).astype(np.uint32).tobytes()
    found, scores, roles = _core.predict(fit.core, number, asked, top or 0, denoise)

    scored = pairs_in(found if asked is None else asked)
    result = pd.DataFrame({"source": sources.at(scored[:, 0]), "target": targets.at(scored[:, 1])})
    result["probability" if is_probability else "expected"] = np.frombuffer(scores).copy()
    if denoise:
        result["source_group"], result["target_group"] = (fit.all_groups[side] for side in pairs_in(roles).T)
    return result


def assign(fit: NamedFit, graph: Any, nodes: Any, reading: Mapping[str, Any]) -> pd.DataFrame:
    for name in reading.keys() & SETTLED:
        raise TypeError(f"new links are read as the fit's were; leave out {name}=")
    has_links = graph is not None
    if not has_links and (nodes is None or reading):
        raise TypeError("give a graph of new links with its options, or nodes=, or both")

    network, own = None, {}
    if has_links:
        network, originals = network_of(graph, reading, 0, like=fit.core, aliases=fit.originals.aliases)
        tell(network.notes(), network.warnings())
        if (linked := originals.nodes[-1 if fit.of_targets else 0]) is not None:
            own = {str(node): node for node in linked}
    table = None
    if nodes is not None:
        table, listed = node_table(nodes, None)
        own = {str(node): node for node in listed} | own

    names, cells, unused, doubts = _core.assign(fit.core, network, table)
    ignored = [f"{unused} links were not used, because they join two new nodes or two fitted ones"]
    tell(ignored * bool(unused), doubts)

    # A node has shares of its own mode's groups alone.
    shares = np.frombuffer(cells).reshape(len(names), -1)[:, fit.span]
    rows = np.flatnonzero(shares.any(axis=1))
    if not len(rows):
        mode, call = ("sources", "assign") if fit.of_targets else ("targets", "targets.assign")
        raise ValueError(f"all the new nodes are {mode}; the fit's {call} places those")
    index = index_of(own.get(names[row], names[row]) for row in rows).rename("node")
    return pd.DataFrame(shares[rows], index=index, columns=fit.groups)
