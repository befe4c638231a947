"""Attributes of nodes, as the text and the kinds that the core takes."""

import csv
import math
import os
from collections.abc import Hashable, Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._foreign import as_pandas
from ._objects import index_of, table_of_records

NODE_TABLES = ("nodes", "target_nodes")
#: The core's limit. It passes over the kind of a column in memory that has more, but refuses that of a file's.
MOST_CATEGORIES = 1000
#: From here on, the core takes a run of digits for an id.
LEAST_ID = 1e15
#: By what pandas infers. Integers, and columns of mixed types, are left to the core's rule.
KINDS = {
    "categorical": "category",
    "boolean": "category",
    "string": "category",
    "floating": "number",
    "mixed-integer-float": "number",
}

#: A name, a kind if it is known, and the cells.
Column = tuple[str, str | None, list[str]]


def node_table(given: Any, known: Set[str] | None) -> tuple[_core.NodeTable, Iterable[Hashable]]:
    """`known` are the names that its rows should have, if there are such. Also returns the caller's own nodes."""
    if isinstance(given, str | os.PathLike):
        os.stat(given)
        return _core.NodeTable.read(given, set(known or ())), ()
    table = _by_node(given, known)
    return _core.NodeTable(*_as_text(table)), table.index


def with_node_files(options: Mapping[str, Any], directory: Path) -> dict[str, Any]:
    """The same options for a network that is read from files: each table in one, and its kinds spelled out."""
    options, kinds = dict(options), []
    for option in NODE_TABLES:
        if option not in options:
            continue
        if isinstance(options[option], str | os.PathLike):
            os.stat(options[option])
            continue

        names, columns = _as_text(_by_node(options[option], None))
        options[option] = directory / f"{option}.csv"
        with options[option].open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerow(["node", *(name for name, _, _ in columns)])
            writer.writerows(zip(names, *(cells for _, _, cells in columns), strict=True))
        kinds += [f"{name}={kind}" for name, kind, _ in columns if kind and "," not in name and name == name.strip()]

    # Of two kinds for one attribute the later counts, so the caller's come last.
    asked = options.get("attribute_kinds", {})
    kinds += [f"{name}={kind}" for name, kind in asked.items()] if isinstance(asked, Mapping) else [asked]
    return options | ({"attribute_kinds": ",".join(kinds)} if kinds else {})


def columns_of(table: pd.DataFrame) -> list[Column]:
    """Those that hold only plain values. Of two that are written alike, the first is kept."""
    columns: dict[str, Column] = {}
    for key, values in table.items():
        name = _encodable(str(key))
        try:
            cells = _cells(values)
        except (TypeError, ValueError):
            continue
        if name and name not in columns:
            columns[name] = name, _kind(values, cells), cells
    return list(columns.values())


def _as_text(table: pd.DataFrame) -> tuple[list[str], list[Column]]:
    if not (columns := columns_of(table)):
        raise ValueError("the table of nodes has no attribute of plain values: numbers, text, booleans or dates")
    return [str(node) for node in table.index], columns


def _by_node(given: Any, known: Set[str] | None) -> pd.DataFrame:
    given = as_pandas(given)
    if isinstance(given, pd.DataFrame):
        return given.set_index(given.columns[0]) if _has_names_first(given, known) else given
    if isinstance(given, pd.Series):
        return given.to_frame("attribute" if given.name is None else given.name)
    if not isinstance(given, Mapping):
        raise TypeError(f"nodes must be a DataFrame, a Series, a dict or a path, not a {type(given).__name__}")

    records = [row if isinstance(row, Mapping) else {"attribute": row} for row in given.values()]
    return table_of_records(records).set_axis(index_of(given))


def _has_names_first(table: pd.DataFrame, known: Set[str] | None) -> bool:
    """An index of integers with no name may hold the nodes, or only number the rows."""
    if table.index.name is not None or not pd.api.types.is_integer_dtype(table.index) or len(table.columns) < 2:
        return False
    first = table.iloc[:, 0]
    if str(first.name).lower() == "node":
        return True

    are_distinct = first.astype(str).is_unique
    if known is None:
        return are_distinct and not pd.api.types.is_float_dtype(first)
    if pd.api.types.is_numeric_dtype(first) and not are_distinct:
        return False
    # Row numbers match numbered nodes by chance, so they must do much better.
    return 2 * len(known & {*map(str, first)}) > len(known & {*map(str, table.index)})


def _cells(values: "pd.Series[Any]") -> list[str]:
    if values.dtype == object:
        return [_cell(value) for value in values]
    codes, distinct = values.factorize()
    # A gap's code is -1.
    return list(np.array([*map(_cell, distinct), ""], dtype=object)[codes])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _encodable(value)
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            return ""
        # pandas makes floats of whole codes that have a gap, and they must still match.
        return str(int(value)) if math.fabs(value) < LEAST_ID and value == int(value) else str(value)
    if not pd.api.types.is_scalar(value) or isinstance(value, bytes | complex):
        raise TypeError("not a plain value")
    return "" if pd.isna(value) else str(value)


def _encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()


def _kind(values: "pd.Series[Any]", cells: list[str]) -> str | None:
    inferred = pd.api.types.infer_dtype(values.dropna())
    if KINDS.get(inferred) != "category":
        return KINDS.get(inferred)

    filled = [cell for cell in cells if cell]
    distinct = len(set(filled))
    is_label = inferred == "string" and distinct == len(filled)
    return "text" if is_label or distinct > MOST_CATEGORIES else "category"
