"""Every public member and keyword of version 0.1.0. Add to these tests, but do not change them."""

import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb

STORED = Path(__file__).parents[2] / "tests/fit/released"
REQUIRED = inspect.Parameter.empty
UNSET = (
    "threads coordinator directed values weight unlisted missing select restarts max_iter tol init prior "
    "prior_strength blocks alpha rho burn_in draws chains"
)
pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")


def arguments_of(fit: mmsb.Fit, directory: Path) -> str:
    fit.save(directory)
    return " ".join(json.loads((directory / "summary.json").read_text())["arguments"])


def test_the_package_has_its_names() -> None:
    assert {"Fit", "MmsbWarning", "__version__", "fit", "load"} <= set(mmsb.__all__)
    assert re.fullmatch(r"\d+\.\d+\.\d+", mmsb.__version__)
    assert issubclass(mmsb.MmsbWarning, UserWarning)


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (
            mmsb.fit,
            {"graph": REQUIRED, "k": "auto"},
            {"model": "auto", "engine": "auto", "seed": 0, **dict.fromkeys(UNSET.split())},
        ),
        (mmsb.load, {"path": REQUIRED}, {}),
        (mmsb.Fit.predict, {"pairs": None}, {"top": None, "denoise": False, "relation": None}),
        (mmsb.Fit.assign, {"graph": REQUIRED}, {}),
        (mmsb.Fit.save, {"directory": REQUIRED}, {"raw_names": False}),
        (mmsb.Fit.report, {"path": None}, {}),
        (mmsb.Fit.export, {"path": REQUIRED}, {}),
    ],
)
def test_parameters_keep_their_places_and_defaults(
    function: Callable[..., Any], positional: dict[str, Any], keywords: dict[str, Any]
) -> None:
    parameters = inspect.signature(function).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items() if name != "self"}
    assert list(defaults)[: len(positional)] == list(positional)

    # A required parameter may get a default, since every call has given it.
    released = {name: default for name, default in (positional | keywords).items() if default is not REQUIRED}
    assert released.items() <= defaults.items()


def test_the_tables_of_a_fit(fitted: mmsb.Fit) -> None:
    assert isinstance(fitted, mmsb.Fit) and fitted.k == 2
    assert (fitted.memberships.index.name, fitted.memberships.columns.name) == ("node", "group")
    assert fitted.memberships.columns.tolist() == [1, 2]
    assert fitted.groups.name == "group" and fitted.groups[0] != fitted.groups[33]
    assert fitted.blocks.index.tolist() == fitted.blocks.columns.tolist() == [1, 2]
    assert fitted.selection.empty and fitted.selection.columns.tolist() == ["score", "spread"]
    assert repr(fitted) == "<mmsb.Fit: 2 groups in 34 nodes and 78 links, dc-mmsb>"

    assert fitted.shares.columns.tolist() == ["node", "group", "share"]
    assert len(fitted.shares) == (fitted.memberships >= 0.01).sum().sum()
    for node, group, share in fitted.shares.itertuples(index=False):
        assert fitted.memberships.loc[node, group] == share


def test_the_summary_of_a_fit(fitted: mmsb.Fit) -> None:
    summary = fitted.summary
    known = {"model": "dc-mmsb", "engine": "sparse", "k": 2, "nodes": 34, "edges": 78, "directed": False}
    known |= {"alpha": None, "rho": None, "converged": True, "seed": 0, "version": mmsb.__version__}
    assert {key: summary[key] for key in known} == known
    assert summary["objective"] < 0 < summary["seconds"]
    assert isinstance(summary["iterations"], int) and 0 <= summary["agreement"] <= 1.0001


def test_a_fit_is_used_and_written(fitted: mmsb.Fit, tmp_path: Path) -> None:
    assert fitted.predict(pairs=[(0, 1)]).columns.tolist() == ["source", "target", "probability"]
    top = fitted.predict(top=3, denoise=True, relation=None)
    assert len(top) == 3 and top.columns.tolist()[3:] == ["source_group", "target_group"]

    links = pd.DataFrame({"old": [0, 1], "new": [100, 100]})
    assert fitted.assign(graph=links, source="new", target="old").idxmax(axis=1).to_dict() == {100: fitted.groups[0]}

    assert fitted.report(path=tmp_path / "page.html") == (tmp_path / "page.html").read_text(encoding="utf-8")
    assert fitted._repr_html_().startswith("<iframe")
    fitted.export(path=tmp_path / "club.gexf")
    assert nx.read_gexf(tmp_path / "club.gexf").size() == 78


def test_names_are_guarded_unless_raw(karate: Any, tmp_path: Path) -> None:
    fit = mmsb.fit(nx.relabel_nodes(karate, {0: "=1+1"}), 2, restarts=1)
    with pytest.warns(mmsb.MmsbWarning, match="apostrophe"):
        fit.save(directory=tmp_path / "guarded")
    fit.save(tmp_path / "raw", raw_names=True)

    assert "\n'=1+1," in (tmp_path / "guarded/memberships.csv").read_text()
    assert "\n=1+1," in (tmp_path / "raw/memberships.csv").read_text()
    assert mmsb.load(path=tmp_path / "guarded").groups["=1+1"] == fit.groups["=1+1"]


@pytest.mark.parametrize(
    ("keywords", "arguments"),
    [
        (
            {"model": "mmsb", "engine": "joint", "seed": 7, "threads": 1, "restarts": 1, "max_iter": 3, "tol": 0},
            "-k 2 --seed=7 --model=mmsb --engine=joint --restarts=1 --max-iter=3 --tol=0 --undirected",
        ),
        (
            {"prior": {0: "a", 33: "b"}, "prior_strength": 9, "blocks": [[0.4, 0.02], [0.02, 0.3]]},
            "-k 2 --seed=0 --prior=prior.csv --prior-strength=9 --blocks=blocks.csv --undirected",
        ),
        (
            {"engine": "joint", "init": {0: "a", 33: "b"}, "alpha": [0.25, 0.5], "rho": 0.125},
            "-k 2 --seed=0 --engine=joint --init=init.csv --alpha=0.25,0.5 --rho=0.125 --undirected",
        ),
        (
            {"model": "cosine", "burn_in": 20, "draws": 30, "chains": 2},
            "-k 2 --seed=0 --model=cosine --burn-in=20 --draws=30 --chains=2 --undirected",
        ),
        (
            {"k": range(2, 4), "select": "bic", "restarts": 1},
            "-k 2..3 --seed=0 --select=bic --restarts=1 --undirected",
        ),
        (
            {"restarts": 1, "directed": True, "values": "count", "weight": "weight", "unlisted": "missing"},
            "-k 2 --seed=0 --restarts=1 --directed --values=count --unlisted=missing",
        ),
    ],
)
def test_keywords_reach_the_fit(karate: Any, tmp_path: Path, keywords: dict[str, Any], arguments: str) -> None:
    assert arguments_of(mmsb.fit(karate, **{"k": 2, **keywords}), tmp_path) == arguments


def test_keywords_reach_the_reader(karate: Any, tmp_path: Path) -> None:
    rows = "a title\nw:to:from:kind:wave\n! a remark\n0,5:b:Zoë:likes:1\n0,25:c:b:likes:2\n2:b:c:mails:1\n"
    (tmp_path / "links.txt").write_text(rows, encoding="cp1252")
    columns = {"source": "from", "target": "to", "weight": "w", "relation": "kind", "replicate": "wave"}
    layout = {"format": "edges", "encoding": "windows-1252", "separator": ":", "skip": 1, "comment": "!"}
    reading: dict[str, Any] = {**columns, **layout, "decimal": ","}

    fit = mmsb.fit(tmp_path / "links.txt", 2, values={"likes": "probability", "mails": "count"}, header=True, **reading)
    assert set(fit.groups.index) == {"Zoë", "b", "c"}
    flags = " ".join(f"--{name}={value}" for name, value in reading.items())
    assert arguments_of(fit, tmp_path / "out").endswith(f"--values=likes=probability,mails=count {flags} --header")

    assert mmsb.fit(STORED / "two-sheets.xlsx", 2, sheet="second").summary["edges"] == 3
    assert mmsb.fit(karate, 2, restarts=1, missing=[(0, 1)]).summary["edges"] == 77
    nx.write_graphml(karate, tmp_path / "club.graphml")
    with pytest.raises(ValueError, match="nick"):
        mmsb.fit(tmp_path / "club.graphml", 2, node_names="nick")


@pytest.mark.parametrize("path", sorted(STORED.glob("0.1.0/*.mmsb")), ids=lambda path: path.stem)
def test_stored_fits_predict_what_they_did(path: Path) -> None:
    then = pd.read_csv(path.with_suffix(".csv"), dtype={"source": str, "target": str})
    now = mmsb.load(path).predict(then)
    assert now.columns.tolist() == then.columns.tolist()
    np.testing.assert_allclose(now.iloc[:, 2], then.iloc[:, 2], rtol=1e-4, atol=1e-12)
