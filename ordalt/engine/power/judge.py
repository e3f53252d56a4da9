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
from ordalt.engine.nulls.statistics import ChiSquare
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power.dealing import MOST_UNITS, deals
from ordalt.engine.power.rule import Rule, distinct_rows
from ordalt.engine.power.survey import Verdicts

_SLOWEST_EXACT_TEST = 0.05  # seconds
_LEAST_REDEALT_ALPHA = 1e-3
_LEAST_DEPTH, _MOST_DEPTH = 30, 1000  # re-deals, times α
_TOLERANCE = 6  # times α/√draws, in a p-value; the power then errs by about two standard errors
_WORTH_LISTING = 6  # tables, for each re-deal that they would replace
_PIECES = 3  # of each category, in a shared lottery
_CLEAR = 3  # standard errors between a re-dealt p-value and α
_TESTING_SECONDS = 5e-8  # times draws^1.5, since more draws need both more tests and deeper ones
_TESTS_ALWAYS_ALLOWED, _SHARE_ALWAYS_ALLOWED = 300, 0.03  # whichever is fewer
_MOST_TESTED = 0.1  # of the trials


def redeals_for(alpha: float, draws: int) -> int:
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
    depth = max(_LEAST_DEPTH, math.ceil(math.sqrt(draws)))
    return round(depth / alpha)


def _standard_errors_above(extreme: Any, redeals: Any, alpha: float) -> Any:
    """How far above α a re-dealt p-value lies. The test rejects if this is negative."""
    return (extreme + 0.5 - alpha * redeals) / np.sqrt(alpha * redeals)


def most_tests(seconds_each: float, draws: int) -> float:
    """How many of a simulation's trials there is time to test."""
    affordable = _TESTING_SECONDS * draws**1.5 / seconds_each
    always = min(_TESTS_ALWAYS_ALLOWED, _SHARE_ALWAYS_ALLOWED * draws)
    return max(always, min(affordable, _MOST_TESTED * draws))


@dataclass
class Judge:
    """Tests the trials of a simulation of `draws`, whose pooled counts lie about `typical`.

    Re-dealing misjudges some p-values near α. Its mistakes cancel unless re-deals tie with the
    trial, as they do for a statistic of few values. Such close calls are listed, or else re-dealt
    further (a sequential Monte Carlo test), and the error that may remain is reported.
    """

    rule: Rule
    typical: Ints
    draws: int
    seconds_per_margin: float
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
        redeals = redeals_for(self.rule.alpha, self.draws)
        return redeals if self._seconds_to_redeal(redeals) < self.seconds_per_margin else 0

    def _seconds_to_redeal(self, redeals: int) -> float:
        statistic, size = self.rule.statistic, len(self.typical)
        dealt = (
            costs.REDEALT_COUNT if self.typical.sum() <= MOST_UNITS else costs.HYPERGEOMETRIC_COUNT
        )
        valued = 0 if isinstance(statistic, ChiSquare) else statistic.pair_seconds(size)
        return redeals * (size * dealt + valued)

    @property
    def most_tests(self) -> float:
        """How many trials there is time for."""
        if self._redeals:
            return most_tests(self._seconds_to_redeal(self._redeals), self.draws)
        return most_tests(min(self._seconds_per_pvalue, self.seconds_per_margin), self.draws)

    def __call__(self, treated: Ints, control: Ints) -> Verdicts:
        """Trials that are tested in one call may share random numbers."""
        if not self._redeals:
            with suppress(TooLargeError):  # for an unusual trial; `has_redealt` will report it
                return Verdicts(self._exactly(treated, control))
        self.has_redealt, alpha = True, self.rule.alpha
        more, close = self._redeals or redeals_for(alpha, self.draws), np.arange(len(treated))
        counts = extreme, tied, redeals = np.zeros((3, len(treated)))
        while True:
            counts[:, close] += self._counts(treated[close], control[close], more)
            z = _standard_errors_above(extreme, redeals, alpha)
            # Mistakes span 1.6 standard errors of p. Those that do not cancel span at most half a
            # tie, and under a third of one in the mean square.
            span = 1.6 * np.sqrt(alpha / redeals)
            blur = np.minimum(span, tied / redeals / 3)
            # At p = α half the verdicts are wrong, where this normal tail averages only a quarter.
            verdicts = Verdicts(z < 0, 2 * special.ndtr(-np.abs(z)) * blur / span)
            matters = blur > _TOLERANCE * alpha / math.sqrt(self.draws)
            close = np.flatnonzero((np.abs(z) < _CLEAR) & matters & (alpha * redeals < _MOST_DEPTH))
            if not len(close):
                return verdicts
            more = 3 * int(redeals.max())
            if Urn(self.typical, self.rule.n_treated).n_tables < _WORTH_LISTING * more:
                with suppress(TooLargeError):
                    verdicts.rejects[close] = self._exactly(treated[close], control[close])
                    verdicts.mistakes[close] = 0
                    return verdicts

    def _exactly(self, treated: Ints, control: Ints) -> Any:
        rule = self.rule
        if self.seconds_per_margin <= self._seconds_per_pvalue:
            return rule.rejects(treated, control, distinct_rows(treated + control))
        level = strict_level(rule.alpha)
        return rule.statistic.exactly_below(treated, control, rule.alternative, level)

    def _counts(self, treated: Ints, control: Ints, redeals: int) -> Floats:
        """For each trial, its re-deals that are as extreme, those that tie, and their number."""
        rule, pooled = self.rule, treated + control
        observed = rule.extremeness(treated, control)
        slack = tie_slack(observed, float(np.abs(observed).mean()))
        extreme, beyond = np.zeros((2, len(pooled)))
        for rows, dealt in deals(pooled, rule.n_treated, redeals, self.rng, _PIECES):
            values = extremeness(rule.statistic.redealt(dealt, pooled[rows].T), rule.alternative)
            extreme[rows] += np.count_nonzero(values >= (observed - slack)[rows, None], axis=1)
            beyond[rows] += np.count_nonzero(values > (observed + slack)[rows, None], axis=1)
        return np.array([extreme, extreme - beyond, np.full(len(pooled), redeals)])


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
