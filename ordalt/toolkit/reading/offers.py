"""Errors that end in the options to paste, for a command line and for Python."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ordalt.common.texts import pasteable, text_of
from ordalt.toolkit.reading.request import listed

_FLAGS = {"treated": "--treated-arm", "control": "--control-arm"}
# What sh, cmd or PowerShell acts on even within double quotes, and what would upset a list.
_AWKWARD = re.compile(r'["“”„$`\\!%,]|\]$')


def stop(problem: str, ways_on: Mapping[str, Mapping[str, Any]]) -> ValueError:
    """The error for a file that could mean several things, each with its `read_trial` options."""
    parts = [problem]
    for condition, options in ways_on.items():
        flags = " ".join(flag for each in options.items() for flag in _flags(*each))
        keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
        parts.append(f"{condition}:\n    {flags}\n    In Python: {keywords}")
    return ValueError("\n\n".join(parts))


def stand_in(label: Any) -> str:
    """The label with _ for whatever would upset a shell or a list; the reader takes it so too."""
    return _AWKWARD.sub("_", text_of(label))


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    if name in ("levels", "missing"):
        value = ",".join(map(stand_in, value))
    elif name == "where":
        value = [f"{column}={each}" for column, kept in value.items() for each in kept]
    if value is False:
        yield f"--no-{name}"
    else:  # PowerShell would drop an empty ""
        yield from (pasteable({flag: str(v)}) if v != "" else f"{flag}=" for v in listed(value))
