"""Shows how a fit goes: as a bar in a terminal or a notebook, as lines elsewhere, or to a function of the caller's."""

import html
import importlib
import multiprocessing
import shutil
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

#: Unless it is asked for, nothing is shown of a fit that ends within so many seconds.
DELAY = 0.5
#: A bar is drawn this often, and off a terminal a phase that goes on gets a line this often, as on the command line.
BAR_INTERVAL = 0.2
LINE_INTERVAL = 5.0
BAR_WIDTH = 24


@dataclass(frozen=True)
class Progress:
    """`iteration` is 0 in a phase that counts none."""

    phase: str
    iteration: int = 0
    max_iterations: int = 0
    objective: float | None = None


#: The core calls it many times a second, with the fields of each `Progress` that is new.
Watcher = Callable[[list[tuple[str, int, int, float | None]]], None]
FIRST = Progress("reading the network")


@contextmanager
def watching(wanted: bool | Callable[[Progress], object] | None) -> Iterator[Watcher | None]:
    if callable(wanted):
        yield _calling(wanted)
    elif wanted not in (None, True, False):
        raise TypeError(f"progress= takes True, False or a function, not {wanted!r}")
    elif wanted or (wanted is None and _is_interactive()):
        kind = _Notebook if _is_in_notebook() else _Terminal if _is_in_terminal() else _Lines
        display = kind(0 if wanted else DELAY)
        try:
            yield display.watch
        finally:
            display.clear()
    else:
        yield None


def _calling(callback: Callable[[Progress], object]) -> Watcher:
    def watch(news: list[tuple[str, int, int, float | None]]) -> None:
        for fields in news:
            callback(Progress(*fields))

    return watch


def _is_interactive() -> bool:
    """Fits side by side, as under joblib, would draw over each other."""
    is_alone = threading.current_thread() is threading.main_thread() and multiprocessing.parent_process() is None
    return is_alone and (_is_in_notebook() or _is_in_terminal())


def _is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _is_in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is none, or it is closed.
        return False


def _write(text: str) -> None:
    """A fit goes on if nobody reads its progress."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()


def _sentence(progress: Progress) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in progress.phase)
    if progress.iteration:
        text += f": iteration {progress.iteration} of at most {progress.max_iterations}"
    return text


class _Display(ABC):
    interval = BAR_INTERVAL

    def __init__(self, delay: float) -> None:
        self._started = time.monotonic()
        self._due = self._started + delay
        self._latest = FIRST

    def watch(self, news: list[tuple[str, int, int, float | None]]) -> None:
        if news:
            self._latest = Progress(*news[-1])
        now = time.monotonic()
        if now >= self._due:
            self._due = now + self.interval
            self.draw(self._latest, int(now - self._started))

    @abstractmethod
    def draw(self, progress: Progress, seconds: int) -> None: ...

    @abstractmethod
    def clear(self) -> None: ...


class _Terminal(_Display):
    _width = 0

    def draw(self, progress: Progress, seconds: int) -> None:
        bar = ""
        if progress.iteration:
            done = BAR_WIDTH * progress.iteration // max(progress.max_iterations, progress.iteration)
            bar = f"[{'=' * done:<{BAR_WIDTH}}] "
        # A line that wraps could not be written over.
        line = f"{seconds:>3}s {bar}{_sentence(progress)}"[: shutil.get_terminal_size().columns - 1]
        # With the cursor at the start, a warning takes the bar's place and does not trail behind it.
        _write(f"{line:<{self._width}}\r")
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            _write(" " * self._width + "\r")


class _Notebook(_Display):
    _handle: Any = None

    def draw(self, progress: Progress, seconds: int) -> None:
        text = f"{seconds} s, {_sentence(progress)}"
        extent = f' value="{progress.iteration}" max="{progress.max_iterations}"' if progress.iteration else ""
        self._show({"text/plain": text, "text/html": f"<progress{extent}></progress> {html.escape(text)}"})

    def clear(self) -> None:
        if self._handle is not None:
            self._show({"text/plain": "", "text/html": ""})

    def _show(self, forms: dict[str, str]) -> None:
        if self._handle is None:
            self._handle = importlib.import_module("IPython.display").display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)


class _Lines(_Display):
    interval = LINE_INTERVAL

    def watch(self, news: list[tuple[str, int, int, float | None]]) -> None:
        for fields in news:
            if fields[0] != self._latest.phase:
                self._due = 0
            super().watch([fields])
        super().watch([])

    def draw(self, progress: Progress, seconds: int) -> None:
        _write(f"{seconds:>3}s {_sentence(progress)}\n")

    def clear(self) -> None:
        """Lines stay, as a log."""
