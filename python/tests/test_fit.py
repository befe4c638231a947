"""Using a fit, alone and together with the command line."""

import io
import multiprocessing
import re
import signal
import socket
import subprocess
import threading
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb


def test_the_karate_club_splits(karate, fitted):
    assert fitted.memberships.shape == (34, 2)
    np.testing.assert_allclose(fitted.memberships.sum(axis=1), 1, atol=1e-5)
    assert fitted.groups.tolist() == fitted.memberships.idxmax(axis=1).tolist()
    agreeing = sum(
        (fitted.groups[node] == fitted.groups[0]) == (club == "Mr. Hi") for node, club in karate.nodes("club")
    )
    assert agreeing >= 32
    assert fitted.blocks.loc[1, 1] > fitted.blocks.loc[1, 2]


def test_python_and_the_command_line_agree_and_open_each_other(karate, command, tmp_path):
    nx.to_pandas_edgelist(karate).to_csv(tmp_path / "links.csv")
    command("fit", tmp_path / "links.csv", "-k", 2, "--seed", 7, "-o", tmp_path / "shell")
    fit = mmsb.fit(karate, k=2, seed=7, threads=1)
    fit.save(tmp_path / "python")
    for name in ("memberships.csv", "blocks.csv"):
        assert (tmp_path / "python" / name).read_bytes() == (tmp_path / "shell" / name).read_bytes()
    for other in mmsb.load(tmp_path / "shell"), mmsb.fit(tmp_path / "links.csv", k=2, seed=7):
        np.testing.assert_array_equal(other.memberships, fit.memberships)
    top = pd.read_csv(io.StringIO(command("predict", tmp_path / "python", "--top", 5)))
    pd.testing.assert_frame_equal(fit.predict(top=5), top)


def test_predict_and_assign(fitted):
    near, far = fitted.predict([(1, 0), (1, 29)]).probability
    assert near > far
    assert fitted.predict([(32, 33)], denoise=True).source_group.tolist() == [fitted.groups[32]]
    with pytest.raises(KeyError, match="99"):
        fitted.predict([(0, 99)])
    new = fitted.assign(nx.Graph([(100, 0), (100, 1), (100, 3), (101, 32), (101, 33)]))
    assert new.idxmax(axis=1).to_dict() == {100: fitted.groups[0], 101: fitted.groups[33]}


@pytest.mark.filterwarnings("ignore:the best number of groups lies at the edge")
def test_side_tables_in_memory(karate, fitted):
    named = mmsb.fit(karate, k=2, prior={0: "instructor", 33: "president", 8: ["instructor", "president"]})
    assert (named.groups[1], named.groups[32]) == ("instructor", "president")
    blocks = [[0.3, 0.01], [0.01, 0.2]]
    np.testing.assert_allclose(mmsb.fit(karate, k=2, model="mmsb", blocks=blocks).blocks, blocks, rtol=1e-5)
    for start in fitted, fitted.groups:
        assert mmsb.fit(karate, k=2, init=start).groups.tolist() == fitted.groups.tolist()
    assert mmsb.fit(karate, k=range(1, 4), restarts=1).selection.index.tolist() == [1, 2, 3]


def test_doubts_are_warnings(karate):
    with pytest.warns(mmsb.MmsbWarning, match="converge") as caught:
        assert "not converged" in repr(mmsb.fit(karate, k=2, max_iter=1, restarts=1))
    assert caught[0].filename == __file__


def test_other_threads_run_and_ctrl_c_stops_a_fit(karate):
    # The timer's thread can only send the signal if the endless fit lets go of the interpreter.
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        mmsb.fit(karate, k=2, restarts=1, tol=0, max_iter=100_000_000)


def groups_of_karate():
    return mmsb.fit(nx.karate_club_graph(), k=2).groups.tolist()


def test_a_forked_child_can_fit(fitted):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(groups_of_karate).get(timeout=120) == fitted.groups.tolist()


def stop_at_an_iteration(progress):
    if progress.iteration:
        raise InterruptedError


def test_a_cluster_gives_the_same_fit_and_tells_its_progress(karate, fitted, binary, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    coordinator = subprocess.Popen(
        [binary, "coordinator", "--listen", address, "--state", tmp_path], stderr=subprocess.PIPE
    )
    worker = subprocess.Popen([binary, "worker", "--coordinator", f"http://{address}"])
    try:
        assert any(address.encode() in line for line in coordinator.stderr)
        remote = mmsb.fit(karate, k=2, coordinator=f"http://{address}")
        with pytest.raises(InterruptedError):
            endless = {"restarts": 1, "tol": 0, "max_iter": 100_000_000}
            mmsb.fit(karate, k=2, coordinator=f"http://{address}", progress=stop_at_an_iteration, **endless)
    finally:
        for process in worker, coordinator:
            process.kill()
            process.communicate()
    pd.testing.assert_frame_equal(remote.memberships, fitted.memberships, check_exact=True)


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_exports_read_back_whole(karate, tmp_path, suffix):
    graph = nx.relabel_nodes(karate, {node: f'<i a="{node}">&é' for node in karate})
    fit = mmsb.fit(graph, k=2, values="count", restarts=1)
    fit.export(path := tmp_path / f"club.{suffix}")
    read = getattr(nx, f"read_{suffix}")(path)
    assert all(read.edges[p, q]["weight"] == weight for p, q, weight in graph.edges(data="weight"))
    assert (len(read), read.size(), read.is_directed()) == (34, 78, False)
    nodes = pd.DataFrame.from_dict(dict(read.nodes(data=True)), orient="index").loc[list(graph)]
    np.testing.assert_allclose(nodes[["share_1", "share_2"]], fit.memberships, rtol=1e-6, atol=1e-30)
    assert nodes.group.tolist() == fit.groups.astype(str).tolist() and nodes.color.nunique() == 2
    if suffix == "graphml":
        other = igraph.Graph.Read_GraphML(str(path))
        assert other.ecount() == 78 and other.vs["share_1"] == nodes.share_1[other.vs["name"]].tolist()


def test_the_manual_runs(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), names)
    names["pyplot"].close("all")
    assert names["fit"].memberships.shape == (34, 2)


def test_members_and_levels_are_those_of_the_files(karate, tmp_path):
    with pytest.warns(mmsb.MmsbWarning, match="weights are not used") as caught:
        fit = mmsb.fit(karate)
    assert len(caught) == 1
    assert fit.summary["warnings"] == [str(caught[0].message)]
    fit.save(tmp_path)

    pd.testing.assert_frame_equal(fit.members, pd.read_csv(tmp_path / "members.csv"), rtol=1e-4)
    levels = pd.read_csv(tmp_path / "levels.csv", index_col="node").rename(columns=int)
    pd.testing.assert_frame_equal(fit.levels, levels, check_index_type=False)
    assert (fit.levels[2] == fit.groups).all()
    assert mmsb.fit(karate, k=2, values="strength").levels.empty
