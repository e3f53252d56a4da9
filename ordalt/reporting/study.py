"""From the parameters of `power_study` to its marginals and its statistics."""

import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ordalt as oa
from ordalt.planning.assumptions import from_shares
from ordalt.planning.goal import make_goal
from ordalt.planning.study import checked_sizes, checked_tests

Settings = Mapping[str, Any]


def read_study(settings: Settings) -> tuple[oa.Marginals, str, dict[str, dict[str, Any]]]:
    """What the settings of a `power_study` ask for, checked before any long work.

    Parameters
    ----------
    settings : dict
        From `read_settings`. A statistic written FILE.py:FUNCTION runs that file.

    Returns
    -------
    tuple
        The marginals; how the settings were read, in words; and, by each statistic's label, the
        keywords that `power` and `sample_size` take for it.

    Examples
    --------
    >>> from ordalt.reporting import read_settings, read_study
    >>> given = {"control": "30,70", "odds_ratio": 2, "statistics": "cut:1"}
    >>> read_study(read_settings("power_study", given))[2]
    {'cut:1': {'statistic': 'cut:1'}}
    """
    (marginals, origin), tests = _marginals(settings), _tests(settings)
    tail = settings["alternative"]
    if tail != "two-sided" and "chi-square" in tests and len(tests) > 1:
        del tests["chi-square"]
        origin += " The tests are one-sided, so χ², which has no direction, is left out."
    goal = make_goal(settings["power"], settings["treated_share"], 0, settings["alpha"], tail, 0)
    checked_sizes(goal, settings.get("n"), settings["sizes"])
    statistics = {label: test["statistic"] for label, test in tests.items()}
    checked_tests(marginals, statistics, tests.get("mean-difference", {}).get("scores"), goal)
    return marginals, origin, tests


def _marginals(settings: Settings) -> tuple[oa.Marginals, str]:
    control, treated, odds_ratio = (settings[name] for name in ("control", "treated", "odds_ratio"))
    if not control and not treated and odds_ratio is None and not settings["lower_is_better"]:
        case = oa.paper.CASES[3]
        marginals = oa.Marginals(case.treated, case.control, labels=settings["levels"])
        return marginals, "No marginals were given, so these are the paper's Case 3."
    if not control or (treated is None) == (odds_ratio is None):
        raise ValueError("Give control, and with it exactly one of treated and odds_ratio.")
    lower_is_better = settings["lower_is_better"]
    stated = from_shares(control, treated, settings["levels"], lower_is_better=lower_is_better)
    if odds_ratio is not None:
        stated = stated.at(odds_ratio)
    return stated.marginals, f"{stated.origin} {stated.read_as}"


def _tests(settings: Settings) -> dict[str, dict[str, Any]]:
    tests: dict[str, dict[str, Any]] = {}
    for typed in settings["statistics"]:
        label, statistic = typed, typed
        if ".py" in typed and not typed.startswith("cut:"):
            file, _, label = typed.rpartition(":")
            statistic = _function(Path(file).expanduser(), label, typed)
        if label in tests:
            raise ValueError(f"Two of the statistics are called {label!r}; list each once.")
        tests[label] = {"statistic": statistic}
    if scores := settings["scores"]:
        if "mean-difference" not in tests:
            raise ValueError("scores are used only by mean-difference; add it to the statistics.")
        scores = scores[::-1] if settings["lower_is_better"] else scores
        tests["mean-difference"]["scores"] = scores
    return tests


def _function(file: Path, name: str, typed: str) -> Any:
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
