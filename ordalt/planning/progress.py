"""A progress bar that stays out of sight when the work is short, and out of logs."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_DELAY = 2  # seconds


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a pipe or a file."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_bar(
    description: str, total: int | None, *, show: bool, unit: str = "powers"
) -> Iterator[tqdm]:
    """A bar on standard error that appears after two seconds and clears itself.

    Its clock runs even while one long power is being worked out.
    """
    hidden, finished = not (show and is_watched()), threading.Event()
    with tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        delay=_DELAY,
        miniters=0,
        smoothing=0,
        leave=False,
        disable=hidden,
    ) as bar:

        def tick() -> None:
            while not finished.wait(_DELAY / 2):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            finished.set()
            clock.join()
