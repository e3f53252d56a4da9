"""Show how far long work has got: by a bar if someone watches, and else by a line now and then."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from tqdm import tqdm

_DELAY, _LINE_DELAY = 2, 6  # seconds


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a pipe or a file."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


class _Lines:
    """Turns each state of a bar into a line, and drops what would wipe the last."""

    def __init__(self, file: TextIO) -> None:
        self.file = file

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=self.file, flush=True)


@contextmanager
def progress_bar(
    description: str, total: int | None, *, show: bool, unit: str = "powers", aloud: bool = False
) -> Iterator[tqdm]:
    """A bar on standard error that appears after two seconds and clears itself.

    Its clock runs even while one long power is being worked out. In a pipe it is a line every six
    seconds; and so it is if `aloud`, but on standard output.
    """
    style: dict[str, Any] = {"delay": _DELAY}
    if aloud or not is_watched():
        count = "{n} of {total}{unit} done" if total else "{n}{unit} done"
        style = {"delay": _LINE_DELAY, "mininterval": _LINE_DELAY, "position": 0}
        style["file"] = _Lines(sys.stdout if aloud else sys.stderr)
        style["bar_format"] = f"{{desc}}: {count}, after {{elapsed_s:.0f}} s"
    finished = threading.Event()
    options = {"miniters": 0, "smoothing": 0, "leave": False, "disable": not show, **style}
    with tqdm(desc=description, total=total, unit=f" {unit}", **options) as bar:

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
