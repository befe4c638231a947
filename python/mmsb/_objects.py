"""pandas containers that leave the caller's objects as they are."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd


def index_of(nodes: Iterable[Hashable]) -> "pd.Index[Any]":
    """Tuples stay whole, and a 1 beside a 2.5 stays an integer."""
    nodes = list(nodes)
    is_mixed = len({type(node) for node in nodes}) > 1
    return pd.Index(nodes, dtype=object if is_mixed else None, tupleize_cols=False)


def table_of_records(records: Sequence[Mapping[Any, Any]]) -> pd.DataFrame:
    """Values stay the objects that they are, so a gap makes no floats of integers."""
    keys = dict.fromkeys(key for record in records for key in record)
    columns = {str(key): object_series([record.get(key) for record in records]) for key in keys}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(records)))


def object_series(values: Sequence[Any]) -> "pd.Series[Any]":
    return pd.Series(np.fromiter(values, dtype=object, count=len(values)), dtype=object)
