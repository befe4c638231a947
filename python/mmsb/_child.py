"""The `mmsb` command as a child that ends when its input closes, as that does however its parent dies."""

import os
import sys
import threading

from .__main__ import main


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    sys.exit(main())
