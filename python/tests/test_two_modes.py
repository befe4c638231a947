"""Two kinds of node, each with its own groups."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import mmsb

pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")


@pytest.fixture(scope="module")
def fit(ratings: pd.DataFrame) -> Any:
    return mmsb.fit(ratings, k=3, two_mode=True)


def test_each_mode_has_its_own_nodes_and_groups(fit: Any, fitted: mmsb.Fit) -> None:
    for side, nodes, groups in (fit, 60, [1, 2, 3]), (fit.targets, 45, [4, 5, 6]):
        assert sorted(side.memberships.index) == list(range(nodes))
        assert side.memberships.columns.tolist() == groups and side.k == 3
        np.testing.assert_allclose(side.memberships.sum(axis=1), 1, atol=1e-5)
        assert sorted(side.groups.groupby(side.groups.index % 3).unique().explode()) == groups
    assert (fit.blocks.index.tolist(), fit.blocks.columns.tolist()) == ([1, 2, 3], [4, 5, 6])
    assert "3x3 groups" in repr(fit) and fitted.targets is None


@pytest.mark.parametrize("k", [(3, 2), "auto"])
def test_the_tables_are_those_of_the_command(
    ratings: pd.DataFrame, assert_as_command: Callable[..., Path], command: Callable[..., str], k: Any
) -> None:
    fit: Any = mmsb.fit(ratings, k, two_mode=True)
    shell = assert_as_command(fit, ratings, "--two-mode", "-k", "auto" if k == "auto" else "3x2")

    for side, suffix in (fit, ""), (fit.targets, "-targets"):
        written = pd.read_csv(shell / f"memberships{suffix}.csv", index_col="node")
        np.testing.assert_allclose(side.memberships.sort_index(), written.drop(columns="group"), atol=1e-5)
        pd.testing.assert_frame_equal(side.members, pd.read_csv(shell / f"members{suffix}.csv"), rtol=1e-4)
        assert len(side.shares) == len(pd.read_csv(shell / f"shares{suffix}.csv"))
        assert k != "auto" or side.levels[side.k].equals(side.groups.rename(side.k))
    np.testing.assert_allclose(fit.blocks, pd.read_csv(shell / "blocks.csv", index_col=0), rtol=1e-4)

    top = pd.read_csv(io.StringIO(command("predict", shell, "--top", 5)))
    pd.testing.assert_frame_equal(fit.predict(top=5), top, rtol=1e-4)
    loaded: Any = mmsb.load(shell)
    assert loaded.targets.groups["7"] == fit.targets.groups[7]


def test_matrices_give_the_fit_of_their_list(ratings: pd.DataFrame, fit: Any) -> None:
    table = pd.crosstab(ratings.source, ratings.target)
    for matrix in table, table.to_numpy(), scipy.sparse.csr_array(table.to_numpy()):
        other: Any = mmsb.fit(matrix, "3x3", two_mode=True)
        np.testing.assert_array_equal(other.memberships, fit.memberships.sort_index())
        np.testing.assert_array_equal(other.targets.memberships, fit.targets.memberships.sort_index())


def test_davis_women_from_networkx_and_igraph() -> None:
    davis = nx.davis_southern_women_graph()
    fit: Any = mmsb.fit(davis, 2, two_mode=True)
    assert (list(fit.groups.index), list(fit.targets.groups.index)) == (davis.graph["top"], davis.graph["bottom"])
    assert fit.groups["Evelyn Jefferson"] == fit.groups["Laura Mandeville"] != fit.groups["Nora Fayette"]
    assert fit.attributes.empty

    # The events come first, so each link is listed from its target.
    other = igraph.Graph()
    other.add_vertices(list(davis)[::-1], {"type": [name in davis.graph["bottom"] for name in list(davis)[::-1]]})
    other.add_edges(davis.edges)
    pd.testing.assert_frame_equal(mmsb.fit(other, 2, two_mode=True).memberships[::-1], fit.memberships)


def test_a_directed_graph_needs_no_marks_and_tuples_come_back(ratings: pd.DataFrame) -> None:
    graph = nx.DiGraph((("user", user), ("film", film)) for user, film in ratings.itertuples(index=False))
    top = mmsb.fit(graph, 3, two_mode=True).predict(top=3)
    assert {kind for kind, _ in top.source} == {"user"} and {kind for kind, _ in top.target} == {"film"}


def test_each_end_is_found_in_its_own_mode(fit: Any) -> None:
    alike, unlike = fit.predict([(3, 3), (3, 4)]).probability
    assert alike > 5 * unlike
    with pytest.raises(KeyError, match="no target '50'"):
        fit.predict([(50, 50)])


def test_new_sources_and_targets_are_assigned(fit: Any) -> None:
    links = pd.DataFrame([(99, 0), (99, 3), (99, 6), (1, 99), (4, 99), (7, 99)], columns=["source", "target"])
    assert fit.assign(links).idxmax(axis=1).to_dict() == {99: fit.groups[0]}
    assert fit.targets.assign(links).idxmax(axis=1).to_dict() == {99: fit.targets.groups[1]}
    with pytest.raises(ValueError, match="targets.assign"):
        fit.assign(links[3:])

    davis = mmsb.fit(nx.davis_southern_women_graph(), 2, two_mode=True)
    new = davis.assign(nx.Graph([("E1", "Ann"), ("E2", "Ann"), ("E3", "Ann")]))
    assert new.idxmax(axis=1).to_dict() == {"Ann": davis.groups["Evelyn Jefferson"]}


def test_each_mode_has_its_attributes(ratings: pd.DataFrame) -> None:
    tastes = pd.Series(["abc"[user % 3] for user in range(60)], name="taste")
    genres = pd.Series(["xyz"[film % 3] for film in range(45)], name="genre")
    fit: Any = mmsb.fit(ratings, 3, two_mode=True, nodes=tastes, target_nodes=genres)
    assert (fit.attributes.attribute.tolist(), fit.targets.attributes.attribute.tolist()) == (["taste"], ["genre"])
    assert min(fit.attributes.association.item(), fit.targets.attributes.association.item()) > 0.9
    with pytest.raises(ValueError, match="covariates cannot be combined with two modes"):
        mmsb.fit(ratings, 3, two_mode=True, nodes=tastes, covariates="taste")


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (nx.path_graph(4), {}, "needs the attribute 'bipartite'"),
        (nx.path_graph(4, nx.DiGraph), {}, "of one kind"),
        (nx.davis_southern_women_graph(), {"k": (2, 2, 2)}, "two numbers"),
        (nx.davis_southern_women_graph(), {"k": range(2, 4)}, "cannot be combined with two modes"),
        (nx.path_graph(4), {"two_mode": None, "k": (2, 2)}, "two kinds of node"),
        (nx.path_graph(4), {"two_mode": None, "target_nodes": {0: "a"}}, "two modes"),
    ],
)
def test_what_is_not_two_modes_is_refused(graph: Any, options: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        mmsb.fit(graph, **{"k": 2, "two_mode": True, **options})
