"""From what a user asked for to a statistic."""

from collections.abc import Callable
from typing import Any

from ordalt.common.options import as_choice
from ordalt.engine.nulls.statistics import ALTERNATIVES, OFFERED, Labels, Statistic
from ordalt.inference.own import UserStatistic

METHODS = ("auto", "exact", "monte-carlo", "asymptotic")
StatisticChoice = str | Callable[[Any, Any], Any]
CHECKED_TABLES = 200  # on which a user's function is tried


def choose_statistic(
    statistic: StatisticChoice, scores: Any, labels: Labels, alternative: str
) -> Statistic:
    """Check the user's choice of statistic, scores and tail together."""
    as_choice(alternative, "alternative", ALTERNATIVES)
    if scores is not None and statistic != "mean-difference":
        raise ValueError("scores are used only by statistic='mean-difference'; choose it too.")
    if callable(statistic):
        return UserStatistic(statistic)
    kind, colon, detail = str(statistic).partition(":")
    name = f"{kind}:K" if colon and f"{kind}:K" in OFFERED else statistic
    chosen = OFFERED[as_choice(name, "statistic", list(OFFERED))]
    return chosen.asked(detail, scores, labels, alternative)
