"""A progress bar that stays out of sight when the work is short."""

from tqdm import tqdm


def progress_bar(description: str, total: int | None, *, show: bool) -> tqdm:
    """A bar on standard error that appears after two seconds and clears itself."""
    return tqdm(
        desc=description, total=total, unit=" powers", delay=2, leave=False, disable=not show
    )
