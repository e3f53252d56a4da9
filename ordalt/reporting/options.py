"""Every option, declared once: its flag, its help and its reader.

Its default is in the parameters cell of each notebook that has it. Nothing heavy is imported here,
since `ordalt --help` waits for this module.
"""

import csv
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ordalt.common.kinds import MAX_SAMPLE_SIZE
from ordalt.common.numbers import (
    as_allocation,
    as_fraction,
    as_share,
    as_whole,
    refuse_decimal_commas,
)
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
    items = _texts(value, name)
    return items[0] if len(items) == 1 else items


def _texts(value: Any, name: str) -> list[str]:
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
            return _list_of(like(default[0] if is_uniform else None))(value, name)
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
    number = as_fraction(text(value, name), name)
    return int(number) if number.denominator == 1 else float(number)


def _number(value: Any, name: str) -> Any:
    """A number as Python would write it; a fraction such as 1/3 stays exact, as text."""
    number = as_fraction(text(value, name), name)
    if number.denominator == 1:
        return int(number)
    if as_fraction(float(number), name) == number and "/" not in str(value):
        return float(number)
    return str(number)


def _such_that(check: Callable[..., Any], **limits: Any) -> Reader:
    def read(value: Any, name: str) -> Any:
        check(text(value, name), name, **limits)
        return _number(value, name)

    return read


def _whole(least: int, most: int) -> Reader:
    return _such_that(as_whole, least=least, most=most)


def _number_or_text(value: Any, name: str) -> Any:
    with suppress(ValueError):
        return _number(value, name)
    return text(value, name)


def _labels(value: Any, name: str) -> list[str]:
    """Labels separated by commas; one that holds a comma goes in double quotes."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [text(item, name) for item in value]
    typed = text(value, name).strip()
    if typed[:1] + typed[-1:] == "[]" and "]" not in typed[:-1]:
        return [item.strip("'") for item in _labels(typed[1:-1], name)]
    refuse_decimal_commas(typed, name)
    rows = csv.reader(typed.splitlines(), skipinitialspace=True)
    return [item.strip() for row in rows for item in row]


def _list_of(read_item: Reader) -> Reader:
    def read(value: Any, name: str) -> list[Any]:
        if not (items := _labels(value, name)):
            raise ValueError(f"{name} is empty; give at least one value.")
        return [read_item(item.strip("'"), name) for item in items]

    return read


def _conditions(value: Any, name: str) -> list[str]:
    if isinstance(value, Mapping):
        kept = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
        value = [
            f"{key}={'' if one is None else one}" for key, each in kept.items() for one in each
        ]
    conditions = _texts(value, name)
    for condition in conditions:
        if "=" not in condition[1:]:
            raise ValueError(f"Write where (--where) as COL=VALUE, but got {condition!r}.")
    return conditions


def _scores(value: Any, name: str) -> list[Any] | dict[str, Any]:
    """A number for each category: in order, or each as LABEL=SCORE."""
    if not isinstance(value, Mapping):
        pairs = [item.rpartition("=") for item in _labels(value, name)]
        if not any(sign for _, sign, _ in pairs):
            return _NUMBERS(value, name)
        value = {label.strip(): score for label, _, score in pairs if label}
        if len(value) < len(pairs):
            raise ValueError("Write every score as LABEL=SCORE, with each label once.")
    return {str(label): _number(score, name) for label, score in value.items()}


def _allocation(value: Any, name: str) -> Any:
    share = as_allocation(text(value, name))
    return _number(share if ":" in str(value) else value, name)


def _alpha(value: Any, name: str) -> float:
    return float(as_share(text(value, name), name))


def _middle_score(value: Any, name: str) -> Any:
    as_share(as_fraction(text(value, name), name) / 10, "middle_score / 10")
    return _number(value, name)


@dataclass(frozen=True)
class Option:
    """`keyword` and `flag` are needed only where they do not follow from the name."""

    name: str
    metavar: str
    help: str
    read: Reader = text
    keyword: str = ""
    flag: str = ""

    @property
    def repeats(self) -> bool:
        """Whether it may be given several times."""
        return self.read in (repeated, _conditions)


_SHARE, _LAMBDA, _NUMBERS = (
    _such_that(as_share),
    _such_that(as_share, closed=True),
    _list_of(_number),
)

# Each group becomes the keywords of one function: read_trial, analyze or plan.
FILE = (
    Option("arm", "COL", "The column that holds the arm."),
    Option("outcome", "COL", "The outcome column; omit it for a table."),
    Option("levels", "WORST,...,BEST", "The categories, worst first.", _labels),
    Option("treated_arm", "VALUE", "The treated arm; repeat it to pool arms.", repeated, "treated"),
    Option("control_arm", "VALUE", "The comparator among several; repeats.", repeated, "control"),
    Option("treated_column", "COL", "The treated arm's outcomes, if each arm has a column."),
    Option("control_column", "COL", "The control arm's outcomes, likewise."),
    Option("strata", "COL", "A column that randomization was stratified by; repeats.", repeated),
    Option(
        "where", "COL=VALUE", "Keep only matching rows, such as one visit; repeats.", _conditions
    ),
    Option("id", "COL", "The column that names the patient."),
    Option("lower_is_better", "", "For numeric scales such as Rankin.", switch),
    Option("count", "COL", "The column of counts, if rows are groups."),
    Option("one_row_per_patient", "", "Each row is a patient.", switch, flag="--no-count"),
    Option("missing", "CODES", "Further codes for no outcome, such as 99.", _labels),
    Option("sheet", "NAME", "The Excel sheet, or the data set in a SAS transport file."),
    Option("encoding", "NAME", "The text encoding, if it is not detected."),
)
COVARIATE = Option(
    "covariate", "COL", "A baseline column to adjust for; repeats.", repeated, "covariates"
)
_BOTH = (
    Option("statistic", "NAME", "The test (default mann-whitney), or FILE.py:FUNCTION."),
    Option("scores", "LABEL=SCORE,...", "For mean-difference; or just the scores.", _scores),
    Option("margin", "OR", "A non-inferiority margin, as an odds ratio below 1.", _number),
    Option("alternative", "TAIL", "two-sided (default), greater or less."),
    Option("alpha", "LEVEL", "The significance level (default 0.05).", _alpha),
    Option("seed", "N", "The seed of any simulation (default 0).", _whole(0, 2**32), "rng"),
)
ANALYZE = (
    Option("confidence", "LEVEL", "The interval's level (default 0.95).", _SHARE),
    *_BOTH,
)
PLAN = (
    Option("treated", "P,...", "Treated shares or counts, worst first.", _NUMBERS),
    Option("odds_ratio", "OR", "Instead of --treated; above 1 is a benefit.", _number),
    Option("power", "P", "The target power (default 0.9).", _SHARE),
    Option(
        "n", "N", "A fixed number to randomize: find what it detects.", _whole(2, MAX_SAMPLE_SIZE)
    ),
    Option("treated_share", "P", "The share treated (default 1/2), or as 2:1.", _allocation),
    Option(
        "association",
        "NAME",
        "comonotone, superpopulation or a lambda; by default both of the first two.",
        _number_or_text,
    ),
    Option("dropout", "P", "The share expected to give no outcome (default 0).", _number),
    Option("step", "N", "Consider only multiples of this total size.", _whole(1, 10_000)),
    *_BOTH,
)
CONTROL = Option("control", "P,...", "Control shares or counts, worst first.", _NUMBERS)
PILOT = Option("pilot", "FILE", "A trial whose data supply the distributions.")
TITLE = Option("title", "TEXT", "The title of the report.")

_OPTIONS = (*FILE, COVARIATE, *ANALYZE, *PLAN, CONTROL)
REPEATABLE = [option.name for option in _OPTIONS if option.repeats]
# The parameters that have no flag need only a reader, and text needs none.
_READERS: dict[str, Reader] = {option.name: option.read for option in _OPTIONS} | {
    "chapters": _list_of(_whole(1, 5)),
    "draws": _whole(1000, 1_000_000),
    "figure_dir": lambda value, name: os.path.expanduser(text(value, name)),
    "lam": _LAMBDA,
    "lambdas": _list_of(_LAMBDA),
    "middle_score": _middle_score,
    "sizes": _list_of(_whole(2, MAX_SAMPLE_SIZE)),
    "solutions": switch,
    "statistics": _list_of(text),
}


def reader_for(name: str, kind: str | None) -> Reader:
    """The reader of one of our own parameters, in a notebook of this kind."""
    if (kind, name) == ("problem_set", "seed"):
        return _phrase
    return _READERS.get(name, text)


def _phrase(value: Any, name: str) -> int | str:
    """Any text, but for a whole number, which may be written in several ways."""
    with suppress(ValueError):
        return _READERS["seed"](value, name)
    return text(value, name)
