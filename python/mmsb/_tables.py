"""Side tables given in memory are written to files, so that the core's one reader checks them."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._foreign import as_pandas
from ._graphs import LAYERS, column, ends
from ._pairs import link_table, links_in

SIDE_TABLES = ("init", "prior", "blocks", "missing")


def as_file(option: str, table: Any, directory: Path) -> str:
    if isinstance(table, str | os.PathLike):
        os.stat(table)
        return str(os.fspath(table))
    rows = _block_rows if option == "blocks" else _pair_rows if option == "missing" else _label_rows
    path = directory / f"{option}.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(map(str, row) for row in rows(as_pandas(table)))
    return str(path)


def pair_table(pairs: Any) -> pd.DataFrame:
    """`source` and `target`, and the relation and replicate where they are given."""
    pairs = as_pandas(pairs)
    if not isinstance(pairs, pd.DataFrame):
        pairs = link_table([tuple(pair) for pair in links_in(pairs)])
        if "weight" in pairs and any(isinstance(weight, str) for weight in pairs["weight"]):
            raise ValueError("a pair's third item must be a weight; name a relation with relation=, or in a table")
    names = [*ends(pairs), *(column(pairs, part, None) for part in LAYERS)]
    parts = zip(("source", "target", *LAYERS), names, strict=True)
    return pd.DataFrame({part: pairs[name] for part, name in parts if name is not None})


def _pair_rows(pairs: Any) -> Iterator[Iterable[Any]]:
    table = pair_table(pairs)
    yield table.columns
    yield from table.itertuples(index=False)


def _label_rows(labels: Any) -> Iterator[Iterable[Any]]:
    if isinstance(labels, pd.DataFrame):
        if column(labels, "node", None) is None:
            raise ValueError("a table of labels needs the columns node and label; or give a dict or a Series")
        yield labels.columns
        yield from labels.astype(object).fillna("").itertuples(index=False)
        return
    if not isinstance(labels, Mapping | pd.Series):
        raise TypeError(f"labels must be a dict, a Series, a DataFrame or a path, not a {type(labels).__name__}")
    yield "node", "label"
    for node, held in labels.items():
        several = held if isinstance(held, list | tuple | set | frozenset) else [held]
        yield from ((node, label) for label in several if not pd.isna(label))


def _block_rows(blocks: Any) -> Iterator[Iterable[Any]]:
    if not isinstance(blocks, pd.DataFrame):
        yield from np.atleast_2d(np.asarray(blocks, dtype=float)).tolist()
        return
    several = blocks.index.nlevels == 2
    yield *(["relation"] if several else []), "group", *blocks.columns
    for key, *cells in blocks.itertuples(name=None):
        yield *(key if several else [key]), *cells
