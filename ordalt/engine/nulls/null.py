"""The null law of any statistic, by listing or drawing tables."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Ints, TooLargeError
from ordalt.engine.nulls.urn import Urn

MAX_LISTED_CELLS = 20_000_000  # tables × categories held in memory at once


class Null:
    """What a statistic could have been under the sharp null, given the pooled counts.

    Methods that take `treated` want the observed counts, one row per stratum.
    """

    usual_method, usual_draws = "auto", 200_000  # for a p-value, unless the user chooses
    block = 50_000  # draws at a time

    def observed(self, treated: Ints) -> float:
        """The signed statistic."""
        raise NotImplementedError

    def exact_distribution(self) -> tuple[Floats, Floats]:
        """Values of the signed statistic, perhaps repeated, and their probabilities."""
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator, draws: int) -> Floats:
        raise NotImplementedError

    def approximate_pvalue(self, treated: Ints, alternative: str) -> tuple[float, float]:
        """A large-sample p-value, and a rough ceiling on its error."""
        raise ValueError(
            "No large-sample law is known to us for this statistic; "
            "use method='exact' or method='monte-carlo'."
        )

    def exact_seconds(self, *, deciding: bool = False) -> float:
        """Roughly what an exact p-value, or just a decision, takes; infinite with no shortcut."""
        return math.inf

    def critical_seconds(self) -> float:
        """The same for the whole exact distribution."""
        return math.inf

    def exact_pvalue(self, treated: Ints, alternative: str) -> float:
        """The chance of a statistic at least as extreme as the observed one."""
        values, probabilities = self.exact_distribution()
        typical = float((np.abs(values) * probabilities).sum())
        extreme = as_extreme(values, self.observed(treated), alternative, typical)
        return 1.0 if extreme.all() else float(probabilities[extreme].sum())

    def exactly_below(self, treated: Ints, alternative: str, level: float) -> bool:
        """Whether the exact p-value is below `level`."""
        return self.exact_pvalue(treated, alternative) < level

    def simulate(self, rng: np.random.Generator, draws: int) -> Floats:
        """The signed statistic under random re-assignments."""
        sizes = np.diff([*range(0, draws, self.block), draws])
        return np.concatenate([self._draw(rng, int(size)) for size in sizes])

    def count_extreme(
        self, treated: Ints, alternative: str, rng: np.random.Generator, draws: int
    ) -> int:
        """How many of `draws` re-assignments are at least as extreme as the observed one."""
        values = self.simulate(rng, draws)
        typical = float(np.abs(values).mean())
        return int(as_extreme(values, self.observed(treated), alternative, typical).sum())

    def simulated_pvalue(
        self, treated: Ints, alternative: str, rng: np.random.Generator, draws: int
    ) -> tuple[float, float]:
        """The Monte Carlo p-value and its standard error."""
        # Counting the observed assignment among the draws keeps the test valid.
        pvalue = (self.count_extreme(treated, alternative, rng, draws) + 1) / (draws + 1)
        return pvalue, math.sqrt(pvalue * (1 - pvalue) / draws)


class TableNull(Null):
    """The null law of any statistic in an unstratified trial."""

    def __init__(self, urn: Urn, statistic: Callable[[Ints, Ints], Floats]) -> None:
        self.urn, self.statistic = urn, statistic

    def _values(self, tables: Ints) -> Floats:
        return self.statistic(tables, self.urn.pooled - tables)

    def observed(self, treated: Ints) -> float:
        return float(self._values(treated)[0])

    def exact_distribution(self) -> tuple[Floats, Floats]:
        if self.urn.n_tables * len(self.urn.pooled) > MAX_LISTED_CELLS:
            raise TooLargeError("there are too many tables to list")
        tables, probabilities = self.urn.tables()
        return self._values(tables), probabilities

    def _draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return self._values(self.urn.draw(rng, draws))


class ChiSquareNull(TableNull):
    """The null law of Pearson's χ², which has a large-sample form."""

    def approximate_pvalue(self, treated: Ints, alternative: str) -> tuple[float, float]:
        urn, observed = self.urn, self.observed(treated)
        sizes = urn.pooled[urn.pooled > 0]
        freedom = len(sizes) - 1
        if not freedom:
            return 1.0, 0.0
        pvalue = float(special.chdtrc(freedom, observed))
        # Half a unit moved into the smallest category shifts √χ² by about this much.
        share = urn.n_treated / urn.n
        shift = 0.5 / math.sqrt(share * (1 - share) * sizes.min() * (1 - sizes.min() / urn.n))
        nearer = special.chdtrc(freedom, max(math.sqrt(observed) - shift, 0) ** 2)
        return pvalue, float(nearer) - pvalue


def extremeness(values: Any, alternative: str) -> Any:
    """Turn a signed statistic so that larger is always more extreme."""
    if alternative == "two-sided":
        return abs(values)
    return values if alternative == "greater" else -values


def tie_slack(extreme: Any, typical: float) -> Any:
    """How close two values of a statistic must be to count as tied rather than rounded apart."""
    return 1e-12 * (abs(extreme) + 100 * typical)


def strict_level(alpha: float) -> float:
    """Compare p with this, so that p = α is not rejected whichever way its floats round."""
    return alpha * (1 - 1e-9)


def as_extreme(values: Floats, observed: float, alternative: str, typical: float) -> np.ndarray:
    """Which values are at least as extreme as the observed one, ties included."""
    threshold = extremeness(observed, alternative)
    return extremeness(values, alternative) >= threshold - tie_slack(threshold, typical)


def largest_kept(values: Floats, probabilities: Floats, alpha: float) -> float:
    """The largest value that a test at this level does not reject."""
    order = np.argsort(-values)
    kept = np.searchsorted(np.cumsum(probabilities[order]), strict_level(alpha))
    return float(values[order[min(int(kept), len(order) - 1)]])


def merge_ties(values: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Each distinct value once, in increasing order, with its total probability."""
    order = np.argsort(values)
    values, probabilities = values[order], probabilities[order]
    slack = tie_slack(0, float((np.abs(values) * probabilities).sum()))
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > slack)
    return values[starts], np.add.reduceat(probabilities, starts)
