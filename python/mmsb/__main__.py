"""The `mmsb` command, which is also `python -m mmsb`."""

import signal
import sys

from . import _core


def main() -> int:
    # Python's handler would run only once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["mmsb", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
