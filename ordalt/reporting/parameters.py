"""Read and check notebook parameters, so that a mistake is caught before a kernel starts."""

import csv
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

import ordalt as oa
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.outcomes.lists import one_or_many, per_category
from ordalt.outcomes.numbers import arm_sizes, as_fraction, as_share, as_whole
from ordalt.outcomes.options import as_choice
from ordalt.planning.association import as_association
from ordalt.planning.formulas import as_dropout, as_target
from ordalt.planning.power import as_alpha
from ordalt.reading.cells import suggestion
from ordalt.reporting import catalog, trial_reports

MAX_PARAMETER_SETS = 500
_MAX_FILE_BYTES = 1_000_000

_Reader = Callable[[Any, str], Any]


def _single(value: Any, name: str) -> str:
    if isinstance(value, list | dict):
        raise ValueError(f"{name} takes a single value, not a list or a mapping.")
    return str(value)


def _number(value: Any, name: str) -> Any:
    """A number as Python would write it; a fraction such as 1/3 stays exact, as text."""
    number = as_fraction(_single(value, name), name)
    if number.denominator == 1:
        return int(number)
    return (
        float(number)
        if as_fraction(float(number), name) == number and "/" not in str(value)
        else str(number)
    )


def _such_that(check: _Reader) -> _Reader:
    def read(value: Any, name: str) -> Any:
        check(_single(value, name), name)
        return _number(value, name)

    return read


def _whole(least: int, most: int) -> _Reader:
    return _such_that(lambda value, name: as_whole(value, name, least=least, most=most))


def _list_of(read_item: _Reader) -> _Reader:
    return lambda value, name: [read_item(item, name) for item in one_or_many(value, name)]


def _probabilities(value: Any, name: str) -> list[Any]:
    return [_number(item, name) for item in per_category(value, name)]


def _labels(value: Any, name: str) -> list[str]:
    """Labels separated by commas; one that holds a comma goes in double quotes."""
    if isinstance(value, list | tuple):
        return [_single(item, name) for item in value]
    text = _single(value, name).strip()
    if text[:1] + text[-1:] == "[]" and "]" not in text[:-1]:
        return [item.strip("'") for item in _labels(text[1:-1], name)]
    return [
        item.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for item in row
    ]


def _flag(value: Any, name: str) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return words[as_choice(str(value).lower(), name, list(words))]


def _association(value: Any, name: str) -> Any:
    return value if isinstance(as_association(value), str) else _number(value, name)


_SHARE = _such_that(as_share)
_LAMBDA = _such_that(lambda value, name: as_share(value, name, closed=True))
# A parameter that is not listed here is text.
_READERS: dict[str, _Reader] = {
    "alpha": lambda value, name: as_alpha(_single(value, name)),
    "alternative": lambda value, name: as_choice(value, name, ALTERNATIVES),
    "association": _association,
    "confidence": _SHARE,
    "control": _probabilities,
    "draws": _whole(1000, 1_000_000),
    "dropout": _such_that(lambda value, name: as_dropout(value)),
    "lam": _LAMBDA,
    "lambdas": _list_of(_LAMBDA),
    "levels": _labels,
    "lower_is_better": _flag,
    "middle_score": _such_that(
        lambda value, name: as_share(as_fraction(value, name) / 10, "middle_score / 10")
    ),
    "missing": _labels,
    "n": _whole(2, 100_000),
    "odds_ratio": _number,
    "one_row_per_patient": _flag,
    "power": _SHARE,
    "seed": _whole(0, 2**32),
    "sizes": _list_of(_whole(2, 100_000)),
    "step": _whole(1, 10_000),
    "treated": _probabilities,
    "treated_share": _SHARE,
    "trial_name": lambda value, name: oa.trials.named(value) and value,
}


def settings(notebook: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook's defaults, overridden by the given values read as their proper types."""
    values = catalog.defaults(notebook)
    for name, value in given.items():
        if name not in values:
            raise ValueError(
                f"{notebook} has no parameter {name!r}.{suggestion(name, values)} "
                f"It takes {', '.join(values)}."
            )
        if values[name] is None and (value is None or value == ""):
            continue
        values[name] = _READERS.get(name, _single)(value, name)
    return values


def report_settings(notebook: str, variables: Mapping[str, Any]) -> dict[str, Any]:
    """The settings among a running notebook's variables, which papermill may have left as text."""
    return settings(notebook, {name: variables[name] for name in catalog.defaults(notebook)})


def check_together(notebook: str, values: Mapping[str, Any]) -> None:
    """Refuse values that are each fine alone but could not run together."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the notebook itself reports these
        if notebook == "03_alternatives":
            oa.Marginals(values["treated"], values["control"])
        elif notebook == "04_simulation":
            arm_sizes(min(values["sizes"]), None, values["treated_share"])
            as_target(values["power"], values["alpha"])
        elif notebook == "05_discussion":
            oa.trials.stratified(values["trial_name"])
        elif notebook == "analyze_trial":
            trial_reports.trial_to_analyze(values)
        elif notebook == "plan_trial":
            trial_reports.assumptions(values)


def read_parameter_file(path: Path) -> dict[str, Any] | list[dict[str, Any]]:
    """One set of parameters, or a list of sets.

    Every value is read as text: YAML's own guesses turn No into False and 1:2 into 62.
    """
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise oa.TooLargeError(f"{path.name} is over 1 MB, too large for a file of parameters.")
    try:
        content = yaml.load(path.read_bytes(), Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
        raise ValueError(
            f"{path.name} is not valid YAML{f' near line {mark.line + 1}' if mark else ''}. Write "
            "`name: value` with a space after the colon, and put labels with punctuation in quotes."
        ) from None
    sets = content if isinstance(content, list) else [content]
    if not sets or not all(isinstance(each, dict) for each in sets):
        raise ValueError(f"{path.name} must hold lines of `name: value`, or a list of such sets.")
    as_whole(len(sets), "The number of parameter sets", most=MAX_PARAMETER_SETS)
    return content
