"""Turns the graphs of other packages into arrays of indices. None of those packages is imported."""

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._foreign import as_pandas, is_instance
from ._objects import index_of, object_series, table_of_records
from ._pairs import link_table

ENDS = [("source", "target"), ("from", "to"), ("src", "dst")]
LAYERS = ("relation", "replicate")
#: A table is judged by so many rows. A column of nodes has less than this part of its cells at 0.
SAMPLE_ROWS = 4000
SPARSE = 0.15
#: What networkx's attribute `bipartite` and igraph's `type` say of a node: whether it is a target.
MODE_MARKS = {"0": 0, "0.0": 0, "false": 0, "1": 1, "1.0": 1, "true": 1}
NO_MODE = -1


@dataclass
class Links:
    nodes: "pd.Index[Any]"
    sources: NDArray[Any]
    targets: NDArray[Any]
    #: The columns or attributes of the links, a row for each.
    attributes: pd.DataFrame
    directed: bool | None = None
    is_matrix: bool = False
    #: With two modes, `nodes` are the sources, and `targets` counts within these.
    target_nodes: "pd.Index[Any] | None" = None
    #: A graph's own attributes of its nodes, a row for each, and the targets' last.
    node_attributes: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def modes(self) -> "list[pd.Index[Any]]":
        return [self.nodes] if self.target_nodes is None else [self.nodes, self.target_nodes]


def column(table: pd.DataFrame, part: str, wanted: Hashable | None) -> Hashable | None:
    """The column that the caller names for this part, or else the one named after it in any letter case."""
    if wanted is None:
        return next((name for name in table.columns if str(name).lower() == part), None)
    if wanted in table.columns:
        return wanted
    if wanted == "none" and part not in ENDS[0]:
        return None
    raise ValueError(f"{part}={wanted!r} is no column or link attribute; there are {list(table.columns)}")


def ends(
    table: pd.DataFrame, source: Hashable | None = None, target: Hashable | None = None, time: Hashable | None = None
) -> list[Hashable]:
    for first, second in ENDS:
        found = [column(table, first, source), column(table, second, target)]
        if None not in found:
            return found
    others = (name for name in table.columns if name not in (source, target, time) and str(name).lower() != "weight")
    found = [next(others, None) if given is None else given for given in (source, target)]
    if None in found:
        raise ValueError("a table of links needs two columns, the source and the target")
    return found


def links_of(graph: Any, options: Mapping[str, Any], fitted: "Sequence[pd.Index[Any]]" = ()) -> Links:
    """`fitted` are the names in each mode of the fit that the links are to join."""
    wanted = {"weight", *LAYERS, *(options.get(part) for part in ("weight", "time", *LAYERS))} - {None}
    graph = as_pandas(graph)
    if isinstance(graph, pd.DataFrame) and not _is_adjacency(graph):
        if (matrix := _as_matrix(graph, options)) is None:
            return from_table(graph, options)
        graph = matrix
    if "source" in options or "target" in options:
        raise TypeError("source= and target= choose the columns of a table of links")
    if isinstance(graph, pd.DataFrame) and options.get("two_mode") is False:
        labels = graph.index.union(graph.columns, sort=False)
        graph = graph.reindex(index=labels, columns=labels, fill_value=0)
    if isinstance(graph, pd.DataFrame) and (options.get("two_mode") or not _is_adjacency(graph)):
        values = graph.to_numpy(dtype=float, na_value=np.nan)
        return _with_two_modes(_from_array(values, graph.index, options), graph.index, graph.columns)
    if isinstance(graph, pd.DataFrame):
        values = graph[graph.index].to_numpy(dtype=float, na_value=np.nan)
        return _from_array(values, index_of(graph.index), options)
    if isinstance(graph, np.ndarray):
        values = np.ma.filled(np.ma.asarray(graph, dtype=float), np.nan)
        return _with_sides(_from_array(values, _numbered(graph.shape, options), options), graph.shape, options)
    if is_instance(graph, "networkx", "Graph"):
        links = _from_networkx(graph, wanted)
        return _parted(links, "bipartite", fitted) if options.get("two_mode") else links
    if is_instance(graph, "igraph", "Graph"):
        links = _from_igraph(graph)
        return _parted(links, "type", fitted) if options.get("two_mode") else links
    if sys.modules.get("scipy.sparse") and sys.modules["scipy.sparse"].issparse(graph):
        # SciPy means the sum by entries that repeat.
        nodes, cells = _numbered(graph.shape, options), graph.tocsr(copy=True)
        cells.sum_duplicates()
        cells = cells.tocoo(copy=False)
        links = Links(nodes, cells.row, cells.col, pd.DataFrame({"weight": cells.data}, copy=False), is_matrix=True)
        return _with_sides(links, graph.shape, options)
    if is_dask_frame(graph):
        raise TypeError("a Dask DataFrame needs cluster=, its client; or compute() it first")
    return from_table(link_table(graph), options)


def is_dask_frame(graph: Any) -> bool:
    return is_instance(graph, "dask.dataframe", "DataFrame")


def _is_adjacency(table: pd.DataFrame) -> bool:
    """Two or three links under pandas' default labels are still a list."""
    if len(table) != len(table.columns) or set(table.index) != set(table.columns):
        return False
    return len(table) > 3 or not isinstance(table.columns, pd.RangeIndex)


def _as_matrix(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame | None:
    """The table with its rows' names as its index, if its cells are ties. As a list it would have few nodes."""
    names_ends = any(None not in [column(table, end, None) for end in pair] for pair in ENDS)
    if names_ends or options.keys() & {"source", "target", "weight", "time"} or table.empty:
        return None
    first = table.iloc[:, 0]
    if not pd.api.types.is_numeric_dtype(first) and first.is_unique:
        table = table.set_index(table.columns[0])
    if len(table.columns) < 2 or not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        return None

    is_empty = table.iloc[:SAMPLE_ROWS].fillna(0).eq(0)
    has_names = not pd.api.types.is_numeric_dtype(table.index) and table.index.is_unique
    if has_names:
        is_sparse = is_empty.any().iloc[:2].all() or is_empty.to_numpy().mean() >= 2 * SPARSE
    else:
        is_sparse = len(table.columns) > 2 and is_empty.iloc[:, :2].mean().min() >= 2 * SPARSE
    return table if is_sparse else None


def _numbered(shape: tuple[int, ...], options: Mapping[str, Any]) -> "pd.Index[Any]":
    """With two or three columns, an array is likelier a list of links than two kinds of node."""
    if len(shape) != 2 or (shape[0] != shape[1] and not options.get("two_mode", shape[1] > 3)):
        raise ValueError(
            f"an adjacency matrix must be square, not {shape}; give links as a list of pairs or a table, "
            "or give two_mode=True if rows and columns are two kinds of node"
        )
    return pd.RangeIndex(shape[0])


def _with_sides(links: Links, shape: tuple[int, ...], options: Mapping[str, Any]) -> Links:
    if shape[0] == shape[1] and not options.get("two_mode"):
        return links
    return _with_two_modes(links, range(shape[0]), range(shape[1]))


def _with_two_modes(links: Links, left: Iterable[Hashable], right: Iterable[Hashable]) -> Links:
    return replace(links, nodes=index_of(left), target_nodes=index_of(right))


def _parted(links: Links, mark: str, fitted: "Sequence[pd.Index[Any]]") -> Links:
    """A graph's links, each from its source to its target."""
    modes = _modes(links, mark, fitted)
    if (modes == NO_MODE).any():
        node = links.nodes[int(np.argmin(modes))]
        raise ValueError(
            f"with two modes, the node {node!r} needs the attribute {mark!r}: 0 for a source, 1 for a target"
        )
    if (within := modes[links.sources] == modes[links.targets]).any():
        p, q = (links.nodes[int(end[np.argmax(within)])] for end in (links.sources, links.targets))
        raise ValueError(f"{p!r} and {q!r} are linked and of one kind; with two modes, links must join the two kinds")

    sources, targets = np.flatnonzero(modes == 0), np.flatnonzero(modes == 1)
    order = np.concatenate([sources, targets])
    # The sources come first, so a link's lesser end is its source.
    pairs = np.sort(np.argsort(order)[np.column_stack([links.sources, links.targets])], axis=1)
    attributes = links.node_attributes.drop(columns=mark, errors="ignore").iloc[order]
    links = replace(links, sources=pairs[:, 0], targets=pairs[:, 1] - len(sources), node_attributes=attributes)
    return _with_two_modes(links, links.nodes[sources], links.nodes[targets])


def _modes(links: Links, mark: str, fitted: "Sequence[pd.Index[Any]]") -> NDArray[Any]:
    """By a node's mark, or else its place in a fit, its neighbours, or the direction of its arcs."""
    modes = np.full(len(links.nodes), NO_MODE)
    if mark in links.node_attributes:
        modes[:] = [MODE_MARKS.get(str(value).lower(), NO_MODE) for value in links.node_attributes[mark]]
    if len(fitted) == 2:
        names = pd.Index([str(node) for node in links.nodes])
        is_source, is_target = (names.isin(known) for known in fitted)
        modes = np.where((modes == NO_MODE) & (is_source != is_target), is_target, modes)

    both_ways = [(links.sources, links.targets), (links.targets, links.sources)]
    for own, other in both_ways:
        follows = (modes[own] == NO_MODE) & (modes[other] != NO_MODE)
        modes[own[follows]] = 1 - modes[other[follows]]
    if links.directed:
        for mode, (own, _) in enumerate(both_ways):
            modes[own[modes[own] == NO_MODE]] = mode
    return modes


def _from_array(values: NDArray[Any], nodes: "pd.Index[Any]", options: Mapping[str, Any]) -> Links:
    values = np.asarray(values)
    keeps_zeros = options.get("unlisted") == "missing"
    rows, columns = np.nonzero(np.ones_like(values, dtype=bool) if keeps_zeros else values)
    return Links(nodes, rows, columns, pd.DataFrame({"weight": values[rows, columns]}), is_matrix=True)


def from_table(table: pd.DataFrame, options: Mapping[str, Any]) -> Links:
    source, target = ends(table, options.get("source"), options.get("target"), options.get("time"))
    if (lacks_end := table[source].isna() | table[target].isna()).any():
        raise ValueError(f"row {table.index[int(np.argmax(lacks_end))]!r} lacks a source or a target")
    attributes = table.drop(columns=[source, target])
    # The one further column of numbers is the weight, as in a file.
    spare = [name for name in attributes.columns if str(name).lower() not in LAYERS and name != options.get("time")]
    if len(spare) == 1 and options.get("values", "binary") != "binary" and "weight" not in options:
        if pd.api.types.is_numeric_dtype(attributes[spare[0]]):
            attributes = attributes.rename(columns={spare[0]: "weight"})

    if options.get("two_mode"):
        (sources, left), (targets, right) = table[source].factorize(), table[target].factorize()
        return Links(index_of(left), sources, targets, attributes, target_nodes=index_of(right))
    codes, nodes = pd.concat([table[source], table[target]], ignore_index=True).factorize()
    return Links(index_of(nodes), codes[: len(table)], codes[len(table) :], attributes)


def _from_networkx(graph: Any, wanted: set[Any]) -> Links:
    places = {node: place for place, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    pairs = np.array([(places[p], places[q]) for p, q, _ in edges], dtype=np.uint32).reshape(-1, 2)
    present = [key for key in wanted if any(key in data for *_, data in edges)]
    attributes = {key: pd.Series([data.get(key) for *_, data in edges], dtype=object) for key in present}
    links = Links(index_of(graph), pairs[:, 0], pairs[:, 1], pd.DataFrame(attributes), graph.is_directed())
    return replace(links, node_attributes=table_of_records([data for _, data in graph.nodes(data=True)]))


def _from_igraph(graph: Any) -> Links:
    nodes = index_of(graph.vs["name"]) if "name" in graph.vertex_attributes() else pd.RangeIndex(graph.vcount())
    pairs = np.array(graph.get_edgelist(), dtype=np.uint32).reshape(-1, 2)
    attributes = {key: pd.Series(graph.es[key], dtype=object) for key in graph.edge_attributes()}
    links = Links(nodes, pairs[:, 0], pairs[:, 1], pd.DataFrame(attributes), graph.is_directed())

    # igraph's own converters keep a node's former name in `_nx_name`.
    own = {key: object_series(graph.vs[key]) for key in graph.vertex_attributes() if key not in ("name", "_nx_name")}
    return replace(links, node_attributes=pd.DataFrame(own, index=pd.RangeIndex(len(nodes))))
