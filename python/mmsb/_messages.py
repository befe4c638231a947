"""What the command line prints: notes go to the logger `mmsb`, and doubts become warnings."""

import logging
import warnings
from collections.abc import Iterable


class MmsbWarning(UserWarning):
    """A reason to doubt how a network was read, or its fit."""


def tell(notes: Iterable[str] = (), doubts: Iterable[str] = ()) -> None:
    """Call this from a public function, so that a warning points at that function's caller."""
    for note in notes:
        logging.getLogger("mmsb").info("%s", note)
    for doubt in doubts:
        warnings.warn(doubt, MmsbWarning, stacklevel=3)
