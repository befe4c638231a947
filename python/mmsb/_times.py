"""Times, windows and orders, as the text that the core reads."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

UNITS = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


def time_text(time: Any, is_listed: bool = False) -> str:
    """`is_listed` says that it will stand in a list of times, where a comma would part it."""
    if isinstance(time, pd.Period) and "/" in str(time):
        time = time.start_time

    if isinstance(time, datetime.datetime | np.datetime64):
        text = pd.Timestamp(time).isoformat(sep=" ").removesuffix(" 00:00:00")
    elif isinstance(time, datetime.timedelta | np.timedelta64):
        text = str(pd.Timedelta(time).total_seconds()).removesuffix(".0")
    else:
        text = str(time).strip()
    return text.replace(",", ";") if is_listed else text


def window_text(window: Any) -> str:
    if not isinstance(window, datetime.timedelta | np.timedelta64):
        return str(window)
    seconds = pd.Timedelta(window).total_seconds()
    for unit, length in UNITS.items():
        if seconds % length == 0:
            return f"{seconds // length:.0f}{unit}"
    raise ValueError(f"window={window!r} must be whole seconds")


def is_listed(options: Mapping[str, Any]) -> bool:
    return not isinstance(options.get("time_order", ""), str)


def with_order(options: Mapping[str, Any], dtype: Any) -> dict[str, Any]:
    """An ordered categorical gives its order, unless the options give another, or a window."""
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered and "window" not in options:
        return {"time_order": list(dtype.categories), **options}
    return dict(options)
