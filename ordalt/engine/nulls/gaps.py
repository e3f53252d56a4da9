"""The exact null law of the largest gap between the arms' cumulative shares.

Let each unit toss a coin, and follow the number of heads from the worst category to the best. The
p-value is the chance that this walk opens as wide a gap at some cut, given that it ends at N₁.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ordalt.common.kinds import Floats, Ints
from ordalt.engine import costs
from ordalt.engine.nulls.null import TableNull, extremeness
from ordalt.engine.nulls.urn import log_choose

_MOST_UNITS = 50_000
_STRAYS = 4  # the walk's greatest distance from its mean, over √N; Hoeffding leaves out exp(−32)
_BLOCK_STATES = 200_000


class GapNull(TableNull):
    """The null law of the Kolmogorov–Smirnov statistic, whose p-value needs no list of tables."""

    def exact_pvalue(self, treated: Ints, alternative: str) -> float:
        n, n_treated = self.urn.n, self.urn.n_treated
        if n > _MOST_UNITS:
            return super().exact_pvalue(treated, alternative)
        # A gap is counted in steps of 1/(N₁N₀), which makes it a whole number.
        below = np.cumsum(self.urn.pooled)
        widest = extremeness(n_treated * below - n * np.cumsum(treated[0]), alternative).max()
        if widest <= 0:
            return 1.0
        gaps = n_treated * below[:, None] - n * np.arange(n_treated + 1)
        as_wide = extremeness(gaps, alternative) >= widest
        # Only sums of positive terms follow, so tiny p-values keep their relative accuracy.
        narrow, wide = np.zeros((2, n_treated + 1))
        narrow[0] = 1
        for size, opens in zip(self.urn.pooled.tolist(), as_wide, strict=True):
            heads = _binomial(size, n_treated / n)
            narrow = np.convolve(narrow, heads)[: n_treated + 1]
            wide = np.convolve(wide, heads)[: n_treated + 1] + narrow * opens
            narrow[opens] = 0
        return float(wide[-1] / (wide[-1] + narrow[-1]))

    def exact_seconds(self, *, deciding: bool = False) -> float:
        if self.urn.n > _MOST_UNITS:
            return math.inf
        return len(self.urn.pooled) * (costs.WALK_CATEGORY + costs.WALK_CATEGORY_UNIT * self.urn.n)


def gap_pvalues(treated: Ints, control: Ints, alternative: str) -> Floats:
    """The p-values of many trials with the same arm sizes, to an absolute 10⁻⁹ or better.

    Each is 1 less the chance that the walk stays inside the observed gap, where states are few.
    """
    pooled = treated + control
    n, n_treated = int(pooled[0].sum()), int(treated[0].sum())
    below = np.cumsum(pooled, axis=1)
    gaps = extremeness(n_treated * below - n * np.cumsum(treated, axis=1), alternative)
    widest, far = gaps.max(axis=1, keepdims=True), math.ceil(_STRAYS * n**1.5)
    ahead = far if alternative == "less" else np.minimum(widest, far)
    behind = far if alternative == "greater" else np.minimum(widest, far)
    fewest = np.maximum((n_treated * below - ahead) // n + 1, 0)
    most = np.minimum((n_treated * below + behind - 1) // n, np.minimum(below, n_treated))
    states = max(1, int((most - fewest).max()) + 1)
    blocks = np.array_split(np.arange(len(pooled)), 1 + len(pooled) * states // _BLOCK_STATES)
    inside = [_stays(pooled[rows], fewest[rows], most[rows], states, n_treated) for rows in blocks]
    return np.where(widest[:, 0] > 0, 1 - np.concatenate(inside), 1.0)


def _stays(pooled: Ints, fewest: Ints, most: Ints, states: int, n_treated: int) -> Floats:
    """The chance that the number treated keeps from `fewest` to `most` at every cut."""
    n = int(pooled[0].sum())
    share, log_factorial = n_treated / n, special.gammaln(np.arange(n + 1) + 1)

    def binomial(size: Ints, heads: Ints) -> Floats:
        tossed = np.clip(heads, 0, size)
        logs = log_factorial[size] - log_factorial[tossed] - log_factorial[size - tossed]
        logs += tossed * math.log(share) + (size - tossed) * math.log1p(-share)
        return np.exp(logs) * (tossed == heads)

    chances = np.zeros((len(pooled), states))  # of having `fewest` + 0, 1, ... heads so far
    chances[:, 0] = 1
    shifts = np.diff(fewest, axis=1, prepend=0)
    for j in range(pooled.shape[1]):
        steps = binomial(pooled[:, [j]], shifts[:, [j]] + np.arange(1 - states, states))
        windows = sliding_window_view(steps, states, axis=1)
        chances = np.einsum("tij,tj->ti", windows, chances[:, ::-1].copy())
        chances *= fewest[:, [j]] + np.arange(states) <= most[:, [j]]
    at_the_end = fewest[:, [-1]] + np.arange(states) == n_treated
    return (chances * at_the_end).sum(axis=1) / binomial(np.array(n), np.array(n_treated))


@lru_cache(maxsize=1024)
def _binomial(size: int, share: float) -> Floats:
    logs = log_choose(size, 0, size) + np.arange(size + 1) * np.log(share / (1 - share))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
