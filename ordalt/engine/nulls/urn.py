"""The null hypothesis as an urn: outcomes stay put and the treated arm is drawn from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordalt.common.kinds import Floats, Ints
from ordalt.engine.counting import compositions, count_compositions


@dataclass(frozen=True, eq=False)
class Urn:
    """`n_treated` units drawn without replacement from categories of sizes `pooled`.

    With `neglect` above 0, draws so unlikely that they total less than it are left out.
    """

    pooled: Ints
    n_treated: int
    neglect: float = 0.0

    @cached_property
    def n(self) -> int:
        """How many units the urn holds."""
        return int(self.pooled.sum())

    @cached_property
    def limits(self) -> tuple[Ints, Ints]:
        """The least and greatest treated count in each category."""
        return count_limits(self.pooled, self.n, self.n_treated, self.neglect)

    @cached_property
    def n_tables(self) -> float:
        """How many different treated arms there are."""
        return count_compositions(*self.limits, self.n_treated)

    def tables(self) -> tuple[Ints, Floats]:
        """Every treated arm, with its probability."""
        low, high = self.limits
        tables = compositions(low, high, self.n_treated)
        log_ways = np.zeros(len(tables))
        for j in np.flatnonzero(high > low):
            log_ways += log_choose(self.pooled[j], low[j], high[j] - low[j])[tables[:, j] - low[j]]
        weights = np.exp(log_ways - log_ways.max())
        return tables, weights / weights.sum()

    def draw(self, rng: np.random.Generator, draws: int) -> Ints:
        """Random treated arms."""
        occupied = self.pooled > 0
        arms = np.zeros((draws, len(self.pooled)), dtype=np.int64)
        arms[:, occupied] = rng.multivariate_hypergeometric(
            self.pooled[occupied], self.n_treated, size=draws
        )
        return arms


def typical_pooled(expected: Floats) -> Ints:
    """Whole pooled counts close to the expected ones, with the same total."""
    return np.diff(np.rint(np.cumsum(expected)), prepend=0).astype(np.int64)


def count_limits(pooled: Ints, n: int, n_treated: int, neglect: float) -> tuple[Ints, Ints]:
    """Bounds on each treated count that together fail with probability at most `neglect`."""
    low, high = np.maximum(0, pooled - (n - n_treated)), np.minimum(pooled, n_treated)
    if not neglect:
        return low, high
    # Serfling's inequality; the hypergeometric law lets us use the smallest of its four margins.
    fewest = np.minimum(np.minimum(pooled, n - pooled), min(n_treated, n - n_treated))
    exponent = math.log(2 * pooled.shape[-1] / neglect)
    reach = np.sqrt(fewest * (1 - (fewest - 1) / n) * exponent / 2)
    mean = pooled * n_treated / n
    return (
        np.maximum(low, np.ceil(mean - reach)).astype(np.int64),
        np.minimum(high, np.floor(mean + reach)).astype(np.int64),
    )


def log_choose(size: Ints | int, start: Ints | int, steps: int) -> Floats:
    """log C(size, x) − log C(size, start) for x = start, ..., start + steps, along a new last axis.

    Sums of ratios keep their accuracy where differences of log-factorials of millions would not.
    """
    chosen = np.asarray(start)[..., None] + np.arange(steps)
    with np.errstate(divide="ignore"):
        ratios = np.log(np.maximum(np.asarray(size)[..., None] - chosen, 0) / (chosen + 1))
    return np.concatenate([np.zeros((*ratios.shape[:-1], 1)), ratios.cumsum(axis=-1)], axis=-1)


def bernstein_reach(variance: float, largest_step: float, exponent: float) -> float:
    """How far a sum of independent terms strays, on one side, with chance below exp(−exponent)."""
    linear = exponent * largest_step / 3
    return linear + math.sqrt(linear**2 + 2 * exponent * variance)
