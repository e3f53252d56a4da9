"""Warnings that point at the user's own line."""

import inspect
import warnings


def warn(remark: str) -> None:
    """Issue a warning, if there is anything to say, from the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ordalt."):
        frame, level = frame.f_back, level + 1
    if remark:
        warnings.warn(remark, stacklevel=level)
