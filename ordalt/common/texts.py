"""What a typed text means, whatever its spacing, letter case or way of writing numbers."""

import difflib
import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ordalt.common.formats import shortened

_WIDTH, _LONGEST = 60, 500  # of a text in a list, and of one that is to be copied
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\ufeff\x1a"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TYPOGRAPHY = str.maketrans("−–—‑‘’“”", "----''\"\"")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.ASCII)


def text_of(cell: Any) -> str:
    """The cell as it should be shown: trimmed, and 2 rather than 2.0."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())


def key_of(cell: Any) -> str:
    """A form that is equal for two cells exactly when they mean the same."""
    return _key_of_text(text_of(cell))


@lru_cache(maxsize=4096)
def _key_of_text(text: str) -> str:
    key = _folded(text)
    if _NUMBER.fullmatch(key):
        return f"{Decimal(key.replace(',', '.')).normalize() + 0:f}"
    return key


def spelling_of(cell: Any) -> str:
    """Like `key_of`, but 1.1 and 1.10, or 1 and 01, differ, as labels do. 2.0 is still 2."""
    key = _folded(text_of(cell))
    if not _NUMBER.fullmatch(key) or key.endswith(",000"):  # which may be thousands
        return key
    return re.sub(r"\.0*$", "", key.replace(",", "."))


def _folded(text: str) -> str:
    return text.translate(_FULL_WIDTH).casefold().translate(_TYPOGRAPHY)


def number_of(key: str) -> Decimal | None:
    """The number that a key stands for, if it is one."""
    return Decimal(key) if _NUMBER.fullmatch(key) else None


def quoted(names: Iterable[Any], most: int = 12) -> str:
    """A short list for a message."""
    texts = list(map(text_of, names))
    shown = ", ".join(map(repr, shortened(texts[:most], _WIDTH)))
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown


def pasteable(options: Mapping[str, Any]) -> str:
    """Flags and their values for any shell. True is a bare flag, and None or False is left out."""
    words = []
    for flag, value in options.items():
        if isinstance(value, Mapping):
            value = [f"{label}={each}" for label, each in value.items()]
        if isinstance(value, list | tuple):
            cells = (str(each).replace('"', '""') for each in value)
            value = ",".join(f'"{cell}"' if re.search('[,"]', cell) else cell for cell in cells)
        if value is not None and value is not False:
            words += [flag] if value is True else [flag, _for_a_shell(str(value))]
    return " ".join(words)


def _for_a_shell(text: str) -> str:
    """Windows knows only double quotes, inside which other shells still act on a few signs."""
    quoted = shlex.quote(text)
    return quoted if quoted == text or re.search(r'["$`!\\]', text) else f'"{text}"'


def suggestion(wrong: Any, choices: Iterable[Any]) -> str:
    """A sentence offering, in full, the nearest choice or the only one with these words in it."""
    key, by_key = key_of(wrong), {key_of(choice): choice for choice in choices}
    words = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
    nearest = [choice for choice in by_key if key and words.search(choice)]
    if len(nearest) != 1:
        nearest = difflib.get_close_matches(key, by_key, n=1)
    return f" Did you mean {text_of(by_key[nearest[0]])[:_LONGEST]!r}?" if nearest else ""
