"""Hands a file or a graph to the core's one network builder."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._attributes import NODE_TABLES, columns_of, node_table
from ._graphs import LAYERS, Links, column, from_table, links_of
from ._originals import Aliases, Originals, names_of
from ._progress import Watcher
from ._times import is_listed, time_text, window_text, with_order

#: Links are copied to the core this many at a time.
CHUNK = 1 << 20
COLUMNS = ("source", "target", "weight", "time", *LAYERS)
MEANINGS = ("directed", "values", "unlisted", "missing", "attribute_kinds", "window", "time_order")


def as_text(options: Mapping[str, Any]) -> dict[str, str]:
    """Each option as the command line would be given it."""

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if isinstance(value, os.PathLike):
            return str(os.fspath(value))
        if isinstance(value, Mapping):
            return ",".join(f"{key}={item}" for key, item in value.items())
        return ",".join(map(str, value)) if np.ndim(value) == 1 else str(value)

    options = dict(options)
    if "window" in options:
        options["window"] = window_text(options["window"])
    if is_listed(options):
        options["time_order"] = [time_text(time, is_listed=True) for time in options["time_order"]]
    return {name: text(value) for name, value in options.items()}


def network_of(
    graph: Any,
    options: Mapping[str, Any],
    threads: int,
    watcher: Watcher | None = None,
    *,
    like: _core.Fit | None = None,
    aliases: Sequence[Aliases] = ({}, {}),
) -> tuple[_core.Network, Originals]:
    """For a file, the tables of nodes among the options must be files too.

    `like` is the fit that the links are to join, and `aliases` are those of its nodes.
    """
    if isinstance(graph, str | os.PathLike):
        os.stat(graph)  # Raises FileNotFoundError, as callers expect.
        return _core.read(graph, as_text(options), like, threads, watcher), Originals()
    check_options(options)

    fitted = []
    if like and like.is_two_mode():
        options = {**options, "two_mode": True}
        fitted = [pd.Index(like.nodes(of_targets)) for of_targets in (False, True)]
    links = links_of(graph, options, fitted)
    names = [_names(nodes, aliases[mode] if fitted else aliases[0]) for mode, nodes in enumerate(links.modes)]

    times = _part(links, "time", options) if "time" in options else None
    if times is not None:
        options = with_order(options, times.dtype)
    keywords = as_text({name: options[name] for name in (*MEANINGS, "time", "replicate") if name in options})
    builder = _core.Builder(names[0], names[1] if names[1:] else None, links.directed, links.is_matrix, keywords, like)
    _add_links(builder, links, options)
    _add_attributes(builder, links, names, options)
    network = builder.finish(threads, watcher)

    steps = [] if times is None or "window" in options else list(times.drop_duplicates())
    return network, Originals(links.modes, {time_text(time, is_listed(options)): time for time in steps})


def check_options(options: Mapping[str, Any]) -> None:
    for name in options.keys() - {*COLUMNS, *MEANINGS, *NODE_TABLES, "two_mode"}:
        raise TypeError(f"there is no option {name!r} for a graph in memory")


def plain_table(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The columns of a table of links that count, under the names of their parts."""
    links = from_table(table, options)
    modes = [nodes if pd.api.types.is_integer_dtype(nodes) else nodes.map(str) for nodes in links.modes]
    plain: dict[str, Any] = {"source": modes[0][links.sources], "target": modes[-1][links.targets]}
    if column(links.attributes, "weight", options.get("weight")) is not None:
        plain["weight"] = _values(links, options).astype(float)
    for part in _layer_parts(options):
        if (labels := _part(links, part, options)) is not None:
            codes, names = _coded(labels, part, options)
            plain[part] = np.array(names, dtype=object)[codes]
    return pd.DataFrame(plain)


def _names(nodes: "pd.Index[Any]", aliases: Aliases) -> list[str]:
    names = names_of(nodes, aliases)
    if len(set(names)) < len(names):
        twice = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f"two nodes are both written {twice!r}; give each a name of its own")
    return names


def _add_links(builder: _core.Builder, links: Links, options: Mapping[str, Any]) -> None:
    values = _values(links, options)
    first_target = 0 if links.target_nodes is None else len(links.nodes)
    layers = {part: _part(links, part, options) for part in _layer_parts(options)}

    def labels(part: str, rows: slice) -> tuple[bytes, list[str]]:
        if (cells := layers[part]) is None:
            return b"", [""]
        codes, names = _coded(cells.iloc[rows], part, options)
        return codes.astype(np.uint32).tobytes(), names

    for start in range(0, len(links.sources), CHUNK):
        rows = slice(start, start + CHUNK)
        sources = links.sources[rows].astype(np.uint32).tobytes()
        targets = (links.targets[rows].astype(np.uint32) + np.uint32(first_target)).tobytes()
        builder.extend(
            sources, targets, values[rows].astype(np.float64).tobytes(), *(labels(part, rows) for part in layers)
        )


def _add_attributes(builder: _core.Builder, links: Links, names: list[list[str]], options: Mapping[str, Any]) -> None:
    """The graph's own come first, so that a table's values replace them."""
    if columns := columns_of(links.node_attributes):
        for mode, own in enumerate(names):
            rows = slice(len(names[0]), None) if mode else slice(len(own))
            if own:
                table = _core.NodeTable(own, [(name, kind, cells[rows]) for name, kind, cells in columns])
                builder.add_table(table, bool(mode))

    if "target_nodes" in options:
        if links.target_nodes is None:
            raise ValueError("target_nodes= is for a network of two modes; give two_mode=True, or nodes=")
        for mode, option in enumerate(NODE_TABLES):
            if option in options:
                table, _ = node_table(options[option], set(names[mode]))
                builder.add_table(table, bool(mode))
    elif "nodes" in options:
        table, _ = node_table(options["nodes"], {name for own in names for name in own})
        builder.add_table(table, None)


def _values(links: Links, options: Mapping[str, Any]) -> NDArray[Any]:
    name = column(links.attributes, "weight", options.get("weight"))
    if name is None:
        return np.broadcast_to(1.0, len(links.sources))
    weights = links.attributes[name]
    if links.directed is not None:
        # In a graph, a link without the attribute has the weight 1; NaN means that it was not observed.
        weights = weights.map(lambda weight: 1.0 if weight is None else weight)
    if isinstance(weights.dtype, np.dtype) and weights.dtype.kind in "biuf":
        return np.asarray(weights)
    try:
        return np.asarray(pd.to_numeric(weights).to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise ValueError(f"the weights in {name!r} must be numbers ({error}); weight='none' ignores them") from None


def _layer_parts(options: Mapping[str, Any]) -> tuple[str, str]:
    """A link's time takes the place of its replicate."""
    return "relation", "time" if "time" in options else "replicate"


def _part(links: Links, part: str, options: Mapping[str, Any]) -> "pd.Series[Any] | None":
    name = column(links.attributes, part, options.get(part))
    return None if name is None else links.attributes[name]


def _coded(labels: "pd.Series[Any]", part: str, options: Mapping[str, Any]) -> tuple[NDArray[Any], list[str]]:
    """Each row's index into the distinct texts. A gap's text is empty."""
    if part != "time":
        codes, names = labels.astype(object).fillna("").astype(str).factorize()
        return codes, list(names)
    codes, times = labels.factorize()
    listed = is_listed(options)
    return codes + 1, ["", *(time_text(time, listed) for time in times)]
