"""What the command line prints: notes go to the logger `mmsb`, and doubts become warnings."""

import logging
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

#: The packages whose calls may lie between the user's code and a warning.
_BETWEEN = (__package__, "contextlib", "sklearn")


class MmsbWarning(UserWarning):
    """A reason to doubt how a network was read, or its fit."""


def tell(notes: Iterable[str] = (), doubts: Iterable[str] = ()) -> None:
    for note in notes:
        logging.getLogger("mmsb").info("%s", note)
    for doubt in doubts:
        warnings.warn(doubt, MmsbWarning, stacklevel=_own_frames() + 1)


def _own_frames() -> int:
    """How many calls lie between `tell` and the user's code, at which a warning should point."""
    count = 0
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _BETWEEN:
        count += 1
        frame = frame.f_back
    return count
