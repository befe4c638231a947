"""The estimator, by scikit-learn's own checks and on graphs of neighbours."""

import types

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import mmsb
from mmsb.sklearn import BlockModel

NOT_APPLICABLE = {"check_clustering": "it passes 50 points by 2 features, although the tags ask for a square matrix"}


@pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
@parametrize_with_checks(
    [BlockModel(2, values="strength", n_init=1, max_iter=20)],
    expected_failed_checks=lambda _: NOT_APPLICABLE,
)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def cells():
    return make_blobs(300, n_features=10, centers=3, random_state=0)


@pytest.fixture(scope="module")
def distances(cells):
    return kneighbors_graph(cells[0], 14, mode="distance").astype(np.float32)


@pytest.fixture(scope="module")
def connectivities(distances):
    """As scanpy makes them: a node's nearest neighbour has the weight 1, and the two directions are united."""
    weights = distances.copy()
    rows = weights.data.reshape(-1, 14)
    weights.data = np.exp(rows.min(axis=1, keepdims=True) - rows).ravel()
    return scipy.sparse.csr_matrix(weights + weights.T - weights.multiply(weights.T))


def test_a_graph_of_neighbours_gives_its_clusters(cells, connectivities):
    before = connectivities.copy()
    model = BlockModel(3, random_state=5, n_init=1)
    labels = model.fit_predict(connectivities)

    assert adjusted_rand_score(cells[1], labels) == 1
    assert labels is model.labels_ and labels.dtype == np.int64
    np.testing.assert_array_equal(labels, model.result_.memberships.to_numpy().argmax(axis=1))
    assert (connectivities != before).nnz == 0 and not hasattr(clone(model), "labels_")

    plain = mmsb.fit(connectivities, 3, values="strength", seed=5, restarts=1)
    np.testing.assert_array_equal(model.result_.memberships, plain.memberships)
    assert not plain.summary["directed"]


def test_a_stored_zero_is_no_link_and_a_lone_node_keeps_its_place(connectivities):
    matrix = connectivities.tocoo(copy=True)
    matrix.data[(matrix.row == 299) | (matrix.col == 299)] = 0
    model = BlockModel(3, n_init=1, random_state=0).fit(matrix.tocsr())
    assert (len(model.labels_), model.result_.summary["edges"]) == (300, np.count_nonzero(matrix.data) // 2)


def test_distances_are_refused_unless_their_sizes_are_ignored(cells, distances):
    for matrix in distances, pairwise_distances(cells[0]):
        with pytest.raises(ValueError, match="distances.*connectivities"):
            BlockModel(3).fit(matrix)
    labels = BlockModel(3, values="binary", n_init=1, random_state=0).fit_predict(distances)
    assert adjusted_rand_score(cells[1], labels) == 1


def test_features_go_through_a_pipeline_or_a_kernel(cells):
    model = BlockModel(3, n_init=1, random_state=0)
    with pytest.raises(ValueError, match="kneighbors_graph"):
        model.fit(cells[0])
    with pytest.raises(TypeError, match="connectivities"):
        model.fit(types.SimpleNamespace(X=cells[0], obsp={}))

    pipeline = make_pipeline(KNeighborsTransformer(mode="connectivity", n_neighbors=15), model)
    assert adjusted_rand_score(cells[1], pipeline.fit_predict(cells[0])) == 1

    kernel = rbf_kernel(cells[0][:60], gamma=0.01)
    kernel[0, 1] *= 1 + 1e-6
    assert adjusted_rand_score(cells[1][:60], model.fit_predict(kernel)) == 1
    assert not model.result_.summary["directed"]


def test_a_graph_is_labelled_in_its_own_order_and_a_generator_gives_the_seed(karate, fitted):
    model = BlockModel(2, values="binary", random_state=0)
    assert (model.fit_predict(karate) + 1).tolist() == fitted.groups.tolist()

    def seed(state):
        return model.set_params(random_state=state, n_init=1).fit(karate).result_.summary["seed"]

    assert seed(np.random.RandomState(1)) == seed(np.random.RandomState(1)) != seed(np.random.RandomState(2))
    assert seed(None) != seed(None)


@pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
def test_a_graph_and_a_labelled_table_are_read_as_their_matrix_is(karate):
    matrix = nx.to_numpy_array(karate)
    expected = BlockModel(4, random_state=0).fit_predict(matrix).tolist()
    for same in (karate, igraph.Graph.from_networkx(karate), pd.DataFrame(matrix).iloc[:, ::-1]):
        assert BlockModel(4, random_state=0).fit_predict(same).tolist() == expected

    with pytest.raises(TypeError, match="n_init"):
        BlockModel(n_init="auto").fit(matrix)
