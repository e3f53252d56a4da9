"""From what a user asked for to a statistic."""

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ordalt.common.options import as_choice
from ordalt.engine.nulls.statistics import ALTERNATIVES, OFFERED, Labels, Statistic
from ordalt.inference import studentized  # noqa: F401  (which offers its statistic)
from ordalt.inference.own import UserStatistic

METHODS = ("auto", "exact", "monte-carlo", "asymptotic")
StatisticChoice = str | Callable[[Any, Any], Any] | Statistic
CHECKED_TABLES = 200  # on which a user's function is tried


def choose_statistic(
    statistic: StatisticChoice, scores: Any, labels: Labels, alternative: str, *, strata: int = 1
) -> Statistic:
    """Check the user's choice of statistic, scores and tail together, for so many strata."""
    as_choice(alternative, "alternative", ALTERNATIVES)
    if scores is not None and statistic != "mean-difference":
        raise ValueError("scores are used only by statistic='mean-difference'; choose it too.")
    if isinstance(statistic, Statistic):
        chosen = statistic
    elif callable(statistic) or _names_a_file(statistic):
        function = statistic if callable(statistic) else _function(statistic)
        chosen = UserStatistic(function, label_of(statistic), alternative)
    else:
        kind, colon, detail = str(statistic).partition(":")
        name = f"{kind}:K" if colon and f"{kind}:K" in OFFERED else statistic
        offered = OFFERED[as_choice(name, "statistic", list(OFFERED))]
        chosen = offered.asked(detail, scores, labels, alternative)
    if strata > 1 and not chosen.takes_strata:
        able = ", ".join(name for name, each in OFFERED.items() if each.takes_strata)
        raise ValueError(
            f"The statistic {label_of(statistic)!r} has no test within strata. Choose one that "
            f"has: {able}."
        )
    return chosen


def label_of(statistic: StatisticChoice) -> str:
    """A short name for a choice, which never shows a folder."""
    if isinstance(statistic, str):
        return statistic.rpartition(":")[2] if _names_a_file(statistic) else statistic
    return str(getattr(statistic, "__name__", getattr(statistic, "name", "your function")))


def as_typed(statistic: StatisticChoice) -> str:
    """A choice as a command would take it, run in the folder of any file that it names."""
    if not isinstance(statistic, str):
        return f"FILE.py:{label_of(statistic)}"
    path, _, name = statistic.rpartition(":")
    return f"{Path(path).name}:{name}" if _names_a_file(statistic) else statistic


def _names_a_file(typed: Any) -> bool:
    return isinstance(typed, str) and ".py" in typed and not typed.startswith("cut:")


def _function(typed: str) -> Any:
    """Run the file of FILE.py:FUNCTION, and take that function."""
    path, _, name = typed.rpartition(":")
    file = Path(path).expanduser()
    if file.suffix != ".py" or not file.is_file():
        raise ValueError(f"Cannot find {typed!r}. Write your own statistic as FILE.py:FUNCTION.")
    try:
        names = runpy.run_path(str(file))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{file.name} failed to run: {type(error).__name__}: {error}") from error
    if not callable(names.get(name)):
        raise ValueError(
            f"{file.name} defines no function {name!r}; check the name after the colon."
        )
    return names[name]
