import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb

# Figures open no window.
os.environ["MPLBACKEND"] = "agg"

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def binary():
    """The command line, as `cargo test --workspace` leaves it."""
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug", "mmsb")


@pytest.fixture(scope="session")
def command(binary):
    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def karate():
    return nx.karate_club_graph()


@pytest.fixture(scope="session")
def fitted():
    return mmsb.fit(nx.karate_club_graph(), k=2)


def planted(rows: Any, columns: Any, random: np.random.Generator) -> Any:
    """Dense between nodes of equal group, and sparse elsewhere."""
    return random.random((len(rows), len(columns))) < np.where(np.equal.outer(rows, columns), 0.6, 0.02)


@pytest.fixture(scope="session")
def ratings() -> pd.DataFrame:
    """60 users and 45 films, both numbered from 0. A number's remainder by 3 is its group."""
    users, films = np.nonzero(planted(np.arange(60) % 3, np.arange(45) % 3, np.random.default_rng(1)))
    return pd.DataFrame({"source": users, "target": films})


@pytest.fixture(scope="session")
def firm() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Links among 80 staff in two groups, the odd and the even, and their attributes. Only the office follows them."""
    random = np.random.default_rng(2)
    groups = np.arange(80) % 2
    sources, targets = np.nonzero(np.triu(planted(groups, groups, random), 1))
    office = np.where((groups == 1) ^ (np.arange(80) < 6), "north", "south")
    staff = pd.DataFrame({"office": office, "age": random.uniform(20, 60, 80).round(2)}).rename_axis("node")
    return pd.DataFrame({"source": sources, "target": targets}), staff


@pytest.fixture(scope="session")
def waves() -> pd.DataFrame:
    """40 nodes in two groups, the odd and the even, in the waves 1 to 4. Node 0 crosses after the second."""
    random = np.random.default_rng(3)
    tables = []
    for wave in range(1, 5):
        groups = np.arange(40) % 2
        groups[0] = wave > 2
        sources, targets = np.nonzero(np.triu(planted(groups, groups, random), 1))
        tables.append(pd.DataFrame({"source": sources, "target": targets, "wave": wave}))
    return pd.concat(tables, ignore_index=True)


@pytest.fixture
def assert_as_command(command: Callable[..., str], tmp_path: Path) -> Callable[..., Path]:
    """Compares each table of a fit with what the command writes for these links. Returns the command's directory."""

    def check(fit: mmsb.Fit, links: pd.DataFrame, *flags: Any) -> Path:
        links.to_csv(tmp_path / "links.csv", index=False)
        command("fit", tmp_path / "links.csv", *flags, "-o", tmp_path / "shell")
        fit.save(tmp_path / "python")

        ours, theirs = (
            {path.name: path.read_text() for path in (tmp_path / side).glob("*.csv") if path.name != "trace.csv"}
            for side in ("python", "shell")
        )
        assert ours == theirs
        return tmp_path / "shell"

    return check
