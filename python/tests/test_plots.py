"""What the figures hold."""

import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import mmsb
from mmsb._plotting import network

pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
CLIQUES = 24


@pytest.fixture
def ax():
    return Figure(figsize=(7, 6)).add_subplot()


@pytest.fixture(scope="module")
def chain():
    """Cliques of 14 nodes, each linked to the next, whose names are in another order."""
    graph = nx.disjoint_union_all([nx.complete_graph(14)] * CLIQUES)
    graph.add_edges_from((node, node + 14) for node in range(14 * (CLIQUES - 1)) if node % 14 < 3)
    return mmsb.fit(graph, CLIQUES, prior={node: f"g{node // 14 * 7 % CLIQUES}" for node in graph}, restarts=1)


def texts(artists):
    return [artist.get_text() for artist in artists]


def legend_colours(ax):
    legend = ax.get_legend()
    return dict(zip(texts(legend.get_texts()), (line.get_color() for line in legend.get_lines()), strict=True))


def test_blocks_show_their_cells_in_plain_numbers(karate, ax):
    cells = [[0.00023, 0.00002], [0.00002, 0.00011]]
    assert mmsb.fit(karate, 2, model="mmsb", blocks=cells, restarts=1).plot.blocks(ax) is ax
    ax.figure.savefig(io.BytesIO())

    np.testing.assert_allclose(ax.images[0].get_array(), cells, rtol=1e-5)
    assert texts(ax.texts) == ["0.00023", "0.00002", "0.00002", "0.00011"]
    assert all(re.fullmatch(r"0|0\.0+[1-9]\d?", text) for text in texts(ax.child_axes[0].get_yticklabels()))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_observed_blocks_count_the_linked_pairs(karate, ax, kind):
    graph = kind(list(karate.edges))
    fit = mmsb.fit(graph, 2, restarts=1)
    fit.plot.blocks(ax, observed=True, groups=[1, 2])

    def density(sources, targets):
        return np.mean([graph.has_edge(p, q) for p in sources for q in targets if p != q])

    parts = fit.communities()
    np.testing.assert_allclose(ax.images[0].get_array(), [[density(row, column) for column in parts] for row in parts])


def test_related_groups_are_neighbours(chain, ax):
    chain.plot.blocks(ax)
    along = [f"g{clique * 7 % CLIQUES}" for clique in range(CLIQUES)]
    names = texts(ax.get_xticklabels())
    assert names in (along, along[::-1])
    np.testing.assert_array_equal(ax.images[0].get_array(), chain.blocks.loc[names, names])


def test_two_modes_and_relations_get_their_own_cells(ratings, ax):
    layers = pd.concat([ratings.assign(relation="saw"), ratings[::3].assign(relation="liked")])
    fit = mmsb.fit(layers, (2, 3), two_mode=True, restarts=1)
    with pytest.raises(ValueError, match="relation="):
        fit.plot.blocks(ax)
    fit.plot.blocks(ax, relation="saw", groups=[2, 1, 5, 3])
    np.testing.assert_array_equal(ax.images[0].get_array(), fit.blocks.loc["saw"].loc[[2, 1], [5, 3]])


def test_bars_are_the_shares_of_the_nodes_under_them(ratings, ax):
    films = mmsb.fit(ratings, 3, two_mode=True, restarts=1).targets
    films.plot.shares(ax)
    nodes = list(map(int, texts(ax.get_xticklabels())))
    assert sorted(nodes) == list(range(45))
    assert np.count_nonzero(np.diff(films.groups[nodes])) == 2

    for (group, colour), steps in zip(legend_colours(ax).items(), ax.patches, strict=True):
        tops, _, bottoms = steps.get_data()
        np.testing.assert_allclose(tops - bottoms, films.memberships.loc[nodes, int(group)], atol=0.02)
        assert to_hex(steps.get_facecolor()) == colour


def test_many_groups_repeat_no_colour(chain, ax):
    colours = legend_colours(chain.plot.network(ax))
    assert len(set(colours.values())) == len(colours) == 13 and list(colours)[-1] == "12 others"

    [dots] = ax.collections[1:]
    fills = pd.Series(map(to_hex, dots.get_facecolor())).value_counts()
    assert fills.to_dict() == dict.fromkeys(colours.values(), 14) | {colours["12 others"]: 14 * 12}

    heat = chain.plot.shares(Figure().add_subplot())
    assert heat.images[0].get_array().shape == (CLIQUES, 14 * CLIQUES) and heat.get_legend() is None
    few = chain.plot.shares(Figure().add_subplot(), groups=["g7", "g0"])
    assert list(legend_colours(few)) == ["g7", "g0", "22 others"] and "28 of 336" in few.get_xlabel()


def test_the_layout_keeps_linked_nodes_near(chain, ax):
    ends = np.array(chain.plot.network(ax).collections[0].get_segments())
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    assert lengths.mean() < 0.2 * np.linalg.norm(ends[:, 0] - ends[::-1, 0], axis=1).mean()


def test_given_places_go_to_their_nodes(karate):
    graph = nx.relabel_nodes(karate, lambda node: node * 7 % 34)
    fit = mmsb.fit(graph, 2, restarts=1)
    places = {node: (node, node**2) for node in graph}
    for pos in places, np.array(list(places.values())):
        ax = fit.plot.network(Figure().add_subplot(), pos=pos)
        assert {int(name.get_text()): name.xy for name in ax.texts} == places
        links = {frozenset(ends[:, 0]) for ends in ax.collections[0].get_segments()}
        assert links == set(map(frozenset, graph.edges))


def test_the_names_of_close_nodes_go_to_different_sides(ax):
    fit = mmsb.fit(nx.cycle_graph(["a long name", "another long name", "far"]), 1)
    fit.plot.network(ax, pos=[(0, 0), (0.1, 0), (1, 1)]).figure.savefig(io.BytesIO())
    boxes = {name.get_text(): name.get_window_extent() for name in ax.texts}
    assert not boxes["a long name"].overlaps(boxes["another long name"])


def test_too_many_nodes_are_drawn_as_their_groups(chain, ax, monkeypatch):
    monkeypatch.setattr(network, "MOST_NODES", 100)
    links, dots = chain.plot.network(ax).collections
    assert (len(dots.get_offsets()), len(links.get_segments())) == (CLIQUES, CLIQUES - 1)


@pytest.mark.parametrize("figure", ["blocks", "shares", "network"])
def test_names_are_not_mathtext(karate, figure):
    broken = r"$\nonsense{$"
    fit = mmsb.fit(nx.relabel_nodes(karate, {1: broken}), 2, prior={0: broken, 33: "_hidden"})
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax = getattr(fit.plot, figure)()
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    pyplot.close(ax.figure)
    assert f">{broken}<" in svg.getvalue() and ">_hidden<" in svg.getvalue()


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"groups": ["g0", "h"]}, ValueError, "no group 'h'"),
        ({"groups": "g0"}, TypeError, "a list"),
        ({"groups": [f"g{group}" for group in range(13)]}, ValueError, "at most 12"),
        ({"pos": {0: (0, 0)}}, ValueError, "lacks the node 1"),
        ({"pos": np.zeros((3, 2))}, ValueError, "each of 336 nodes"),
    ],
)
def test_bad_options_leave_no_figure(chain, options, error, cause):
    with pytest.raises(error, match=cause):
        chain.plot.network(**options)
    assert not pyplot.get_fignums()
