"""The exact null law of the largest gap between the arms' cumulative shares.

Let each unit toss a coin, and follow the number of heads from the worst category to the best. The
p-value is the chance that this walk opens as wide a gap at some cut, given that it ends at N₁.
A gap is counted in steps of 1/(N₁N₀), which makes it a whole number. Each cut may measure it in
units of its own, and so has its own boundary.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ordalt.common.kinds import Floats, Ints
from ordalt.engine import costs
from ordalt.engine.nulls.null import TableNull, extremeness
from ordalt.engine.nulls.urn import Urn, log_choose

_MOST_UNITS = 50_000
_STRAYS = 4  # the walk's greatest distance from its mean, over √N; Hoeffding leaves out exp(−32)
_BLOCK_STATES = 200_000
_TIE = 1e-11  # gaps this close, relatively, are tied and not rounded apart

Units = Callable[[Ints], Floats]


def widest_gaps(treated: Any, pooled: Any, alternative: str, units: Units) -> tuple[Any, Floats]:
    """Each table's widest gap in the direction of the tail, and the units of its cuts."""
    below, each = np.cumsum(pooled, axis=-1), np.cumsum(treated, axis=-1)
    gaps, unit = each[..., -1:] * below - below[..., -1:] * each, units(below)
    return np.nan_to_num(np.fmax.reduce(extremeness(gaps, alternative) / unit, axis=-1)), unit


def _boundaries(treated: Ints, pooled: Ints, alternative: str, units: Units) -> Floats:
    """The least gap at each cut that is as wide as the table's widest; NaN where none can be."""
    widest, unit = widest_gaps(treated, pooled, alternative, units)
    return np.ceil((widest - _TIE * np.abs(widest))[..., None] * unit)


class GapNull(TableNull):
    """The null law of the widest gap, whose p-value needs no list of tables."""

    def __init__(self, urn: Urn, statistic: Callable[[Ints, Ints], Floats], units: Units) -> None:
        super().__init__(urn, statistic)
        self.units = units

    def exact_pvalue(self, treated: Ints, alternative: str) -> float:
        n, n_treated = self.urn.n, self.urn.n_treated
        if n > _MOST_UNITS:
            return super().exact_pvalue(treated, alternative)
        boundaries = _boundaries(treated[0], self.urn.pooled, alternative, self.units)
        if np.isnan(boundaries).all():
            return 1.0
        gaps = n_treated * np.cumsum(self.urn.pooled)[:, None] - n * np.arange(n_treated + 1)
        as_wide = extremeness(gaps, alternative) >= boundaries[:, None]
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


def gap_pvalues(treated: Ints, control: Ints, alternative: str, units: Units) -> Floats:
    """The p-values of many trials with the same arm sizes, to an absolute 10⁻⁹ or better.

    Each is 1 less the chance that the walk stays inside the observed gap, where states are few.
    """
    pooled = treated + control
    n, n_treated = int(pooled[0].sum()), int(treated[0].sum())
    below = np.cumsum(pooled, axis=1)
    boundaries, far = _boundaries(treated, pooled, alternative, units), math.ceil(_STRAYS * n**1.5)
    bounded = np.fmin(boundaries, far).astype(np.int64)
    ahead = far if alternative == "less" else bounded
    behind = far if alternative == "greater" else bounded
    fewest = np.maximum((n_treated * below - ahead) // n + 1, 0)
    most = np.minimum((n_treated * below + behind - 1) // n, np.minimum(below, n_treated))
    states = max(1, int((most - fewest).max()) + 1)
    blocks = np.array_split(np.arange(len(pooled)), 1 + len(pooled) * states // _BLOCK_STATES)
    inside = [_stays(pooled[rows], fewest[rows], most[rows], states, n_treated) for rows in blocks]
    return np.where(np.isnan(boundaries).all(axis=1), 1.0, 1 - np.concatenate(inside))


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
