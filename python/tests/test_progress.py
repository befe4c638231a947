"""What a fit shows while it runs."""

import io
import sys
import threading
import types

import pytest

import mmsb
from mmsb import _progress

QUICK = {"k": 2, "values": "binary", "restarts": 1}
ENDLESS = {**QUICK, "tol": 0, "max_iter": 100_000_000}


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Enough(Exception):
    pass


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)


def shown_in_terminal(monkeypatch, action):
    monkeypatch.setattr(sys, "stderr", Terminal())
    action()
    return sys.stderr.getvalue()


def test_a_function_hears_of_the_iterations_in_the_callers_thread(karate):
    heard = []
    mmsb.fit(karate, **QUICK, max_iter=77, progress=lambda progress: heard.append((threading.get_ident(), progress)))
    assert {thread for thread, _ in heard} == {threading.get_ident()}
    last = [progress for _, progress in heard if progress.iteration][-1]
    assert last.phase and last.iteration <= last.max_iterations == 77 and last.objective < 0


def test_a_function_that_raises_stops_the_fit(karate):
    def stop(progress):
        if progress.iteration:
            raise Enough

    with pytest.raises(Enough):
        mmsb.fit(karate, **ENDLESS, progress=stop)


def test_a_log_gets_lines_only_on_request(karate, capsys, no_delay):
    mmsb.fit(karate, **QUICK)
    assert capsys.readouterr() == ("", "")

    mmsb.fit(karate, **QUICK, progress=True)
    out, err = capsys.readouterr()
    assert "reading the network\n" in err and "iteration" in err and "\r" not in err and not out
    with pytest.raises(TypeError, match="progress="):
        mmsb.fit(karate, **QUICK, progress="yes")


def test_a_terminal_gets_a_bar_that_is_wiped(karate, monkeypatch, no_delay):
    monkeypatch.setattr(_progress._Terminal, "interval", 0)
    monkeypatch.setenv("COLUMNS", "50")
    text = shown_in_terminal(monkeypatch, lambda: mmsb.fit(karate, **QUICK))

    *lines, wipe, rest = text.split("\r")
    assert any("s [" in line for line in lines) and max(map(len, lines)) < 50 and "\n" not in text
    assert (wipe, rest) == (" " * len(lines[-1].rstrip()), "")


def test_a_terminal_stays_clean_if_asked_or_beside_other_fits(karate, monkeypatch, no_delay):
    assert not shown_in_terminal(monkeypatch, lambda: mmsb.fit(karate, **QUICK, progress=False))
    thread = threading.Thread(target=lambda: mmsb.fit(karate, **QUICK))
    assert not shown_in_terminal(monkeypatch, lambda: (thread.start(), thread.join()))

    monkeypatch.setattr(_progress, "DELAY", 600)
    assert not shown_in_terminal(monkeypatch, lambda: mmsb.fit(karate, **QUICK))


def test_a_notebook_gets_one_output_that_is_emptied(karate, monkeypatch, no_delay):
    outputs = []

    def display(forms, raw, display_id):
        outputs.append(versions := [forms["text/html"]])
        return types.SimpleNamespace(update=lambda forms, raw: versions.append(forms["text/html"]))

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    monkeypatch.setattr(_progress._Notebook, "interval", 0)
    mmsb.fit(karate, **QUICK, max_iter=77)

    [versions] = outputs
    assert any('max="77"></progress>' in version for version in versions) and versions[-1] == ""
