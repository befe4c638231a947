"""Memberships that change over time."""

import datetime
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb

SEASONS = ["thaw", "bloom, late", "harvest", "frost"]
TIMES = {
    "floats": [-1.5, 0.0, 2.0, 10.0],
    "names": ["wave 1", "wave 2", "wave 10", "wave 11"],
    "days": pd.date_range("2021-12-30", periods=4),
    "moments": pd.date_range("2021-03-01 22:00", periods=4, freq="h", tz="Europe/Paris"),
    "dates": [datetime.date(2021, month, 1) for month in range(1, 5)],
    "quarters": pd.period_range("2020Q3", periods=4, freq="Q"),
    "weeks": pd.period_range("2021-03-01", periods=4, freq="W"),
    "spans": pd.to_timedelta([0, 1, 2, 30], unit="h"),
    "ordered": pd.Categorical(SEASONS, SEASONS, ordered=True),
}


@pytest.fixture(scope="module")
def fit(waves: pd.DataFrame) -> mmsb.Fit:
    return mmsb.fit(waves, 2, time="wave")


def assert_same_shares(found: mmsb.Fit, wanted: mmsb.Fit) -> None:
    pd.testing.assert_frame_equal(found.timeline.drop(columns="time"), wanted.timeline.drop(columns="time"))


def with_times(waves: pd.DataFrame, times: Any) -> pd.DataFrame:
    """In reverse, so that the rows' order is no help."""
    return waves.assign(wave=pd.Series(times).array[waves.wave - 1])[::-1]


def test_a_node_that_crosses_is_seen_to(fit: mmsb.Fit, fitted: mmsb.Fit) -> None:
    assert fit.steps == [1, 2, 3, 4] and fit.timeline.columns.tolist() == ["node", "time", "group", 1, 2]
    assert fit.timeline.query("node == 0").group.tolist() == fit.groups[[2, 2, 1, 1]].tolist()
    assert (fit.at(1).groups[0], fit.at(4).groups[0]) == (fit.groups[2], fit.groups[1])
    assert fit.at(1).predict([(0, 2)]).probability[0] > fit.at(4).predict([(0, 2)]).probability[0]
    assert fit.assign(nx.Graph([(99, 1), (99, 3), (99, 5)])).idxmax(axis=1).to_dict() == {99: fit.groups[1]}

    assert fitted.timeline.empty and not fitted.steps
    for other in fit, fitted:
        with pytest.raises(ValueError, match="no step"):
            other.at(9)


def test_the_tables_are_those_of_the_command(
    waves: pd.DataFrame, fit: mmsb.Fit, assert_as_command: Callable[..., Path], command: Callable[..., str]
) -> None:
    shell = assert_as_command(fit, waves, "-k", 2, "--time", "wave")
    pd.testing.assert_frame_equal(fit.timeline.rename(columns=str), pd.read_csv(shell / "timeline.csv"))
    top = pd.read_csv(io.StringIO(command("predict", shell, "--top", 5, "--time", 3)))
    pd.testing.assert_frame_equal(fit.at(3).predict(top=5), top, rtol=1e-4)
    np.testing.assert_array_equal(mmsb.load(shell).at(3).memberships, fit.at(3).memberships.sort_index())


@pytest.mark.parametrize("kind", TIMES)
def test_times_of_each_kind_are_ordered_and_come_back(waves: pd.DataFrame, fit: mmsb.Fit, kind: str) -> None:
    times: Any = TIMES[kind]
    other = mmsb.fit(with_times(waves, times), 2, time="wave")
    assert other.steps == other.timeline.query("node == 0").time.tolist() == list(times)
    assert_same_shares(other, fit)
    assert other.at(times[3]).groups[0] == fit.groups[1]


def test_an_order_and_a_window_may_be_given(waves: pd.DataFrame, fit: mmsb.Fit) -> None:
    assert_same_shares(mmsb.fit(with_times(waves, SEASONS), 2, time="wave", time_order=SEASONS), fit)
    assert mmsb.fit(waves, 2, time="wave", window=2).steps == ["0", "2", "4"]

    hours = pd.to_timedelta(7 * 24 * (waves.wave - 1) + waves.index % 100, unit="h")
    dated = waves.assign(wave=pd.Timestamp("2021-03-01") + hours)
    for window in "1w", datetime.timedelta(weeks=1), pd.Timedelta(days=7):
        weekly = mmsb.fit(dated, 2, time="wave", window=window)
        assert_same_shares(weekly, fit)
        assert weekly.at(pd.Timestamp("2021-03-22")).groups[0] == fit.groups[1]

    written = with_times(waves, [f"01/0{month}/2021" for month in range(1, 5)])
    with pytest.raises(ValueError, match="day-first"):
        mmsb.fit(written, 2, time="wave")
    assert_same_shares(mmsb.fit(written, 2, time="wave", time_order="day-first"), fit)


def test_a_graph_has_times_on_its_links(waves: pd.DataFrame, fit: mmsb.Fit) -> None:
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(40))
    graph.add_edges_from((p, q, {"wave": wave}) for p, q, wave in waves.itertuples(index=False))
    for each in graph, igraph.Graph.from_networkx(graph):
        pd.testing.assert_frame_equal(mmsb.fit(each, 2, time="wave").timeline, fit.timeline)


def test_the_time_is_neither_an_end_nor_a_weight(waves: pd.DataFrame) -> None:
    table = waves[["wave", "source", "target"]].set_axis(["wave", "a", "b"], axis="columns")
    wanted = mmsb.fit(waves.assign(weight=1), 2, time="wave", values="count")
    assert_same_shares(mmsb.fit(table, 2, time="wave", values="count"), wanted)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"time": "year"}, "no column"),
        ({"wave": 1}, {}, "change needs two"),
        ({"wave": np.nan}, {}, "no time"),
        ({}, {"time": None, "window": 2}, "give that too"),
        ({}, {"window": datetime.timedelta(milliseconds=1)}, "whole seconds"),
        ({}, {"two_mode": True}, "cannot be combined with two modes"),
        ({"copy": 1}, {"replicate": "copy"}, "cannot be combined with --replicate"),
    ],
)
def test_bad_times_are_refused(
    waves: pd.DataFrame, change: dict[str, Any], options: dict[str, Any], cause: str
) -> None:
    with pytest.raises(ValueError, match=cause):
        mmsb.fit(waves.assign(**change), 2, **{"time": "wave", **options})
