"""How many units treatment helps: bounds from the marginals alone, and a posterior given λ.

The first two bounds are due to Lu, Ding and Dasgupta (arXiv 1507.01542), and the third to
Lu, Zhang and Ding (arXiv 1907.10287).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations_with_replacement

import numpy as np
import pandas as pd

from ordalt.common.kinds import Floats, Number, Seed
from ordalt.common.numbers import as_fraction, as_share, as_whole
from ordalt.common.options import as_generator, require
from ordalt.common.showing import Shown, Table
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import Trial

QUANTITIES = {
    "no_harm": "Not harmed: P(Y(1) ≥ Y(0))",
    "benefit": "Helped: P(Y(1) > Y(0))",
    "net_benefit": "Net benefit: helped − harmed",
}
_WORDS = {**QUANTITIES, "mann_whitney_effect": "Mann–Whitney effect"}


@dataclass(frozen=True, repr=False)
class EffectBounds(Shown):
    """The least and greatest value of each quantity over all tables with given marginals."""

    no_harm: tuple[float, float]
    benefit: tuple[float, float]
    net_benefit: tuple[float, float]

    def _table(self) -> Table:
        return Table.of(
            "Sharp bounds from the marginals",
            ["", "lower", "upper"],
            [[words, *getattr(self, name)] for name, words in QUANTITIES.items()],
            ["The marginals are taken as known: these are not confidence intervals."],
        )


def effect_bounds(marginals: Marginals) -> EffectBounds:
    """Sharp bounds on P(Y(1) ≥ Y(0)), P(Y(1) > Y(0)) and P(Y(1) > Y(0)) − P(Y(1) < Y(0)).

    They answer part of the last question of the paper's Section 5. With S₁(j) = P(Y(1) ≥ j), and
    S₀(j) likewise, the share helped lies between these two; swapping the arms bounds the harm::

        max over j of  S₁(j) − S₀(j)
        min over j of  1 + S₁(j + 1) − S₀(j)

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    EffectBounds
        With `no_harm`, `benefit` and `net_benefit`, each (lower, upper).

    See Also
    --------
    posterior : A belief about where in these bounds the truth lies.
    estimate_effect : The effect that a trial can estimate.

    References
    ----------
    Lu, Ding and Dasgupta, "Treatment effects on ordinal outcomes: causal estimands and sharp
    bounds", arXiv 1507.01542. Lu, Zhang and Ding, "Sharp bounds on the relative treatment effect
    for ordinal outcomes", arXiv 1907.10287.

    Examples
    --------
    >>> oa.effect_bounds(oa.paper.CASES[3]).benefit
    (0.3, 0.75)
    """
    require(marginals, "marginals", Marginals)
    p1, p0 = marginals.treated, marginals.control
    # Swapping the arms turns benefit into harm, which gives the other half of the bounds.
    benefit, harm = _benefit_bounds(p1, p0), _benefit_bounds(p0, p1)
    return EffectBounds(
        no_harm=(float(1 - harm[1]), float(1 - harm[0])),
        benefit=(float(benefit[0]), float(benefit[1])),
        net_benefit=(float(-_most_net_benefit(p0, p1)), float(_most_net_benefit(p1, p0))),
    )


def _at_least(shares: Sequence[Fraction]) -> list[Fraction]:
    """P(Y ≥ j) for j = 0, ..., J."""
    return [1 - below for below in accumulate(shares, initial=Fraction(0))]


def _benefit_bounds(p1: Sequence[Fraction], p0: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    above1, above0 = _at_least(p1), _at_least(p0)
    cuts = range(len(p1))
    return (
        max(above1[j] - above0[j] for j in cuts),
        min(1 + above1[j + 1] - above0[j] for j in cuts),
    )


def _most_net_benefit(p1: Sequence[Fraction], p0: Sequence[Fraction]) -> Fraction:
    above1, above0 = _at_least(p1), _at_least(p0)
    return min(
        1 + above1[low] + above1[high + 1] - above0[low - 1] - above0[high]
        for low, high in combinations_with_replacement(range(1, len(p1)), 2)
    )


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Shown):
    """Posterior draws of no_harm, benefit, net_benefit and mann_whitney_effect, given λ."""

    samples: pd.DataFrame
    lam: float

    def summary(self, *, credibility: float = 0.95) -> pd.DataFrame:
        """Each quantity's mean, its central interval, and the mean's Monte Carlo error."""
        tail = float(1 - as_share(credibility, "credibility")) / 2
        return pd.DataFrame(
            {
                "mean": self.samples.mean(),
                "lower": self.samples.quantile(tail),
                "upper": self.samples.quantile(1 - tail),
                "standard_error": self.samples.sem(),
            }
        )

    def _table(self) -> Table:
        summary = self.summary()
        return Table.of(
            f"Posterior at λ = {self.lam:g}, with 95% credible intervals",
            ["", "mean", "lower", "upper"],
            [[_WORDS[name], *row[:3]] for name, *row in summary.itertuples()],
            [
                f"From {len(self.samples):,} draws; the means have Monte Carlo errors of at most "
                f"{summary['standard_error'].max():.4f}.",
                ""
                if self.lam
                else "λ = 0 assumes that nobody is harmed, if the marginals allow it.",
            ],
        )


def posterior(
    trial: Trial, *, lam: Number, prior: Number = 1, draws: int = 20_000, rng: Seed = None
) -> Posterior:
    """Draw the effects of the population from which the trial's units were sampled.

    This is the Bayesian counterpart that the paper's Section 5 asks for. Each draw is::

        p₁ ~ Dirichlet(treated counts + prior),  p₀ ~ Dirichlet(control counts + prior)
        P  = λ × independent(p₁, p₀) + (1 − λ) × max_kappa(p₁, p₀)

    Parameters
    ----------
    trial : Trial
    lam : float
        λ. The data say nothing about it, so it is given, not learnt.
    prior : float
        Each arm has a Dirichlet prior worth this many units per category.
    draws : int
    rng : int or Generator, optional

    Returns
    -------
    Posterior
        With `samples` and `summary(credibility=0.95)`, as DataFrames.

    See Also
    --------
    effect_bounds : What the marginals allow, whatever λ is.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 5.

    Examples
    --------
    >>> belief = oa.posterior(oa.trials.ARTHRITIS, lam=1, rng=0)
    >>> f"{belief.summary().loc['benefit', 'mean']:.2f}"
    '0.53'
    """
    require(trial, "trial", Trial)
    weight = float(as_share(lam, "lam (λ)", closed=True))
    units = float(as_fraction(prior, "prior"))
    if units <= 0:
        raise ValueError(f"prior must be above 0, such as 1 or 0.5, but got {prior}.")
    draws = as_whole(draws, "draws", least=2, most=10_000_000 // len(trial.labels))
    generator = as_generator(rng)
    p1 = generator.dirichlet(trial.treated + units, draws)
    p0 = generator.dirichlet(trial.control + units, draws)

    wins, losses = _beats(p1, p0), _beats(p0, p1)
    excess, deficit = np.maximum(p1 - p0, 0), np.maximum(p0 - p1, 0)
    moved = excess.sum(axis=1)
    # As in max_kappa: under dominance every unit that moves, moves up.
    dominates = (np.cumsum(p1 - p0, axis=1)[:, :-1] <= 0).all(axis=1)
    moved_down = np.where(dominates, 0, _beats(deficit, excess) / np.maximum(moved, 1e-300))
    benefit = weight * wins + (1 - weight) * (moved - moved_down)
    harm = weight * losses + (1 - weight) * moved_down
    samples = {
        "no_harm": 1 - harm,
        "benefit": benefit,
        "net_benefit": benefit - harm,
        "mann_whitney_effect": (1 + wins - losses) / 2,
    }
    return Posterior(pd.DataFrame(samples), weight)


def _beats(first: Floats, second: Floats) -> Floats:
    """Σ first[k]·second[l] over k > l, for each row."""
    return (first * (np.cumsum(second, axis=1) - second)).sum(axis=1)
