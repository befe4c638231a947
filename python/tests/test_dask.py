"""Real Dask processes on loopback, with ours beside them."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import psutil
import pytest

import mmsb

pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
ENDLESS = {"k": 3, "model": "mmsb", "engine": "joint", "restarts": 1, "max_iter": 10**7, "tol": 0}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=3, threads_per_worker=1, **options) as cluster:
        with distributed.Client(cluster) as client:
            yield client


def links(nodes, degree=8):
    random = np.random.default_rng(1)
    sources = np.repeat(np.arange(nodes), degree)
    targets = random.integers(nodes // 3, size=len(sources)) * 3 + sources % 3
    return pd.DataFrame({"source": sources, "target": targets})


def ours(kind=""):
    """This test's own descendants that are a worker or a coordinator."""
    found = []
    for process in psutil.Process().children(recursive=True):
        try:
            if f"mmsb._child {kind}" in " ".join(process.cmdline()):
                found.append(process)
        except psutil.Error:
            pass
    return found


def until(look):
    for _ in range(2000):
        if found := look():
            return found
        time.sleep(0.05)
    raise TimeoutError(look)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def state_folder():
    words = until(lambda: ours("coordinator"))[0].cmdline()
    return Path(next(word for word in words if word.startswith("--state=")).removeprefix("--state="))


def assert_same_tables(found, expected, folder):
    found.save(folder / "found")
    expected.save(folder / "expected")
    for name in "memberships.csv", "blocks.csv", "members.csv":
        assert (folder / "found" / name).read_bytes() == (folder / "expected" / name).read_bytes()


def assert_nothing_is_left(client):
    assert not ours()
    plugins = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins])
    assert not [name for name in plugins if name.startswith("mmsb")]


def test_a_fit_outlives_a_killed_dask_worker_and_a_killed_worker_of_ours(client, tmp_path):
    table = links(2400)
    options = ENDLESS | {"max_iter": 400, "init": {node: node // 800 for node in range(2400)}}
    seen = {}

    def kill():
        seen["state"] = state_folder()
        until(lambda: list(seen["state"].glob("jobs/*/*.checkpoint")))
        orphan, victim, survivor = until(lambda: len(workers := ours("worker")) == 3 and workers)
        survivor.suspend()
        orphan.parent().kill()
        victim.kill()
        until(lambda: has_ended(orphan) and len({*ours("worker")} - {orphan, victim}) == 3)
        seen["was_running"] = not list(seen["state"].glob("jobs/*/model.mmsb"))
        survivor.resume()

    killer = threading.Thread(target=kill)
    killer.start()
    fit = mmsb.fit(dd.from_pandas(table, npartitions=5), cluster=client, **options)
    killer.join()

    assert seen["was_running"] and not seen["state"].parent.exists()
    assert_nothing_is_left(client)
    assert_same_tables(fit, mmsb.fit(table, **options), tmp_path)
    assert sorted(fit.memberships.index) == list(range(2400))


@pytest.mark.parametrize("is_shared", [False, True])
def test_partitions_are_made_on_the_workers_and_read_as_a_whole_table_is(client, tmp_path, is_shared):
    table = links(300).rename(columns={"source": "from", "target": "to"})
    odd = {0: "#first", 1: 'a, "b"', 2: "NA", 3: "007", 4: "7", 5: "é ü"}
    table = table.map(lambda node: odd.get(node, f"n{node}")).drop_duplicates()
    table["mails"] = np.where(table.index % 50, table.index % 4 + 1, np.nan)
    here = os.getpid()

    def part(number):
        assert os.getpid() != here
        return table.iloc[number * 1000 : (number + 1) * 1000]

    (store := tmp_path / "store").mkdir()
    options = {"k": 3, "values": "count", "directed": True, "prior": {"#first": "red"}}
    with dask.config.set({"mmsb.store": str(store) if is_shared else None}):
        fit = mmsb.fit(dd.from_map(part, range(4), meta=table.iloc[:0]), cluster=client, **options)
    assert_same_tables(fit, mmsb.fit(table, **options), tmp_path)
    assert not list(store.iterdir())


def test_a_graph_in_memory_gives_the_local_fit(client, karate, fitted):
    fit = mmsb.fit(karate, k=2, cluster=client)
    pd.testing.assert_frame_equal(fit.memberships, fitted.memberships, check_exact=True)


@pytest.mark.parametrize("is_partitioned", [False, True])
@pytest.mark.parametrize("kind", ["two modes", "covariates", "time"])
def test_modes_covariates_and_time_give_the_local_fit(client, ratings, firm, waves, kind, is_partitioned):
    names = ["thaw", "bloom, late", "harvest", "frost"]
    table, options = {
        "two modes": (ratings, {"k": (3, 2), "two_mode": True, "target_nodes": {n: n % 3 for n in range(45)}}),
        "covariates": (firm[0], {"k": 2, "nodes": firm[1], "covariates": ["office", "age"]}),
        "time": (waves.assign(wave=pd.Categorical.from_codes(waves.wave - 1, names, True)), {"k": 2, "time": "wave"}),
    }[kind]
    found = mmsb.fit(dd.from_pandas(table, npartitions=3) if is_partitioned else table, cluster=client, **options)
    wanted = mmsb.fit(table, **options)

    for ours, theirs in (found, wanted), (found.targets or found, wanted.targets or wanted):
        for name in "memberships", "blocks", "attributes", "effects", "timeline":
            tables = (getattr(fit, name).sort_index() for fit in (ours, theirs))
            pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_ctrl_c_and_bad_input_leave_nothing(client):
    seen = {}

    def interrupt():
        seen["state"] = state_folder()
        until(lambda: list(seen["state"].glob("jobs/*/*.checkpoint")))
        os.kill(os.getpid(), signal.SIGINT)

    frame = dd.from_pandas(links(2400), npartitions=2)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        mmsb.fit(frame, cluster=client, **ENDLESS)
    assert not seen["state"].parent.exists()

    with pytest.raises(ValueError, match="2400"):
        mmsb.fit(frame, k=5000, cluster=client)
    with pytest.raises(TypeError, match="cluster="):
        mmsb.fit(frame, k=2)
    assert_nothing_is_left(client)


def test_a_killed_client_leaves_nothing(client, tmp_path):
    links(2400).to_csv(tmp_path / "links.csv", index=False)
    script = f"""
import distributed, mmsb
mmsb.fit("links.csv", cluster=distributed.Client({client.scheduler.address!r}), **{ENDLESS})
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as other:
        try:
            state = state_folder()
            until(lambda: len(ours("worker")) == 3)
        finally:
            other.kill()
    until(lambda: not state.parent.exists())
    assert_nothing_is_left(client)


def test_the_wheel_has_the_command(command, tmp_path):
    ours = Path(sys.executable).with_name("mmsb")
    karate = Path(__file__).parents[2] / "examples/karate.csv"
    subprocess.run([ours, "fit", karate, "-k", "2", "-o", tmp_path / "wheel"], check=True)
    command("fit", karate, "-k", 2, "-o", tmp_path / "binary")
    assert (tmp_path / "wheel/memberships.csv").read_bytes() == (tmp_path / "binary/memberships.csv").read_bytes()

    refusal = subprocess.run([ours, "fit", "absent.csv"], capture_output=True, text=True, cwd=tmp_path)
    assert refusal.returncode == 2 and "absent.csv" in refusal.stderr
