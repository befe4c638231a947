"""A fit's tables, under the caller's own node names. `Fit` says what each holds."""

import io
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._named import NamedFit, pairs_in
from ._objects import index_of


def memberships(fit: NamedFit) -> pd.DataFrame:
    places, shares = fit.core.shares(0.0, fit.of_targets)
    nodes, groups = pairs_in(places).T
    table = np.zeros((len(fit.nodes), len(fit.groups)))
    table[fit.nodes.places[nodes], groups - fit.span.start] = np.frombuffer(shares)
    return pd.DataFrame(table, index=fit.nodes.index, columns=fit.groups)


def shares(fit: NamedFit) -> pd.DataFrame:
    places, shares = fit.core.shares(_core.LEAST_LISTED_SHARE, fit.of_targets)
    nodes, groups = pairs_in(places).T
    return pd.DataFrame({"node": fit.nodes.at(nodes), "group": fit.all_groups[groups], "share": np.frombuffer(shares)})


def members(fit: NamedFit) -> pd.DataFrame:
    places, numbers = fit.core.members(fit.of_targets)
    groups, nodes = pairs_in(places).T
    shares, links = np.frombuffer(numbers).reshape(-1, 2).T
    columns = {"group": fit.all_groups[groups], "node": fit.nodes.at(nodes), "share": shares, "links": links}
    return pd.DataFrame(columns)


def communities(fit: NamedFit, overlapping: bool) -> list[list[Any]]:
    if overlapping:
        places, _ = fit.core.members(fit.of_targets)
        groups, nodes = pairs_in(places).T
    else:
        nodes = fit.nodes.numbers
        groups = fit.labels(fit.of_targets)[nodes]

    lists: dict[int, list[Any]] = {}
    for group, node in zip(groups.tolist(), fit.nodes.at(nodes), strict=True):
        lists.setdefault(group, []).append(node)
    return [lists[group] for group in sorted(lists)]


def levels(fit: NamedFit) -> pd.DataFrame:
    table = _file(fit, _of_own_mode(fit, "levels"), ["node"], []).drop(columns="node")
    columns = {int(groups): table[groups].to_numpy(dtype=int)[fit.nodes.numbers] for groups in table.columns}
    return pd.DataFrame(columns, index=fit.nodes.index)


def groups(fit: NamedFit) -> "pd.Series[Any]":
    labels = fit.labels(fit.of_targets)[fit.nodes.numbers]
    return pd.Series(fit.all_groups[labels], index=fit.nodes.index, name="group")


def blocks(fit: NamedFit) -> pd.DataFrame:
    rows, columns = fit.all_groups[fit.spans[0]], fit.all_groups[fit.spans[-1]]
    cells = np.frombuffer(fit.core.blocks()).reshape(-1, len(columns)).copy()
    return pd.DataFrame(cells, index=_by_relation(fit, rows), columns=columns)


def activities(fit: NamedFit) -> pd.DataFrame:
    table = _file(fit, _of_own_mode(fit, "activities"), ["relation", "node"], ["activity"])
    table = table.drop(columns=["relation", "node"], errors="ignore").astype(float)
    if table.empty:
        return table.rename_axis("node")

    # The file goes by relation, and within one by the core's order of the nodes.
    first_rows = np.arange(0, len(table), len(fit.nodes))
    rows = np.add.outer(first_rows, fit.nodes.numbers).ravel()
    return table.iloc[rows].set_axis(_by_relation(fit, fit.nodes.index))


def intervals(fit: NamedFit) -> pd.DataFrame:
    table = _file(fit, "intervals.csv", ["node", "group"], ["mean", "lower", "upper", "r_hat"])
    table["node"] = fit.nodes.called(table["node"])
    table["group"] = fit.groups_called(table["group"])
    return table


def attributes(fit: NamedFit) -> pd.DataFrame:
    return _file(fit, _of_own_mode(fit, "attributes"), ["attribute"], ["association", "p_value"])


def effects(fit: NamedFit) -> pd.DataFrame:
    table = _file(fit, "effects.csv", ["covariate", "level", "group"], ["estimate", "standard_error"])
    table["group"] = fit.groups_called(table["group"])
    return table


def timeline(fit: NamedFit) -> pd.DataFrame:
    # A prior may give a group the name of another column.
    shares = [str(place + 1) for place in range(len(fit.all_groups))]
    table = _file(fit, "timeline.csv", ["node", "time", "group"], shares)
    steps = pd.Index(fit.core.steps()).get_indexer(pd.Index(table["time"]))
    table["node"] = fit.nodes.called(table["node"])
    table["time"] = index_of(fit.steps())[steps]
    table["group"] = fit.groups_called(table["group"])
    return table.set_axis(["node", "time", "group", *fit.all_groups], axis="columns")


def _by_relation(fit: NamedFit, rows: "pd.Index[Any]") -> "pd.Index[Any]":
    """The rows once for each relation, if there are several."""
    relations = pd.Index([name for name, _ in fit.core.relations()], name="relation")
    levels: Any = [relations, rows]
    return pd.MultiIndex.from_product(levels) if len(relations) > 1 else rows


def _of_own_mode(fit: NamedFit, stem: str) -> str:
    return f"{stem}-targets.csv" if fit.of_targets else f"{stem}.csv"


def _file(fit: NamedFit, name: str, texts: list[str], numbers: list[str]) -> pd.DataFrame:
    """One of the output directory's tables, which is empty if the fit has no such file."""
    kinds: dict[Hashable, Any] = dict.fromkeys(numbers, float) | dict.fromkeys(texts, str)
    text = fit.core.table(name)
    if text is None:
        return pd.DataFrame({name: pd.Series(dtype=kinds[name]) for name in (*texts, *numbers)})
    gaps = {name: ["", "NaN", "NA"] for name in numbers if name not in texts}
    return pd.read_csv(io.BytesIO(text), dtype=kinds, keep_default_na=False, na_values=gaps)
