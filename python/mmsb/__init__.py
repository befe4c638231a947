"""Finds the overlapping groups in a network, and how those groups link to each other.

>>> import mmsb, networkx
>>> mmsb.fit(networkx.karate_club_graph(), k=2).memberships.shape
(34, 2)
"""

from ._core import VERSION as __version__
from ._fitting import fit, load
from ._messages import MmsbWarning
from ._result import Fit

__all__ = ["Fit", "MmsbWarning", "__version__", "fit", "load"]
