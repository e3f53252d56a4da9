"""The Neymanian counterpart of the test: an effect size with a conservative interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ordalt.outcomes.kinds import Floats, Ints
from ordalt.outcomes.numbers import as_share
from ordalt.outcomes.showing import Shown, Table
from ordalt.outcomes.trial import StratifiedTrial, Trial, strata_of


@dataclass(frozen=True, repr=False)
class EffectEstimate(Shown):
    """The chance that a treated unit beats a separately drawn control, ties counting half."""

    effect: float
    interval: tuple[float, float]
    standard_error: float
    confidence: float

    _derived = ("win_odds", "win_odds_interval")

    @property
    def win_odds(self) -> float:
        """effect / (1 − effect)."""
        return _odds(self.effect)

    @property
    def win_odds_interval(self) -> tuple[float, float]:
        """The same interval on the scale of odds."""
        return _odds(self.interval[0]), _odds(self.interval[1])

    def _table(self) -> Table:
        rows = [
            ["Mann–Whitney effect", self.effect, *self.interval, "0.5"],
            ["Win odds", self.win_odds, *self.win_odds_interval, "1"],
        ]
        return Table.of(
            f"Effect with a {100 * self.confidence:g}% confidence interval",
            ["", "estimate", "lower", "upper", "no effect"],
            rows,
            ["A large-sample interval, conservative for a finite population."],
        )


def estimate_effect(trial: Trial | StratifiedTrial, *, confidence: float = 0.95) -> EffectEstimate:
    """Estimate the Mann–Whitney effect and the win odds.

    The variance is Neyman's, applied to each unit's share of wins: it drops a negative term that
    depends on the unknown association, so it errs on the large side. Strata count by their size.
    """
    strata = strata_of(trial)
    level = float(as_share(confidence, "confidence"))
    n = sum(part.n for part in strata)
    weights = np.array([part.n / n for part in strata])
    # Half a unit at each end of the scale keeps the variance positive when an arm is all tied.
    padding = np.zeros((len(strata), len(trial.labels)))
    padding[:, 0] = padding[:, -1] = weights / 2
    treated = np.array([part.treated for part in strata])
    control = np.array([part.control for part in strata])
    treated_shares = weights @ _shares(treated + padding)
    control_shares = weights @ _shares(control + padding)
    variance = _mean_variance(treated, padding, weights, _wins_against(control_shares))
    variance += _mean_variance(control, padding, weights, _wins_against(treated_shares))

    # Wilson's interval, for the binomial sample that would be as precise, stays inside [0, 1].
    padded_effect = treated_shares @ _wins_against(control_shares)
    quantile = special.stdtrit(max(n - 2 * len(strata), 1), (1 + level) / 2)
    pull = float(quantile**2 * variance / (padded_effect * (1 - padded_effect)))
    effect = trial.marginals.mann_whitney_effect
    # Counts move the estimate in steps; without half a step more, coverage dips below the level.
    pooled = (treated + control).sum(axis=0)
    occupied = np.pad(pooled[pooled > 0], (0, 1))
    half_step = (occupied[:-1] + occupied[1:]).max() / (4 * treated.sum() * control.sum())
    interval = _wilson(effect - half_step, pull, -1), _wilson(effect + half_step, pull, 1)
    return EffectEstimate(effect, interval, math.sqrt(variance), level)


def _wilson(share: float, pull: float, side: int) -> float:
    """One end of Wilson's interval, where `pull` is the squared quantile over the sample size."""
    if not 0 < share < 1:
        return 0.0 if share <= 0 else 1.0
    half_width = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return float((share + pull / 2 + side * half_width) / (1 + pull))


def _shares(counts: Floats) -> Floats:
    return counts / counts.sum(axis=-1, keepdims=True)


def _wins_against(shares: Floats) -> Floats:
    """For each category, the share of the other arm that it beats, ties counting half."""
    return np.cumsum(shares) - shares / 2


def _mean_variance(counts: Ints, padding: Floats, weights: Floats, wins: Floats) -> float:
    """The variance of one arm's stratum-weighted mean of `wins`."""
    sizes, shares = counts.sum(axis=1), _shares(counts + padding)
    means = shares @ wins
    within = (shares * (wins - means[:, None]) ** 2).sum(axis=1) / np.maximum(sizes - 1, 1)
    # A lone unit shows no spread of its own, so it borrows that of the whole arm.
    overall = weights @ shares @ (wins - weights @ means) ** 2
    return float(weights**2 @ np.where(sizes > 1, within, overall))


def _odds(chance: float) -> float:
    return math.inf if chance == 1 else chance / (1 - chance)
