"""From the parameters of `power_study` to its marginals and statistics, and on to a plan."""

from collections.abc import Mapping
from typing import Any

import ordalt as oa
from ordalt.common.texts import pasteable
from ordalt.display.describe.studies import name_of
from ordalt.display.text import Sentence, say
from ordalt.inference.choosing import as_typed, label_of
from ordalt.planning.assumptions import from_shares
from ordalt.planning.findings import Study
from ordalt.planning.goal import make_goal
from ordalt.planning.study import checked_sizes, checked_tests
from ordalt.reporting import catalog

Settings = Mapping[str, Any]
_PLANNED = ["control", "treated", "odds_ratio", "levels", "lower_is_better", "statistic", "scores"]
_PLANNED += ["power", "n", "alpha", "alternative", "treated_share", "dropout", "seed"]


def read_study(settings: Settings) -> tuple[oa.Marginals, str, dict[str, dict[str, Any]]]:
    """What the settings of a `power_study` ask for, checked before any long work.

    Parameters
    ----------
    settings : dict
        From `read_settings`. A statistic written FILE.py:FUNCTION runs that file, to check it.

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
    (marginals, origin), tail = _marginals(settings), settings["alternative"]
    statistics, scores = list(settings["statistics"]), settings["scores"]
    if tail != "two-sided" and "chi-square" in statistics and len(statistics) > 1:
        statistics.remove("chi-square")
        origin += " The tests are one-sided, so χ², which has no direction, is left out."
    if settings["lower_is_better"] and isinstance(scores, list):
        scores = scores[::-1]
    goal = make_goal(settings["power"], settings["treated_share"], 0, settings["alpha"], tail, 0)
    checked_sizes(goal, settings.get("n"), settings["sizes"], settings.get("dropout", 0))
    checked_tests(marginals, statistics, scores, goal)
    tests = {label_of(each): {"statistic": each} for each in statistics}
    if scores:
        tests["mean-difference"]["scores"] = scores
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


def plan_command(settings: Settings, found: Study) -> list[Sentence]:
    """The `ordalt plan` command for a study's leading test, with a sentence to introduce it.

    Parameters
    ----------
    settings : dict
        From `read_settings`.
    found : Study
        The study that they gave.

    Returns
    -------
    list of Sentence
        The command is the last.

    Examples
    --------
    >>> from ordalt.reporting import plan_command, read_settings
    >>> given = {"control": "30,70", "odds_ratio": 9, "statistics": "cut:1"}
    >>> found = oa.study(oa.Marginals.from_odds_ratio([0.3, 0.7], 9), "cut:1", progress=False)
    >>> plan_command(read_settings("power_study", given), found)[-1]
    ordalt plan --control 30,70 --odds-ratio 9 --statistic cut:1 --out plan
    """
    first = found.findings[0]
    if not (first.recommended_n or found.least(first, found.n)) or first.fault in (
        "blind",
        "error",
    ):
        return [say("No test has a size, so there is no trial to plan.")]
    typed = next(each for each in settings["statistics"] if label_of(each) == first.statistic)
    given = {**settings, "statistic": as_typed(typed)}
    if not settings["control"]:
        given |= {arm: [*map(float, getattr(found.marginals, arm))] for arm in _PLANNED[:2]}
    if typed != "mean-difference":
        given["scores"] = None
    defaults = catalog.defaults("power_study")
    changed = (name for name in _PLANNED if given[name] != defaults.get(name))
    flags = pasteable({f"--{name.replace('_', '-')}": given[name] for name in changed})
    return [
        say(
            f"This command plans a trial for the first test, {name_of(first)}. It gives",
            "the same numbers, text for a protocol, and the options for the analysis.",
            "Mind that this size is the size to show a harm." if first.detects == "harm" else "",
            "Run it in the folder that holds your file." if label_of(typed) != typed else "",
        ),
        say(f"ordalt plan {flags} --out plan"),
    ]
