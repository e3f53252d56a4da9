"""The classical sample-size formulas: normal approximations for an infinite population."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Number
from ordalt.common.numbers import as_allocation, as_fraction, as_share
from ordalt.common.options import as_choice, require
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.linear import ridits
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.engine.power.approximate import normal_critical_value
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.power import as_alpha

_LARGEST_LOG_ODDS = 20.0


@dataclass(frozen=True, repr=False)
class ClassicalSizes(Shown):
    """Total sample sizes before rounding up.

    Whitehead's formula assumes proportional odds. It is given the `odds_ratio` that has the same
    Mann–Whitney effect as the marginals, and is NaN where no odds ratio has.
    """

    whitehead: float
    zhao: float
    happ: float
    odds_ratio: float

    def _table(self) -> Table:
        whitehead = None if math.isnan(self.whitehead) else math.ceil(self.whitehead)
        odds = "no odds ratio fits" if whitehead is None else f"odds ratio {self.odds_ratio:.3g}"
        rows: list[list[Any]] = [
            ["Whitehead (1993)", whitehead, f"proportional odds; {odds}"],
            ["Zhao, Rahardja and Qu (2008)", math.ceil(self.zhao), "the null variance throughout"],
            ["Happ, Bathke and Brunner (2019)", math.ceil(self.happ), "each arm's own variance"],
        ]
        note = "Normal approximations for an infinite population."
        return Table.of("Classical formulas", ["", "total N", "assumes"], rows, [note])


def classical_sample_sizes(
    marginals: Marginals,
    power: float = 0.9,
    *,
    treated_share: Number = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> ClassicalSizes:
    """The total N by the formulas of Whitehead, of Zhao and others, and of Happ and others.

    They assume the infinite population that the paper's Section 1 sets aside. With t the share
    treated, θ the Mann–Whitney effect, u = 1 − Σ (pooled share)³, and z the sum of the normal
    quantiles for the level and the power::

        Whitehead:  N = 3 z² / (t (1 − t) u (log odds ratio)²)
        Zhao:       N = z² u / (12 t (1 − t) (θ − ½)²)

    Happ's is like Zhao's, but gives the power's quantile the variance under the alternative.

    Parameters
    ----------
    marginals, power, treated_share, alpha, alternative
        As for `sample_size`.

    Returns
    -------
    ClassicalSizes
        With `whitehead`, `zhao` and `happ`, not yet rounded up, and the `odds_ratio` given to
        Whitehead's formula.

    See Also
    --------
    sample_size : The size from the exact test's power.

    References
    ----------
    Whitehead (1993); Zhao, Rahardja and Qu (2008); Happ, Bathke and Brunner (2019). We cite them
    through the R packages Hmisc, samplesize and WMWssp, whose values these match.

    Examples
    --------
    >>> round(oa.classical_sample_sizes(oa.Marginals.from_odds_ratio([0.5, 0.5], 3)).zhao)
    158
    """
    require_effect(marginals, alternative)
    level = as_alpha(alpha)
    z_alpha = normal_critical_value(level, alternative)
    z_power = float(special.ndtri(as_target(power, level)))
    share = float(as_allocation(treated_share))
    p1, p0 = np.array([marginals.treated, marginals.control], dtype=float)
    effect, balance = marginals.mann_whitney_effect - 0.5, share * (1 - share)

    untied = float(1 - ((share * p1 + (1 - share) * p0) ** 3).sum())
    log_odds = _matching_log_odds(p0, marginals.mann_whitney_effect)
    # Happ's null variance pools the two marginals equally, whatever the allocation.
    null_sd = math.sqrt((1 - (((p1 + p0) / 2) ** 3).sum()) / 12)
    sd = math.sqrt((1 - share) * _variance_of_wins(p1, p0) + share * _variance_of_wins(p0, p1))
    return ClassicalSizes(
        whitehead=3 * (z_alpha + z_power) ** 2 / (balance * log_odds**2 * untied),
        zhao=(z_alpha + z_power) ** 2 * untied / (12 * balance * effect**2),
        happ=(null_sd * z_alpha + sd * z_power) ** 2 / (balance * effect**2),
        odds_ratio=math.exp(log_odds),
    )


def as_target(power: Any, alpha: float) -> float:
    """Read a target power."""
    target = float(as_share(power, "power"))
    if not alpha < target <= 0.9999:
        raise ValueError(
            f"power must be above alpha ({alpha:g}) and at most 0.9999, but got {power}. "
            "Usual targets are 0.8 and 0.9."
        )
    return target


def as_dropout(dropout: Any) -> Fraction:
    """Read the share of units expected to give no outcome."""
    share = as_fraction(dropout, "dropout")
    if not 0 <= share < 1:
        raise ValueError(f"dropout must be a share from 0 to below 1, such as 0.1; got {dropout}.")
    return share


def require_effect(marginals: Marginals, alternative: str) -> None:
    """Explain at once when no sample size could give the test power."""
    require(marginals, "marginals", Marginals)
    as_choice(alternative, "alternative", ALTERNATIVES)
    effect = marginals.mann_whitney_effect
    if marginals.treated == marginals.control:
        raise ValueError(
            "The two marginals are equal, so there is no effect to detect and no sample size "
            "reaches the target power. State the difference that the trial should find."
        )
    if effect == 0.5:
        raise ValueError(
            "The marginals differ, but wins and losses cancel (the Mann–Whitney effect is 0.5), "
            "so no sample size gives U power. Try `power` with statistic='chi-square'."
        )
    if alternative == ("less" if effect > 0.5 else "greater"):
        raise ValueError(
            f"alternative={alternative!r} points against the effect (the Mann–Whitney effect is "
            f"{effect:.3f}), so power only falls as N grows. Use the other tail or 'two-sided', "
            "and check that the categories run from worst to best."
        )


def _variance_of_wins(own: Floats, other: Floats) -> float:
    return float(own @ (ridits(other) - own @ ridits(other)) ** 2)


def _matching_log_odds(control: Floats, effect: float) -> float:
    from scipy.optimize import brentq  # slow to import

    below = np.clip(np.cumsum(control), 0, 1)

    def excess(log_odds: float) -> float:
        treated = np.diff(below / (below + math.exp(log_odds) * (1 - below)), prepend=0)
        return float(treated @ ridits(control)) - effect

    if excess(-_LARGEST_LOG_ODDS) > -1e-7 or excess(_LARGEST_LOG_ODDS) < 1e-7:
        return math.nan
    return brentq(excess, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, xtol=1e-13)
