"""The test and the effect, each adjusted for covariates."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from ordalt.common.kinds import Floats, Ints
from ordalt.engine.nulls.linear import ridits
from ordalt.engine.nulls.statistics import LinearStatistic
from ordalt.inference.estimates import EffectEstimate, widened
from ordalt.inference.testing import RandomizationResult, find_pvalue, randomization_test
from ordalt.outcomes.reading import BEYOND_CHANCE
from ordalt.outcomes.trial import Trial
from ordalt.toolkit.inference.residuals import ResidualNull
from ordalt.toolkit.inference.terms import Terms

_SHUFFLES = 6e7  # patients × draws; about a second
_LEAST_DRAWS, _ENOUGH_DRAWS, _MOST_DRAWS = 2000, 20_000, 200_000
_GOOD_APPROXIMATION = 0.002
_ROUNDING = 1e-12  # ridits lie between 0 and 1, so anything smaller is rounding error
_FEW_EVENTS = 10


def refuse_unbalanced(terms: Terms) -> None:
    """Refuse a covariate with a term that randomization cannot have left so unlike in the arms."""
    for name, column in zip(terms.owners, terms.columns.T, strict=True):
        ranks = pd.Series(column).rank().to_numpy()
        high = 1 * (ranks > ranks.mean())
        # The z allows for strata, but only the exact test can be trusted with a rare category.
        if 2 * special.ndtr(-abs(terms.z(1.0 * high))) < BEYOND_CHANCE:
            arms = (np.bincount(high[terms.treated == arm], minlength=2) for arm in (True, False))
            if randomization_test(Trial(*arms)).pvalue < BEYOND_CHANCE:
                raise ValueError(
                    f"The covariate {name!r} differs between the arms more than randomization "
                    f"could leave it (p < {BEYOND_CHANCE:g}). Either treatment changed it, or the "
                    "arms were not randomized, and adjusting for it would give a wrong effect. "
                    "Leave it out; or, if the allocation differed by it, name it as the strata."
                )


def residual_test(
    terms: Terms, chosen: LinearStatistic, size: int, alternative: str, seed: int
) -> RandomizationResult:
    """Re-randomize the treated sum of the scores' residuals (Rosenbaum 2002).

    The fit leaves out the arm, so they are fixed under the sharp null. `size` is the scale's.
    """
    graded = chosen.graded(np.bincount(terms.outcome, minlength=size) / len(terms.outcome))
    scores, treated = terms.residuals(graded[terms.outcome]), terms.treated
    sizes = np.bincount(terms.stratum)
    has_both_arms = np.bincount(terms.stratum, treated) % sizes > 0
    # A stratum with one arm adds 0 to every sum, and its rounding error must not pass for evidence.
    scores[(np.abs(scores) < _ROUNDING) | ~has_both_arms[terms.stratum]] = 0
    strata = np.split(np.argsort(terms.stratum, kind="stable"), np.cumsum(sizes)[:-1])
    null = ResidualNull(scores, treated, strata)
    total, z = null.observed(treated), terms.z(scores)

    draws = int(np.clip(round(_SHUFFLES / len(scores), -3), _LEAST_DRAWS, _MOST_DRAWS))
    tolerance = _GOOD_APPROXIMATION if draws < _ENOUGH_DRAWS else None
    generator = np.random.default_rng(seed)
    found = find_pvalue(
        null, treated, alternative, generator, draws, tolerance, or_beating_simulation=True
    )
    return RandomizationResult(
        total, alternative=alternative, statistic_name="residual sum", z=z, **found
    )


def adjusted_effect(
    treated: Ints, control: Ints, terms: Terms, confidence: float, fixed: Floats | None = None
) -> EffectEstimate:
    """½ plus the arm's coefficient in a fit of the ridits, with a jackknife on the logit scale.

    The counts are by stratum. `fixed` scores, which rise from 0 to ½, may stand for the ridits.
    """

    def response(counts: Ints) -> Floats:
        return (ridits(counts / counts.sum()) if fixed is None else fixed)[terms.outcome]

    arm = terms.residuals(1.0 * terms.treated)
    effect = 0.5 + float(arm @ response(np.bincount(terms.outcome)) / (arm @ arm))
    others, sizes = _leaving_each_out(terms, arm, response), np.bincount(terms.stratum)
    edge = np.abs(np.append(others, effect) - 0.5).max()
    if not edge < 0.5 - _ROUNDING or np.ptp(others) < _ROUNDING:
        caveat = (
            "The adjusted effect has no interval: outcomes vary too little, or the arms overlap "
            "too little, for the jackknife. Use the unadjusted interval."
        )
        nothing = math.nan, math.nan
        if abs(effect - 0.5) > 0.5 + math.sqrt(_ROUNDING):
            effect = math.nan
            caveat = (
                "There is no adjusted effect: the arms overlap so little that the fit gives an "
                "impossible one. Use the unadjusted effect."
            )
        effect = float(np.clip(effect, 0, 1))
        return EffectEstimate(effect, nothing, math.nan, confidence, "jackknife", caveat=caveat)
    logits = special.logit(others)
    # The usual factor (n − 1)/n, taken in each stratum, keeps a pair from counting twice.
    error = math.sqrt((1 - 1 / sizes[terms.stratum]) @ (logits - logits.mean()) ** 2)
    freedom = len(arm) - len(sizes) - len(terms.owners) - 1
    reach = special.stdtrit(freedom, (1 + confidence) / 2) * error
    low, high = special.expit(special.logit(effect) + np.array([-reach, reach])).tolist()
    if caveat := _caveat(terms):  # the jackknife knows nothing of events that were not seen
        low, high = widened((low, high), effect, treated, control, confidence, fixed)
    error *= effect * (1 - effect)
    return EffectEstimate(effect, (low, high), error, confidence, "jackknife", caveat=caveat)


def _leaving_each_out(terms: Terms, arm: Floats, response: Callable[[Ints], Floats]) -> Floats:
    """The effect without each patient in turn, by the least-squares formula for dropping a row.

    Dropping a patient also moves everyone's ridit, in a way that depends only on the outcome.
    """
    weights, counts = arm / (arm @ arm), np.bincount(terms.outcome)
    room = 1 - 1 / np.bincount(terms.stratum)[terms.stratum] - (terms.basis**2).sum(axis=1)
    matters = np.abs(arm) > math.sqrt(_ROUNDING)
    room = np.where(matters, room - arm * weights, 1)  # 1 less the leverage
    room[room < math.sqrt(_ROUNDING)] = math.nan  # without this patient there is no estimate
    effects = np.zeros(len(arm))
    for category in np.flatnonzero(counts):
        scores = response(counts - (np.arange(len(counts)) == category))
        slope, own = weights @ scores, terms.outcome == category
        errors = terms.residuals(scores) - slope * arm
        effects[own] = 0.5 + slope - (weights * errors / room)[own]
    return effects


def _caveat(terms: Terms) -> str:
    for side in (True, False):
        counts = np.bincount(terms.outcome[terms.treated == side])
        if counts.sum() - counts.max() < min(_FEW_EVENTS, counts.max()):
            return (
                f"An arm has fewer than {_FEW_EVENTS} patients outside its commonest outcome. The "
                "adjusted interval has an allowance for so few, but even so may be too narrow."
            )
    return ""
