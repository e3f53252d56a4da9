"""Errors that end in the options to paste, for a command line and for Python."""

import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from ordalt.common.texts import text_of
from ordalt.toolkit.reading.request import listed

_FLAGS = {"treated": "--treated-arm", "control": "--control-arm"}
_SPECIAL = r'["“”„$`\\!%]'  # even within double quotes, to sh, cmd or PowerShell


def stop(problem: str, ways_on: Mapping[str, Mapping[str, Any]]) -> ValueError:
    """The error for a file that could mean several things, each with its `read_trial` options."""
    parts = [problem]
    for condition, options in ways_on.items():
        flags = " ".join(flag for each in options.items() for flag in _flags(*each))
        keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
        parts.append(f"{condition}:\n    {flags}\n    In Python: {keywords}")
    return ValueError("\n\n".join(parts))


def pastable(label: Any) -> str:
    """The label with _ for whatever would upset a shell or a list; the reader takes it so too."""
    return re.sub(rf"{_SPECIAL}|,|\]$", "_", text_of(label))


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    if name in ("levels", "missing"):
        value = ",".join(map(pastable, value))
    elif name == "where":
        value = [f"{column}={each}" for column, kept in value.items() for each in kept]
    for word in map(str, listed(value)):
        if value is False:
            yield f"--no-{name}"
        elif not word:
            yield f"{flag}="  # PowerShell would drop an empty ""
        elif re.search(_SPECIAL, word):
            yield f"{flag} {shlex.quote(word)}"
        else:
            yield f"{flag} {word}" if word.isalnum() else f'{flag} "{word}"'
