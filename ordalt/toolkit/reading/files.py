"""The limit on a file's size, whose home is `ordalt.files.opening`."""

from ordalt.files.opening import MAX_FILE_BYTES

__all__ = ["MAX_FILE_BYTES"]
