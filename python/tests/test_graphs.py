"""Every kind of input gives the same fit, under the caller's own names."""

import sys
import tracemalloc

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import mmsb
from mmsb._network import network_of

QUICK = {"k": 2, "engine": "sparse", "restarts": 1}
FORMS = {
    "igraph": igraph.Graph.from_networkx,
    "scipy": nx.to_scipy_sparse_array,
    "scipy matrix": lambda graph: scipy.sparse.lil_matrix(nx.to_numpy_array(graph)),
    "numpy": nx.to_numpy_array,
    "adjacency frame": nx.to_pandas_adjacency,
    "edge table": lambda graph: nx.to_pandas_edgelist(graph).sample(frac=1, random_state=0),
    "categories": lambda graph: nx.to_pandas_edgelist(graph).astype({"source": "category", "weight": "Int64"}),
}


@pytest.mark.parametrize("values", ["binary", "count"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_fit(karate, form, values):
    wanted = mmsb.fit(karate, values=values, **QUICK).memberships
    found = mmsb.fit(FORMS[form](karate), values=values, **QUICK).memberships
    np.testing.assert_array_equal(found.loc[list(karate)], wanted)


def test_nodes_keep_their_own_names_and_order(karate):
    names = {node: ("member", -node) if node % 2 else f"m{node}" for node in karate}
    graph = nx.relabel_nodes(karate, names)
    graph.add_node(2.5)
    fit = mmsb.fit(graph, k=2)
    assert list(fit.memberships.index) == list(graph)
    groups = fit.groups.to_dict()
    assert groups[names[0]] == groups[names[1]] != groups[names[33]]
    assert fit.predict([(names[1], names[0])]).source.tolist() == [names[1]]


def test_direction_relations_and_missing_pairs(karate):
    assert mmsb.fit(nx.DiGraph(karate), **QUICK).summary["edges"] == 156
    links = nx.to_pandas_edgelist(karate)
    layers = pd.concat([links.assign(relation="likes"), links.assign(relation="mails")])
    fit = mmsb.fit(layers, values={"mails": "count"}, missing=[(0, 1)], **QUICK)
    assert fit.summary["edges"] == 2 * 77
    assert fit.blocks.index.get_level_values("relation").unique().tolist() == ["likes", "mails"]
    assert fit.predict(top=1, relation="mails").columns.tolist() == ["source", "target", "expected"]


@pytest.mark.parametrize(
    ("graph", "options", "error", "cause"),
    [
        ([1, 2], {}, TypeError, "cannot read a list"),
        (np.ones((3, 2)), {}, ValueError, "square"),
        (np.zeros((3, 3)), {}, ValueError, "no links"),
        (-np.ones((3, 3)), {"values": "count"}, ValueError, "negative"),
        (nx.Graph([(1, "1")]), {}, ValueError, "both written '1'"),
        (pd.DataFrame({"source": ["a", None], "target": ["b", "a"]}), {}, ValueError, "row 1 lacks"),
        (nx.path_graph(3), {"weight": "cost"}, ValueError, "no column or link attribute"),
        (nx.path_graph(3), {"k": 4}, ValueError, "3"),
        (nx.path_graph(3), {"model": "best"}, ValueError, "dc-mmsb"),
        (nx.path_graph(3), {"sede": 1}, TypeError, "sede"),
        ("absent.csv", {}, FileNotFoundError, "absent.csv"),
    ],
)
def test_bad_input_raises_ordinary_exceptions(graph, options, error, cause):
    with pytest.raises(error, match=cause):
        mmsb.fit(graph, **{"k": 2, **options})


def test_a_sparse_matrix_makes_no_object_for_each_link():
    links, nodes = 2_000_000, 20_000
    ends = np.random.default_rng(0).integers(nodes, size=(2, links), dtype=np.int32)
    matrix = scipy.sparse.csr_array((np.ones(links, dtype=np.int8), tuple(ends)), shape=(nodes, nodes))
    tracemalloc.start()
    network, _ = network_of(matrix, {"directed": True}, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"{matrix.nnz - np.count_nonzero(matrix.diagonal())} links" in network.notes()[0]
    assert peak < links * sys.getsizeof(nodes)


def test_a_table_of_two_kinds_of_node_keeps_them_apart():
    visits = pd.DataFrame([[1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 1, 1]], index=["ann", "bo", "cy"], columns=list("wxyz"))
    for table in visits, visits.rename_axis("guest").reset_index():
        fit = mmsb.fit(table, k=2)
        assert (list(fit.groups.index), list(fit.targets.groups.index)) == (["ann", "bo", "cy"], list("wxyz"))
    assert len(mmsb.fit(visits.to_numpy(), k=2).targets.memberships) == 4
    assert len(mmsb.fit(visits, k=2, two_mode=False).memberships) == 7
