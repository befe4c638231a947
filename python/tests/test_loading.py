"""The types of a loaded fit's nodes."""

import pickle

import networkx as nx
import pandas as pd
import pytest

import mmsb


def saved(graph, directory, **options):
    mmsb.fit(graph, 2, values="binary", restarts=1, **options).save(directory)
    return directory


def test_integers_come_back_on_request(fitted, tmp_path):
    fitted.save(tmp_path)
    assert mmsb.load(tmp_path).groups.index[:2].tolist() == ["0", "1"]

    loaded = mmsb.load(tmp_path, nodetype=int)
    pd.testing.assert_frame_equal(loaded.memberships, fitted.memberships)
    pd.testing.assert_frame_equal(loaded.predict(top=3), fitted.predict(top=3))


def test_a_name_that_is_written_in_another_way_still_finds_its_node(karate, tmp_path):
    saved(nx.relabel_nodes(karate, "{:03}".format), tmp_path)
    text, loaded = mmsb.load(tmp_path), mmsb.load(tmp_path, nodetype=int)

    for fit in loaded, pickle.loads(pickle.dumps(loaded)):
        assert fit.predict([(7, 0)]).probability[0] == text.predict([("007", "000")]).probability[0]
        assert fit.activities.activity[7] == text.activities.activity["007"]
        assert fit.assign([(50, 0), (50, 1)]).idxmax(axis=1).to_dict() == {50: text.groups["000"]}


def test_each_mode_may_have_its_own_type(ratings, tmp_path):
    saved(ratings, tmp_path, two_mode=True)
    assert mmsb.load(tmp_path, nodetype=int).targets.groups.index.tolist() == list(range(45))
    fit = mmsb.load(tmp_path, nodetype=(int, str))
    assert (fit.groups.index[1], fit.targets.groups.index[1]) == (1, "1")


@pytest.mark.parametrize(
    ("name", "nodetype", "error", "cause"),
    [
        ("zero", int, ValueError, "cannot convert the node 'zero'"),
        ("01", int, ValueError, "makes 1 of both '0?1' and '0?1'"),
        ("0", "int", TypeError, "a function such as int"),
        ("0", (int, int), ValueError, "one kind of node"),
    ],
)
def test_names_that_do_not_convert_are_refused(karate, tmp_path, name, nodetype, error, cause):
    saved(nx.relabel_nodes(karate, {0: name}), tmp_path)
    with pytest.raises(error, match=cause):
        mmsb.load(tmp_path, nodetype=nodetype)
