"""A progress bar that stays out of sight when the work is short, and out of logs."""

import sys

from tqdm import tqdm


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a pipe or a file."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(description: str, total: int | None, *, show: bool) -> tqdm:
    """A bar on standard error that appears after two seconds and clears itself."""
    hidden = not (show and is_watched())
    return tqdm(desc=description, total=total, unit=" powers", delay=2, leave=False, disable=hidden)
