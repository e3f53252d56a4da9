"""How many units a trial needs, and the inverse: what effect a given size can find."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.outcomes.kinds import Number, Seed, TooLargeError
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.numbers import as_share, as_whole
from ordalt.outcomes.options import as_choice, as_generator
from ordalt.outcomes.showing import Shown, Table
from ordalt.planning.association import as_association, describe_association
from ordalt.planning.formulas import (
    ClassicalSizes,
    as_dropout,
    as_target,
    classical_sample_sizes,
    require_effect,
)
from ordalt.planning.power import as_alpha
from ordalt.planning.search import Goal, Point, settle

MAX_SAMPLE_SIZE = 100_000
MAX_ODDS_RATIO = 1000
_HORIZON_SHARE = 0.2
_MAX_HORIZON_STEPS = 500
_TOO_SMALL = (
    f"This effect needs more than {MAX_SAMPLE_SIZE:,} units, the limit of the search. "
    "At such sizes use classical_sample_sizes, or plan for a larger effect."
)


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize(Shown):
    """The size from which power stays on target at every multiple of `step` up to `checked_to`.

    `curve` has every size tried; its `assured` column, the one held to the target, is the power
    less any gain from rounding the marginals and less three standard errors. `first_crossing` is
    the smallest size tried whose plain power meets the target. `n_enrolled` allows for dropout.
    """

    n: int
    n_treated: int
    power: float
    standard_error: float
    method: str
    target: float
    association: str
    step: int
    checked_to: int
    first_crossing: int
    n_enrolled: int
    curve: pd.DataFrame
    classical: ClassicalSizes

    def _table(self) -> Table:
        facts = {
            "Units with an outcome": f"{self.n:,}, of which {self.n_treated:,} treated",
            "Power there": _power_words(self.power, self.standard_error),
            "Stays on target": f"in steps of {self.step} up to N = {self.checked_to:,}",
            "First reaches it": f"at N = {self.first_crossing:,}",
            "Association": self.association,
        }
        if self.n_enrolled > self.n:
            facts["To enrol, allowing for dropout"] = f"{self.n_enrolled:,}"
        return Table.of_facts(f"Sample size for power {self.target:g}", facts)


@dataclass(frozen=True, repr=False, eq=False)
class DetectableEffect(Shown):
    """The odds ratio nearest 1 from which power stays on target; `curve` has those tried."""

    odds_ratio: float
    n: int
    power: float
    standard_error: float
    method: str
    target: float
    association: str
    curve: pd.DataFrame

    def _table(self) -> Table:
        facts = {
            "Odds ratio": f"{self.odds_ratio:.4g}",
            "Power there": _power_words(self.power, self.standard_error),
            "Association": self.association,
        }
        title = f"Smallest effect that {self.n:,} units detect with power {self.target:g}"
        return Table.of_facts(title, facts)


def sample_size(
    marginals: Marginals,
    power: float = 0.9,
    *,
    treated_share: Number = 0.5,
    association: Number = "comonotone",
    step: int | None = None,
    horizon: int | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    dropout: Number = 0,
    rng: Seed = None,
    progress: bool = True,
) -> SampleSize:
    """The total N from which the exact Mann–Whitney test keeps the target power.

    `association` is a λ, "comonotone", "countermonotone" or "superpopulation". Only multiples of
    `step` are tried; by default it keeps both arms whole and grows with N. Power must hold for
    `horizon` further units, by default a fifth more (from 5 to 60 steps).
    """
    goal = make_goal(power, treated_share, association, alpha, alternative, rng)
    lost = as_dropout(dropout)
    guess = formula_size(goal, marginals)
    if step is None:
        step = _default_step(goal, marginals, guess)
    stride = as_whole(step, "step", least=1, most=MAX_SAMPLE_SIZE // 10)
    steps = min(60, max(5, math.ceil(_HORIZON_SHARE * guess / stride)))
    if horizon is not None:
        steps = -(-as_whole(horizon, "horizon", most=_MAX_HORIZON_STEPS * stride) // stride)
    found = settle(
        lambda i, careful: goal.assess(marginals, i * stride, i * stride, careful=careful),
        goal.target,
        math.ceil(guess / stride),
        range(math.ceil(goal.smallest_size / stride), MAX_SAMPLE_SIZE // stride + 1),
        steps,
        progress=progress,
    )
    if found is None:
        raise TooLargeError(_TOO_SMALL)
    index, curve = found
    point = curve.loc[index]
    arms = int(point["n_treated"]), int(point["n"] - point["n_treated"])
    return SampleSize(
        n=sum(arms),
        n_treated=arms[0],
        **_findings(point, goal),
        step=stride,
        checked_to=int(curve["n"].max()),
        first_crossing=int(curve["n"][curve["power"] >= goal.target].min()),
        n_enrolled=goal.block * math.ceil(sum(arms) / (1 - lost) / goal.block)
        if lost
        else sum(arms),
        curve=curve.reset_index(drop=True),
        classical=classical_sample_sizes(
            marginals, power, treated_share=treated_share, alpha=alpha, alternative=alternative
        ),
    )


def detectable_odds_ratio(
    control: Iterable[Number],
    n: int,
    power: float = 0.9,
    *,
    treated_share: Number = 0.5,
    association: Number = "comonotone",
    alpha: float = 0.05,
    alternative: str = "two-sided",
    rng: Seed = None,
    progress: bool = True,
) -> DetectableEffect:
    """The proportional odds ratio nearest 1 that n units detect with the target power.

    It is above 1 unless `alternative` is "less", and found to about 1.5% of its logarithm.
    """
    goal = make_goal(power, treated_share, association, alpha, alternative, rng)
    size = as_whole(n, "n", least=2, most=MAX_SAMPLE_SIZE)
    shares = Marginals.from_odds_ratio(control, 1).control
    direction = -1 if alternative == "less" else 1

    def odds_ratio(log_size: float) -> float:
        return float(f"{math.exp(direction * log_size):.5g}")

    def marginals(log_size: float) -> Marginals:
        return Marginals.from_odds_ratio(shares, odds_ratio(log_size))

    def assess(index: int, careful: bool) -> Point:
        point = goal.assess(marginals(index * stride), size, index, careful=careful)
        return {"odds_ratio": odds_ratio(index * stride), **point}

    largest = math.log(MAX_ODDS_RATIO)
    candidates = [largest * 0.985**rank for rank in range(500, -1, -1)]
    rank = bisect_left(candidates, goal.target, key=lambda x: goal.formula(marginals(x), size))
    found = None
    if rank < len(candidates):
        start = 67
        stride = candidates[rank] / start
        allowed = range(1, math.floor(largest / stride) + 1)
        found = settle(assess, goal.target, start, allowed, 10, progress=progress)
    if found is None:
        raise ValueError(
            f"With {size} units, not even odds that differ {MAX_ODDS_RATIO}-fold give power "
            f"{goal.target:g} against this control distribution. Use more units or a lower target."
        )
    index, curve = found
    point = curve.loc[index]
    return DetectableEffect(
        float(point["odds_ratio"]),
        size,
        **_findings(point, goal),
        curve=curve.reset_index(drop=True),
    )


def formula_size(goal: Goal, marginals: Marginals) -> int:
    """The N at which the large-sample formula meets the goal; explains at once if none does."""
    require_effect(marginals, goal.alternative)
    sizes = range(goal.smallest_size, MAX_SAMPLE_SIZE + 1)
    place = bisect_left(sizes, goal.target, key=lambda n: goal.formula(marginals, n))
    if place == len(sizes):
        raise TooLargeError(_TOO_SMALL)
    return sizes[place]


def make_goal(power: Any, share: Any, association: Any, alpha: Any, tail: str, rng: Seed) -> Goal:
    """Check the options of a search."""
    level = as_alpha(alpha)
    return Goal(
        target=as_target(power, level),
        treated_share=as_share(share, "treated_share"),
        association=as_association(association),
        alpha=level,
        alternative=as_choice(tail, "alternative", ALTERNATIVES),
        seed=int(as_generator(rng).integers(2**63)),
    )


def _default_step(goal: Goal, marginals: Marginals, guess: int) -> int:
    """The finest round step that keeps the arms whole and the search short."""
    points = 60 if goal.exact_seconds(marginals, guess) < 0.15 else 16
    steps = (goal.block * factor for factor in (1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500))
    return next(step for step in steps if _HORIZON_SHARE * guess <= points * step)


def _findings(point: pd.Series, goal: Goal) -> dict[str, Any]:
    return {
        "power": float(point["power"]),
        "standard_error": float(point["standard_error"]),
        "method": str(point["method"]),
        "target": goal.target,
        "association": describe_association(goal.association),
    }


def _power_words(power: float, standard_error: float) -> str:
    how = f"Monte Carlo, standard error {standard_error:.2g}" if standard_error else "exact"
    return f"{power:.4f} ({how})"
