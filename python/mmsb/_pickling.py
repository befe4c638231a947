"""A fit as a pickle's state: the bytes of its model file, and the caller's nodes and times.

Every later release must open this state, so its keys may be added to but not changed. The nodes are in lists, since
pandas' own pickles depend on its version.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._named import NamedFit, Nodes
from ._objects import index_of
from ._originals import Aliases, Originals, aliases_of

NUMBER = np.dtype("<u4")


def state_of(fit: NamedFit) -> dict[str, Any]:
    modes = [None if fit.originals.nodes[mode] is None else _mode_state(nodes) for mode, nodes in enumerate(fit.modes)]
    return {
        "model": fit.core.to_bytes(),
        "modes": modes,
        "times": dict(fit.originals.times),
        "of_targets": fit.of_targets,
    }


def restored(state: Mapping[str, Any]) -> NamedFit:
    core = _core.Fit.from_bytes(state["model"])
    nodes, aliases = zip(*(_mode(core, bool(mode), held) for mode, held in enumerate(state["modes"])), strict=True)
    return NamedFit(core, Originals(nodes, state["times"], aliases), state["of_targets"])


def _mode_state(nodes: Nodes) -> dict[str, Any]:
    """The core's numbers go along, because another process may write a node in another way."""
    is_numeric = pd.api.types.is_numeric_dtype(nodes.index)
    return {
        "nodes": list(nodes.index),
        "dtype": str(nodes.index.dtype) if is_numeric else None,
        "numbers": nodes.numbers.astype(NUMBER).tobytes(),
    }


def _mode(core: _core.Fit, of_targets: bool, state: Mapping[str, Any] | None) -> "tuple[pd.Index[Any] | None, Aliases]":
    if state is None:
        return None, {}
    nodes = pd.Index(state["nodes"], dtype=state["dtype"]) if state["dtype"] else index_of(state["nodes"])
    names = core.nodes(of_targets)
    numbers = np.frombuffer(state["numbers"], dtype=NUMBER)
    return nodes, aliases_of(nodes, (names[number] for number in numbers))
