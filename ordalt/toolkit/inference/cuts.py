"""The effect at each cut of the scale, where the outcome is just “this good or better”."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ordalt.common import formats
from ordalt.common.kinds import Floats, Ints
from ordalt.common.numbers import as_share
from ordalt.common.showing import Shown, Table
from ordalt.inference.neyman import wilson
from ordalt.outcomes.trial import StratifiedTrial, Trial, unadjusted_strata


@dataclass(frozen=True)
class Cut:
    """The shares in the category `label` or better, and how they differ."""

    label: str
    treated: float
    control: float
    risk_difference: float
    risk_difference_interval: tuple[float, float]
    odds_ratio: float
    odds_ratio_interval: tuple[float, float]

    _derived = ("number_needed_to_treat",)

    @property
    def number_needed_to_treat(self) -> float:
        """1 / risk_difference; negative where treatment does worse."""
        return 1 / self.risk_difference if self.risk_difference else math.inf


@dataclass(frozen=True, repr=False)
class CutEffects(Shown):
    """A `Cut` for each cut of the scale, from the lowest up."""

    cuts: tuple[Cut, ...]
    confidence: float
    stratified: bool

    def _table(self) -> Table:
        rows = []
        for cut in self.cuts:
            low, high = map(formats.points, cut.risk_difference_interval)
            change = f"{formats.points(cut.risk_difference)} ({low} to {high})"
            name = cut.label if cut is self.cuts[-1] else f"{cut.label} or better"
            rows.append([name, f"{cut.treated:.1%}", f"{cut.control:.1%}", change, _to_treat(cut)])
        level = f"{100 * self.confidence:g}% CI"
        how = "Intervals are Newcombe's large-sample ones"
        if self.stratified:
            how = f"Shares are averaged over strata with Mantel–Haenszel weights. {how}"
        measures = f"Difference ({level})", f"Number needed to treat ({level})"
        note = (
            f"Differences are in percentage points. {how}, and do not allow for looking at several "
            "cuts. A number needed to treat that passes through ∞ is compatible with no difference."
        )
        title = "The share with this outcome or a better one"
        return Table.of(title, ["Outcome", "Treated", "Control", *measures], rows, [note])


def cut_effects(trial: Trial | StratifiedTrial, *, confidence: float = 0.95) -> CutEffects:
    """The risk difference and the odds ratio at each cut (the cuts of the paper's Assumption 1).

    Parameters
    ----------
    trial : Trial or StratifiedTrial
        Strata get Mantel–Haenszel weights, as in the test.
    confidence : float
        The level of the intervals.

    Returns
    -------
    CutEffects
        Its `cuts` run from the lowest up. Each has `label`, the shares `treated` and `control` in
        that category or better, `risk_difference`, `number_needed_to_treat` and `odds_ratio` (NaN
        if it is 0 or infinite), with `risk_difference_interval` and `odds_ratio_interval`.

    See Also
    --------
    randomization_test : With statistic="cut:K", the exact test at one cut.
    odds_ratio : One odds ratio for all the cuts.

    Examples
    --------
    >>> top = oa.cut_effects(oa.trials.ARTHRITIS).cuts[-1]
    >>> top.label, round(top.risk_difference, 3), round(top.number_needed_to_treat, 1)
    ('Marked', 0.349, 2.9)
    """
    level = float(as_share(confidence, "confidence"))
    parts = [part for part in unadjusted_strata(trial) if part.has_both_arms]
    counts = np.array([[part.treated, part.control] for part in parts]).swapaxes(0, 1)
    cuts = []
    for j, label in enumerate(trial.labels[1:], start=1):
        treated, control = np.add.reduceat(counts, [0, j], axis=2)
        effects = *_difference(treated, control, level), *_odds_ratio(treated, control, level)
        cuts.append(Cut(label, *effects))
    return CutEffects(tuple(cuts), level, len(parts) > 1)


def _difference(
    treated: Ints, control: Ints, level: float
) -> tuple[float, float, float, tuple[float, float]]:
    """Each arm's share above the cut, their difference, and Newcombe's interval for it.

    It joins the arms' Wilson intervals, allowing for the correlation that strata put between them.
    """
    n1, n0 = treated.sum(axis=1), control.sum(axis=1)
    weights = n1 * n0 / (n1 + n0)
    first, second = (_Share.of(arm, weights / weights.sum()) for arm in (treated, control))
    covariance = float(first.deviations @ second.deviations)
    if covariance > 0:
        # As if two more pairs disagreed, or strata that all agree would leave no width at all.
        covariance = max(covariance - 1 / (first.size * second.size), 0)
    correlation = covariance / math.sqrt(first.variance * second.variance) if covariance else 0

    def joined(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 - 2 * correlation * one * other)

    p1, p0, critical = first.share, second.share, special.chdtri(1, 1 - level)
    low1, high1 = wilson(p1, critical, first.size)
    low0, high0 = wilson(p0, critical, second.size)
    down, up = joined(p1 - low1, high0 - p0), joined(high1 - p1, p0 - low0)
    difference = round(p1 - p0, 14)
    return p1, p0, difference, (max(difference - down, -1), min(difference + up, 1))


class _Share(NamedTuple):
    """One arm's weighted share above a cut, and the `size` of a sample that would be as precise."""

    share: float
    size: float
    deviations: Floats  # of the strata, scaled so that their products add up to a covariance

    @classmethod
    def of(cls, arm: Ints, weights: Floats) -> "_Share":
        units = arm.sum(axis=1)
        shares, influence = arm[:, 1] / units, weights**2 / units
        if not arm.any(axis=0).all():  # the whole arm is on one side of the cut
            return cls(float(shares[0]), 1 / influence.sum(), np.zeros(len(arm)))
        share = float(np.average(shares, weights=weights))
        # Where the events fall on the units that weigh most, the sample is worth less.
        variance = influence @ (shares * (1 - shares) + (shares - share) ** 2)
        size = min(1 / influence.sum(), share * (1 - share) / variance)
        return cls(share, size, np.sqrt(influence) * (shares - share))

    @property
    def variance(self) -> float:
        return self.share * (1 - self.share) / self.size


def _odds_ratio(treated: Ints, control: Ints, level: float) -> tuple[float, tuple[float, float]]:
    """Mantel and Haenszel's odds ratio, whose interval here holds for many small strata too."""
    n = (treated + control).sum(axis=1)
    (b, a), (d, c) = treated.T / n, control.T / n
    pro, con, diagonal = a * d * n, b * c * n, a + d
    if not (pro.any() and con.any()):
        return math.nan, (math.nan, math.nan)
    variance = (diagonal / pro.sum() + (1 - diagonal) / con.sum()) @ (
        pro / pro.sum() + con / con.sum()
    )
    factor = math.exp(special.ndtri((1 + level) / 2) * math.sqrt(variance / 2))
    ratio = float(pro.sum() / con.sum())
    return ratio, (ratio / factor, ratio * factor)


def _to_treat(cut: Cut) -> str:
    def number(difference: float) -> str:
        return f"{math.ceil(1 / abs(difference) - 1e-9):,}"

    def named(difference: float) -> str:
        return f"{number(difference)} to {'help' if difference > 0 else 'harm'}"

    low, high = cut.risk_difference_interval
    if not cut.risk_difference:
        return "–"
    if low * high > 0:
        nearest, furthest = sorted((low, high), key=abs)
        return f"{named(cut.risk_difference)} ({number(furthest)} to {number(nearest)})"
    return f"{named(cut.risk_difference)} ({named(high or 1e-9)}, ∞, {named(low or -1e-9)})"
