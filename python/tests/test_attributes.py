"""Attributes of the nodes, and covariates."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb

Firm = tuple[pd.DataFrame, pd.DataFrame]
pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")


@pytest.fixture(scope="module")
def fit(firm: Firm) -> mmsb.Fit:
    return mmsb.fit(firm[0], 2, nodes=firm[1], covariates=["office", "age"])


def test_the_tables_are_those_of_the_command(
    firm: Firm, fit: mmsb.Fit, assert_as_command: Callable[..., Path], tmp_path: Path
) -> None:
    links, staff = firm
    staff.to_csv(tmp_path / "staff.csv")
    shell = assert_as_command(fit, links, "-k", 2, "--nodes", tmp_path / "staff.csv", "--covariates", "office,age")
    pd.testing.assert_frame_equal(fit.attributes, pd.read_csv(shell / "attributes.csv"))
    pd.testing.assert_frame_equal(fit.effects, pd.read_csv(shell / "effects.csv", keep_default_na=False))
    pd.testing.assert_frame_equal(mmsb.load(shell).effects, fit.effects)

    p_values = fit.attributes.set_index("attribute").p_value
    assert p_values["office"] < 0.01 < p_values["age"]
    assert fit.effects.set_index(["level", "group"]).estimate["north", fit.groups[11]] > 0


def test_each_form_of_attributes_gives_the_same_fit(firm: Firm, fit: mmsb.Fit, tmp_path: Path) -> None:
    links, staff = firm
    links.to_csv(tmp_path / "links.csv", index=False)
    staff.to_csv(tmp_path / "staff.csv")
    graph = nx.Graph()
    graph.add_nodes_from(staff.to_dict("index").items())
    graph.add_edges_from(links.itertuples(index=False))

    for network, nodes in [
        (graph, None),
        (igraph.Graph.from_networkx(graph), None),
        (links, staff.rename_axis(None)),
        (links, staff.sample(frac=1, random_state=0).reset_index(names="person")),
        (links, staff.to_dict("index")),
        (links, tmp_path / "staff.csv"),
        (tmp_path / "links.csv", staff),
    ]:
        other = mmsb.fit(network, 2, nodes=nodes, covariates="office,age")
        pd.testing.assert_frame_equal(other.effects, fit.effects)
    for nodes in staff.office, staff.office.to_dict():
        assert mmsb.fit(links, 2, nodes=nodes).attributes.association.item() > 0.7


@pytest.mark.parametrize("is_file", [False, True])
def test_dtypes_give_the_kinds(firm: Firm, tmp_path: Path, is_file: bool) -> None:
    node = pd.Series(range(80))
    nodes = pd.DataFrame(
        {
            "a": (node % 20).astype("category"),
            "b": node < 9,
            "c": (node % 20).astype(str),
            "d": (node % 3).astype("Int64").mask(node < 2),
            "e": (node % 3).astype(float).mask(node < 2),
            "f": node * 7,
            "g": node % 4,
            "h": node.map("n{}".format),
        }
    )
    firm[0].to_csv(path := tmp_path / "links.csv", index=False)
    fit = mmsb.fit(path if is_file else firm[0], 2, nodes=nodes, attribute_kinds={"g": "number"})
    note = next(note for note in fit.summary["notes"] if note.startswith("node attributes"))
    assert note.replace('"', "").replace("'", "").endswith("a, b, c, d as categories; e, f, g as numbers; h as text")


def test_no_attribute_of_a_graph_fails_or_changes_a_fit(karate: Any, fitted: mmsb.Fit, tmp_path: Path) -> None:
    odd = [
        None,
        np.nan,
        np.inf,
        1e308,
        10**5000,
        "\ud800",
        "\0<&",
        "",
        b"x",
        1j,
        [1],
        {},
        object(),
        np.zeros(2),
        pd.NaT,
    ]
    for node, data in karate.nodes(data=True):
        data |= {f"odd {place}": value for place, value in enumerate(odd)}
        data |= {"mixed": odd[node % len(odd)], "pos": (node, node), "born": datetime.date(1950, 1, node % 9 + 1)}
        data |= {1: node, "1": "a", "": 2, ("a", 1): True, "group": node % 2, "vast": (-1) ** node * 1.7e308}
        data |= {f"wide {place}": node % 3 for place in range(300)}
    fit = mmsb.fit(karate, 2)
    pd.testing.assert_frame_equal(fit.memberships, fitted.memberships)
    assert "club" in set(fit.attributes.attribute) and "pos" not in set(fit.attributes.attribute)

    fit.save(tmp_path / "fit")
    assert mmsb.load(tmp_path / "fit").k == 2
    fit.export(tmp_path / "club.graphml")
    assert nx.read_graphml(tmp_path / "club.graphml").nodes["0"]["club"] == "Mr. Hi"


def test_a_node_is_placed_by_its_covariates(fit: mmsb.Fit, tmp_path: Path) -> None:
    new = pd.DataFrame({"node": [100, 101], "office": ["north", "south"], "age": [30.0, np.nan]})
    wanted = {100: fit.groups[11], 101: fit.groups[10]}
    assert fit.assign(nodes=new).idxmax(axis=1).to_dict() == wanted
    new.to_csv(tmp_path / "new.csv", index=False)
    np.testing.assert_array_equal(fit.assign(nodes=tmp_path / "new.csv"), fit.assign(nodes=new))

    links = nx.Graph((100, node) for node in range(10, 40, 2))
    assert fit.assign(links, nodes=new).idxmax(axis=1).to_dict() == wanted | {100: fit.groups[10]}
    with pytest.warns(mmsb.MmsbWarning, match="east"):
        fit.assign(nodes=new.assign(office="east"))


def test_bad_attributes_are_refused(firm: Firm, fit: mmsb.Fit, fitted: mmsb.Fit) -> None:
    links, staff = firm
    assert fitted.effects.empty and mmsb.fit(links, 2, covariates=[]).attributes.empty
    with pytest.raises(ValueError, match="names no node"):
        mmsb.fit(links, 2, nodes={"ann": "a"})
    with pytest.raises(ValueError, match="rank"):
        mmsb.fit(links, 2, nodes=staff, covariates="rank")
    with pytest.raises(TypeError, match="not a list"):
        mmsb.fit(links, 2, nodes=[1, 2])
    with pytest.raises(ValueError, match="no covariates"):
        fitted.assign(nodes=staff)
    with pytest.raises(ValueError, match="in the fit already"):
        fit.assign(nodes=staff)
    with pytest.raises(TypeError, match="graph"):
        fit.assign()
