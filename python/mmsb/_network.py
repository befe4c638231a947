"""Hands a file or a graph to the core's one network builder."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._graphs import LAYERS, Links, column, from_table, links_of

#: Links are copied to the core this many at a time.
CHUNK = 1 << 20
COLUMNS = ("source", "target", "weight", *LAYERS)
MEANINGS = ("directed", "values", "unlisted", "missing")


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

    return {name: text(value) for name, value in options.items()}


def network_of(
    graph: Any, options: Mapping[str, Any], threads: int, like: _core.Fit | None = None
) -> tuple[_core.Network, "pd.Index[Any] | None"]:
    """Also returns the caller's own nodes, unless the graph is a file."""
    if isinstance(graph, str | os.PathLike):
        os.stat(graph)  # Raises FileNotFoundError, as callers expect.
        return _core.read(graph, as_text(options), like, threads), None
    check_options(options)
    links = links_of(graph, options)
    names = [str(node) for node in links.nodes]
    if len(set(names)) < len(names):
        twice = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f"two nodes are both written {twice!r}; give each a name of its own")
    keywords = as_text({name: options[name] for name in MEANINGS if name in options})
    builder = _core.Builder(names, links.directed, links.is_matrix, keywords, like)
    values = _values(links, options)
    for layer, rows in _chunks(links, options):
        sources, targets = (ends[rows].astype(np.uint32).tobytes() for ends in (links.sources, links.targets))
        builder.extend(sources, targets, values[rows].astype(np.float64).tobytes(), layer)
    return builder.finish(threads), links.nodes


def check_options(options: Mapping[str, Any]) -> None:
    for name in options.keys() - {*COLUMNS, *MEANINGS, "two_mode"}:
        raise TypeError(f"there is no option {name!r} for a graph in memory")


def plain_table(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """The columns of a table of links that count, under the names of their parts."""
    links = from_table(table, {**options, "two_mode": False})
    nodes = links.nodes if pd.api.types.is_integer_dtype(links.nodes) else links.nodes.map(str)
    plain: dict[str, Any] = {"source": nodes[links.sources], "target": nodes[links.targets]}
    if column(links.attributes, "weight", options.get("weight")) is not None:
        plain["weight"] = _values(links, options).astype(float)
    for part in LAYERS:
        if (name := column(links.attributes, part, options.get(part))) is not None:
            plain[part] = links.attributes[name].astype(object).fillna("").astype(str).to_numpy()
    return pd.DataFrame(plain)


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


def _chunks(links: Links, options: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str], Any]]:
    """Each relation and replicate, with the rows of some of its links."""
    columns = {part: column(links.attributes, part, options.get(part)) for part in LAYERS}
    if all(name is None for name in columns.values()):
        for start in range(0, len(links.sources), CHUNK):
            yield ("", ""), slice(start, start + CHUNK)
        return
    keys = pd.DataFrame({part: "" if name is None else links.attributes[name] for part, name in columns.items()})
    groups: Any = keys.astype(object).fillna("").astype(str).groupby(list(LAYERS)).indices
    for layer, rows in groups.items():
        for start in range(0, len(rows), CHUNK):
            yield layer, rows[start : start + CHUNK]
