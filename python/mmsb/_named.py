"""The core's fit, with the caller's names for the nodes, groups and steps that it numbers."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._originals import Aliases, Originals, names_of


def pairs_in(data: bytes) -> NDArray[np.uint32]:
    return np.frombuffer(data, dtype=np.uint32).reshape(-1, 2)


class Nodes:
    """Those of one mode, in the caller's order."""

    def __init__(self, names: list[str], own: "pd.Index[Any] | None", aliases: Aliases, noun: str) -> None:
        self._names = pd.Index(names)
        self._aliases = aliases
        self.noun = noun
        self.index = (self._names if own is None else own).rename("node")
        #: The core's number for each of the caller's nodes, and the reverse.
        self.numbers = self.numbers_of(list(self.index))
        self.places = np.argsort(self.numbers)

    def __len__(self) -> int:
        return len(self.index)

    def find(self, nodes: Iterable[Hashable]) -> NDArray[np.intp]:
        """Each one's number, or -1 if the network lacks it."""
        return self._names.get_indexer(pd.Index(names_of(nodes, self._aliases)))

    def numbers_of(self, nodes: list[Hashable]) -> NDArray[np.intp]:
        numbers = self.find(nodes)
        if (numbers < 0).any():
            raise KeyError(f"the network has no {self.noun} {str(nodes[np.argmin(numbers)])!r}")
        return numbers

    def at(self, numbers: NDArray[Any]) -> "pd.Index[Any]":
        return self.index.take(self.places[numbers])

    def called(self, names: "pd.Series[Any]") -> "pd.Index[Any]":
        """The nodes that the core has these names for."""
        return self.at(self._names.get_indexer(pd.Index(names)))


class NamedFit:
    """With two modes, `nodes`, `span` and `groups` are those of one of them."""

    def __init__(self, core: _core.Fit, originals: Originals, of_targets: bool = False) -> None:
        self.core = core
        self.originals = originals
        self.of_targets = of_targets

        nouns = ["source", "target"] if core.is_two_mode() else ["node"]
        self.modes = [
            Nodes(core.nodes(bool(mode)), originals.nodes[mode], originals.aliases[mode], noun)
            for mode, noun in enumerate(nouns)
        ]
        self.nodes = self.modes[of_targets]

        names, sources = core.groups()
        numbered = names == [str(number + 1) for number in range(len(names))]
        #: Those of both modes, as the core numbers them.
        self.all_groups: pd.Index[Any] = pd.Index(range(1, len(names) + 1) if numbered else names, name="group")
        self.spans = [slice(0, sources), slice(sources, len(names))][: len(nouns)]
        self.span = self.spans[of_targets]
        self.groups = self.all_groups[self.span]

    def steps(self) -> list[Hashable]:
        return [self.originals.times.get(step, step) for step in self.core.steps()]

    def labels(self, of_targets: bool) -> NDArray[np.uint32]:
        """The number of each node's largest group, in the core's order of the nodes."""
        return np.frombuffer(self.core.labels(of_targets), dtype=np.uint32)

    def groups_called(self, names: "pd.Series[Any]") -> "pd.Index[Any]":
        return self.all_groups[self.all_groups.astype(str).get_indexer(pd.Index(names))]

    def relation_number(self, relation: str | None) -> int:
        names = [name for name, _ in self.core.relations()]
        if relation is None and len(names) == 1:
            return 0
        if relation not in names:
            raise ValueError(f"relation= must be one of {names}")
        return names.index(relation)
