"""Compares a fit's groups with known labels."""

import os
import tempfile
from collections.abc import Hashable, Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._foreign import as_list, as_pandas
from ._graphs import column
from ._messages import tell
from ._named import NamedFit
from ._objects import object_series

#: A value of one of these types holds several labels, or several nodes.
SEVERAL = (list, tuple, Set, range, np.ndarray, pd.Index, pd.Series)

#: `node_column`, `label_column`, `label_separator` and `label_rows`; `None` is worked out.
Layout = Mapping[str, str | None]
Row = tuple[Hashable, Hashable]


def evaluate(fit: NamedFit, labels: Any, threshold: float, layout: Layout) -> dict[str, Any]:
    if not 0 < threshold <= 1:
        raise ValueError("threshold= is a share: give a number above 0 and at most 1")
    if layout["label_rows"] not in (None, "nodes", "groups"):
        raise ValueError("label_rows= must be 'nodes' or 'groups'")

    if isinstance(labels, str | os.PathLike):
        os.stat(labels)
        return _of_file(fit, labels, threshold, layout)
    if isinstance(table := as_pandas(labels), pd.DataFrame):
        return _of_table(fit, table, threshold, layout)

    for name in ("node_column", "label_column", "label_separator"):
        if layout[name] is not None:
            raise TypeError(f"{name}= is for labels in a table or a file; leave it out")
    return _of_rows(fit, _rows(fit, labels, layout["label_rows"]), threshold)


def _of_file(fit: NamedFit, path: str | os.PathLike[str], threshold: float, layout: Layout) -> dict[str, Any]:
    found = _core.evaluate_file(fit.core, fit.of_targets, path, dict(layout), threshold)
    scores, chance, source, unknown, doubts = found
    tell([f"labels from {source}"], doubts)
    _tell_of_unknown(unknown)
    return {**scores, "chance": chance}


def _of_table(fit: NamedFit, table: pd.DataFrame, threshold: float, layout: Layout) -> dict[str, Any]:
    """The core's reader finds its columns, as it does a file's."""
    are_shares = len(table.columns) > 1 and all(map(pd.api.types.is_float_dtype, table.dtypes))
    if are_shares and layout["label_column"] is None:
        raise ValueError("the table looks like one of shares; give labels, such as a fit's groups, or label_column=")
    if table.index.name is None and len(table.columns) == 1:
        table = table.rename_axis("node")
    is_numbered = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    names_nodes = layout["node_column"] or layout["label_rows"] == "groups" or column(table, "node", None)
    if is_numbered and not names_nodes and (fit.nodes.find(table.index) >= 0).any():
        raise ValueError(
            "the table's index may hold the nodes, or only number its rows; give node_column=, or name the index"
        )

    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "labels.csv")
        table.to_csv(path, index=not is_numbered)
        try:
            return _of_file(fit, path, threshold, layout)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "labels")) from None


def _of_rows(fit: NamedFit, rows: list[Row], threshold: float) -> dict[str, Any]:
    nodes = fit.nodes.find(node for node, _ in rows)
    labels, _ = object_series([label for _, label in rows]).factorize()
    is_labelled = labels >= 0
    is_used = is_labelled & (nodes >= 0)
    if not is_used.any():
        raise ValueError(
            f"no {fit.nodes.noun} of the network has a label. A dict or a Series goes by names, such as "
            f"{fit.nodes.index[:1].tolist()[0]!r}; give a list or an array for labels in the order of the nodes"
        )
    _tell_of_unknown(int(is_labelled.sum() - is_used.sum()))

    pairs = np.column_stack([nodes, labels])[is_used].astype(np.uint32)
    scores, chance = _core.evaluate(fit.core, fit.of_targets, pairs.tobytes(), threshold)
    return {**scores, "chance": chance}


def _rows(fit: NamedFit, labels: Any, label_rows: str | None) -> list[Row]:
    if isinstance(labels, Mapping | pd.Series):
        rows = _spread(labels.items())
        return [(node, group) for group, node in rows] if label_rows == "groups" else rows
    if not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a dict, a Series, a list, a table or a path, not a {type(labels).__name__}")

    items = as_list(labels)
    has_one_a_node = len(items) == len(fit.nodes)
    are_lists = all(isinstance(item, SEVERAL) for item in items)
    if are_lists and has_one_a_node and label_rows is None:
        raise ValueError(
            "there are as many lists as nodes; give label_rows='nodes' if each holds a node's labels, or "
            "label_rows='groups' if each holds a group's members"
        )
    if label_rows == "groups" or (are_lists and label_rows is None):
        return [(node, group) for group, node in _spread(enumerate(items))]
    if not has_one_a_node:
        raise ValueError(
            f"there are {len(items)} labels for {len(fit.nodes)} {fit.nodes.noun}s; give one for each, in the order "
            "of fit.groups, or a dict from node to label"
        )
    if pd.api.types.is_integer_dtype(fit.nodes.index) and not fit.nodes.index.is_monotonic_increasing:
        doubt = "the labels are taken in the order of fit.groups, which is not that of the nodes' numbers"
        tell(doubts=[f"{doubt}; a dict from node to label leaves no doubt"])
    return _spread(zip(fit.nodes.index, items, strict=True))


def _spread(items: Iterable[tuple[Hashable, Any]]) -> list[Row]:
    """A row for each of a key's values."""
    return [(key, value) for key, held in items for value in (held if isinstance(held, SEVERAL) else [held])]


def _tell_of_unknown(count: int) -> None:
    if count:
        tell(doubts=[f"labels of nodes that the network lacks are passed over: {count}"])
