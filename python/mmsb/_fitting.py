"""Making a fit, or opening one."""

import operator
import os
import tempfile
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from . import _core
from ._messages import tell
from ._network import as_text, network_of
from ._result import Fit
from ._tables import SIDE_TABLES, as_file

Family = Literal["binary", "probability", "count", "real"]


def fit(
    graph: Any,
    k: int | range | str = "auto",
    *,
    model: Literal["auto", "mmsb", "dc-mmsb", "mixture", "cosine"] = "auto",
    engine: Literal["auto", "nested", "joint", "sparse"] = "auto",
    seed: int = 0,
    threads: int | None = None,
    coordinator: str | None = None,
    directed: bool | None = None,
    values: Family | Mapping[str, Family] | None = None,
    weight: Hashable | None = None,
    unlisted: Literal["zero", "missing"] | None = None,
    missing: Any = None,
    select: Literal["bic", "cv"] | None = None,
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
    **reading: Any,
) -> Fit:
    """Find a network's overlapping groups. Each option is the flag of `mmsb fit` of the same name.

    Args:
        graph: A networkx or igraph graph, a square SciPy, NumPy or pandas matrix, a pandas table of links, or a path.
        k: The number of groups, a `range` to choose from, or "auto".
        coordinator: The URL of a cluster to fit on.
        values: What the weights mean, for all relations or for each. By default any value but 0 is a link.
        weight: The column or link attribute of the weights, or "none".
        missing: Pairs that were not observed.
        init: Labels by node to start from, or an earlier fit.
        prior: Known labels by node; a node may have a list of them, or be left out.
        blocks: A block matrix to hold fixed.
        **reading: `source`, `target`, `relation` and `replicate`; for a file also `format`, `encoding`, `separator`,
            `header`, `skip`, `comment`, `decimal`, `sheet` and `node_names`.

    Raises:
        ValueError: If the network or an option is refused.
        TypeError: If the graph or an option is of no known kind.
        OSError: If a file is absent.
        RuntimeError: If the fit fails, or the cluster cannot be reached.
    """
    if isinstance(k, range):
        if k.step != 1 or not k:
            raise ValueError(f"k={k} must rise in steps of 1")
        k = f"{k[0]}..{k[-1]}"
    if threads is not None and not 1 <= operator.index(threads) <= 4096:
        raise ValueError("threads must be from 1 to 4096")
    reading.update(directed=directed, values=values, weight=weight, unlisted=unlisted, missing=missing)
    fitting = dict[str, Any](k=k, model=model, engine=engine, seed=seed, select=select, restarts=restarts, tol=tol)
    fitting.update(max_iter=max_iter, init=init, prior=prior, prior_strength=prior_strength, blocks=blocks)
    fitting.update(alpha=alpha, rho=rho, burn_in=burn_in, draws=draws, chains=chains)
    with tempfile.TemporaryDirectory() as directory:
        network, nodes = network_of(graph, _given(reading, Path(directory)), threads or 0)
        tell(network.notes(), network.warnings())
        core = _core.Fit(network, as_text(_given(fitting, Path(directory))), threads or 0, coordinator)
    notes = core.notes()
    tell([text for text, is_doubt in notes if not is_doubt], [text for text, is_doubt in notes if is_doubt])
    return Fit(core, nodes)


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a directory that `Fit.save` or the command line wrote. Its nodes are named by text."""
    os.stat(path)
    return Fit(_core.Fit.load(path), None)


def _given(options: Mapping[str, Any], directory: Path) -> dict[str, Any]:
    """The options that are not None, with each side table in a file."""
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(earlier := given.get("init"), Fit):
        earlier.save(directory / "init", raw_names=True)
        given["init"] = directory / "init"
    return {name: as_file(name, value, directory) if name in SIDE_TABLES else value for name, value in given.items()}
