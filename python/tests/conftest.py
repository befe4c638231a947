import os
import subprocess
from pathlib import Path

import networkx as nx
import pytest

import mmsb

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
