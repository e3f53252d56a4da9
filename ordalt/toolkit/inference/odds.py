"""The common odds ratio of the proportional-odds model, which most trial reports expect."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from ordalt.common.kinds import Floats, Ints, Number
from ordalt.common.numbers import as_fraction, as_share
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.statistics import MannWhitney, Statistic
from ordalt.outcomes.trial import StratifiedTrial, Trial, compared_counts

# Each further term inflates the log odds ratio, by about one part in the units for each term.
_UNITS_PER_TERM, _UNITS_FOR_NO_CAVEAT = 10, 25
_SEPARATED = 100  # a standard error this large comes only from a likelihood with no peak
_NEARLY_SEPARATED = 5  # for the arm's; a 95% interval would span a factor of 300 million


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

    See Also
    --------
    analyze : The same model with covariates, and against a margin.
    cut_effects : An odds ratio for each cut.

    References
    ----------
    McCullagh (1980), Journal of the Royal Statistical Society B 42, 109–142; cited at second hand.

    Examples
    --------
    >>> fit = oa.odds_ratio(oa.trials.ALTEPLASE)
    >>> [round(value, 2) for value in (fit.odds_ratio, *fit.interval)]
    [1.49, 1.01, 2.2]
    """
    counts = np.stack(compared_counts(trial)[:2])
    arm, stratum, category = np.nonzero(counts)
    rows = Patients(arm == 0, stratum, category, counts[counts > 0], np.zeros((len(arm), 0)))
    return fit_odds(rows, float(as_share(confidence, "confidence")))


def as_margin(margin: Number, chosen: Statistic, label: str) -> float:
    """Read a non-inferiority margin: the odds ratio that would be unacceptably worse."""
    if not isinstance(chosen, MannWhitney):
        raise ValueError(
            f"A margin is judged by the common odds ratio over the whole scale, and not by the "
            f"statistic {label!r}. Leave out one of the two. For a margin at one cut, merge the "
            "scale into two categories."
        )
    ratio = float(as_fraction(margin, "margin"))
    if ratio > 1:
        raise ValueError(
            f"margin must be below 1, as our odds ratios are for a better outcome; got {margin}. "
            f"If yours is for a worse outcome, as in artcat, give its reciprocal, {1 / ratio:.4g}."
        )
    if not 0 < ratio < 1:
        raise ValueError(
            f"margin must be an odds ratio between 0 and 1, such as 0.8; got {margin}. To ask "
            "whether treatment is better, leave it out."
        )
    return ratio


class Patients(NamedTuple):
    """Each row stands for `units` patients, who share their `covariates`."""

    treated: np.ndarray
    stratum: Ints
    category: Ints
    units: Ints
    covariates: Floats


def fit_odds(rows: Patients, level: float) -> OddsRatio:
    """The model's answer. Other terms may run to infinity, so long as the arm's does not."""
    treated, control = (np.isin(rows.stratum, rows.stratum[rows.treated == arm]) for arm in (1, 0))
    rows = Patients._make(each[treated & control] for each in rows)
    stratum, category = (
        np.unique(x, return_inverse=True)[1] for x in (rows.stratum, rows.category)
    )
    rows = rows._replace(stratum=stratum, category=category)
    n, strata, cuts = int(rows.units.sum()), int(stratum.max()) + 1, int(category.max())
    covariates = rows.covariates.shape[1]
    terms = strata - 1 + covariates
    small = f"The strata average {n / strata:.3g} units"
    if covariates:
        small = f"There are {n / terms:.3g} units for each term of the covariates and strata"

    def without_a_number(reason: str) -> OddsRatio:
        return OddsRatio(math.nan, (math.nan, math.nan), level, math.nan, reason)

    if not cuts:
        return without_a_number("The outcomes compared are all the same, so have no odds ratio.")
    if n < _UNITS_PER_TERM * terms:
        return without_a_number(
            f"{small}, too few for this model: its odds ratio would be exaggerated, so none is "
            "given."
        )
    common = _fit(rows, own_cuts=False)
    error = common.standard_error
    if error > (_NEARLY_SEPARATED if covariates else _SEPARATED):
        why = f"The arms overlap in one category at most{' within strata' if terms else ''}"
        if covariates:
            why = "The arm and the covariates predict outcomes perfectly, or nearly"
        return without_a_number(f"{why} (separation), so the model has no finite odds ratio.")
    reach = special.ndtri((1 + level) / 2) * error
    pvalue = math.nan
    if cuts > 1:
        gain = _fit(rows, own_cuts=True).log_likelihood - common.log_likelihood
        pvalue = float(special.chdtrc(cuts - 1, np.maximum(2 * gain, 0)))
    caveat = f"{small}, so the model somewhat exaggerates the odds ratio."
    interval = math.exp(common.log_odds - reach), math.exp(common.log_odds + reach)
    note = caveat if n < _UNITS_FOR_NO_CAVEAT * terms else ""
    return OddsRatio(math.exp(common.log_odds), interval, level, pvalue, note)


class _Fit(NamedTuple):
    log_likelihood: float
    log_odds: float
    standard_error: float


def _fit(patients: Patients, *, own_cuts: bool) -> _Fit:
    """Maximise the likelihood of P(Y ≤ j) = expit(cutⱼ − the other terms) by Newton's method.

    The parameters are the treatment's, the strata's (bar the first), the covariates' and the cuts.
    """
    treated, stratum, category, units, covariates = patients
    rows, first_covariate = np.arange(len(units)), stratum.max() + 1
    first_cut = first_covariate + covariates.shape[1]
    scale = treated.astype(int) if own_cuts else np.zeros_like(rows)
    totals = np.zeros((scale.max() + 1, category.max() + 1))
    np.add.at(totals, (scale, category), units)
    cuts = [special.logit(np.cumsum(each[each > 0])[:-1] / each.sum()) for each in totals]
    theta = np.concatenate([np.zeros(first_cut), *cuts])
    place = (np.cumsum(totals > 0, axis=1) - 1)[scale, category]
    above = first_cut + scale * len(cuts[0]) + place
    has_above, has_below = place < np.array([len(each) for each in cuts])[scale], place > 0

    def column(index: Ints, present: np.ndarray) -> sparse.csr_array:
        entries = np.ones(present.sum()), (rows[present], index[present])
        return sparse.csr_array(entries, shape=(len(rows), len(theta)))

    placed = sparse.eye_array(covariates.shape[1], len(theta), k=first_covariate, format="csr")
    shift = column(stratum, stratum > 0) + sparse.csr_array(covariates) @ placed
    if not own_cuts:
        shift += column(0 * rows, treated)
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
        solve, score = splu(information.tocsc()).solve, slopes.T @ units
        step = solve(score)
        if step @ score < 1e-9 + 1e-14 * abs(best):
            variance = solve(1.0 * (np.arange(len(theta)) == 0))[0]
            return _Fit(best, float(theta[0]), math.sqrt(abs(variance)))
        step *= min(1, max(5, np.abs(theta).max() / 2) / np.abs(step).max())
        while evaluate(theta + step)[0] < best:
            step /= 2
        theta = theta + step
    if np.abs(theta).max() > _SEPARATED:  # still climbing, with terms that have run away
        return _Fit(best, math.nan, math.inf)
    raise ValueError("The proportional-odds model did not converge; merge rare categories.")
