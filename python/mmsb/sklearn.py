"""An estimator by scikit-learn's conventions. It needs the extra `mmsb[sklearn]`."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from . import _fitting
from ._foreign import is_instance
from ._progress import Progress

try:
    import scipy.sparse
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_non_negative, validate_data
except ImportError as error:
    raise ImportError(f"mmsb.sklearn needs scikit-learn 1.6 or later ({error}); install mmsb[sklearn]") from None

__all__ = ["BlockModel"]

#: Two cells that mirror each other are equal if they differ by less than this part of the largest. A kernel that was
#: computed in single precision is not exactly symmetric.
ROUNDING = 1e-5


class BlockModel(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Clusters the nodes of a network, such as a graph of nearest neighbours. It takes links, and not features.

    Args:
        n_clusters: The number of groups, a `range` to choose from, or "auto".
        model: As for `mmsb.fit`, like `max_iter`, `tol`, `threads` and `progress`.
        values: What the cells mean, as for `mmsb.fit`. By default a larger cell is a stronger link, and a matrix that
            is not symmetric must have equal links, since one of distances would be read the wrong way round.
        n_init: The number of searches, which `mmsb.fit` calls `restarts`.
        random_state: An integer, which is the `seed` of `mmsb.fit`; a `RandomState`; or `None` for NumPy's own.

    Attributes:
        labels_: The group of each node's largest share, counted from 0.
        result_: The whole `mmsb.Fit`. A label is the place of its group among the columns of `result_.memberships`.
        n_iter_: The iterations of the chosen run.
        n_features_in_: The number of nodes.
    """

    def __init__(
        self,
        n_clusters: int | range | str = "auto",
        *,
        model: str = "auto",
        values: str | None = None,
        n_init: int | None = None,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: int | np.random.RandomState | None = None,
        threads: int | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.model = model
        self.values = values
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.threads = threads
        self.progress = progress

    def fit(self, X: Any, y: Any = None) -> "BlockModel":
        """`X` is a square matrix, dense or sparse, in which 0 is no link; or a networkx or igraph graph.

        The diagonal is ignored, and so is `y`.
        """
        if not isinstance(self.n_init, numbers.Integral | None):
            raise TypeError(f"n_init must be a whole number, or None to let the fit decide, not {self.n_init!r}")
        is_graph = is_instance(X, "networkx", "Graph") or is_instance(X, "igraph", "Graph")
        network, values = (X, self.values or _values_of(X)) if is_graph else self._links(X)
        options: dict[str, Any] = {
            "model": self.model,
            "values": values,
            "restarts": self.n_init,
            "max_iter": self.max_iter,
            "tol": self.tol,
            "threads": self.threads,
            "progress": self.progress,
        }
        result = _fitting.fit(network, self.n_clusters, seed=self._seed(), **options)

        self.result_ = result
        self.labels_ = result.groups.to_numpy() - 1
        self.n_iter_ = result.summary["iterations"]
        self.n_features_in_ = len(self.labels_)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = True
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = self.values != "real"
        return tags

    def _seed(self) -> int:
        generator = check_random_state(self.random_state)
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(generator.randint(np.iinfo(np.int32).max))

    def _links(self, X: Any) -> tuple[Any, str]:
        """A sparse matrix with no diagonal, and what its cells mean."""
        # NumPy would take it apart cell by cell, almost without end.
        if hasattr(X, "obsp"):
            raise TypeError("X is an AnnData; run scanpy.pp.neighbors, and give its obsp['connectivities']")
        if isinstance(X, pd.DataFrame) and X.index.is_unique and set(X.index) == set(X.columns):
            X = X[X.index]
        matrix = validate_data(self, X, accept_sparse="csr", dtype=[np.float64, np.float32], ensure_min_samples=2)
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(
                f"X must be a square matrix of links, but its shape is {matrix.shape}. Make a graph of features "
                "first, as sklearn.neighbors.kneighbors_graph does; for two kinds of node, use mmsb.fit"
            )
        if self.values != "real":
            check_non_negative(matrix, "BlockModel without values='real'")

        links = scipy.sparse.csr_array(matrix)
        links = links - scipy.sparse.diags(links.diagonal(), dtype=links.dtype)
        links.eliminate_zeros()
        is_symmetric = abs(links - links.T).max() <= ROUNDING * abs(links).max()
        if is_symmetric:
            links = (links + links.T) / 2

        if self.values is not None:
            return links, self.values
        if (links.data == links.data[:1]).all():
            return links, "binary"
        if not is_symmetric or _lacks_only_its_diagonal(links, matrix):
            raise ValueError(
                "X looks like a matrix of distances, in which a larger cell is a weaker link. Give similarities, such "
                "as scanpy's obsp['connectivities']; or values='binary' to ignore the sizes; or values='strength' if "
                "a larger cell is a stronger link"
            )
        return links, "strength"


def _values_of(graph: Any) -> str:
    """A graph's weights count as its matrix's cells would."""
    if is_instance(graph, "networkx", "Graph"):
        weights = {weight for *_, weight in graph.edges(data="weight", default=1)}
    else:
        weights = set(graph.es["weight"]) if "weight" in graph.es.attributes() else set()
    return "strength" if len(weights) > 1 else "binary"


def _lacks_only_its_diagonal(links: Any, matrix: Any) -> bool:
    """As the distances between all pairs have, where a kernel has its largest cells there."""
    nodes = matrix.shape[0]
    return bool(links.nnz == nodes * (nodes - 1) and not matrix.diagonal().any())
