"""Making a fit, or opening one."""

import datetime
import inspect
import operator
import os
import tempfile
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _core
from ._attributes import with_node_files
from ._graphs import is_dask_frame
from ._messages import tell
from ._named import NamedFit
from ._network import as_text, network_of
from ._originals import Originals, aliases_of, converted
from ._progress import Progress, watching
from ._result import Fit
from ._tables import SIDE_TABLES, as_file

if TYPE_CHECKING:
    from ._dask import Cluster

Family = Literal["binary", "strength", "probability", "count", "real"]
NodeType = Callable[[str], Hashable]
#: Each option's keyword, with its help.
KEYWORDS = _core.FIT_KEYWORDS | _core.READ_KEYWORDS


def fit(
    graph: Any,
    k: int | tuple[int, int] | range | str = "auto",
    *,
    model: Literal["auto", "mmsb", "dc-mmsb", "mixture", "cosine", "two-mode", "dynamic"] = "auto",
    engine: Literal["auto", "nested", "joint", "sparse"] = "auto",
    seed: int = 0,
    threads: int | None = None,
    memory: int | str | None = None,
    coordinator: str | None = None,
    cluster: Any = None,
    progress: bool | Callable[[Progress], object] | None = None,
    directed: bool | None = None,
    values: Family | Mapping[str, Family] | None = None,
    weight: Hashable | None = None,
    unlisted: Literal["zero", "missing"] | None = None,
    missing: Any = None,
    two_mode: bool | None = None,
    nodes: Any = None,
    target_nodes: Any = None,
    covariates: str | Sequence[str] | None = None,
    time: Hashable | None = None,
    window: str | float | datetime.timedelta | None = None,
    time_order: str | Sequence[Any] | None = None,
    select: Literal["description", "bic", "cv"] | None = None,
    restarts: int | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    init: Any = None,
    prior: Any = None,
    prior_strength: float | None = None,
    blocks: Any = None,
    alpha: float | Sequence[float] | None = None,
    rho: float | None = None,
    burn_in: int | None = None,
    draws: int | None = None,
    chains: int | None = None,
    **options: Any,
) -> Fit:
    """Find a network's overlapping groups. Each option is the flag of `mmsb fit` of the same name.

    Args:
        graph: A networkx or igraph graph, a SciPy, NumPy or pandas matrix; a pandas, polars or Arrow table of links;
            (source, target) pairs, or triples with a weight; or a path.
        k: The number of groups, a `range` to choose from, or "auto". With two modes, one for each, as in (6, 4).
        memory: The most that this whole process may hold, in bytes or as text such as "16G".
        coordinator: The URL of a cluster to fit on.
        cluster: A `dask.distributed.Client`, on whose workers to fit. `graph` may then be a Dask DataFrame of links.
        progress: Whether to show it; by default, only in a terminal or a notebook. Or a function, which is called with
            an object that has `phase`, `iteration`, `max_iterations` and `objective`, and stops the fit if it raises.
        values: What the weights mean, for all relations or for each. By default any value but 0 is a link.
        weight: The column or link attribute of the weights, or "none".
        missing: Pairs that were not observed.
        two_mode: Whether sources and targets are two kinds of node. A networkx graph tells them apart by its nodes'
            attribute `bipartite`, and an igraph one by `type`.
        nodes: Attributes by node, beside a graph's own: a DataFrame, a Series, a dict or a path.
        target_nodes: The same for the targets of two modes; `nodes` is then for the sources.
        covariates: The attributes that inform the memberships.
        time: The column or link attribute of each link's time. Memberships may then change from step to step.
        window: The length of a step: a number, a timedelta, or text such as "3mo".
        time_order: The times in their order, or "day-first" or "month-first".
        init: Labels by node to start from, or an earlier fit.
        prior: Known labels by node; a node may have a list of them, or be left out.
        blocks: A block matrix to hold fixed.
        **options: Any other of those listed last. Of the reader's, a graph in memory takes `source`, `target`,
            `relation`, `replicate` and `attribute_kinds`.

    Raises:
        ValueError: If the network or an option is refused.
        TypeError: If the graph or an option is of no known kind.
        OSError: If a file is absent.
        RuntimeError: If the fit fails, or the cluster cannot be reached.
    """
    # The parameters are spelled out for editors and type checkers. The core's list says which go where.
    parameters = dict(locals())
    options |= {name: value for name, value in parameters.items() if name in KEYWORDS}

    if isinstance(k, range):
        if k.step != 1 or not k:
            raise ValueError(f"k={k} must rise in steps of 1")
        options["k"] = f"{k[0]}..{k[-1]}"
    if isinstance(k, tuple):
        if len(k) != 2:
            raise ValueError(f"k={k} must be two numbers: the groups of the sources and of the targets")
        options["k"] = f"{k[0]}x{k[1]}"
    if covariates is not None and not isinstance(covariates, str):
        options["covariates"] = list(covariates) or None
    if threads is not None and not 1 <= operator.index(threads) <= 4096:
        raise ValueError("threads must be from 1 to 4096")
    if cluster is not None and coordinator is not None:
        raise ValueError("give either cluster= or coordinator=")

    # The threads serve the reading too, so they are passed apart.
    del options["threads"]
    fitting = {name: value for name, value in options.items() if name in _core.FIT_KEYWORDS}
    reading = {name: value for name, value in options.items() if name not in fitting}
    told: set[str] = set()
    with tempfile.TemporaryDirectory() as directory, watching(progress) as watcher, _borrow(cluster) as dask:
        fitting, reading = (_given(given, Path(directory)) for given in (fitting, reading))
        if is_dask_frame(graph) or isinstance(graph, str | os.PathLike):
            reading = with_node_files(reading, Path(directory))
        if dask and is_dask_frame(graph):
            core, originals = dask.fit_frame(graph, fitting, reading, watcher)
        else:
            network, originals = network_of(graph, reading, threads or 0, watcher)
            tell(network.notes(), network.warnings())
            told = {*network.notes(), *network.warnings()}
            url, token = (dask.url, dask.token) if dask else (coordinator, None)
            core = _core.Fit(network, as_text(fitting), threads or 0, url, token, watcher)

    result = Fit(NamedFit(core, originals))
    summary = result.summary
    notes, doubts = ([text for text in summary[kind] if text not in told] for kind in ("notes", "warnings"))
    tell(notes, doubts)
    return result


# There is no docstring under `python -OO`.
if fit.__doc__:
    fit.__doc__ = inspect.cleandoc(fit.__doc__) + "\n\nAll options, as `mmsb fit --help` describes them:\n"
    fit.__doc__ += "".join(f"    {name}: {text}\n" for name, text in KEYWORDS.items())


def load(path: str | os.PathLike[str], *, nodetype: NodeType | tuple[NodeType, NodeType] | None = None) -> Fit:
    """Open a directory that `Fit.save` or the command line wrote.

    Args:
        nodetype: Makes a node of each name, as `int` does; by default the nodes are text. With two modes it may be
            a pair, for the sources and the targets.

    Raises:
        ValueError: If a name does not convert, or two become one node.
    """
    nodetypes = nodetype if isinstance(nodetype, tuple) else (nodetype, nodetype)
    if nodetype is not None and (len(nodetypes) != 2 or not all(map(callable, nodetypes))):
        raise TypeError(f"nodetype= takes a function such as int, or a pair of them, not {nodetype!r}")
    os.stat(path)
    core = _core.Fit.load(path)
    if isinstance(nodetype, tuple) and not core.is_two_mode():
        raise ValueError("the fit has one kind of node; give one nodetype, and not a pair")

    nodes, aliases = [], []
    for of_targets, convert in zip((False, True), nodetypes, strict=True):
        names = core.nodes(of_targets)
        own = None if convert is None else converted(names, convert)
        nodes.append(own)
        aliases.append({} if own is None else aliases_of(own, names))
    return Fit(NamedFit(core, Originals(nodes, aliases=aliases)))


def _borrow(client: Any) -> AbstractContextManager["Cluster | None"]:
    if client is None:
        return nullcontext()
    try:
        from ._dask import borrow
    except ImportError as error:
        raise ImportError(f"cluster= needs Dask ({error}); install mmsb[dask]") from None
    return borrow(client)


def _given(options: Mapping[str, Any], directory: Path) -> dict[str, Any]:
    """The options that are not None, with each side table in a file."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(earlier := given.get("init"), Fit):
        earlier.save(directory / "init", raw_names=True)
        given["init"] = directory / "init"
    return {name: as_file(name, value, directory) if name in SIDE_TABLES else value for name, value in given.items()}
