"""Read a parameter, as it was typed, as its type. Each kind of notebook says which reader applies.

Nothing heavy is imported here, since `ordalt --help` waits for this module.
"""

import csv
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from ordalt.common.numbers import as_allocation, as_fraction, as_whole, refuse_decimal_commas
from ordalt.common.options import as_choice

Reader = Callable[[Any, str], Any]

_WORDS = {"true": True, "false": False}
# A zero in front marks a code, such as 010.
_NUMBER = re.compile(r"[-+]?(inf|((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?)")


def text(value: Any, name: str) -> str:
    """One value, as typed."""
    if isinstance(value, list | dict):
        raise ValueError(f"{name} takes a single value, not a list or a mapping.")
    return str(value)


def switch(value: Any, name: str) -> bool:
    """Yes or no."""
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return words[as_choice(str(value).lower(), name, list(words))]


def repeated(value: Any, name: str) -> str | list[str]:
    """One value or several. Text is one value, even if it holds commas."""
    items = texts(value, name)
    return items[0] if len(items) == 1 else items


def texts(value: Any, name: str) -> list[str]:
    return [text(item, name) for item in (value if isinstance(value, list | tuple) else [value])]


def like(default: Any) -> Reader:
    """The reader for a parameter that a user added, going by its default; None shows no type."""
    if isinstance(default, bool):
        return switch
    if isinstance(default, int | float | str):
        return text if isinstance(default, str) else _plain_number

    def read(value: Any, name: str) -> Any:
        items = value if isinstance(value, list) else [value]
        is_flat = not any(isinstance(each, list | dict) for each in items)
        if isinstance(default, list | tuple) and is_flat:
            is_uniform = len({isinstance(each, str) for each in default}) == 1
            return list_of(like(default[0] if is_uniform else None))(value, name)
        return None if value == "None" and default is None else _typed(value, default)

    return read


def _typed(value: Any, default: Any) -> Any:
    """Nested YAML with its numbers and switches restored, except where the default has text."""
    if isinstance(value, dict):
        defaults = default if isinstance(default, dict) else {}
        return {key: _typed(each, defaults.get(key)) for key, each in value.items()}
    if isinstance(value, list):
        first = default[0] if isinstance(default, list | tuple) and default else None
        return [_typed(each, first) for each in value]
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if _NUMBER.fullmatch(value.lower()):
        return int(value) if value.lstrip("+-").isdigit() else float(value)
    return _WORDS.get(value.lower(), value)


def _plain_number(value: Any, name: str) -> int | float:
    """For a user's own arithmetic, in which 1/3 as text would be repeated and not multiplied."""
    exact = as_fraction(text(value, name), name)
    return int(exact) if exact.denominator == 1 else float(exact)


def number(value: Any, name: str) -> Any:
    """A number as Python would write it; a fraction such as 1/3 stays exact, as text."""
    exact = as_fraction(text(value, name), name)
    if exact.denominator == 1:
        return int(exact)
    if as_fraction(float(exact), name) == exact and "/" not in str(value):
        return float(exact)
    return str(exact)


def such_that(check: Callable[..., Any], **limits: Any) -> Reader:
    """A number within limits, where no function would refuse it before the kernel starts."""

    def read(value: Any, name: str) -> Any:
        check(text(value, name), name, **limits)
        return number(value, name)

    return read


def number_or_text(value: Any, name: str) -> Any:
    with suppress(ValueError):
        return number(value, name)
    return text(value, name)


def labels(value: Any, name: str) -> list[str]:
    """Labels separated by commas; one that holds a comma goes in double quotes."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [text(item, name) for item in value]
    typed = text(value, name).strip()
    if typed[:1] + typed[-1:] == "[]" and "]" not in typed[:-1]:
        return [item.strip("'") for item in labels(typed[1:-1], name)]
    refuse_decimal_commas(typed, name)
    rows = csv.reader(typed.splitlines(), skipinitialspace=True)
    return [item.strip() for row in rows for item in row]


def list_of(read_item: Reader) -> Reader:
    def read(value: Any, name: str) -> list[Any]:
        if not (items := labels(value, name)):
            raise ValueError(f"{name} is empty; give at least one value.")
        return [read_item(item.strip("'"), name) for item in items]

    return read


def scores(value: Any, name: str) -> list[Any] | dict[str, Any]:
    """A number for each category: in order, or each as LABEL=SCORE."""
    if not isinstance(value, Mapping):
        pairs = [item.rpartition("=") for item in labels(value, name)]
        if not any(sign for _, sign, _ in pairs):
            return numbers(value, name)
        value = {label.strip(): score for label, _, score in pairs if label}
        if len(value) < len(pairs):
            raise ValueError("Write every score as LABEL=SCORE, with each label once.")
    return {str(label): number(score, name) for label, score in value.items()}


def allocation(value: Any, name: str) -> Any:
    """The share treated, which may be written as a ratio."""
    share = as_allocation(text(value, name))
    return number(share if ":" in str(value) else value, name)


def real(value: Any, name: str) -> float:
    """A number that need not be exact."""
    return float(as_fraction(text(value, name), name))


def folder(value: Any, name: str) -> str:
    """A path, in which ~ is the home folder."""
    return os.path.expanduser(text(value, name))


numbers = list_of(number)
seed = such_that(as_whole, most=2**32)
