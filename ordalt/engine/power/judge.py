"""Test many simulated trials at once: exactly if that is quick, and else by re-dealing them."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Ints, TooLargeError
from ordalt.engine import costs
from ordalt.engine.nulls.null import Null, extremeness, strict_level, tie_slack
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power.dealing import deals
from ordalt.engine.power.rule import Rule, distinct_rows
from ordalt.engine.power.survey import Verdicts

_SLOWEST_EXACT_TEST = 0.05  # seconds
_LEAST_REDEALT_ALPHA = 1e-3
_LEAST_DEPTH, _LUMPY_DEPTH = 30, 500  # re-deals, times α
_SECOND_ROUND = 3  # times the first, for the close calls of a lumpy statistic
_WORTH_LISTING = 300_000  # tables, for one such close call
_PIECES = 3  # of each category, in a shared lottery
_CLEAR = 3.5  # standard errors between a re-dealt p-value and α
_SECONDS_PER_DRAW = 2e-5  # what testing may cost, for each trial drawn
_TESTS_ALWAYS_ALLOWED = 250
_MOST_TESTED = 0.1  # of the trials, beyond that number


def redeals_for(alpha: float, draws: int, *, lumpy: bool = False) -> int:
    """How often a Monte Carlo test re-deals each trial of a simulation of this size.

    With αR expected beyond the critical value, such tests lose about 0.07/αR of the exact test's
    power. We hold that to about a third of the simulation's standard error.
    """
    if alpha < _LEAST_REDEALT_ALPHA:
        raise TooLargeError(
            "Each simulated trial would need a Monte Carlo test, which ordalt does not attempt for "
            f"alpha below {_LEAST_REDEALT_ALPHA:g}. Raise alpha, or take a statistic whose exact "
            "test is quick, such as 'mann-whitney' or 'cut:K'."
        )
    depth = max(_LEAST_DEPTH, math.ceil(math.sqrt(draws)), _LUMPY_DEPTH if lumpy else 0)
    return round(depth / alpha)


def _standard_errors_above(extreme: Any, redeals: int, alpha: float) -> Any:
    """How far above α a re-dealt p-value lies. The test rejects if this is negative."""
    return (extreme + 0.5 - alpha * redeals) / math.sqrt(alpha * redeals)


def most_tests(seconds_each: float, draws: int) -> float:
    """How many of a simulation's trials there is time to test."""
    return max(_TESTS_ALWAYS_ALLOWED, draws * min(_SECONDS_PER_DRAW / seconds_each, _MOST_TESTED))


@dataclass
class Judge:
    """Tests the trials of a simulation of `draws`, whose pooled counts lie about `typical`.

    Re-dealing misjudges some p-values near α. Its mistakes cancel unless the statistic is `lumpy`,
    taking few values. Close calls are then listed, or else re-dealt in a second round (a sequential
    Monte Carlo test), after which their chance of error is reported.
    """

    rule: Rule
    typical: Ints
    draws: int
    seconds_per_margin: float
    lumpy: bool
    rng: np.random.Generator
    has_redealt: bool = False

    @cached_property
    def _seconds_per_pvalue(self) -> float:
        return self.rule.null(self.typical).exact_seconds(deciding=True)

    @cached_property
    def _redeals(self) -> int:
        """0 if every test is to be exact."""
        if self._seconds_per_pvalue < _SLOWEST_EXACT_TEST:
            return 0
        if self.rule.alpha < _LEAST_REDEALT_ALPHA and self.seconds_per_margin < _SLOWEST_EXACT_TEST:
            return 0
        redeals = redeals_for(self.rule.alpha, self.draws, lumpy=self.lumpy)
        return redeals if self._seconds_to_redeal(redeals) < self.seconds_per_margin else 0

    def _seconds_to_redeal(self, redeals: int) -> float:
        return redeals * len(self.typical) * costs.REDEALT_COUNT

    @property
    def most_tests(self) -> float:
        """How many trials there is time for."""
        if self._redeals:
            return most_tests(self._seconds_to_redeal(self._redeals), self.draws)
        return most_tests(min(self._seconds_per_pvalue, self.seconds_per_margin), self.draws)

    def __call__(self, treated: Ints, control: Ints) -> Verdicts:
        """Trials that are tested in one call may share random numbers."""
        mistakes = np.zeros(len(treated))
        if not self._redeals:
            with suppress(TooLargeError):  # for an unusual trial; `has_redealt` will report it
                return Verdicts(self._exactly(treated, control), mistakes)
        self.has_redealt = True
        redeals, alpha = self._redeals or redeals_for(self.rule.alpha, self.draws), self.rule.alpha
        extreme = self._count_extreme(treated, control, redeals)
        z = _standard_errors_above(extreme, redeals, alpha)
        rejects, close = z < 0, np.flatnonzero(np.abs(z) < _CLEAR)
        if not self.lumpy or not len(close):
            return Verdicts(rejects, mistakes)
        if Urn(self.typical, self.rule.n_treated).n_tables < _WORTH_LISTING:
            rejects[close] = self._exactly(treated[close], control[close])
            return Verdicts(rejects, mistakes)
        more = self._count_extreme(treated[close], control[close], _SECOND_ROUND * redeals)
        z[close] = _standard_errors_above(
            extreme[close] + more, (1 + _SECOND_ROUND) * redeals, alpha
        )
        # At p = α half the verdicts are wrong, where this normal tail averages only a quarter.
        return Verdicts(z < 0, 2 * special.ndtr(-np.abs(z)))

    def _exactly(self, treated: Ints, control: Ints) -> Any:
        rule = self.rule
        if self.seconds_per_margin <= self._seconds_per_pvalue:
            return rule.rejects(treated, control, distinct_rows(treated + control))
        level = strict_level(rule.alpha)
        return rule.statistic.exactly_below(treated, control, rule.alternative, level)

    def _count_extreme(self, treated: Ints, control: Ints, redeals: int) -> Floats:
        rule, pooled = self.rule, treated + control
        observed = rule.extremeness(treated, control)
        least = observed - tie_slack(observed, float(np.abs(observed).mean()))
        extreme = np.zeros(len(pooled))
        for rows, dealt in deals(pooled, rule.n_treated, redeals, self.rng, _PIECES):
            values = extremeness(rule.statistic.redealt(dealt, pooled[rows].T), rule.alternative)
            extreme[rows] += np.count_nonzero(values >= least[rows, None], axis=1)
        return extreme


@dataclass
class OneByOne:
    """Tests stratified trials, each by its own null law. `data_set` gives that and its counts."""

    data_set: Callable[[int], tuple[Null, Ints]]
    alpha: float
    alternative: str
    draws: int
    rng: np.random.Generator
    has_redealt: bool = False

    @cached_property
    def seconds_each(self) -> float:
        """What one exact test takes."""
        return self.data_set(0)[0].exact_seconds(deciding=True)

    def __call__(self, trials: Ints) -> Any:
        """Whether each of these trials is rejected."""
        return np.array([self._rejects(*self.data_set(trial)) for trial in trials])

    def _rejects(self, null: Null, treated: Ints) -> bool:
        if self.seconds_each < _SLOWEST_EXACT_TEST:
            with suppress(TooLargeError):  # for an unusual trial; `has_redealt` will report it
                return null.exactly_below(treated, self.alternative, strict_level(self.alpha))
        self.has_redealt, redeals = True, redeals_for(self.alpha, self.draws)
        extreme = null.count_extreme(treated, self.alternative, self.rng, redeals)
        return _standard_errors_above(extreme, redeals, self.alpha) < 0
