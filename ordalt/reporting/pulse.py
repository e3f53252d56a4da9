"""Keep a command from falling silent, whatever it is doing and wherever its output goes."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

QUIET_SECONDS = 8.0
now = {"doing": "working"}  # whoever knows how far the work is may say so here


@contextmanager
def never_silent() -> Iterator[None]:
    """Say what is being done, whenever nothing has gone to standard error for a while."""
    stream, write, finished = sys.stderr, sys.stderr.write, threading.Event()
    began = heard = time.monotonic()

    def noting(text: str) -> int:
        nonlocal heard
        heard = time.monotonic()
        return write(text)

    def beat() -> None:
        while not finished.wait(QUIET_SECONDS / 16):
            if time.monotonic() - heard > QUIET_SECONDS:
                from tqdm import tqdm  # which writes above any bar

                tqdm.write(f"Still {now['doing']}, after {time.monotonic() - began:.0f} s", stream)

    stream.write = noting  # type: ignore[method-assign, assignment]
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        del stream.write
