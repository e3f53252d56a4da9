"""The common odds ratio of the proportional-odds model, which most trial reports expect."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import spsolve

from ordalt.outcomes.kinds import Floats, Ints
from ordalt.outcomes.numbers import as_share
from ordalt.outcomes.showing import Shown, Table
from ordalt.outcomes.trial import StratifiedTrial, Trial, compared_counts

# A term for each stratum inflates the log odds ratio by about one part in the strata's mean size.
_UNITS_PER_TERM, _UNITS_FOR_NO_CAVEAT = 10, 25
_SEPARATED = 100  # a standard error this large comes only from a likelihood with no peak


@dataclass(frozen=True, repr=False)
class OddsRatio(Shown):
    """A model-based odds ratio; above 1 favours treatment. Where there is none, `note` says why."""

    odds_ratio: float
    interval: tuple[float, float]
    confidence: float
    proportional_odds_pvalue: float
    note: str = ""

    def _table(self) -> Table:
        facts = {
            "Odds ratio": self.odds_ratio,
            f"Lower {100 * self.confidence:g}% limit": self.interval[0],
            f"Upper {100 * self.confidence:g}% limit": self.interval[1],
            "Check of proportional odds, p": self.proportional_odds_pvalue,
        }
        note = self.note or "A large-sample Wald interval, which rests on the model."
        return Table.of_facts("Common odds ratio (model-based)", facts, [note])


def odds_ratio(trial: Trial | StratifiedTrial, *, confidence: float = 0.95) -> OddsRatio:
    """Fit the proportional-odds model, with a term for each stratum that has both arms.

    Unlike the paper's test, this rests on a model: that treatment multiplies the odds of doing
    better by the same factor at every cut of the scale.

    Parameters
    ----------
    trial : Trial or StratifiedTrial
    confidence : float
        The level of the Wald interval.

    Returns
    -------
    OddsRatio
        With `odds_ratio`, `interval`, and `proportional_odds_pvalue`, the likelihood-ratio test
        against an odds ratio for each cut. All are NaN, and `note` says why, if the arms are
        separated or the strata too small.

    Examples
    --------
    >>> fit = oa.odds_ratio(oa.trials.ALTEPLASE)
    >>> [round(value, 2) for value in (fit.odds_ratio, *fit.interval)]
    [1.49, 1.01, 2.2]
    """
    level = float(as_share(confidence, "confidence"))
    counts = np.stack(compared_counts(trial)[:2])  # arm, stratum, category
    counts = counts[..., counts.sum(axis=(0, 1)) > 0]
    terms, n = counts.shape[1] - 1, int(counts.sum())
    small = f"The strata average {n / (terms + 1):.3g} units"

    def without_a_number(reason: str) -> OddsRatio:
        return OddsRatio(math.nan, (math.nan, math.nan), level, math.nan, reason)

    if counts.shape[2] == 1:
        return without_a_number("Every outcome is the same, so there is no odds ratio to estimate.")
    if n < _UNITS_PER_TERM * terms:
        return without_a_number(
            f"{small}, too few for a model with a term for each: its odds ratio would be "
            "exaggerated, so none is given."
        )
    common = _fit(counts, own_cuts=False)
    if common.standard_error > _SEPARATED:
        return without_a_number(
            f"{'Within strata, the' if terms else 'The'} arms' outcomes overlap in one category at "
            "most (separation), so the model has no finite odds ratio."
        )
    reach = special.ndtri((1 + level) / 2) * common.standard_error
    pvalue = math.nan
    if counts.shape[2] > 2:
        gain = _fit(counts, own_cuts=True).log_likelihood - common.log_likelihood
        pvalue = float(special.chdtrc(counts.shape[2] - 2, max(2 * gain, 0)))
    caveat = f"{small}, so the model somewhat exaggerates the odds ratio."
    interval = math.exp(common.log_odds - reach), math.exp(common.log_odds + reach)
    note = caveat if n < _UNITS_FOR_NO_CAVEAT * terms else ""
    return OddsRatio(math.exp(common.log_odds), interval, level, pvalue, note)


class _Fit(NamedTuple):
    log_likelihood: float
    log_odds: float
    standard_error: float


def _fit(counts: Ints, *, own_cuts: bool) -> _Fit:
    """Maximise the likelihood of P(Y ≤ j) = expit(cutⱼ − treatment − stratum) by Newton's method.

    The parameters are the treatment's, the strata's (bar the first), and then the cuts.
    """
    arm, stratum, category = np.nonzero(counts)
    units, rows, first_cut = counts[arm, stratum, category], np.arange(len(arm)), counts.shape[1]
    totals = counts.sum(axis=1) if own_cuts else counts.sum(axis=(0, 1))[None]
    scale = arm * own_cuts
    cuts = [special.logit(np.cumsum(each[each > 0])[:-1] / each.sum()) for each in totals]
    theta = np.concatenate([np.zeros(first_cut), *cuts])
    place = (np.cumsum(totals > 0, axis=1) - 1)[scale, category]
    above = first_cut + scale * len(cuts[0]) + place
    has_above, has_below = place < np.array([len(each) for each in cuts])[scale], place > 0

    def column(index: Ints, present: np.ndarray) -> sparse.csr_array:
        entries = np.ones(present.sum()), (rows[present], index[present])
        return sparse.csr_array(entries, shape=(len(rows), len(theta)))

    shift = column(0 * rows, (arm == 0) & (not own_cuts)) + column(stratum, stratum > 0)
    upper, lower = column(above, has_above) - shift, column(above - 1, has_below) - shift

    def evaluate(at: Floats) -> tuple[float, Floats, Floats, Floats]:
        high = np.where(has_above, upper @ at, np.inf)
        low = np.where(has_below, lower @ at, -np.inf)
        # This form of expit(high) − expit(low) keeps its accuracy in both tails.
        chance = special.expit(high) * special.expit(-low) * -np.expm1(np.minimum(low - high, 0))
        return float(special.xlogy(units, chance).sum()), high, low, chance

    for _ in range(200):
        best, high, low, chance = evaluate(theta)
        up, down = (special.expit(x) * special.expit(-x) / chance for x in (high, low))
        slopes = upper * up[:, None] - lower * down[:, None]
        information = (
            slopes.T @ (slopes * units[:, None])
            + upper.T @ (upper * (units * up * np.tanh(high / 2))[:, None])
            - lower.T @ (lower * (units * down * np.tanh(low / 2))[:, None])
            # A stratum all at one end of the scale has no finite term, and must not stop the rest.
            + 1e-9 * sparse.eye_array(len(theta))
        )
        sides = np.column_stack([slopes.T @ units, np.arange(len(theta)) == 0])
        step, inverse = spsolve(information.tocsc(), sides).T
        if step @ sides[:, 0] < 1e-9 + 1e-14 * abs(best):
            return _Fit(best, float(theta[0]), math.sqrt(abs(inverse[0])))
        step *= min(1, 5 / np.abs(step).max())
        while evaluate(theta + step)[0] < best:
            step /= 2
        theta = theta + step
    raise ValueError("The proportional-odds model did not converge; merge rare categories.")
