"""The Neymanian counterpart of the test: an effect size with its interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ordalt.common import formats
from ordalt.common.kinds import Floats, Ints, Seed
from ordalt.common.numbers import as_share
from ordalt.common.options import as_choice, as_generator
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.linear import ridits
from ordalt.engine.nulls.null import as_extreme, largest_kept
from ordalt.inference.neyman import Measure, measure, observed, wilson
from ordalt.inference.studentized import StudentizedNull
from ordalt.inference.testing import urns_of
from ordalt.outcomes.trial import StratifiedTrial, Trial, compared_counts

_FLOOR, _FINE_STEP = 0.85, 0.16  # chosen by simulation; see docs/trial-methods.md
_SMALL_ARM = 10
_TIE = 1e-9  # values of the studentized statistic this close are tied, not rounded apart


@dataclass(frozen=True, repr=False)
class EffectEstimate(Shown):
    """The chance that a treated unit beats a separately drawn control, ties counting half.

    Only the studentized method has a `pvalue`; `draws` is 0 if every assignment was listed, and
    also if Student's t stood in, when `pvalue_standard_error` is NaN.
    `caveat` is empty unless there is a reason to trust the interval less in such a trial.
    """

    effect: float
    interval: tuple[float, float]
    standard_error: float
    confidence: float
    method: str = "neyman"
    pvalue: float | None = None
    pvalue_standard_error: float = 0.0
    draws: int = 0
    caveat: str = ""

    _derived = ("win_odds", "win_odds_interval", "cliffs_delta", "cliffs_delta_interval")

    @property
    def win_odds(self) -> float:
        """effect / (1 − effect)."""
        return _odds(self.effect)

    @property
    def win_odds_interval(self) -> tuple[float, float]:
        """The same interval on the scale of odds."""
        return _odds(self.interval[0]), _odds(self.interval[1])

    @property
    def cliffs_delta(self) -> float:
        """2·effect − 1: wins less losses, also called the rank-biserial correlation."""
        return 2 * self.effect - 1

    @property
    def cliffs_delta_interval(self) -> tuple[float, float]:
        """The same interval on the scale of Cliff's delta."""
        return 2 * self.interval[0] - 1, 2 * self.interval[1] - 1

    @property
    def assignments(self) -> str:
        """Which assignments the studentized test used, in words."""
        if math.isnan(self.pvalue_standard_error):
            return "in its large-sample form"
        return f"{self.draws:,} random assignments" if self.draws else "all possible assignments"

    def _table(self) -> Table:
        rows = [
            ["Mann–Whitney effect", self.effect, *self.interval, "0.5"],
            ["Win odds", self.win_odds, *self.win_odds_interval, "1"],
            ["Cliff's delta", self.cliffs_delta, *self.cliffs_delta_interval, "0"],
        ]
        note = "A large-sample interval, conservative for a finite population."
        if self.pvalue is not None:
            error = f", standard error {self.pvalue_standard_error:.1g}" if self.draws else ""
            note = (
                f"From the studentized randomization test, whose two-sided p-value is "
                f"{self.pvalue:.3g} ({self.assignments}{error})."
            )
        return Table.of(
            f"Effect with a {100 * self.confidence:g}% confidence interval",
            ["", "estimate", "lower", "upper", "no effect"],
            rows,
            [note, self.caveat],
        )


def estimate_effect(
    trial: Trial | StratifiedTrial,
    *,
    confidence: float = 0.95,
    method: str = "studentized",
    statistic: str = "mann-whitney",
    rng: Seed = 0,
) -> EffectEstimate:
    """Estimate the Mann–Whitney effect and the win odds (the paper's Section 5, fourth point).

    For a treated unit's outcome A and a separately drawn control's B::

        effect   = P(A > B) + ½ P(A = B)
        win odds = effect / (1 − effect)
        variance ≈ s₁²/n₁ + s₀²/n₀        s² is an arm's variance of its units' shares of wins

    Parameters
    ----------
    trial : Trial or StratifiedTrial
    confidence : float
        The level of the two-sided interval.
    method : {"studentized", "neyman"}
        "studentized", which the reports use, re-randomizes the effect over its standard error.
        It has a p-value of its own, and weights strata as the test does. "neyman" is a formula
        that errs on the wide side, and counts strata by their size.
    statistic : {"mann-whitney", "van-elteren"}
        The stratified test that "studentized" follows. Van Elteren's compares units within
        strata only.
    rng : int or Generator
        The seed of the re-randomizations.

    Returns
    -------
    EffectEstimate
        With `effect`, `interval`, `standard_error`, `caveat`, `win_odds`, `win_odds_interval`,
        `cliffs_delta`, `cliffs_delta_interval` and, when studentized, `pvalue`,
        `pvalue_standard_error` and `draws`.

    See Also
    --------
    randomization_test : With statistic="studentized", the test that the interval inverts.
    effect_bounds : What share of units can have been helped.

    References
    ----------
    Neubert and Brunner (2007), Computational Statistics and Data Analysis 51, 5192–5204, for the
    studentized test; cited at second hand. Its small-sample form here is our own.

    Examples
    --------
    >>> estimate = oa.estimate_effect(oa.trials.ALTEPLASE)
    >>> [round(value, 3) for value in (estimate.effect, *estimate.interval)]
    [0.564, 0.501, 0.625]
    """
    treated, control, _ = compared_counts(trial)
    level, generator = float(as_share(confidence, "confidence")), as_generator(rng)
    as_choice(statistic, "statistic", ["mann-whitney", "van-elteren"])
    # Counts move the estimate in steps; without half a step more, coverage dips below the level.
    pooled = (treated + control).sum(axis=0)
    occupied = np.pad(pooled[pooled > 0], (0, 1))
    half_step = (occupied[:-1] + occupied[1:]).max() / (4 * treated.sum() * control.sum())

    if as_choice(method, "method", ["neyman", "studentized"]) == "neyman":
        if statistic != "mann-whitney":
            raise ValueError("statistic is used only by method='studentized'; choose it too.")
        found = measure(observed(treated, control), "size")
        effect = trial.marginals.mann_whitney_effect
        interval = _stepped(effect, half_step, _t_squared(found, level), found.precision[0])
        return EffectEstimate(effect, interval, math.sqrt(found.variance[0]), level)

    urns, arms = urns_of(trial)
    null = StudentizedNull(urns, statistic)
    found, seen = null.measure(arms), null.observed(arms)
    caveat, draws = _caveat(int(treated.sum()), int(control.sum())), 0
    if null.usual_method == "asymptotic":
        (pvalue, within), error = null.approximate_pvalue(arms, "two-sided"), math.nan
        critical = _t_squared(found, level)
        caveat = (
            f"With {len(treated):,} strata, Student's t stands in for re-randomizing, which would "
            f"be slow. The effect's p-value is a large-sample one, good to about {within:g}."
        )
    else:
        if null.usual_method == "exact":
            values, chances = null.exact_distribution()
        else:  # counting the observed assignment among the draws keeps the test valid
            draws = null.usual_draws
            values = np.append(null.simulate(generator, draws), seen)
            chances = np.full(draws + 1, 1 / (draws + 1))
        critical = largest_kept(values**2, chances, 1 - level) + _TIE
        extreme = as_extreme(values, seen, "two-sided", float(np.abs(values) @ chances))
        pvalue = min(1.0, float(chances[extreme].sum()))
        error = math.sqrt(pvalue * (1 - pvalue) / draws) if draws else 0.0
    effect, standard_error = float(found.effect[0]), math.sqrt(found.variance[0])
    interval = _inverted(found, seen**2, critical, level, half_step)
    interval = widened(interval, effect, treated, control, level)
    return EffectEstimate(
        effect, interval, standard_error, level, method, pvalue, error, draws, caveat
    )


def scored_effect(treated: Ints, control: Ints, scores: Floats, level: float) -> EffectEstimate:
    """½ plus the difference in the means of `scores`, which rise from 0 to ½, given the strata."""
    found = measure(observed(treated, control), "mann-whitney", fixed=scores)
    effect, error = float(found.effect[0]), math.sqrt(found.variance[0])
    half_step = np.diff(scores).max() * (1 / treated.sum() + 1 / control.sum()) / 2
    allowance = max(0.0, half_step - _FINE_STEP * error)
    interval = _stepped(effect, allowance, _t_squared(found, level), found.precision[0])
    interval = widened(interval, effect, treated, control, level, scores)
    caveat = _caveat(int(treated.sum()), int(control.sum()))
    return EffectEstimate(effect, interval, error, level, "Neyman", caveat=caveat)


def _t_squared(found: Measure, level: float) -> float:
    return float(special.stdtrit(found.freedom[0], (1 + level) / 2) ** 2)


def _caveat(n_treated: int, n_control: int) -> str:
    small, large = sorted((n_treated, n_control))
    if small > _SMALL_ARM or large <= 2 * small:
        return ""
    return (
        f"One arm has only {formats.patients(small)}, against {large:,}. If its outcomes vary more "
        "than the other arm's, the interval is somewhat too narrow."
    )


def _inverted(
    found: Measure, seen: float, critical: float, level: float, half_step: float
) -> tuple[float, float]:
    """Wilson's interval, which leaves out ½ just when the test rejects.

    With few events the lottery is coarse and the plain interval covers too rarely. So the critical
    value has a floor, and a step that is large beside the standard error is allowed for, wherever
    neither could bring ½ back in.
    """
    effect = float(found.effect[0])
    floor = _FLOOR * float(special.chdtri(1, 1 - level))
    allowance = max(0.0, half_step - _FINE_STEP * math.sqrt(found.variance[0]))
    low, high = _stepped(effect, allowance, max(critical, floor), found.precision[0])
    if seen <= critical:
        return low, high
    inner = wilson(effect, max(critical, min(floor, (critical + seen) / 2)), found.precision[0])
    return (inner[0], high) if effect > 0.5 else (low, inner[1])


def _stepped(effect: float, step: float, critical: float, size: float) -> tuple[float, float]:
    """Wilson's interval, with each limit taken from a `step` further out."""
    return wilson(effect - step, critical, size)[0], wilson(effect + step, critical, size)[1]


def widened(
    interval: tuple[float, float],
    effect: float,
    treated: Ints,
    control: Ints,
    level: float,
    fixed: Floats | None = None,
) -> tuple[float, float]:
    """Allow for rare events. A limit that leaves out ½ goes at most halfway to it.

    `fixed` scores may stand for the ridits, as in `measure`.
    """
    low, high = interval
    lowest = (low + 0.5) / 2 if low > 0.5 else 0.0
    highest = (high + 0.5) / 2 if high < 0.5 else 1.0
    reached = np.clip(effect + _moves_of_one_cut(treated, control, level, fixed), lowest, highest)
    return min(low, float(reached.min())), max(high, float(reached.max()))


def _moves_of_one_cut(treated: Ints, control: Ints, level: float, fixed: Floats | None) -> Floats:
    """How the effect changes when one arm's share above one cut goes to a Wilson limit.

    An arm with few events looks less variable than it is, and only a score interval for those
    events allows for that. With more events, these moves fall well inside the interval.
    """
    n1, n0 = treated.sum(axis=1), control.sum(axis=1)
    weights = n1 * n0 / (n1 + n0)
    weights /= weights.sum()
    critical, moves = special.chdtri(1, 1 - level), []
    for arm, units, wins in (
        (treated, n1, ridits(weights / n0 @ control) if fixed is None else fixed),
        (control, n0, 1 - ridits(weights / n1 @ treated) if fixed is None else -fixed),
    ):
        shares, size = weights / units @ arm, 1 / (weights**2 @ (1 / units))
        worst, best = np.flatnonzero(shares)[[0, -1]]
        # Outcomes that the arm never had may be at an end of the scale, in place of its extremes.
        unseen = wilson(0, critical, size)[1]
        moves += [unseen * (wins[0] - wins[worst]), unseen * (wins[-1] - wins[best])]
        for cut in range(worst + 1, best + 1):
            below = arm[:, :cut].sum(axis=1) / units
            share = float(weights @ below)
            # What the strata explain of the share's variance is no uncertainty.
            unexplained = weights @ (below * (1 - below)) / (share * (1 - share))
            gap = wins[:cut] @ shares[:cut] / share - wins[cut:] @ shares[cut:] / (1 - share)
            moves += [gap * (end - share) for end in wilson(share, critical * unexplained, size)]
    return np.array(moves)


def _odds(chance: float) -> float:
    return math.inf if chance == 1 else chance / (1 - chance)
