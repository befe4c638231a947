"""Scores, tables and lists of a fit, beside those of the command line."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mmsb

pytestmark = pytest.mark.filterwarnings("ignore:.*weights are not used")


@pytest.fixture
def scored_by_command(command, tmp_path):
    def score(fit, rows, *flags):
        fit.save(tmp_path / "fit")
        pd.DataFrame(rows, columns=["node", "label"]).to_csv(tmp_path / "labels.csv", index=False)
        scores = json.loads(
            command("evaluate", tmp_path / "fit", "--labels", tmp_path / "labels.csv", "--json", *flags)
        )
        return {key: value for key, value in scores.items() if key not in ("column", "warnings")}

    return score


def test_labels_in_every_form_score_as_on_the_command_line(karate, scored_by_command, tmp_path):
    # The caller's order of the nodes is not the core's.
    graph = nx.relabel_nodes(karate, lambda node: node * 7 % 34)
    fit = mmsb.fit(graph, 3, restarts=1)
    clubs = dict(graph.nodes("club"))
    expected = scored_by_command(fit, clubs.items())
    assert expected["nmi"] > 2 * expected["chance"]["nmi"] > 0

    listed, series = list(clubs.values()), pd.Series(clubs, name="club")
    tables = [tmp_path / "labels.csv", series.to_frame(), pl.DataFrame({"node": list(clubs), "club": listed})]
    sets = [{node for node in graph if clubs[node] == club} for club in ("Mr. Hi", "Officer")]
    for labels in clubs, series.sort_index(), listed, np.array(listed), pl.Series(listed), pa.array(listed), sets:
        assert fit.evaluate(labels) == expected
    for table in tables:
        assert fit.evaluate(table) == expected
    wide = series.to_frame().assign(odd=series.index % 2).rename_axis("who")
    assert fit.evaluate(wide, label_column="odd")["nmi"] < 0.2
    assert fit.evaluate(wide.reset_index(), node_column="who", label_column="club") == expected


def test_overlapping_labels_score_as_on_the_command_line(fitted, scored_by_command):
    groups = [range(0, 20), range(12, 30)]
    rows = [(node, label) for label, nodes in enumerate(groups) for node in nodes]
    expected = scored_by_command(fitted, rows, "--threshold", 0.05)
    assert expected["nodes"] == 30 and expected != fitted.evaluate(groups, threshold=1)

    by_node = [[label for other, label in rows if other == node] for node in range(34)]
    assert fitted.evaluate(groups, threshold=0.05) == expected
    assert fitted.evaluate(dict(enumerate(by_node)), threshold=0.05) == expected
    assert fitted.evaluate(by_node, label_rows="nodes", threshold=0.05) == expected
    assert fitted.evaluate(dict(zip("ab", groups, strict=True)), label_rows="groups", threshold=0.05) == expected


def test_the_targets_are_scored_apart(ratings, scored_by_command, tmp_path):
    fit = mmsb.fit(ratings, 3, two_mode=True, restarts=1)
    labels = {film: film % 3 if film > 5 else 0 for film in range(45)}
    expected = scored_by_command(fit, labels.items(), "--targets")
    assert fit.targets.evaluate(labels) == fit.targets.evaluate(tmp_path / "labels.csv") == expected


def test_gaps_and_strangers_are_passed_over(fitted):
    with pytest.warns(mmsb.MmsbWarning, match="passed over: 1") as caught:
        assert fitted.evaluate({0: "a", 1: None, 2: np.nan, 33: "NA", 99: "b"})["nodes"] == 2
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("labels", "options", "error", "cause"),
    [
        (["a"] * 33, {}, ValueError, "33 labels for 34 nodes"),
        ([["a"]] * 34, {}, ValueError, "label_rows="),
        (pd.Series({"cell": "a"}), {}, ValueError, "goes by names, such as 0"),
        ({0: "a"}, {"threshold": 0}, ValueError, "threshold="),
        ({0: "a"}, {"label_column": "club"}, TypeError, "a table or a file"),
        (pd.DataFrame({"a": [0, 1], "b": [1, 1]}), {}, ValueError, "name the index"),
        (pd.DataFrame({"node": ["x"], "label": ["y"]}), {}, ValueError, "^labels: .* no node"),
        (3, {}, TypeError, "not a int"),
        ("absent.csv", {}, FileNotFoundError, "absent.csv"),
    ],
)
def test_bad_labels_are_refused(fitted, labels, options, error, cause):
    with pytest.raises(error, match=cause):
        fitted.evaluate(labels, **options)


def test_activities_and_the_summary_are_those_of_the_files(karate, ratings, tmp_path):
    links = nx.to_pandas_edgelist(karate)[::-1]
    layers = pd.concat([links.assign(relation="likes"), links[::2].assign(relation="mails")])
    two_modes = mmsb.fit(ratings, 3, two_mode=True, restarts=1)
    cases = [
        (mmsb.fit(links, 2, restarts=1), "activities.csv", "node"),
        (mmsb.fit(layers, 2, directed=True, restarts=1), "activities.csv", ["relation", "node"]),
        (two_modes, "activities.csv", "node"),
        (two_modes.targets, "activities-targets.csv", "node"),
    ]
    for fit, name, index in cases:
        fit.save(tmp_path)
        pd.testing.assert_frame_equal(fit.activities.sort_index(), pd.read_csv(tmp_path / name, index_col=index))
        assert fit.activities.index.unique("node").equals(fit.memberships.index)
        assert fit.summary == json.loads((tmp_path / "summary.json").read_text())


@pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
def test_intervals_are_those_of_the_file(karate, fitted, tmp_path):
    fit = mmsb.fit(karate, 2, model="cosine", burn_in=10, draws=20)
    fit.save(tmp_path)
    pd.testing.assert_frame_equal(fit.intervals, pd.read_csv(tmp_path / "intervals.csv"))
    assert fit.activities.empty and fit.activities.columns.tolist() == ["activity"]
    assert fitted.intervals.empty and fitted.intervals.columns.equals(fit.intervals.columns)


def test_communities_suit_networkx(karate):
    graph = nx.relabel_nodes(karate, lambda node: (node * 7 % 34, "member"))
    fit = mmsb.fit(graph, 2, restarts=1)
    parts = fit.communities()
    assert nx.community.is_partition(graph, parts)
    assert nx.community.modularity(graph, parts, weight=None) > 0.35
    assert [set(fit.groups[part]) for part in parts] == [{1}, {2}]

    women = nx.davis_southern_women_graph()
    both = mmsb.fit(women, 2, two_mode=True, restarts=1)
    assert nx.community.is_partition(women, both.communities() + both.targets.communities())


def test_overlapping_communities_are_the_members():
    cliques = nx.compose(nx.complete_graph(range(8)), nx.complete_graph(range(7, 15)))
    cliques.add_edge(0, "hanger-on")
    lists = mmsb.fit(cliques, 2).communities(overlapping=True)
    assert sorted(map(sorted, lists)) == [list(range(8)), list(range(7, 15))]
    assert json.loads(json.dumps(lists)) == lists


def test_labels_that_could_be_misread_are_not_scored_in_silence(karate):
    fit = mmsb.fit(list(karate.edges), k=2, restarts=1)
    with pytest.warns(mmsb.MmsbWarning, match="order of fit.groups"):
        fit.evaluate([club for _, club in karate.nodes("club")])
    with pytest.raises(ValueError, match="one of shares"):
        fit.evaluate(fit.memberships)


def test_a_group_may_have_the_name_of_a_column(karate):
    fit = mmsb.fit(karate, k=2, prior={0: "time", 33: "node"})
    assert fit.timeline.empty and list(fit.timeline.columns) == ["node", "time", "group", "node", "time"]
