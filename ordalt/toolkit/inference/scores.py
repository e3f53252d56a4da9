"""The effect that belongs to a test of fixed scores: a difference in shares, or in mean score."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ordalt.common import formats
from ordalt.engine.nulls.statistics import Cut, MeanDifference
from ordalt.inference.estimates import scored_effect
from ordalt.outcomes.trial import StratifiedTrial, Trial, strata_of
from ordalt.toolkit.inference.adjusted import adjusted_effect
from ordalt.toolkit.inference.cuts import cut_effects
from ordalt.toolkit.inference.terms import Terms

RISK_DIFFERENCE, MEAN_DIFFERENCE = "risk difference", "difference in mean score"


@dataclass(frozen=True)
class OwnEffect:
    """Treated less control. Strata have Mantel and Haenszel's weights, as in the test."""

    name: str
    estimate: float
    interval: tuple[float, float]
    method: str
    caveat: str = ""

    def show(self, value: float) -> str:
        """The estimate or a limit. A risk difference is in percentage points."""
        if self.name == RISK_DIFFERENCE:
            return formats.points(value)
        width = self.interval[1] - self.interval[0]
        decimals = max(0, 2 - math.floor(math.log10(width))) if width > 0 else 3
        return formats.clear_of(value, 0, decimals).replace("-", "−")

    @property
    def unit(self) -> str:
        """What follows a number."""
        return " percentage points" if self.name == RISK_DIFFERENCE else ""

    @property
    def bracketed(self) -> str:
        """With its limits, for a table."""
        numbers = formats.bracketed(self.estimate, self.interval, self.show)
        return f"{numbers} points" if self.unit and not math.isnan(self.estimate) else numbers


def own_effect(
    trial: Trial | StratifiedTrial, chosen: MeanDifference, level: float, terms: Terms | None
) -> OwnEffect:
    """The effect of a trial without covariates, or adjusted for these `terms`."""
    name = RISK_DIFFERENCE if isinstance(chosen, Cut) else MEAN_DIFFERENCE
    if isinstance(chosen, Cut) and terms is None:
        cut = cut_effects(trial, confidence=level).cuts[chosen.points.index(1) - 1]
        return OwnEffect(name, cut.risk_difference, cut.risk_difference_interval, "Newcombe")
    # With scores that rise from 0 to ½, ½ plus the difference behaves as a Mann–Whitney effect.
    shares = (trial.treated + trial.control) / (trial.treated + trial.control).sum()
    scores, place = np.unique(chosen.graded(shares), return_inverse=True)
    parts = [part for part in strata_of(trial) if part.has_both_arms]
    counts = np.array([[part.treated, part.control] for part in parts]).swapaxes(0, 1)
    treated, control = counts @ np.eye(len(scores), dtype=np.int64)[place]
    if terms is None:
        found = scored_effect(treated, control, scores, level)
    else:
        merged = replace(terms, outcome=place[terms.outcome])
        found = adjusted_effect(treated, control, merged, level, scores)
    span = float(chosen.unit * max(chosen.points))
    low, high = (span * each for each in found.cliffs_delta_interval)
    estimate = span * round(found.cliffs_delta, 14)
    return OwnEffect(name, estimate, (low, high), found.method, found.caveat)
