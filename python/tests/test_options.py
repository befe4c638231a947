"""Keywords and the summary come from the same source as the command line's."""

import inspect
import json
import re
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import mmsb
from mmsb import _core

#: Flags that are no option of a fit, and the second names of those that are.
OTHER_FLAGS = set(
    "help output quiet raw_names coordinator name key priority isa token_file tls_ca tls_cert tls_key".split()
)
SECOND_NAMES = {
    "one_mode": "two_mode",
    "no_ragged": "ragged",
    "groups": "k",
    "undirected": "directed",
    "no_header": "header",
}


def test_each_flag_is_a_keyword(command: Callable[..., str]) -> None:
    flags = re.findall(r"^ {2}(?:-\w,| {3}) --([\w-]+)", command("fit", "--help"), re.MULTILINE)
    names = {flag.replace("-", "_") for flag in flags} - OTHER_FLAGS
    keywords = {*_core.FIT_KEYWORDS, *_core.READ_KEYWORDS}
    assert {SECOND_NAMES.get(name, name) for name in names} == keywords

    own = {"graph", "coordinator", "cluster", "progress", "options"}
    assert set(inspect.signature(mmsb.fit).parameters) - keywords == own
    assert all(f"\n    {keyword}: " in str(mmsb.fit.__doc__) for keyword in keywords)


def test_flags_of_modes_attributes_and_time_are_keywords() -> None:
    named = {"two_mode", "nodes", "target_nodes", "covariates", "time", "window", "time_order"}
    assert named <= set(inspect.signature(mmsb.fit).parameters)
    assert "attribute_kinds" in _core.READ_KEYWORDS


def test_keywords_give_the_arguments_that_flags_do(command: Callable[..., str], tmp_path: Path) -> None:
    path = Path(__file__).parents[2] / "examples/karate.csv"
    flags = "-k 2 --max-iter 400 --restarts 2 --header --undirected --memory 1T"
    command("fit", path, *flags.split(), "-o", tmp_path)
    written = json.loads((tmp_path / "summary.json").read_text())

    summary = mmsb.fit(path, 2, max_iter=400, restarts=2, header=True, directed=False, memory="1T").summary
    assert summary == written | {"seconds": summary["seconds"]}
    assert mmsb.load(tmp_path).summary == written


def test_memory_limits_a_local_fit(karate: Any, fitted: mmsb.Fit) -> None:
    pd.testing.assert_frame_equal(mmsb.fit(karate, 2, memory=10**12).memberships, fitted.memberships)
    with pytest.raises(ValueError, match="already holds .* memory"):
        mmsb.fit(karate, 2, memory="1M")
    with pytest.raises(ValueError, match="500M"):
        mmsb.fit(karate, 2, memory="lots")

    with socket.create_server(("127.0.0.1", 0)) as unused, pytest.raises(ValueError, match="memory limits a fit"):
        mmsb.fit(karate, 2, memory="1T", coordinator=f"http://127.0.0.1:{unused.getsockname()[1]}")
