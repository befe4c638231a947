"""Turns polars and Arrow tables into pandas ones. Neither package is imported unless the caller's data needs it."""

import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd


def is_instance(value: Any, package: str, kind: str) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(value, getattr(module, kind))


def as_pandas(table: Any) -> Any:
    """Anything that is no polars or Arrow table stays as it is."""
    if is_instance(table, "polars", "LazyFrame"):
        table = table.collect()
    if is_instance(table, "polars", "DataFrame"):
        # polars' own `to_pandas` needs pyarrow.
        return pd.DataFrame({column.name: _from_polars(column) for column in table.get_columns()})

    if is_instance(table, "pyarrow", "RecordBatchReader"):
        table = table.read_all()
    if is_instance(table, "pyarrow", "Table") or is_instance(table, "pyarrow", "RecordBatch"):
        return table.to_pandas(integer_object_nulls=True)
    return table


def as_list(values: Iterable[Any]) -> list[Any]:
    """An Arrow array gives plain values, and not its own scalars."""
    return list(values.to_pylist() if hasattr(values, "to_pylist") else values)


def _from_polars(column: Any) -> "pd.Series[Any]":
    polars = sys.modules["polars"]
    kind = column.dtype
    if kind == polars.Enum:
        return pd.Series(pd.Categorical(column.to_list(), categories=list(kind.categories), ordered=True))
    if kind == polars.Categorical:
        return pd.Series(column.to_list(), dtype="category")
    if kind == polars.Datetime and kind.time_zone:
        return pd.Series(pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(kind.time_zone))

    # NumPy would make floats of integers that have a gap, and datetimes of dates.
    is_plain = kind.is_float() or kind in (polars.Datetime, polars.Duration)
    if is_plain or ((kind.is_integer() or kind == polars.Boolean) and not column.null_count()):
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list(), dtype=object)
