"""Finds the overlapping groups in a network, and how those groups link to each other.

>>> import mmsb, networkx
>>> mmsb.fit(networkx.karate_club_graph(), k=2).memberships.shape
(34, 2)
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._core import VERSION as __version__
from ._messages import MmsbWarning

__all__ = ["Fit", "MmsbWarning", "__version__", "fit", "load"]

#: These need pandas. The command does not, and should not wait for it or hold it in memory.
_MODULES = {"Fit": "._result", "fit": "._fitting", "load": "._fitting"}

if TYPE_CHECKING:
    from ._fitting import fit, load
    from ._result import Fit
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
