"""The caller's own objects for what the core knows as text."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ._objects import index_of

#: The core's name for each node that `str` writes in another way: the integer 7 that was loaded from "007", or an
#: unpickled object that is written with its address.
Aliases = Mapping[Hashable, str]


@dataclass
class Originals:
    #: Those of each mode, in the caller's order. `None` stands for the core's names.
    nodes: "Sequence[pd.Index[Any] | None]" = (None, None)
    #: By the name of their step.
    times: Mapping[str, Hashable] = field(default_factory=dict)
    #: Those of each mode.
    aliases: Sequence[Aliases] = ({}, {})


def names_of(nodes: Iterable[Hashable], aliases: Aliases) -> list[str]:
    if not aliases:
        return [str(node) for node in nodes]
    return [aliases.get(node, str(node)) for node in nodes]


def aliases_of(nodes: Iterable[Hashable], names: Iterable[str]) -> Aliases:
    return {node: name for node, name in zip(nodes, names, strict=True) if str(node) != name}


def converted(names: Iterable[str], nodetype: Callable[[str], Hashable]) -> "pd.Index[Any]":
    """The node that `nodetype` makes of each name."""
    names_by_node: dict[Hashable, str] = {}
    for name in names:
        try:
            node = nodetype(name)
            earlier = names_by_node.setdefault(node, name)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"nodetype cannot convert the node {name!r} ({error}); leave it out to keep the names as text"
            ) from None
        if earlier != name:
            raise ValueError(
                f"nodetype makes {node!r} of both {earlier!r} and {name!r}; leave it out to keep the two apart"
            )
    return index_of(names_by_node)
