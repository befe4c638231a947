"""Links that are given one by one, as a table."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd

from ._foreign import is_instance
from ._objects import object_series, table_of_records

ENDS = ("source", "target")


def links_in(given: Any) -> Iterable[Any]:
    """A networkx multigraph's `edges` come with their keys, which must not pass for weights."""
    links: Iterable[Any] = given() if is_instance(given, "networkx.classes.reportviews", "OutMultiEdgeView") else given
    return links


def link_table(given: Any) -> pd.DataFrame:
    """From pairs, and triples whose last item is a weight or a dict of attributes."""
    if isinstance(given, dict):
        raise TypeError(
            f"cannot read a {type(given).__name__} as a network; give its links as (source, target) pairs or "
            "(source, target, weight) triples, or make a networkx graph or a DataFrame of it"
        )
    if not isinstance(given, Iterable):
        raise TypeError(
            f"cannot read a {type(given).__name__} as a network; give a networkx or igraph graph, a SciPy or NumPy "
            "matrix, a pandas, polars or Arrow table of links, a list of pairs, or a path"
        )

    links = [_checked(link, given) for link in links_in(given)]
    table = pd.DataFrame({end: object_series([link[place] for link in links]) for place, end in enumerate(ENDS)})
    if all(len(link) == 2 for link in links):
        return table

    attributes = table_of_records([_attributes(link) for link in links])
    if "weight" in attributes:
        # As in a graph, a link that has no weight has the weight 1.
        attributes["weight"] = object_series([1 if weight is None else weight for weight in attributes["weight"]])
    return table.join(attributes.drop(columns=list(ENDS), errors="ignore"))


def _checked(link: Any, given: Any) -> tuple[Any, ...]:
    # Text is a sequence too, but "ab" is no link.
    is_row = isinstance(link, Sequence | Set | np.ndarray) and not isinstance(link, str | bytes)
    if not is_row or len(link) not in (2, 3):
        raise TypeError(
            f"cannot read a {type(given).__name__} that holds {reprlib.repr(link)} as links; give (source, target) "
            "pairs or (source, target, weight) triples, or a matrix as a NumPy array"
        )
    return tuple(link)


def _attributes(link: tuple[Any, ...]) -> Mapping[Any, Any]:
    if len(link) == 2:
        return {}
    return link[2] if isinstance(link[2], Mapping) else {"weight": link[2]}
