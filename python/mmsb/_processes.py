"""Starts the `mmsb` command, and keeps a server running."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Sequence

#: In seconds, so that a server that cannot start does not spin.
RESTART_PAUSE = 1.0


def start(arguments: Sequence[str], token: str) -> "subprocess.Popen[str]":
    """It has only this token, and is spared the terminal's Ctrl-C: its parent ends it."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MMSB_")}
    return subprocess.Popen(
        [sys.executable, "-m", "mmsb._child", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        env=environment | {"MMSB_TOKEN": token},
        # Python would take any folder `mmsb` in the working directory for the package.
        cwd=os.path.dirname(os.path.abspath(sys.executable)),
        start_new_session=True,
    )


class Server:
    """Is started again whenever it ends, until it is stopped. Its log goes to the logger `mmsb`."""

    def __init__(self, arguments: Sequence[str], token: str) -> None:
        self._arguments = [*arguments, "--log-level=warn"]
        self._token = token
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._process = start(self._arguments, token)
        self._thread = threading.Thread(target=self._keep_running, name="mmsb", daemon=True)
        self._thread.start()

    def _keep_running(self) -> None:
        while True:
            with self._process as process:
                for line in process.stderr or ():
                    logging.getLogger("mmsb").warning("%s: %s", self._arguments[0], line.rstrip())
            self._stopping.wait(RESTART_PAUSE)
            with self._lock:
                if self._stopping.is_set():
                    return
                self._process = start(self._arguments, self._token)

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            self._process.kill()
        self._thread.join()
