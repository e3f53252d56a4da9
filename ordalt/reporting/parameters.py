"""Read and check notebook parameters, so that a mistake is caught before a kernel starts."""

import csv
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import ordalt as oa
from ordalt.engine.nulls.linear import STRATIFIED_STATISTICS
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.outcomes.lists import one_or_many, per_category
from ordalt.outcomes.numbers import arm_sizes, as_allocation, as_fraction, as_share, as_whole
from ordalt.outcomes.options import as_choice
from ordalt.planning.association import as_association
from ordalt.planning.formulas import as_dropout, as_target
from ordalt.planning.power import as_alpha
from ordalt.reading.cells import suggestion
from ordalt.reporting import catalog, trial_reports

REPEATABLE = ("where", "strata", "treated_arm", "control_arm")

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


def _several(value: Any, name: str) -> list[str]:
    """Text is one value, even if it holds commas."""
    return [_single(item, name) for item in (value if isinstance(value, list | tuple) else [value])]


def _one_or_several(value: Any, name: str) -> str | list[str]:
    items = _several(value, name)
    return items[0] if len(items) == 1 else items


def _conditions(value: Any, name: str) -> list[str]:
    if isinstance(value, Mapping):
        kept = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
        value = [
            f"{key}={'' if one is None else one}" for key, each in kept.items() for one in each
        ]
    conditions = _several(value, name)
    for condition in conditions:
        if "=" not in condition[1:]:
            raise ValueError(f"Write where (--where) as COL=VALUE, but got {condition!r}.")
    return conditions


def _allocation(value: Any, name: str) -> Any:
    share = as_allocation(_single(value, name))
    return _number(share if ":" in str(value) else value, name)


def _like(default: Any) -> _Reader:
    """The reader for a parameter that a user added, going by its default."""
    if isinstance(default, bool):
        return _flag
    if isinstance(default, list):
        return _list_of(_like(default[0] if default else ""))
    return _number if isinstance(default, int | float) else _single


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
    "control_arm": _one_or_several,
    "draws": _whole(1000, 1_000_000),
    "dropout": _such_that(lambda value, name: as_dropout(value)),
    "figure_dir": lambda value, name: os.path.expanduser(_single(value, name)),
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
    "solutions": _flag,
    "statistic": lambda value, name: as_choice(value, name, STRATIFIED_STATISTICS),
    "step": _whole(1, 10_000),
    "strata": _one_or_several,
    "treated": _probabilities,
    "treated_arm": _one_or_several,
    "treated_share": _allocation,
    "trial_name": lambda value, name: oa.trials.named(value) and value,
    "where": _conditions,
}


def settings(notebook: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook's defaults, overridden by the given values read as their proper types."""
    values, kind = catalog.defaults(notebook), catalog.kind(notebook)
    ours = catalog.defaults(kind) if kind else {}
    # A user's copy may have edited defaults, and may be the output of an earlier run.
    edited = {
        name: value
        for name, value in (values | catalog.defaults(notebook, "injected-parameters")).items()
        if name in values
        and value is not catalog.COMPUTED
        and value != ours.get(name, values[name])
    }
    for name, value in (edited | dict(given)).items():
        if name not in values:
            raise ValueError(
                f"{notebook} has no parameter {name!r}.{suggestion(name, values)} "
                f"It takes {', '.join(values) or 'none, since no cell is tagged parameters'}."
            )
        if value is None or (value == "" and ours.get(name) is None):
            values[name] = ours.get(name, values[name])
        else:
            read = _READERS.get(name, _single) if name in ours else _like(values[name])
            values[name] = read(value, name)
    return values


def report_settings(notebook: str, variables: Mapping[str, Any]) -> dict[str, Any]:
    """The settings among a running notebook's variables, which papermill may have left as text."""
    names = catalog.defaults(notebook).keys() & variables  # an older copy has fewer
    return settings(notebook, {name: variables[name] for name in names})


def check_together(
    notebook: str, values: Mapping[str, Any]
) -> oa.Trial | oa.StratifiedTrial | None:
    """Refuse values that are each fine alone but could not run together; give any trial read."""
    kind = catalog.kind(notebook)
    if kind is None or catalog.COMPUTED in values.values():
        return None
    values = catalog.defaults(kind) | dict(values)
    with warnings.catch_warnings(action="ignore"):  # the notebook itself reports these
        if kind == "03_alternatives":
            oa.Marginals(values["treated"], values["control"])
        elif kind == "04_simulation":
            arm_sizes(min(values["sizes"]), None, values["treated_share"])
            as_target(values["power"], values["alpha"])
        elif kind == "05_discussion":
            oa.trials.stratified(values["trial_name"])
        elif kind == "analyze_trial":
            return trial_reports.trial_to_analyze(values)
        elif kind == "plan_trial":
            return trial_reports.assumptions(values).pilot
    return None
