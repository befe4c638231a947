"""polars and Arrow tables, and links one by one. Each must mean what the same pandas table does."""

import datetime
import subprocess
import sys

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mmsb

FORMS = {
    "polars": pl.from_pandas,
    "lazy": lambda table: pl.from_pandas(table).lazy(),
    "arrow": pa.Table.from_pandas,
    "batch": pa.RecordBatch.from_pandas,
    "reader": lambda table: pa.Table.from_pandas(table).to_reader(),
}


def assert_same_shares(fit, other):
    pd.testing.assert_frame_equal(fit.memberships.sort_index(), other.memberships.sort_index(), check_exact=True)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_tables_serve_wherever_pandas_does(firm, form):
    links, staff = firm[0].assign(weight=lambda table: 1 + table.index % 3), firm[1].reset_index()
    new = pd.DataFrame({"source": [100, 100], "target": [0, 2]})
    newcomer = pd.DataFrame({"node": [100], "office": ["north"]})
    prior = pd.DataFrame({"node": [0, 1], "label": ["even", "odd"]})
    options = {"values": "count", "restarts": 1}

    expected = mmsb.fit(links, 2, nodes=staff, covariates="office", **options)
    fit = mmsb.fit(form(links), 2, nodes=form(staff), covariates="office", **options)
    assert_same_shares(fit, expected)
    pd.testing.assert_frame_equal(fit.attributes, expected.attributes)
    pd.testing.assert_frame_equal(fit.predict(form(links)), expected.predict(links))
    pd.testing.assert_frame_equal(fit.assign(form(new), nodes=form(newcomer)), expected.assign(new, nodes=newcomer))

    known = mmsb.fit(links, 2, prior=form(prior), missing=form(links[:3]), **options)
    assert (known.groups[3], known.summary["edges"]) == ("odd", len(links) - 3)


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        (pl.date(pl.col("wave") + 2000, 1, 1), [datetime.date(2000 + wave, 1, 1) for wave in range(1, 5)]),
        (
            pl.datetime(2000, 1, 1, pl.col("wave"), time_zone="Asia/Tokyo"),
            list(pd.date_range("2000-01-01 01:00", periods=4, freq="h", tz="Asia/Tokyo")),
        ),
        (pl.col("wave").cast(pl.String).cast(pl.Enum(list("4231"))), list("4231")),
    ],
    ids=["date", "zone", "enum"],
)
def test_the_times_of_polars_keep_their_meaning(waves, times, steps):
    assert mmsb.fit(pl.from_pandas(waves).with_columns(wave=times), 2, time="wave", restarts=1).steps == steps


@pytest.mark.parametrize("form", [pl.DataFrame, pa.table])
def test_gaps_stay_gaps(firm, form):
    links = {"source": ["a", "b", "c", "d"], "target": ["b", "c", "d", "a"], "weight": [1, None, 2, 3]}
    assert mmsb.fit(form(links), 1, values="count").summary["edges"] == 3
    with pytest.raises(ValueError, match="row 1 lacks"):
        mmsb.fit(form(links | {"target": ["b", None, "d", "a"]}), 1)

    floors = form({"node": list(range(80)), "floor": [None, *(node % 2 for node in range(1, 80))]})
    effects = mmsb.fit(firm[0], 2, nodes=floors, covariates="floor", restarts=1).effects
    assert "1" in set(effects.level)


def test_polars_needs_no_pyarrow_and_mmsb_needs_no_extra():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pyarrow", "sklearn", "scipy", "matplotlib", "networkx"]))
from mmsb import *
result = fit([(0, 1), (1, 2), (2, 0)], 1)
assert "polars" not in sys.modules

import polars
print(fit(polars.DataFrame({"from": list("abc"), "to": list("bca")}), 1).communities())
for attempt in result.plot.blocks, lambda: __import__("mmsb.sklearn"):
    try:
        attempt()
    except ImportError as error:
        print(str(error).rpartition("; ")[2])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["[['a', 'b', 'c']]", "install mmsb[plot]", "install mmsb[sklearn]"], done.stderr


def test_pairs_are_links(karate, fitted):
    for pairs in list(karate.edges), karate.edges, iter(map(list, karate.edges)), nx.MultiGraph(karate).edges:
        assert_same_shares(mmsb.fit(pairs, 2), fitted)
    grid = nx.grid_2d_graph(3, 3)
    assert set(mmsb.fit(list(grid.edges), 1).groups.index) == set(grid)


def test_triples_have_weights_and_one_that_lacks_it_has_1(karate):
    del karate.edges[0, 1]["weight"]
    expected = mmsb.fit(karate, 2, values="count", restarts=1)
    mixed = [link[:2] if link[2] is None else link for link in karate.edges(data="weight")]
    for triples in karate.edges(data="weight"), karate.edges(data=True), mixed:
        assert_same_shares(mmsb.fit(triples, 2, values="count", restarts=1), expected)

    pd.testing.assert_frame_equal(expected.predict(mixed), expected.predict(karate.edges))
    with pytest.raises(ValueError, match="relation="):
        expected.predict([(0, 1, "likes")])
    new = expected.assign([("new", 0, 9), ("new", 33, 1)])
    assert new.idxmax(axis=1).tolist() == [expected.groups[0]]


@pytest.mark.parametrize(
    ("links", "error", "cause"),
    [
        (["ab", "bc"], TypeError, "holds 'ab'"),
        ([[0, 1, 1, 0]] * 4, TypeError, "a matrix as a NumPy array"),
        ({(0, 1): 5}, TypeError, "cannot read a dict"),
        (7, TypeError, "a list of pairs"),
        ([], ValueError, "no links"),
        ([(0, 1), (1, None)], ValueError, "row 1 lacks"),
        ([(0, 1, "likes")], ValueError, "must be numbers"),
    ],
)
def test_what_is_no_list_of_links_is_refused(links, error, cause):
    with pytest.raises(error, match=cause):
        mmsb.fit(links, 1)
