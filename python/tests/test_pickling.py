"""A fit that is pickled, copied, or sent from another process."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import joblib
import networkx as nx
import pandas as pd
import pytest

import mmsb

pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
TABLES = "memberships shares members levels blocks activities intervals attributes effects timeline selection".split()


class Person:
    """It is written with its address, and equals only itself."""


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    pd.testing.assert_frame_equal(one.predict(top=3), other.predict(top=3), check_exact=True)
    assert list(map(type, one.groups.index)) == list(map(type, other.groups.index))
    assert (one.summary, one.steps) == (other.summary, other.steps)


@pytest.fixture(scope="module")
def fits(ratings, firm, waves):
    karate = nx.karate_club_graph()
    two_modes = mmsb.fit(ratings, 3, two_mode=True, restarts=1)
    dated = waves.assign(wave=pd.to_datetime((waves.wave + 2000).astype(str), format="%Y"))
    over_time = mmsb.fit(dated, 2, time="wave", restarts=1)
    mixed = nx.relabel_nodes(karate, {0: (0, "a"), 1: 1.5, 2: "two", 3: frozenset([3])})
    return {
        "chosen k": mmsb.fit(karate, restarts=1),
        "sources": two_modes,
        "targets": two_modes.targets,
        "time": over_time,
        "step": over_time.at(over_time.steps[2]),
        "covariates": mmsb.fit(firm[0], 2, nodes=firm[1], covariates="office", restarts=1),
        "mixed names": mmsb.fit(mixed, 2, prior={33: "president", 4: "instructor"}),
        "cosine": mmsb.fit(karate, 2, model="cosine", burn_in=10, draws=10),
    }


@pytest.mark.parametrize(
    "kind", ["chosen k", "sources", "targets", "time", "step", "covariates", "mixed names", "cosine"]
)
def test_every_kind_of_fit_comes_back(fits, kind):
    assert_same(pickle.loads(pickle.dumps(fits[kind])), fits[kind])


def test_the_other_mode_and_the_steps_come_back_too(fits):
    assert_same(pickle.loads(pickle.dumps(fits["sources"])).targets, fits["targets"])
    assert_same(pickle.loads(pickle.dumps(fits["time"])).at(pd.Timestamp("2003")), fits["step"])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_has_the_same_nodes_and_tables_of_its_own(karate, duplicate):
    graph = nx.relabel_nodes(karate, {node: Person() for node in karate})
    fit = mmsb.fit(graph, 2, restarts=1)
    shares = fit.memberships.copy()

    other = duplicate(fit)
    pd.testing.assert_frame_equal(other.memberships, shares)
    other.memberships.iloc[:] = 0
    pd.testing.assert_frame_equal(fit.memberships, shares)
    assert list(other.groups.index) == list(graph)


def test_nodes_that_are_written_with_their_address_keep_their_rows(karate):
    graph = nx.relabel_nodes(karate, {node: Person() for node in karate})
    fit = mmsb.fit(graph, 2, restarts=1)
    people, other = pickle.loads(pickle.dumps((list(graph), fit)))

    assert other.groups.to_dict() == dict(zip(people, fit.groups, strict=True))
    assert other.predict([people[:2]]).probability[0] == fit.predict([list(graph)[:2]]).probability[0]
    assert other.assign([("new", people[0]), ("new", people[1])]).idxmax(axis=1).tolist() == [fit.groups.iloc[0]]
    assert other.evaluate(other.groups)["accuracy"] == 1


def test_a_pickle_holds_no_table(karate):
    fit = mmsb.fit(karate, 2, restarts=1)
    before = pickle.dumps(fit)
    for name in TABLES:
        getattr(fit, name)
    assert pickle.dumps(fit) == before
    assert b"MMSBFIT\n" in before and b"pandas" not in before and b"numpy" not in before


def test_a_damaged_pickle_is_refused(fitted):
    damaged = pickle.dumps(fitted).replace(b"relations", b"relatives")
    with pytest.raises(ValueError, match="stored fit"):
        pickle.loads(damaged)


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_fit_comes_back_from_multiprocessing(karate, fitted, method):
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        remote = pool.submit(mmsb.fit, karate, 2).result(timeout=120)
    pd.testing.assert_frame_equal(remote.memberships, fitted.memberships, check_exact=True)


def test_fits_come_back_from_joblib_and_go_there(karate, fitted):
    tasks = [joblib.delayed(mmsb.fit)(karate, 2), joblib.delayed(fitted.predict)(top=3)]
    try:
        remote, top = joblib.Parallel(n_jobs=2)(tasks)
    finally:
        joblib.externals.loky.get_reusable_executor().shutdown()
    pd.testing.assert_frame_equal(remote.memberships, fitted.memberships, check_exact=True)
    pd.testing.assert_frame_equal(top, fitted.predict(top=3))


def test_the_first_pickles_still_open():
    """Never write this file again. It holds the targets of two blocks of 3 by 3, and two triangles over time."""
    targets, over_time = pickle.loads((Path(__file__).parent / "stored/fits.pickle").read_bytes())
    assert sorted(targets.communities()) == [[("a", 0), ("a", 1), ("a", 2)], [("b", 0), ("b", 1), ("b", 2)]]
    assert over_time.steps == [1970, 1972]
    assert sorted(over_time.at(1972).communities()) == [[0, 1, 2], [3, 4, 5]]
